"""A set of linear oscillators and its peak responses, on which spectra and spectral matching are built.

Time is counted in samples, so a response of order r (0 for displacement, 1 for velocity and 2 for absolute
acceleration) must be multiplied by ``dt^(2 - r)``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._numerics import propagate_nan, standard_promotion
from jaxseis._sealed import sealed
from jaxseis.oscillator import _modal, _peaks, _rotated, _substeps
from jaxseis.oscillator._linear import grid_shape


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Oscillators:
    """A checked set of oscillators, with the sub-steps at which each is read between the samples."""

    dt: Any
    periods: Any
    damping: Any
    substeps: _substeps.Substeps
    rigid: Any

    DISPLACEMENT, VELOCITY, ACCELERATION = _modal.DISPLACEMENT, _modal.VELOCITY, _modal.ACCELERATION

    @property
    def turn(self) -> jax.Array:
        """``w dt``, in the set's shape. A period of 0 gets a stand-in."""
        return 2 * jnp.pi * self.dt / jnp.where(self.periods == 0, 1, self.periods)

    @property
    def poles(self) -> jax.Array:
        """The pole z of each oscillator, in a row. Its state follows ``q' = z q + acc``."""
        return _modal.pole(self.turn, self.damping).ravel()

    #: ``gain(z, order)`` is c, where ``Im(c q)`` is the response of that order.
    gain = staticmethod(_modal.gain)

    @property
    def channels(self) -> int:
        """How many responses a search follows at once: one for each sub-step of each oscillator, if it is known."""
        return getattr(self.substeps, "oscillator", self.periods).size

    def peaks(self, orders: tuple[int, ...], acc: jax.Array, steps: jax.Array) -> jax.Array:
        """The largest magnitudes ``(orders, ..., *periods.shape)`` within the first ``steps`` (int32) steps."""
        found = sealed(partial(_peaks.peaks, orders))(acc, self.poles, steps, self.substeps)
        return found.reshape(len(orders), *acc.shape[:-1], *self.periods.shape)

    def timed_peaks(self, order: int, acc: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The peaks under one whole record, in a row, and their times in samples."""
        return sealed(partial(_peaks.timed_peaks, order))(acc, self.poles, self.substeps)

    def ranked_peaks(self, pair: jax.Array, steps: jax.Array, ranks: jax.Array) -> jax.Array:
        """``(2 ranks, oscillators)``: the peak displacements of ``ranks`` and ``ranks + 1`` among `ANGLES`."""
        found = sealed(_rotated.ranked_peaks)(pair, self.poles, steps, self.substeps, ranks)
        return found.reshape(-1, self.periods.size)

    @standard_promotion
    def with_rigid(self, flexible: jax.Array, value: Callable[[], jax.Array]) -> jax.Array:
        """``flexible``, but ``value()`` ``(...)`` at a period of 0. Without one, ``value`` is not called."""
        if self.rigid is None:
            return flexible
        ground = value()
        ground = ground.reshape(ground.shape + (1,) * self.periods.ndim)
        return jnp.where(self.rigid, propagate_nan(ground, self.dt * self.damping), flexible)


def checked_oscillators(
    dt: Values, periods: Values, damping: Values, samples_per_period: float, dtype: Any
) -> Oscillators:
    """Check the arguments that describe a set of oscillators."""
    step = _checks.time_step(dt, dtype)
    grid = _checks.non_negative("periods", periods, dtype)
    damping = _checks.fraction("damping", damping, dtype)
    density = _checks.non_negative(
        "samples_per_period", _checks.static("samples_per_period", samples_per_period)
    )
    grid = _checks.array_module(grid).broadcast_to(grid, grid_shape(grid, damping))
    rigid = grid == 0 if _checks.traced(grid) or (grid == 0).any() else None
    return Oscillators(step, grid, damping, _substeps.plan(step, grid.ravel(), float(density)), rigid)
