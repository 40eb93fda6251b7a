"""Spectral matching by a positive gain on the Fourier amplitude, which keeps the phase.

`fit` is the whole method: `start` applies a smooth gain, and each `step` then adjusts a gain that is linear between
the knots of the `grid`. Within this package time is counted in samples.
"""
