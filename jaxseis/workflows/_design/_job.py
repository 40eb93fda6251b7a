"""The job of ``jaxseis design``."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxseis import _checks, io, measures
from jaxseis.design import EnvelopeSeeds, FaultSeeds, Rules, Target
from jaxseis.workflows._common import OptionError, Table, option, progress_bar
from jaxseis.workflows._design import _advice, _random, _records, _rules
from jaxseis.workflows._design._acceptance import checked_limits
from jaxseis.workflows._design._fitting import Goal, fitted_motion, goals_of, shape_misfit
from jaxseis.workflows._design._motion import Motion
from jaxseis.workflows._design._records import RecordSeed
from jaxseis.workflows._design._seed import MATCHING, Seed, check_nyquist, largest_step
from jaxseis.workflows._design._suite import DesignSuite, side_by_side

_METHODS = (*MATCHING, "scale", "none")
_MOST_MOTIONS = 10_000
#: A random member is drawn at most this often before it is given up.
_MOST_DRAWS = 12
_STEPS = (0.01, 0.005, 0.0025, 0.002, 0.001, 0.0005)

Fit = Callable[[Seed], Motion]


def _checked_target(name: str, target: Target) -> Target:
    """The target with rising periods, a list of dampings, and a row of values for each."""
    if not isinstance(target, Target):
        raise ValueError(f"{name} must be a design.Target, but is a {type(target).__name__}")
    periods = np.ravel(_checks.positive(f"the periods of {name}", np.asarray(target.periods), np.float64))
    damping = np.ravel(_checks.fraction("damping", np.asarray(target.damping), np.float64))
    values = np.atleast_2d(_checks.positive(name, np.asarray(target.values), np.float64))
    if (
        values.shape != (len(damping), len(periods))
        or len(np.unique(periods)) != len(periods)
        or not values.size
    ):
        raise ValueError(
            f"{name} needs different periods, and a value for each damping and period: its values must have shape "
            f"{(len(damping), len(periods))}, and have {np.shape(target.values)}"
        )
    _checks.choice("measure", target.measure, ("psa", "sa") if target.percentile is None else ("psa",))
    order = np.argsort(periods)
    return target._replace(periods=periods[order], values=values[:, order], damping=damping)


def _badness(motion: Motion) -> tuple[int, float]:
    return len(motion.failures), max(c.misfit[0] for c in motion.spectra if c.label != "V")


def _random_members(
    draw: Callable[[int, int], Seed], members: Iterable[int], fit: Fit, paper: bool, notes: list[str]
) -> list[Motion]:
    """Each member's first draw that is accepted, or else its best. The paper's need only converge."""
    motions: list[Motion] = []
    replaced: list[Motion] = []
    hopeless = False
    for member in members:
        tried = []
        for attempt in range(1 if hopeless else _MOST_DRAWS):
            tried.append(fit(draw(member, attempt)))
            if good := tried[-1].converged if paper else tried[-1].accepted:
                break
        # If the first member cannot be made, the cause lies in the input, and more draws would only take time.
        hopeless = not good and (hopeless or not motions)
        motions.append(tried[-1] if good else min(tried, key=_badness))
        replaced += tried[:-1] if good else []
    if replaced:
        causes = [name for motion in replaced for name in motion.failures]
        counts = ", ".join(f"{name} {causes.count(name)}" for name in dict.fromkeys(causes))
        notes.append(f"random seeds that failed a check were replaced, {len(replaced)} in all ({counts})")
    return motions


def _recorded_members(
    seeds: list[Seed], count: int | None, goals: list[Goal], fit: Fit, notes: list[str], progress: bool
) -> tuple[list[Motion], Table | None]:
    """Every record's motion or, with a count, those of the best records that are accepted."""
    if count is None:
        notes += [note for seed in seeds for note in seed.notes]
        return [fit(seed) for seed in progress_bar(seeds, "motion", progress)], None
    fits = np.array([shape_misfit(seed, goals) for seed in progress_bar(seeds, "record", progress)])
    # A single period leaves no shape to compare, and the factor nearest to 1 then decides.
    order = np.lexsort((np.abs(np.log(fits[:, 0])), fits[:, 1].round(6))).tolist()
    tried: dict[int, Motion] = {}
    for index in progress_bar(order, "motion", progress, total=count):
        tried[index] = fit(seeds[index])
        if sum(motion.accepted for motion in tried.values()) == count:
            break
    chosen = sorted(tried, key=lambda index: not tried[index].accepted)[:count]
    notes += [note for index in chosen for note in seeds[index].notes]
    passed_over = {i: f"failed: {', '.join(motion.failures)}" for i, motion in tried.items()}
    outcome = passed_over | {index: f"motion {member}" for member, index in enumerate(chosen)}
    notes.append(f"picked {len(chosen)} of {len(seeds)} by the shape of their spectra: see candidates.csv")
    return [tried[index] for index in chosen], {
        "seed": [seeds[index].name for index in order],
        "scale factor": fits[order, 0],
        "rms of ln(spectrum / target)": fits[order, 1],
        "outcome": [outcome.get(index, "not needed") for index in order],
    }


