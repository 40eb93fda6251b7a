"""The rational spectrum fitted to a record."""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, _chunks, calibration
from jaxseis._checks import EXACT, Values
from jaxseis._compile import jit
from jaxseis._matrices import inverse
from jaxseis._numerics import standard_promotion
from jaxseis.stochastic import _model
from jaxseis.stochastic._cells import TIMES, WARP, Cells, Nodes, energy_cells, nodes
from jaxseis.stochastic._model import BAND, RationalSpectrum

#: A background with this share of the energy joins record and model alike. It bounds the pull of stray energy.
_BACKGROUND = 1e-4

#: The fewest independent frequencies that a record must have within the band.
_FEWEST_FREQUENCIES = 4

#: A larger loss or gap warns. Ordinary records have a loss of 0.5 to 1.3, and a gap near 0.
_WORST_LOSS, _WORST_GAP = 2.5, 0.15

#: About how many numbers the fit of one record holds at once, beside the transforms of the record.
_FITTING_FLOATS = 10**6

_dot = partial(jnp.matmul, precision=EXACT)


class RecordFit(NamedTuple):
    """The result of `fit`. Every field has the batch shape of the records.

    Attributes:
        model: The fitted spectrum, whose time starts at ``onset``.
        onset: The start of the model's motion, in s from the record's first sample. It may be negative.
        loss: The divergence of the record's energy from the model's. The model's own motions give about 0.4.
        converged: Whether the optimizer reached a minimum.
        std: The standard errors of ``model``, which hold if the record is one of its motions.
        onset_std: That of ``onset``.
        gap: The share of the model's energy at times when the record has under 3 % of it, as between two events.
    """

    model: RationalSpectrum
    onset: jax.Array
    loss: jax.Array
    converged: jax.Array
    std: RationalSpectrum
    onset_std: jax.Array
    gap: jax.Array


class _Unknowns(NamedTuple):
    """Times are shares of the cells' width, and a drift is a relative change over t_m."""

    onset: Any
    log_peak_time: Any
    log_frequency: Any
    frequency_drift: Any
    log_bandwidth: Any
    bandwidth_drift: Any


#: Standard deviations of the weak priors, which hold what a short or band-limited record cannot determine.
_PRIOR = _Unknowns(np.inf, np.inf, 1.0, 0.5, 1.0, 1.0)


class _Pair(NamedTuple):
    """One record against the model. ``x`` is `_Unknowns` as a vector, and ``drifts`` is 1 or 0."""

    cells: Cells
    rule: Nodes
    drifts: Any

    def model(self, x: jax.Array, width: Any = 1.0) -> RationalSpectrum:
        """The model with a peak rms of 1, where the cells span the time ``width``."""
        u = _Unknowns(*x)
        time = width * jnp.exp(u.log_peak_time)
        frequency, bandwidth = jnp.exp(u.log_frequency), jnp.exp(u.log_bandwidth)
        rates = self.drifts * u.frequency_drift / time, self.drifts * u.bandwidth_drift / time
        return RationalSpectrum(1.0, time, frequency, frequency * rates[0], bandwidth, bandwidth * rates[1])

    def power_at(self, model: RationalSpectrum, times: jax.Array) -> jax.Array:
        """The mean square at each time from each frequency node."""
        shape = _model.unit_amplitude(*_model.peak_shape(model, times[:, None]), self.rule.freqs)
        return (_model.rms(model, times[:, None]) * shape) ** 2 * (2 * math.pi * self.rule.steps)

    def power(self, x: jax.Array) -> jax.Array:
        """The same in each cell, with the onset blurred so that the loss has no ripple from cell to cell."""
        since = jnp.arange(TIMES, dtype=x.dtype) + 0.5 - TIMES * _Unknowns(*x).onset
        return self.power_at(self.model(x), jax.nn.softplus(2 * since) / (2 * TIMES))

    def centres(self) -> jax.Array:
        return _dot(self.rule.freqs, self.rule.shares) / self.rule.shares.sum(0)

    def emphasis(self) -> jax.Array:
        """Each band's weight. Low bands hold little energy, but set the response at long periods."""
        weight = 1 / (self.centres() + WARP)
        return weight / jnp.sum(weight * self.cells.bands)

    def table(self, power: jax.Array, bands: jax.Array) -> jax.Array:
        """Shares of the energy, with the background: a column for all bands, then the weighted bands."""
        background = _BACKGROUND / TIMES * self.cells.bands.sum(0)
        return jnp.column_stack([power + _BACKGROUND / TIMES, self.emphasis() * (bands + background)])

    def expected(self, power: jax.Array) -> jax.Array:
        bands = _dot(power, self.rule.shares)
        bands /= bands.sum()
        return self.table(bands.sum(1), bands)


