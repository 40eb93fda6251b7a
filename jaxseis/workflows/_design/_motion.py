"""One member of a design suite: its motion, its spectra and its checks."""

from typing import NamedTuple

import numpy as np


class Comparison(NamedTuple):
    """A spectrum beside its target, inside and beyond the band. Values are ``(dampings, periods)``, in gal.

    Attributes:
        label: what was measured: ``"H1"``, ``"H2"``, ``"V"``, ``"RotD100"``, ``"geometric mean"`` and so on.
        components: the rows of the motion that it is made of.
        damping: the fraction of each row.
        periods: in s, rising.
        band: whether each period is one of the target's.
        target: NaN where it is unknown, or where the motion has none.
        before: the scaled seed's spectrum.
        after: the delivered motion's.
    """

    label: str
    components: tuple[int, ...]
    damping: np.ndarray
    periods: np.ndarray
    band: np.ndarray
    target: np.ndarray
    before: np.ndarray
    after: np.ndarray

    @property
    def error(self) -> np.ndarray:
        """``after / target - 1`` at the target's periods."""
        return (self.after / self.target - 1)[:, self.band]

    @property
    def misfit(self) -> tuple[float, float]:
        """The rms and the largest magnitude of `error`."""
        return float(np.sqrt(np.mean(self.error**2))), float(np.abs(self.error).max())


class Check(NamedTuple):
    """One acceptance check of some components of a motion. It passes if ``value`` is at most ``limit``."""

    name: str
    components: tuple[int, ...]
    value: float
    limit: float

    @property
    def passed(self) -> bool:
        """Whether the value is within the limit."""
        return bool(self.value <= self.limit)


class Motion(NamedTuple):
    """One member of a `DesignSuite`.

    Attributes:
        name: the records or the random draw that it was made from.
        acc: ``(components, n)`` in gal: one or two horizontals, and then the vertical.
        seed: the same before matching, scaled to the target.
        dt: the time step in s.
        onset: the time in s at which the seed starts to shake.
        factors: the scale factor of each of the seed's components.
        spectra: a comparison with the target for each spectrum that was fitted: its ``label``, and its
            ``periods``, ``target``, ``before`` and ``after``.
        converged: whether matching met the tolerance. A motion that was not matched counts as converged.
        checks: the acceptance checks, each with its ``name``, ``value``, ``limit`` and ``passed``.
    """

    name: str
    acc: np.ndarray
    seed: np.ndarray
    dt: float
    onset: float
    factors: np.ndarray
    spectra: tuple[Comparison, ...]
    converged: bool
    checks: tuple[Check, ...]

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of the components."""
        return ("H1", "H2", "V")[: len(self.acc)]

    @property
    def failures(self) -> tuple[str, ...]:
        """The names of the checks that failed, with ``"misfit"`` for a motion that did not converge."""
        failed = [check.name for check in self.checks if not check.passed]
        return tuple(dict.fromkeys(["misfit"] * (not self.converged) + failed))

    @property
    def accepted(self) -> bool:
        """Whether it converged and passed every check."""
        return not self.failures

    def raised(self, factor: float) -> "Motion":
        """The motion, its seed and its targets times a factor, which changes no misfit and no check."""
        spectra = tuple(
            c._replace(target=factor * c.target, before=factor * c.before, after=factor * c.after)
            for c in self.spectra
        )
        acc, seed = factor * self.acc, factor * self.seed
        return self._replace(acc=acc, seed=seed, factors=factor * self.factors, spectra=spectra)
