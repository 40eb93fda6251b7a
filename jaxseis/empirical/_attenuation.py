"""Fitting an attenuation law to records, and its bootstrap."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._chunks import map_members
from jaxseis._compile import jit
from jaxseis._trees import PyTree, as_floats, checked_bounds, flatten
from jaxseis.empirical import _regression
from jaxseis.empirical._laws import (
    JoynerBoore,
    PowerLaw,
    exceedance,
    joyner_boore,
    log_joyner_boore,
    power_law,
)
from jaxseis.empirical._records import Labels, Records, check_enough, gather
from jaxseis.empirical._regression import Problem

#: On a CPU the bootstrap holds at most this many records in memory at once, over all its resamples.
_BOOTSTRAP_RECORDS = 2**20


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AttenuationFit:
    """A fitted law. Scatter and residuals are in log10.

    With ground classes, ``params``, ``std``, the scatters and ``r`` have a leading axis over ``classes``.

    Attributes:
        params: The coefficients.
        std: Their standard errors.
        scatter: The total standard deviation: over ``n - p`` for least squares, and by maximum likelihood
            with event terms.
        within: The within-event standard deviation; None without event terms.
        between: The between-event standard deviation; None without event terms.
        r: The correlation of the observed logarithms with the law's.
        residuals: ``log(observed / law)`` of each record kept, event terms included.
        event_terms: The expected term of each of ``events``; None without event terms.
        converged: Whether the optimizer reached a minimum.
        records: Those kept: ``magnitude``, ``distance``, ``value``, and indices ``ground`` and ``event``.
        bounds: The lower and upper bounds of the fit.
        form: The law, ``form(params, magnitude, distance)``.
        classes: The ground classes, sorted.
        events: The event labels, sorted.
        dropped: The number of records left out.
    """

    params: PyTree
    std: PyTree
    scatter: jax.Array
    within: jax.Array | None
    between: jax.Array | None
    r: jax.Array
    residuals: jax.Array = field(repr=False)
    event_terms: jax.Array | None = field(repr=False)
    converged: jax.Array
    records: Records = field(repr=False)
    bounds: Any = field(repr=False)
    form: Callable[..., jax.Array] = field(metadata={"static": True}, repr=False)
    classes: tuple[Any, ...] = field(metadata={"static": True})
    events: tuple[Any, ...] = field(metadata={"static": True}, repr=False)
    dropped: int = field(metadata={"static": True})

    def _of_class(self, tree: Any, ground: Any) -> Any:
        if not self.classes:
            _checks.choice("ground, for a pooled fit,", ground, (None, "all"))
            return tree
        index = self.classes.index(_checks.choice("ground", ground, self.classes))
        return jax.tree.map(lambda x: x[index], tree)

    def predict(
        self, magnitude: Values, distance: Values, ground: str | float | None = None, **predictors: Values
    ) -> jax.Array:
        """The median value, for one of ``classes`` if there are any."""
        magnitude, distance = (
            _checks.finite("magnitude", magnitude),
            _checks.non_negative("distance", distance),
        )
        predictors = {name: _checks.finite(name, x) for name, x in predictors.items()}
        return self.form(self._of_class(self.params, ground), magnitude, distance, **predictors)

    def exceedance(
        self,
        threshold: Values,
        magnitude: Values,
        distance: Values,
        ground: str | float | None = None,
        **predictors: Values,
    ) -> jax.Array:
        """The probability that a record of a new event exceeds ``threshold``, from the total scatter."""
        median = self.predict(magnitude, distance, ground, **predictors)
        return exceedance(threshold, median, self._of_class(self.scatter, ground))


class AttenuationBootstrap(NamedTuple):
    """The fields of `AttenuationFit`, with a leading axis over the resamples."""

    params: PyTree
    scatter: jax.Array
    within: jax.Array | None
    between: jax.Array | None
    converged: jax.Array


def _log_form(form: Callable[..., jax.Array]) -> Callable[..., jax.Array]:
    if form is power_law:  # Linear, with `a` standing for its logarithm.
        return lambda p, magnitude, distance: p.a + p.b * magnitude + p.c * jnp.log10(distance + 30)
    if form is joyner_boore:
        return log_joyner_boore
    return lambda *args, **predictors: jnp.log10(form(*args, **predictors))


def _estimate(
    form: Any, classes: int, events: int, init: PyTree, bounds: Any, records: Records, weight: jax.Array
) -> tuple[_regression.Solution, jax.Array, jax.Array, jax.Array]:
    """The solution, its total scatter, its residuals and R."""
    problem = Problem(_log_form(form), classes, events)
    if form is power_law:
        init, *bounds = (p._replace(a=jnp.log10(jnp.maximum(p.a, 0))) for p in (init, *bounds))
    found = _regression.solve(problem, init, bounds, records, weight)
    residuals = _regression.residuals(problem, found.params, records)
    r = _regression.correlation(problem, records, residuals)
    if form is power_law:
        a = 10**found.params.a
        std = jnp.where(jnp.isinf(found.std.a), jnp.inf, a * math.log(10) * found.std.a)
        found = found._replace(params=found.params._replace(a=a), std=found.std._replace(a=std))
    if not events:
        return found._replace(within=None), found.within, residuals, r
    within, between = (jnp.broadcast_to(x, r.shape) for x in (found.within, found.between))
    return found._replace(within=within, between=between), jnp.hypot(within, between), residuals, r


_estimate_compiled = jit(_estimate, static="form classes events")


def _start(form: Any, init: PyTree, lower: PyTree, upper: PyTree, records: Records) -> tuple[Any, Any]:
    """The starting coefficients and their two bounds, as three pytrees of one shape."""
    if form is power_law:
        init = PowerLaw(1.0, 0.3, -1.0) if init is None else PowerLaw(*init)
    elif form is joyner_boore:
        init = JoynerBoore(0.0, 0.3, 0.0, 6.0) if init is None else JoynerBoore(*init)
        lower = {"h": 0.0} if lower is None else lower
    elif init is None:
        raise ValueError("a form of your own needs init, the coefficients from which to start")
    if records.predictors and form in (power_law, joyner_boore):
        raise ValueError(f"{form.__name__} takes no predictors: pass a form of your own that uses them")
    init = jax.tree.map(lambda x: x.astype(records.value.dtype), as_floats(init, "init"))
    rebuild = flatten(init)[1]
    return init, tuple(map(rebuild, checked_bounds(init, lower, upper)))


def _report(fit: AttenuationFit) -> None:
    """Name the cause of a concrete fit's failure."""
    errors = jax.tree.leaves_with_path(fit.std)
    if unknown := [jax.tree_util.keystr(path, simple=True) for path, std in errors if np.isinf(std).any()]:
        raise ValueError(
            f"the records do not determine {', '.join(unknown)}: they need to vary in magnitude and in "
            "distance, each apart from the other and within every ground class"
        )
    if not np.isfinite(fit.residuals).all():
        raise ValueError("form must return positive, finite values at init: the median, not its logarithm")
    if not fit.converged:
        _checks.warn("the attenuation fit did not converge: try another init, or bound its coefficients")


