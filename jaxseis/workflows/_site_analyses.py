"""Many site response analyses at once: every realization of a column under every record."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import jaxseis as js
from jaxseis._chunks import chunk_size, map_members
from jaxseis._compile import jit
from jaxseis._threads import Submit, cores, in_order
from jaxseis.workflows._common import progress_bar
from jaxseis.workflows._site_inputs import Place

#: A compilation takes about as long as the analysis of this many layers times samples.
_COMPILATION = 1e8


class Method(NamedTuple):
    """What all the analyses of a study share. A base as ``target`` has the depth None."""

    target: Place
    max_frequency: float | None
    strain_ratio: float
    max_iterations: int


class Motion(NamedTuple):
    """A record, the factor that scales it, its place, and the samples that it needs with its padding."""

    record: js.io.Record
    scale: float
    source: Place
    length: int

    def padded(self, size: int) -> np.ndarray:
        acc = np.asarray(self.record.acc, float) * self.scale
        return np.pad(acc, (0, size - len(acc))).astype(jnp.result_type(float))


def _carried(
    profile: js.site.Profile, curves: js.site.Curves | None, acc: Any, dt: Any, source: Place, method: Method
) -> tuple[dict[str, Any], js.site.Profile, dict[str, Any]]:
    """The motion at the target with the iteration's results, the final profile, and the keywords of the input."""
    options: dict[str, Any] = {"reference": source.kind, "reference_depth": source.depth}
    options |= {"max_frequency": method.max_frequency, "pad": 0}
    found: dict[str, Any] = {}
    if curves is not None:
        limits: dict[str, Any] = {
            "strain_ratio": method.strain_ratio,
            "max_iterations": method.max_iterations,
        }
        result = js.site.equivalent_linear(profile, curves, acc, dt, **options, **limits)
        found = result._asdict()
        profile = found.pop("profile")
    if curves is None or method.target.name != "surface":
        kind, depth = method.target
        where = jnp.sum(profile.thickness) if depth is None else depth
        found["acc"] = js.site.propagate(profile, acc, dt, depth=where, motion=kind, **options)
    return found, profile, options


@partial(jit, static="source method")
def _analyse(source: Place, method: Method, members: Any) -> dict[str, Any]:
    def one(member: Any) -> dict[str, Any]:
        profile, curves, acc, dt = member
        found, final, options = _carried(profile, curves, acc, dt, source, method)
        found = js.site.peak_response(final, acc, dt, **options)._asdict() | found
        # From the iteration's own strain, which lets the compiler drop one more pass.
        return found | {"stress": found["strain"] * (final.density * final.vs**2)[:-1]}

    return map_members(one, members, 1, 64 * members[0].vs.shape[-1] * members[2].shape[-1])


def _sizes(motions: Sequence[Motion], layers: int) -> list[int]:
    """The length of each record's transform. A few short records take a longer one, to share its compilation."""
    sizes = np.array([js.signal.padded_length(motion.length, 0) for motion in motions])
    longer = 0
    for size in np.unique(sizes)[::-1]:
        if longer and (sizes == size).sum() * layers * float(longer - size) < _COMPILATION:
            sizes[sizes == size] = longer
        else:
            longer = size
    return sizes.tolist()


