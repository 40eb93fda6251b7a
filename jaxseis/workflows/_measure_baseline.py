"""The baseline of a record: whether it drifts, a high-pass filter, and the choice of its corner."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from jaxseis.io import Record
from jaxseis.workflows._measure_spectra import fft_size

#: The zeros at each end of a filtered record last this many periods of the corner.
_PAD_CYCLES, _MOST_PAD = 3, 10**6
#: PGD over PGV, in s, beyond which the displacement is drift.
_LONGEST_PULSE = 10
#: The corners in Hz that may be chosen.
_CORNERS = np.array(
    [0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.12, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.2, 1.5, 2.0]
)
_SIGNAL_TO_NOISE = 3
#: The shortest stretch before the event, in s, that gives a spectrum of the noise.
_LEAST_NOISE = 4
#: The root mean square, in gal, up to which a record's start counts as noise however weak the event is.
_LOUDEST_NOISE = 0.05
#: Outside the shaking, the displacement must stay below this share of its peak. The share is larger at
#: higher corners, which cost more of the motion, and at which a record that was cut short rings whatever its noise.
_QUIET = {0.1: 0.3, 0.4: 0.6}
#: Higher frequencies, in Hz, do not matter to the shape of the displacement.
_DISPLACEMENT_BAND = 10


def _gain(freqs: np.ndarray, dt: float, corner: float) -> np.ndarray:
    """That of `signal.butterworth` with four poles and zero phase."""
    ratio = (np.tan(np.pi * freqs * dt) / np.tan(np.pi * corner * dt)) ** 2
    return 1 - 1 / (1 + np.minimum(ratio, 1e30) ** 4)


def high_passed(record: Record, corner: float) -> Record:
    """The record less its mean, high-passed with zero phase, between zeros that hold the filter's transients."""
    dt, pad = record.dt, round(_PAD_CYCLES / corner / record.dt)
    if corner * dt >= 0.5:
        raise ValueError(
            f"a high-pass at {corner:g} Hz must be below the Nyquist frequency of {0.5 / dt:g} Hz"
        )
    if pad > _MOST_PAD:
        raise ValueError(f"a high-pass at {corner:g} Hz is too low for a time step of {dt:g} s")
    padded = np.pad(record.acc - record.acc.mean(), pad)
    size = fft_size(len(padded))
    filtered = np.fft.irfft(np.fft.rfft(padded, size) * _gain(np.fft.rfftfreq(size, dt), dt, corner), size)
    meta = {key: value for key, value in record.meta.items() if key not in ("peak", "pgv", "pgd")}
    if "start_time" in meta:
        meta["start_time"] = (
            datetime.fromisoformat(meta["start_time"]) - timedelta(seconds=pad * dt)
        ).isoformat()
    # The pads hold all but 1e-3 of the transients. The rest would integrate to a drift, so the sum of the
    # samples and their first moment are returned to zero by a line.
    filtered, ramp = filtered[: len(padded)], np.linspace(-1, 1, len(padded))
    filtered = filtered - filtered.mean() - ramp * (ramp @ filtered) / (ramp @ ramp)
    return Record(filtered, dt, record.component, meta | {"highpass": corner, "padding": pad * dt})


