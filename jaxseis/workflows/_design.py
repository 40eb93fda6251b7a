"""A suite of motions that match a design spectrum."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.workflows._common import (
    EXTENSIONS,
    OptionError,
    PathLike,
    Table,
    new_folder,
    option,
    progress_bar,
    save_picture,
    write_json,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SAMPLES = 2**17
_MOST_MOTIONS = 10_000
_OWN_FILE = re.compile(r"motion-\d+(-unconverged)?\.(AT2|csv|txt)|strength\.csv")


@dataclass(frozen=True)
class DesignSuite:
    """The result of `design_suite`.

    Attributes:
        job: the input.
        seeds, dt: the motions ``(count, n)`` before matching, in gal, and their time step in s.
        match: the result of `design.match` for all of them.
        strength: the result of `measures.strength_spectrum`, if the input asks for it.
        fit, spectra: tables by motion, and by damping and period.
        settings: what ``design.json`` holds.
    """

    job: js.io.DesignInput
    seeds: np.ndarray
    dt: float
    match: js.design.Match
    strength: js.measures.StrengthSpectrum | None
    fit: Table
    spectra: Table
    settings: dict[str, Any]

    def figure(self) -> "Figure":
        """The motions, and their spectra beside the target."""
        target, demand = (
            self.job.target,
            self.job.strength and (self.job.strength["ductility"], self.strength),
        )
        shown = self.match, self.dt, target.periods, target.values
        return js.plot.design_suite(*shown, seeds=self.seeds, strength=demand or None, title=target.name)

    def save(self, out: PathLike, *, format: str = "at2", name: str = "design", force: bool = False) -> None:
        """Write the suite into the folder ``out``, with a file for each motion unless ``format`` is ``"none"``.

        ``format`` may be ``"at2"``, ``"csv"`` or ``"opensees"``, and ``name`` is the event in those files.
        """
        option(_checks.choice, "format", format, (*EXTENSIONS, "none"))
        acc, replaces = self.match.acc, Path(out, "design.json").exists()
        with new_folder(out, force) as folder:
            np.save(folder / "acc.npy", acc)
            js.io.write_table(folder / "fit.csv", self.fit)
            js.io.write_table(folder / "spectra.csv", self.spectra)
            write_json(folder / "design.json", "design", 1, self.settings)
            for i in range(len(acc) * (format != "none")):
                label = f"motion-{i:0{len(str(len(acc) - 1))}d}{'' if self.match.converged[i] else '-unconverged'}"
                record = js.io.Record(np.asarray(acc[i]), self.dt, "acc", {"event": name, "station": label})
                js.io.write(folder / f"{label}.{EXTENSIONS[format]}", record)
            if self.strength is not None:
                js.io.write_table(folder / "strength.csv", _strength_table(self.job, self.strength))
            save_picture(folder / "summary.png", self.figure)
            fresh = {file.name for file in folder.iterdir()}
        # The files of an earlier suite that this one did not replace would pass for its own.
        for path in Path(out).iterdir():
            if replaces and path.name not in fresh and _OWN_FILE.fullmatch(path.name):
                path.unlink()


def _strength_table(job: Any, result: Any) -> Table:
    member, level, period = np.indices(result.converged.shape).reshape(3, -1)
    columns = {"member": member, "ductility": job.strength["ductility"].ravel()[level]}
    columns["period (s)"] = job.target.periods[period]
    return columns | {
        name: getattr(result, name).ravel() for name in ("yield_coefficient", "converged", "misfit")
    }


def _checked_length(duration: float, dt: float) -> int:
    if duration / dt > _MOST_SAMPLES:
        raise ValueError(
            f"{duration:g} s at dt = {dt:g} s is over {_MOST_SAMPLES} samples: shorten or resample it"
        )
    return round(duration / dt)


def _from_fault(job: Any, count: int, seed: int) -> tuple[Any, Any, dict[str, Any]]:
    """The unmatched motions, each one's first arrival if they are causal, and the settings."""
    suite, target = job.suite, job.target
    if not (1 <= count <= _MOST_MOTIONS and 0 <= seed < 2**32):
        raise ValueError(
            f"count must be 1-{_MOST_MOTIONS} and seed 0 to 2^32 - 1, but they are {count} and {seed}"
        )

    def train(member: Any) -> Any:
        key = jax.random.fold_in(jax.random.key(seed), member)
        return js.phase.impulses(js.phase.random_rupture(key, job.fault, **suite.scatter), job.station)

    # The mean rupture sets the time axis, so that a member does not depend on the size of the suite.
    times, longest = js.phase.impulses(job.fault, job.station).times, target.periods.max()
    first, span = math.floor(times.min()), float(times.max() - times.min())
    lead = math.ceil(max(2 * longest, span)) if suite.lead is None else suite.lead
    duration = suite.duration or math.ceil(lead + 2 * span + max(4 * longest, 10))
    n, start = _checked_length(duration, suite.dt), first - lead
    trains = jax.device_get(jax.jit(jax.vmap(train))(np.arange(count)))
    early, late = trains.times.min() - start, trains.times.max() - start
    if early < 0 or late > (n - 1) * suite.dt:
        raise ValueError(
            f"the ruptures arrive from {early:.3g} to {late:.3g} s, but the motions last {duration:g} s: "
            f"raise {'lead' if early < 0 else 'duration'} in [suite]"
        )
    amplitude = job.source or js.design.starting_amplitude(
        target.periods, target.values[0], target.damping[0]
    )
    shape = {"site": job.site, "start": start, "smooth": suite.smooth, "causal": suite.causal}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*outside the window")  # matching restores the amplitude
        seeds = [
            js.phase.waveform(amplitude, js.phase.Impulses(*one), suite.dt, n, **shape)
            for one in zip(*trains, strict=True)
        ]
    return (
        np.stack(seeds),
        trains.times.min(-1) - start if suite.causal else None,
        {"seed": seed, "start": start},
    )