def _log_shares(table: jax.Array) -> jax.Array:
    """The log of each time's share of the energy, and of each band's share at that time."""
    bands = table[:, 1:]
    return jnp.log(jnp.column_stack([table[:, 0], bands / bands.sum(1, keepdims=True)]))


def _estimates(pair: _Pair, x: jax.Array, stiffness: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The six parameters and the onset, and their standard errors by the sandwich formula.

    The energy in a cell of time and frequency has a relative variance of 1 over the cell's area.
    """
    cells, rule = pair.cells, pair.rule

    def outputs(x: jax.Array) -> Any:
        model = pair.model(x, cells.width)
        step = _model.LENGTH * model.peak_time / TIMES
        whole = pair.power_at(model, step * (jnp.arange(TIMES, dtype=x.dtype) + 0.5))
        variance = jnp.sum(whole**2 / rule.steps) / (step * whole.sum() ** 2)
        # The record counts as the median motion, whose energy is below the mean (Wilson and Hilferty's rule).
        median = step * whole.sum() * (1 - variance / (1 + variance) / 9) ** 3
        model = model._replace(peak_rms=cells.rms * jnp.sqrt(cells.width / median))
        values, power = jnp.stack([*model, cells.start + _Unknowns(*x).onset * cells.width]), pair.power(x)
        table = pair.expected(power)
        return (values, _log_shares(table)), (values, table, power / power.sum())

    (slopes, scores), (values, table, share) = jax.jacfwd(outputs, has_aux=True)(x)
    hessian = jnp.einsum("tk,tki,tkj->ij", table, scores, scores, precision=EXACT) + jnp.diag(stiffness)
    pull = (
        jnp.einsum("fk,tki->tfi", rule.shares * pair.emphasis(), scores[:, 1:], precision=EXACT)
        + scores[:, :1]
    )
    pull -= jnp.sum(share[..., None] * pull, axis=(0, 1))
    effect = _dot(pull, _dot(inverse(hessian), slopes.T)).at[..., 0].add(values[0] / 2)
    area = rule.steps * cells.width / TIMES
    return values, jnp.sqrt(jnp.sum((share**2 / area)[..., None] * effect**2, axis=(0, 1)))


@jit
@standard_promotion
def _fit_cells(pair: _Pair) -> RecordFit:
    cells, rule = pair.cells, pair.rule
    spectrum = cells.bands.sum(0)
    # The envelope's energy is a gamma density, whose 15 %, 50 % and 85 % points are 0.67, 1.34 and 2.36 t_m.
    peak_time = cells.spread / 1.7
    log_frequency = jnp.sum(spectrum * jnp.log(pair.centres()))
    start = jnp.stack(
        _Unknowns(cells.middle - 1.34 * peak_time, jnp.log(peak_time), log_frequency, 0, -0.5, 0)
    )
    # The divergence times the number of independent cells is about a negative log-likelihood.
    count = 1.5 * cells.spread * cells.width / jnp.sum(spectrum**2 / _dot(rule.steps, rule.shares))
    stiffness = np.array(_PRIOR, start.dtype) ** -2 / count
    observed = pair.table(jnp.maximum(cells.power, 0), jnp.maximum(cells.bands, 0))

    def prior(x: jax.Array) -> jax.Array:
        return jnp.sum(stiffness * (x - start) ** 2) / 2

    def loss(x: jax.Array) -> jax.Array:
        return jnp.sum(
            observed * (_log_shares(observed) - _log_shares(pair.expected(pair.power(x))))
        ) + prior(x)

    # Early energy, such as a P wave, makes two minima: one passes over it, and one starts before it.
    starts = jnp.stack([start, start.at[:2].set(jnp.array([0.1, math.log(0.15)], start.dtype))])
    fits = jax.lax.map(lambda x: calibration.minimize(loss, x, max_iterations=60), starts)
    best = jnp.argmin(jnp.where(fits.converged, fits.loss, jnp.inf))
    found = jax.tree.map(lambda x: x[best], fits)
    estimates = *_estimates(pair, found.params, stiffness), found.loss - prior(found.params)
    values, std, divergence = (jnp.where(cells.silent, jnp.nan, x) for x in estimates)
    in_time = pair.expected(pair.power(found.params))[:, 0]
    return RecordFit(
        model=RationalSpectrum(*values[:6]),
        onset=values[6],
        loss=divergence,
        converged=found.converged & jnp.isfinite(values).all(),
        std=RationalSpectrum(*jax.lax.stop_gradient(std[:6])),
        onset_std=jax.lax.stop_gradient(std[6]),
        gap=jnp.sum(in_time * (cells.power < 0.03 * in_time)),
    )


def fit(acc: Values, dt: Values, *, band: tuple[float, float] = BAND, modulated: bool = False) -> RecordFit:
    """Fit the six parameters of `evolutionary_spectrum`, and the onset, to a record or a batch of records.

    The fit minimizes the Kullback-Leibler divergence of the record's energy from the model's, over time and
    over frequency at each time. ``peak_rms`` then gives the model's median motion the record's Arias intensity
    within the band. A quiet lead-in and a constant offset need no trimming. The model has one burst and one
    spectral peak, so `compare` its motions with the record before you rely on them.

    Args:
        acc: Acceleration in gal, ``(..., n)``. It counts as zero beyond its ends. A batch is fitted one
            record at a time on a CPU, and in parallel on an accelerator, in bounded memory.
        dt: The time step in s.
        band: The frequencies in Hz over which the record is reliable (static). The band is part of the model:
            pass the same one to `simulate`. The two defaults agree.
        modulated: Hold both rates at 0, which fits EMP-IBRA.

    >>> from jaxseis.stochastic import scenario, simulate
    >>> acc = simulate(jax.random.key(0), scenario(7.0, 50.0), dt=0.01, n=4096)
    >>> found = fit(acc, 0.01)
    >>> bool(found.converged), bool(abs(found.model.peak_time - 4.27) < 3 * found.std.peak_time)
    (True, True)
    """
    acc = _checks.record(acc)
    n, (low, high) = acc.shape[-1], _model.checked_band(band)
    dt = _checks.time_step(dt, acc.dtype)
    demand = f"be at most {0.5 / high:g} s, for the band up to {high:g} Hz to lie below Nyquist"
    dt = _checks.checked("dt", dt, lambda x: x * high <= 0.5 * (1 + 1e-6), demand, acc.dtype)
    shortest = _FEWEST_FREQUENCIES / (high - low)
    demand = f"make the record's {n} samples last {shortest:.3g} s or more, to resolve the band"
    dt = _checks.checked("dt", dt, lambda x: n * x >= shortest, demand, acc.dtype)

    edges, drifts = np.array([low, high], acc.dtype), np.asarray(not modulated, acc.dtype)
    batch, rule = acc.shape[:-1], nodes((low, high), acc.dtype)

    def one(record: Any) -> RecordFit:
        return _fit_cells(_Pair(energy_cells(record, dt, edges), rule, drifts))

    member_bytes = acc.dtype.itemsize * (50 * n + _FITTING_FLOATS)
    # A constant inside a caller's jit is traced too, which one operation shows.
    if _checks.traced(acc, dt, jnp.negative(drifts)) or not acc.size or not _chunks.on_cpu():
        fits = _chunks.map_members(one, acc.reshape(-1, n), 1, member_bytes)
        found = jax.tree.map(lambda x: x.reshape(batch), fits)
    else:  # This loop costs little beside a fit, and lets every batch size and length share one compilation.
        members = [one(record) for record in np.asarray(acc).reshape(-1, n)]
        found = jax.tree.map(lambda *x: np.reshape(x, batch), *jax.device_get(members))
    if _checks.traced(found):
        return found
    found = jax.device_get(found)
    if (silent := np.isnan(found.model.peak_rms)).any():
        which = f"record {', '.join(map(str, np.argwhere(silent)[0]))}" if batch else "the record"
        raise ValueError(f"{which} is silent from {low:g} to {high:g} Hz, so there is nothing to fit")
    if (failed := ~found.converged).any():
        _checks.warn(
            f"the fit did not converge for {failed.sum()} of {failed.size} records: the result's converged field "
            "shows which"
        )
    if (poor := (found.loss > _WORST_LOSS) | (found.gap > _WORST_GAP)).any():
        _checks.warn(
            f"the model cannot imitate {poor.sum()} of {poor.size} records (see the result's loss and gap). The "
            "model has only one burst of shaking, so if a record holds several events, trim it to one"
        )
    return jax.device_put(found)