def fit_attenuation(
    magnitude: Values,
    distance: Values,
    value: Values,
    *,
    event: Labels | None = None,
    ground: Labels | None = None,
    form: Callable[..., jax.Array] = power_law,
    init: PyTree = None,
    lower: PyTree = None,
    upper: PyTree = None,
    predictors: Mapping[str, Values] | None = None,
    drop: bool = False,
) -> AttenuationFit:
    """Fit ``log value = log form(params, M, D) + event term + error``, with normal errors.

    Without ``event`` this is least squares on the logarithms. With it, each event has one random term, shared
    by all ground classes, and the fit is by maximum likelihood in time and memory linear in the records.

    Args:
        magnitude: ``(n,)``, above 0 and at most 10.
        distance: ``(n,)`` in km, zero or more.
        value: ``(n,)``, positive, in any unit.
        event: A label for each record's earthquake, text or number.
        ground: A label for each record's ground class. Each class gets its own coefficients.
        form: `power_law`, `joyner_boore`, or your own pure function of ``jax.numpy`` that returns the median
            value (not its logarithm).
        init: The starting coefficients, any pytree. Your own form needs them.
        lower: Bounds on the coefficients, as in `calibration.minimize`.
        upper: Likewise.
        predictors: Further columns, such as Vs30, which your form receives as keywords.
        drop: Leave out records with a missing or impossible entry, with a warning, instead of refusing them.

    >>> m, d = np.array([5.0, 6.0, 7.0, 5.5, 6.5]), np.array([10.0, 80.0, 30.0, 150.0, 5.0])
    >>> fit = fit_attenuation(m, d, 2 * 10 ** (0.3 * m) / (d + 30))
    >>> [round(float(x), 3) for x in fit.params]
    [2.0, 0.3, -1.0]
    """
    columns = {"magnitude": magnitude, "distance": distance, "value": value, "event": event, "ground": ground}
    if clash := columns.keys() & (predictors or {}).keys():
        raise ValueError(f"a predictor cannot be named {clash.pop()!r}")
    columns = {name: c for name, c in columns.items() if c is not None or name not in ("event", "ground")}
    records, classes, events, dropped = gather(columns | dict(predictors or {}), drop)
    init, bounds = _start(form, init, lower, upper, records)
    check_enough(records, classes, flatten(init)[0].size, slopes=form in (power_law, joyner_boore))
    if classes:
        init, bounds = jax.tree.map(lambda x: jnp.broadcast_to(x, (len(classes), *x.shape)), (init, bounds))
    terms = 0 if event is None else len(events) or len(records.value)
    weight = np.ones(terms or len(records.value), records.value.dtype)
    found, scatter, residuals, r = _estimate_compiled(
        form, len(classes), terms, init, bounds, records, weight
    )
    fit = AttenuationFit(
        params=found.params,
        std=found.std,
        scatter=scatter,
        within=found.within,
        between=found.between,
        r=r,
        residuals=residuals,
        event_terms=found.event_terms,
        converged=found.converged,
        records=records,
        bounds=bounds,
        form=form,
        classes=classes,
        events=events,
        dropped=dropped,
    )
    if not _checks.traced(fit):
        _report(fit)
    return fit


