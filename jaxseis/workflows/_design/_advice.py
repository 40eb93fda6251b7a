"""Why a motion or a suite failed, and what the user can do about it."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxseis.design import Rules, Target
from jaxseis.workflows._design._motion import Comparison, Motion
from jaxseis.workflows._design._rules import Finding, least_factor

#: No broadband motion has a 5 % spectrum whose peak is over about this many times its PGA.
_MOST_AMPLIFICATION = 3.3
#: Scale factors beyond this, either way, are commonly questioned.
_USUAL_FACTOR = 4.0
#: The rms misfit beyond which a scaled record has another shape than the target.
_POOR_SHAPE = 0.5

_CHECKS = {
    "duration": "matching changed the 5-95 % duration by {value:.0%} (limit {limit:.0%})",
    "onset": "{value:.1%} of the PGD or of the energy comes before the onset (limit {limit:.1%})",
    "drift": "the running mean of the displacement reaches {value:.0%} of PGD (limit {limit:.0%})",
    "lopsided": "one peak of the acceleration is {value:.2f} times the other (limit {limit:.2f})",
    "beyond": "the response beyond the band is {value:.2f} times the target's and the seed's (limit {limit:.2f})",
    "correlation": "two components correlate by {value:.2f} (limit {limit:.2f})",
    "factor": "the record is scaled up or down by {value:.2f} (limit {limit:.2f})",
}


def reasons(motion: Motion) -> Iterator[str]:
    """Each of a motion's failures in words."""
    if not motion.converged:
        worst = max(motion.spectra, key=lambda c: c.misfit[1])
        rms, largest = worst.misfit
        yield f"the misfit is {rms:.1%} rms, and {largest:.1%} at {_worst_period(worst)[0]:.3g} s"
    for check in motion.checks:
        if not check.passed:
            where = f"in {' and '.join(motion.labels[i] for i in check.components)}, " * (len(motion.acc) > 1)
            yield where + _CHECKS[check.name].format(value=check.value, limit=check.limit)


def _worst_period(comparison: Comparison) -> tuple[float, float]:
    """The period of the largest misfit, and that misfit with its sign."""
    error = comparison.error
    row, column = np.unravel_index(np.argmax(np.abs(error)), error.shape)
    return float(comparison.periods[comparison.band][column]), float(error[row, column])


def unmet_target(motions: Sequence[Motion]) -> str:
    """The likely cause of the misfit of motions that did not converge, and its remedy."""
    spectra = [max(motion.spectra, key=lambda c: c.misfit[1]) for motion in motions]
    middle = sorted(spectra, key=lambda c: c.misfit[1])[(len(spectra) - 1) // 2]
    (period, error), periods, values = (
        _worst_period(middle),
        middle.periods[middle.band],
        middle.target[:, middle.band],
    )
    rms, worst = middle.misfit
    looser = f"set tolerance = [{1.2 * rms:.2g}, {min(1.2 * worst, 0.99):.2g}] in [target] to accept this fit"
    lowest, peak = values[-1], int(np.argmax(values[-1]))
    slopes = np.diff(np.log(lowest)) / np.diff(np.log(periods))
    steep = np.flatnonzero((slopes > 3) | (slopes < -3))
    if worst < 0.05:
        return f"the tolerance is tighter than matching can reach: {looser}"
    if lowest[: peak + 1].min() < lowest[peak] / _MOST_AMPLIFICATION and not steep.size:
        start = periods[np.flatnonzero(lowest[: peak + 1] < lowest[peak] / 2.6)[-1] + 1]
        return (
            f"the target cannot be met: it falls to {lowest[: peak + 1].min():.3g} gal at short periods, but a "
            f"spectrum stays near the PGA there, and its peak of {lowest[peak]:.4g} gal needs a PGA of about "
            f"{lowest[peak] / 3:.3g} gal. Start the band in [target] at {start:.2g} s"
        )
    if steep.size:
        where = periods[steep[np.argmin(np.abs(np.log(periods[steep] / period)))]]
        return (
            f"the target cannot be met: near {where:.3g} s it changes more steeply with the period than the "
            f"spectrum of a damped oscillator can. Smooth the target there, end the band before it, or {looser}"
        )
    if period < 4 * (dt := max(motion.dt for motion in motions)):
        return f"dt = {dt:g} s is too coarse for the period of {period:.3g} s: set dt in [suite] to {period / 5:.2g} s"
    if len(values) > 1:
        return (
            f"the targets at {len(values)} dampings could not be met together, as their ratio implies another "
            f"duration than the seed's: match one damping, take seeds of another duration, or {looser}"
        )
    side = "above" if error > 0 else "below"
    return (
        f"the spectrum stays {abs(error):.0%} {side} the target at {period:.3g} s: take seeds that are nearer to "
        f"the target there, narrow the band in [target], or {looser}"
    )


def on_motions(motions: Sequence[Motion], method: str, recorded: bool) -> Iterator[str]:
    """Warnings about the members that failed or fit poorly."""
    failed = [(i, motion) for i, motion in enumerate(motions) if not motion.accepted]
    for i, motion in failed[:12]:
        yield f"motion {i} ({motion.name}) failed: {'; '.join(reasons(motion))}"
    if unconverged := [motion for motion in motions if not motion.converged]:
        yield f"{len(unconverged)} of {len(motions)} did not converge: {unmet_target(unconverged)}"
    if any(motion.converged for _, motion in failed):
        if method == "fourier":
            remedy = 'the Fourier method spreads a motion in time, which method = "wavelet" does not'
        elif recorded:
            remedy = "give more records than needed, and --count picks the best that pass"
            if method == "wavelet":
                remedy += ", or try --method scale, which keeps each record's duration and shape"
        else:
            remedy = "a longer rupture or envelope, or a narrower band, is easier to match"
        yield f"where a check failed: {remedy}. A [checks] table sets other limits"
    if method == "scale" and (
        poor := [i for i, m in enumerate(motions) if m.spectra[0].misfit[0] > _POOR_SHAPE]
    ):
        yield (
            f"after scaling, the rms misfit exceeds {_POOR_SHAPE:.0%} for {len(poor)} of {len(motions)} motions, "
            f"such as motion {poor[0]}: give more records to pick from, or match them"
        )


def on_factors(motions: Sequence[Motion]) -> Iterator[str]:
    """A warning about records with unusual scale factors."""
    far = [m.factors[0] for m in motions if not 1 / _USUAL_FACTOR <= m.factors[0] <= _USUAL_FACTOR]
    if far:
        yield (
            f"the scale factor is above {_USUAL_FACTOR:g} or below 1/{_USUAL_FACTOR:g} for {len(far)} of "
            f"{len(motions)} records (the most extreme is {max(far, key=lambda f: max(f, 1 / f)):.3g}): check their "
            "units, take records nearer to the target's level, or set a limit with factor in [checks]"
        )


def on_rules(found: Sequence[Finding], rules: Rules, target: Target, matched: bool) -> Iterator[str]:
    """Warnings about the rules that failed."""
    for finding in (finding for finding in found if finding.passed is False):
        yield f"the suite fails a rule: {finding.rule} must be {finding.required}, but is {finding.found}"
    (low, high), periods = rules.period_range(), np.asarray(target.periods)
    if (factor := least_factor(found)) > 1:
        yield f"setting adjust = true in [rules] raises the suite by {factor:g}, which meets the code's lower limits"
    uncovered = low < periods.min() / 1.001 or high > periods.max() * 1.001
    if matched and uncovered:
        yield f"the rules reach beyond the matched periods: set band = [{low:.3g}, {high:.3g}] in [target]"