def _apply_rules(
    motions: list[Motion], rules: Rules, targets: tuple[Target, Target | None], matched: bool
) -> tuple[list[Motion], float, list[_rules.Finding]]:
    """The motions, raised if the rules ask for it; the factor; and the findings for those that are accepted."""
    target, factor = targets[0], 1.0
    periods = _rules.rule_periods(rules, target, len(motions[0].acc))
    ratios = _rules.ratios_to_target([m for m in motions if m.accepted], rules, periods, *targets)
    if rules.adjust:
        factor = _rules.least_factor(
            _rules.findings([m for m in motions if m.accepted], rules, ratios, target, matched)
        )
        motions, ratios = [m.raised(factor) for m in motions], ratios._replace(values=factor * ratios.values)
    return (
        motions,
        factor,
        _rules.findings([m for m in motions if m.accepted], rules, ratios, target, matched),
    )


def _random_source(
    seeds: FaultSeeds | EnvelopeSeeds,
    targets: tuple[Target, Target | None],
    components: int,
    dt: float | None,
    seed: int,
    paper: bool,
) -> _random.RandomSeeds:
    if not 0 <= seed < 2**32:
        raise OptionError("seed", f"must be from 0 to 2^32 - 1, but is {seed}")
    shortest = min(float(np.min(np.asarray(target.periods))) for target in targets if target)
    dt = dt or next((step for step in _STEPS if step <= largest_step(shortest) * (1 + 1e-6)), _STEPS[-1])
    check_nyquist(dt, shortest)
    if isinstance(seeds, FaultSeeds):
        return _random.fault_seeds(seeds, targets, components, dt, seed, paper)
    return _random.envelope_seeds(seeds, targets, components, dt, seed)