@partial(jit, static="count")
def _bootstrap(key: jax.Array, fit: AttenuationFit, count: int) -> AttenuationBootstrap:
    records = len(fit.residuals)
    size = len(fit.events) or records
    # A coefficient that has reached a bound would be refused as a start.
    init = jax.tree.map(
        lambda x, low, high: jnp.clip(x, jnp.nextafter(low, high), jnp.nextafter(high, low)),
        jax.lax.stop_gradient(fit.params),
        *jax.lax.stop_gradient(fit.bounds),
    )

    def one(index: jax.Array) -> AttenuationBootstrap:
        drawn = jax.random.randint(jax.random.fold_in(key, index), (size,), 0, size)
        weight = jnp.zeros(size, fit.residuals.dtype).at[drawn].add(1)
        found, scatter, _, _ = _estimate(
            fit.form, len(fit.classes), len(fit.events), init, fit.bounds, fit.records, weight
        )
        return AttenuationBootstrap(found.params, scatter, found.within, found.between, found.converged)

    return map_members(one, jnp.arange(count), _BOOTSTRAP_RECORDS // records, 400 * records)


def bootstrap_attenuation(key: jax.Array, fit: AttenuationFit, count: int = 1000) -> AttenuationBootstrap:
    """Refit ``count`` resamples of a fit's records in one ``vmap``, taken in slices if it would be large.

    A fit with event terms resamples whole events, and one without resamples records. A resample that does not
    determine a coefficient has NaN there and is not ``converged``.
    """
    if fit.event_terms is not None and not fit.events:
        raise ValueError(
            "the bootstrap resamples events, so fit_attenuation needs event labels that are not traced"
        )
    return _bootstrap(key, fit, _checks.count("count", count))