class _Displacements:
    """The high-passed displacements of records ``(rows, n)``, at a low sampling rate, for any corner."""

    def __init__(self, acc: np.ndarray, dt: float, lowest: float) -> None:
        size = fft_size(acc.shape[1] + min(round(_PAD_CYCLES / lowest / dt), _MOST_PAD))
        kept = min(size // 2, fft_size(int(_DISPLACEMENT_BAND * size * dt) + 2))
        self.dt, self.freqs = dt, np.arange(kept + 1) / (size * dt)
        spectrum = np.fft.rfft(acc - acc.mean(axis=1, keepdims=True), size)[:, : kept + 1]
        self.spectrum = spectrum * (-2 * kept / size / (2 * np.pi * np.maximum(self.freqs, 1e-9)) ** 2)
        #: The times wrap around, so those before the record come after its end.
        self.times = np.arange(2 * kept) * (size * dt / (2 * kept))

    def __call__(self, corner: float) -> np.ndarray:
        return np.abs(np.fft.irfft(self.spectrum * _gain(self.freqs, self.dt, corner)))


def stated_peaks(record: Record) -> dict[str, float]:
    """The header's ``pgv`` and ``pgd``, while the samples are still the file's.

    Agencies filter velocity and displacement apart, so the integrals of their acceleration may drift.
    """
    peak = record.meta.get("peak", np.nan)
    unchanged = abs(np.abs(record.acc).max() - peak) <= 0.002 * peak + 0.006
    return {key: record.meta[key] for key in ("pgv", "pgd") if key in record.meta and unchanged}


def baseline(record: Record) -> str:
    """``"filtered"`` here, ``"corrected"`` or ``"raw"`` by the file's word, ``"drifting"``, or else ``"steady"``."""
    stated = record.meta.get("corrected")
    if "highpass" in record.meta or stated is False:
        return "filtered" if "highpass" in record.meta else "raw"
    if stated and "pgd" in stated_peaks(record):
        return "corrected"
    velocity, displacement = record.velocity, np.abs(record.displacement)
    peak = displacement.max()
    if max(2 * abs(velocity[-1]), peak / _LONGEST_PULSE) > np.abs(velocity).max():
        return "drifting"
    if stated:
        return "corrected"
    if displacement[-1] > 0.5 * peak:
        return "drifting"
    slow = record.dt < 1 and peak > 2 * _Displacements(record.acc[None], record.dt, 0.05)(0.05).max()
    return "drifting" if slow else "steady"


def _onset(acc: np.ndarray, dt: float) -> int:
    """The number of samples before the event: up to a second before the motion first outgrows its start."""
    window = max(round(0.5 / dt), 2)
    count = acc.shape[1] // window
    if count < 8:
        return 0
    power = acc[:, : count * window].reshape(len(acc), count, window).var(axis=2).sum(axis=0)
    start = np.median(power[:6])
    # A triggered record starts with P waves, which are stronger than noise, and more than 2 % of the S waves.
    if power.max() < 25 * start or start > max(0.02**2 * power.max(), len(acc) * _LOUDEST_NOISE**2):
        return 0
    return max(int(np.argmax(power > max(9 * start, 1e-8 * power.max()))) - 2, 0) * window


def _band_power(acc: np.ndarray, dt: float, freqs: np.ndarray) -> np.ndarray:
    """The squared Fourier amplitudes of each row, averaged over an octave about each frequency."""
    size = fft_size(max(acc.shape[1], min(round(4 / freqs.min() / dt), _MOST_PAD)))
    total = np.cumsum(np.abs(np.fft.rfft(acc, size)) ** 2, axis=1)
    low, high = (np.minimum(freqs * side * size * dt, size // 2).astype(int) for side in (0.5**0.5, 2**0.5))
    return (total[:, high] - total[:, low]) / np.maximum(high - low, 1)


def _above_noise(acc: np.ndarray, dt: float, onset: int, corners: np.ndarray) -> int:
    """The index of the lowest corner from which the signal stays well above the noise."""
    noise, event = (part - part.mean(axis=1, keepdims=True) for part in (acc[:, :onset], acc[:, onset:]))
    # The noise is taken as white below the frequencies that its length resolves.
    floor = _band_power(noise, dt, np.maximum(corners, 2 / (onset * dt))) * event.shape[1] / onset
    clear = (_band_power(event, dt, corners) >= _SIGNAL_TO_NOISE**2 * floor).all(axis=0)
    if not clear.any():
        return len(corners) - 1
    top = np.flatnonzero(clear)[-1]
    return int(np.flatnonzero(~clear[:top]).max(initial=-1)) + 1


def choose_corner(records: Sequence[Record], horizontals: int) -> tuple[float, str]:
    """One corner in Hz for a sensor's records, of which the horizontals come first, and what set it.

    The corner is the lowest at which the horizontals' Fourier amplitudes are three times those of the noise
    before the event. It is then raised until every displacement is small before the shaking and beyond the
    record's ends, which also serves where the record starts with the event.
    """
    dt, n = records[0].dt, min(len(record.acc) for record in records)
    acc = np.stack([record.acc[:n] for record in records])
    usable = _CORNERS[(_CORNERS * n * dt >= 2) & (_CORNERS * dt <= 0.1)]
    corners = usable if len(usable) else np.array([min(2 / (n * dt), 0.1 / dt)])
    onset = _onset(acc, dt)
    quiet = onset * dt >= _LEAST_NOISE and bool(np.ptp(acc[:, :onset], axis=1).all())
    first = _above_noise(acc[: horizontals or None], dt, onset, corners) if quiet else 0
    displacements = _Displacements(acc, dt, corners[first])
    # A filter with zero phase spreads motion ahead of the shaking, by about half a period of its corner.
    excess = []
    for corner in corners[first:]:
        outside = (displacements.times <= max(onset * dt - 0.5 / corner, 0)) | (displacements.times >= n * dt)
        size = displacements(corner)
        share = np.max(size[:, outside].max(axis=1) / np.maximum(size.max(axis=1), 1e-300))
        excess.append(share / np.interp(corner, list(_QUIET), list(_QUIET.values())))
        if excess[-1] <= 1:
            break
    raised = int(np.argmin(excess))
    return float(corners[first + raised]), "noise" if quiet and not raised else "displacement"