def design_suite(
    target: Target,
    seeds: FaultSeeds | EnvelopeSeeds | io.Record | Sequence[RecordSeed],
    *,
    method: str = "wavelet",
    components: int = 1,
    count: int | None = None,
    seed: int | None = None,
    vertical: Target | None = None,
    rules: Rules | None = None,
    limits: Mapping[str, float] | None = None,
    dt: float | None = None,
    pad: float | None = None,
    highpass: float | None = None,
    strength: Mapping[str, Any] | None = None,
    inputs: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> DesignSuite:
    """Match or scale seed motions to a target spectrum and check them, as ``jaxseis design`` does.

    A random seed that fails a check is drawn again, and a record that fails gives way to the next best where
    ``count`` leaves a choice. Any other failure is kept and named: see `DesignSuite.accepted` and its ``warnings``.

    Args:
        target: the horizontal spectrum.
        seeds: a `design.FaultSeeds`, a `design.EnvelopeSeeds`, or records. Records are `io.Record` or `io.Sensor`
            objects, or tuples of two horizontals and perhaps their vertical.
        method: ``"wavelet"`` or ``"fourier"`` matches; ``"scale"`` applies one factor to all components of a seed;
            ``"none"`` checks the seeds as they are. With a fault, ``"fourier"`` starts from `phase.waveform`.
        components: 1, 2 horizontals, or 3 with the vertical.
        count: the number of random motions (8 by default), or of the best records to pick (all by default).
        seed: the random seed; 0 by default. A member depends on it and on its own number, not on ``count``.
        vertical: the vertical's target. Matching takes two thirds of ``target`` by default.
        rules: a code whose rules the accepted motions are checked against.
        limits: other limits for the checks ``duration``, ``onset``, ``drift``, ``lopsided``, ``beyond``,
            ``correlation`` and ``factor``.
        dt: the time step in s. By default it is a record's own or 0.01 s, made finer where the band needs it.
        pad: zeros to add at each end of a record, in s.
        highpass: a corner in Hz for all records, or 0 for no filter. By default only those that drift are filtered.
        strength: keywords of `measures.strength_spectrum`, to add the horizontals' required strength.
        inputs: tables to record in ``design.json`` and the report, such as those of the input file.
        progress: show a progress bar.
    """
    option(_checks.choice, "method", method, _METHODS)
    option(_checks.choice, "components", components, (1, 2, 3))
    option(_checks.positive, "dt", dt, np.float64)
    if count is not None and option(_checks.count, "count", count) > _MOST_MOTIONS:
        raise OptionError("count", f"must be at most {_MOST_MOTIONS}, but is {count}")
    target, matched, notes = _checked_target("target", target), method in MATCHING, []
    if components == 3 and vertical is None and matched:
        vertical = target.scaled(2 / 3)._replace(percentile=None, name=f"two thirds of {target.name}")
        notes.append(
            "the vertical is matched to two thirds of the horizontal target: a [vertical] table sets another"
        )
    if vertical is not None and components < 3:
        vertical = None
        notes.append("the vertical target is not used, as that needs 3 components")
    vertical = vertical and _checked_target("vertical", vertical)
    if method == "fourier" and components > 1 and target.percentile is not None:
        raise ValueError(
            f"the Fourier method cannot match a pair's RotD{target.percentile:g}: use the wavelet method, or match "
            'each component with measure = "psa" in [target]'
        )
    strict = {"correlation": _rules.NRC_CORRELATION} if rules and rules.code == "nrc" else {}
    bounds = checked_limits(strict | dict(limits or {}))
    goals = goals_of(target, vertical, components, method)
    if rules is not None:
        _rules.rule_periods(rules, target, components)

    def fit(one: Seed) -> Motion:
        return fitted_motion(one, goals, method, bounds)

    settings: dict[str, Any] = {"method": method, "components": components}
    candidates, recorded = None, not isinstance(seeds, FaultSeeds | EnvelopeSeeds)
    for name, value in ({"seed": seed} if recorded else {"pad": pad, "highpass": highpass}).items():
        if value is not None:
            raise OptionError(
                name, "is for random motions, not for records" if recorded else "is for records"
            )
    if isinstance(seeds, (FaultSeeds, EnvelopeSeeds)):
        paper = method == "fourier" and isinstance(seeds, FaultSeeds)
        source = _random_source(seeds, (target, vertical), components, dt, seed or 0, paper)
        settings, notes = settings | source.settings, notes + source.notes
        motions = _random_members(
            source.draw, progress_bar(range(count or 8), "motion", progress), fit, paper, notes
        )
    else:
        periods = np.concatenate([np.asarray(goal.target.periods) for goal in goals])
        if dt is not None and matched:
            check_nyquist(dt, float(periods.min()))
        option(_checks.non_negative, "highpass", highpass, np.float64)
        pad = float(option(_checks.non_negative, "pad", pad or 0.0, np.float64))
        given: Any = [seeds] if isinstance(seeds, io.Record) else seeds
        groups = _records.groups_of(given, components, notes)
        prepared = [_records.record_seed(group, periods, method, dt, pad, highpass) for group in groups]
        motions, candidates = _recorded_members(prepared, count, goals, fit, notes, progress)
        settings |= _records.provenance(groups) | {"pad": pad}

    factor, table, warnings = 1.0, None, list(_advice.on_motions(motions, method, recorded))
    if count is not None and len(motions) < count:
        warnings.append(f"{count} motions were asked for, but the records give only {len(motions)}")
    if rules is not None:
        motions, factor, found = _apply_rules(motions, rules, (target, vertical), matched)
        table = _rules.rule_table(rules, found)
        warnings += _advice.on_rules(found, rules, target, matched)
        notes += [f"the whole suite was raised by {factor:g} to meet the code's lower limits"] * (factor > 1)
    if recorded:
        warnings += _advice.on_factors(motions)
    acc, step = side_by_side(motions)
    demand = None
    if strength is not None:
        levels = np.reshape(strength["ductility"], (-1, 1))
        keywords: dict[str, Any] = dict(strength) | {"ductility": levels}
        result = measures.strength_spectrum(acc[:, :2, None], step, target.periods, **keywords)
        demand = levels.ravel(), jax.device_get(result)
        if missed := int((~demand[1].converged).sum()):
            notes.append(
                f"the ductility of {missed} of {demand[1].converged.size:,} oscillators jumps past its target as the "
                "strength falls: strength.csv flags them, and gives the strength just above the jump"
            )
    settings |= {"adjustment": factor, "limits": {k: x for k, x in bounds.items() if math.isfinite(x)}}
    return DesignSuite(
        acc=acc[:, 0] if components == 1 else acc,
        dt=step,
        motions=tuple(motions),
        target=target,
        rules=table,
        candidates=candidates,
        strength=demand,
        notes=tuple(notes),
        warnings=tuple(warnings),
        settings=settings | {"input": dict(inputs or {})},
    )