def _wrapped_share(acc: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The motion in the third quarter of each padding over the peak, which is about what wraps around."""
    gaps = acc.shape[-1] - lengths
    tails = [
        np.abs(row[n + gap // 2 : n + 3 * gap // 4]).max(initial=0)
        for row, n, gap in zip(acc, lengths, gaps, strict=True)
    ]
    return np.array(tails) / (np.abs(acc).max(-1) + 1e-30)


def analyse_all(
    submit: Submit,
    profiles: js.site.Profile,
    curves: js.site.Curves | None,
    motions: Sequence[Motion],
    method: Method,
    periods: np.ndarray,
    progress: bool,
) -> dict[str, np.ndarray]:
    """The peaks and spectra of every analysis, each ``(records, realizations, ...)``.

    ``profiles`` and ``curves`` have the realizations first. The records' own spectra are under ``"input"``.
    """
    count, layers = profiles.thickness.shape
    groups: dict[tuple[int, Place, float], list[int]] = {}
    for i, size in enumerate(_sizes(motions, count * layers)):
        groups.setdefault((size, motions[i].source, float(motions[i].record.dt)), []).append(i)
    most = min(count * max(map(len, groups.values())), 1024)
    width = chunk_size(most, 10, 64 * layers * max(size for size, _, _ in groups))

    def filled(index: np.ndarray) -> np.ndarray:
        return index[np.minimum(np.arange(width), len(index) - 1)]

    def run(source: Place, members: Any, rows: np.ndarray, columns: np.ndarray, dt: float) -> Any:
        return rows, columns, dt, jax.device_get(_analyse(source, method, members))

    def jobs() -> Iterator[Callable[[], Any]]:
        for (size, source, dt), records in groups.items():
            for start in range(0, count * len(records), width):
                which, columns = np.divmod(np.arange(start, min(start + width, count * len(records))), count)
                rows = np.array(records)[which]
                soil = jax.tree.map(lambda x, columns=columns: x[filled(columns)], (profiles, curves))
                acc = np.stack([motions[i].padded(size) for i in filled(rows)])
                members = jax.device_put((*soil, acc, np.full(width, dt, acc.dtype)))
                yield partial(run, source, members, rows, columns, dt)

    def spectra(acc: np.ndarray, dt: float) -> np.ndarray:
        return np.asarray(js.measures.pseudo_acceleration(np.where(np.isfinite(acc), acc, 0), dt, periods))

    results = {"input": np.empty((len(motions), len(periods)))}
    lengths = np.array([len(motion.record.acc) for motion in motions])

    def measure_inputs() -> None:
        for (size, _, dt), records in groups.items():
            for start in range(0, len(records), width):
                rows = np.array(records[start : start + width])
                acc = np.stack([motions[i].padded(size) for i in filled(rows)])
                results["input"][rows] = spectra(acc, dt)[: len(rows)]

    with progress_bar(None, " analyses", progress, total=count * len(motions)) as bar:
        for rows, columns, dt, found in in_order(submit, jobs(), 4 * cores()):
            acc = found.pop("acc")
            found |= {"psa": spectra(acc, dt), "peak": np.abs(acc).max(-1)}
            found["wrapped"] = _wrapped_share(acc, lengths[filled(rows)])
            for name, values in found.items():
                if name not in results:
                    results[name] = np.empty((len(motions), count, *values.shape[1:]), values.dtype)
                results[name][rows, columns] = values[: len(rows)]
            bar.update(len(rows))
    measure_inputs()
    return results


@partial(jit, static="source method curve_model")
def _slopes(
    source: Place, method: Method, curve_model: str | None, start: jax.Array, column: Any, record: Any
) -> tuple[jax.Array, jax.Array]:
    (profile, curves, origin), (acc, dt, periods) = column, record

    def log_spectrum(changes: jax.Array) -> tuple[jax.Array, Any]:
        ln_vs, *shifts = changes[:, origin]
        varied = profile._replace(vs=profile.vs * jnp.append(jnp.exp(ln_vs), 1))
        soil = curves if curve_model is None else js.site.vary_curves(curves, *shifts, model=curve_model)
        found = _carried(varied, soil, acc, dt, source, method)[0]
        return jnp.log(js.measures.pseudo_acceleration(found["acc"], dt, periods)), found.get(
            "converged", True
        )

    _, linear, converged = jax.linearize(log_spectrum, start, has_aux=True)
    directions = jnp.eye(start.size, dtype=start.dtype).reshape(-1, *start.shape)
    slopes = map_members(linear, directions, 1, 64 * len(origin) * len(acc))
    return slopes.reshape(*start.shape, -1), converged


def start_slopes(
    submit: Submit,
    column: tuple[js.site.Profile, js.site.Curves | None, np.ndarray],
    curve_model: str | None,
    motions: Sequence[Motion],
    method: Method,
    periods: np.ndarray,
) -> Future[list[np.ndarray]]:
    """Start on the derivatives of ln PSA at the given profile, for each record that converges there.

    Each is ``(inputs, given layers, periods)``. The inputs are ln Vs, and then the two shifts of `vary_curves`.
    """
    size = js.signal.padded_length(max(motion.length for motion in motions), 0)
    start = np.zeros((1 if curve_model is None else 3, column[2].max() + 1), jnp.result_type(float))
    arguments = [
        jax.device_put((start, column, (motion.padded(size), np.float64(motion.record.dt), periods)))
        for motion in motions
    ]

    def run() -> list[np.ndarray]:
        found = [
            jax.device_get(_slopes(motion.source, method, curve_model, *given))
            for motion, given in zip(motions, arguments, strict=True)
        ]
        return [slopes for slopes, converged in found if converged and np.isfinite(slopes).all()]

    return submit(run)