def _matched(seeds: Any, dt: float, onsets: Any, target: Any, progress: bool) -> Any:
    results, options = [], {"measure": target.measure, "tolerance": target.tolerance}
    for i, seed in enumerate(progress_bar(seeds, "motion", progress)):
        options["onset"] = None if onsets is None else onsets[i]
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            results.append(
                js.design.match(seed, dt, target.periods, target.values, target.damping, **options)
            )
        for warning in caught:
            warnings.warn(f"member {i}: {warning.message}", warning.category, stacklevel=3)
    return jax.tree.map(lambda *parts: np.stack(parts), *results)


def design_suite(
    job: js.io.DesignInput,
    record: js.io.Record | None = None,
    *,
    count: int | None = None,
    seed: int | None = None,
    pad: float | None = None,
    progress: bool = False,
) -> DesignSuite:
    """Match random ruptures of a fault, or a record, to a target spectrum, as ``jaxseis design`` does.

    Args:
        job: the target, and the fault with its site, from `io.read_design`.
        record: match this record, in place of the one that the input names, or of its fault.
        count, seed: the number of ruptures and their seed, in place of the input's.
        pad: the zeros to add at each end of a record, in s.
        progress: show a progress bar.
    """
    target, onsets = job.target, None
    if record is None and job.record is not None:
        record, *others = js.io.read(job.record)
        if others:
            raise ValueError(f"{job.record} has several components: read it, and pass one as the record")
    if record is not None:
        for name, value in (("count", count), ("seed", seed)):
            if value is not None:
                raise OptionError(name, "is for a fault's ruptures: a record gives one motion")
        dt, pad = record.dt, float(option(_checks.non_negative, "pad", pad or 0.0, "float64"))
        _checked_length(len(record.acc) * dt + 2 * pad, dt)
        seeds = np.pad(record.acc, round(pad / dt))[None]
        settings = {
            "record": Path(record.meta.get("path", "")).name,
            "component": record.component,
            "pad": pad,
        }
    elif job.fault is None:
        raise ValueError("the input has no [fault] and no record: add one, or give --record")
    else:
        dt, seed = job.suite.dt, job.suite.seed if seed is None else seed
        seeds, onsets, settings = _from_fault(job, job.suite.size if count is None else count, seed)
    result = _matched(seeds, dt, onsets, target, progress)
    acc, measures, strength = result.acc, js.measures, None
    if job.strength:
        strength = measures.strength_spectrum(acc[:, None], dt, target.periods, **job.strength)
    fit = {
        "member": np.arange(len(acc)),
        "converged": ["yes" if good else "NO" for good in result.converged],
        "rms misfit (%)": 100 * result.misfit,
        "worst misfit (%)": 100 * result.worst,
        "pga (gal)": measures.pga(acc),
        "pgv (cm/s)": measures.pgv(acc, dt),
        "pgd (cm)": measures.pgd(acc, dt),
        "d5-95 (s)": measures.significant_duration(acc, dt),
        "unmatched d5-95 (s)": measures.significant_duration(seeds, dt),
    }
    spectra = {
        "damping": np.repeat(target.damping, len(target.periods)),
        "period (s)": np.tile(target.periods, len(target.damping)),
        "target (gal)": target.values.ravel(),
    } | {f"{target.measure} {i} (gal)": values.ravel() for i, values in enumerate(result.spectrum)}
    settings |= {
        "dt": dt,
        "n": acc.shape[1],
        "count": len(acc),
        "converged": result.converged,
        "input": job.content,
    }
    return DesignSuite(
        job, seeds, dt, result, strength, {k: np.asarray(x) for k, x in fit.items()}, spectra, settings
    )
