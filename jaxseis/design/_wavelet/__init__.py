"""Spectral matching by wavelets that are local in time.

`fit` is the whole method. Within this package time is counted in samples, a motion is ``(components, n)``, and a
response is a ratio to its target.
"""
