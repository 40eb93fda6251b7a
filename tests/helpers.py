"""Inputs and checks that many tests share."""

import re
from contextlib import contextmanager

import jax
import numpy as np


def burst(n=1024, dt=0.01, seed=0, batch=(), dtype=np.float64):
    """Enveloped noise below 10 Hz with a peak of 300 gal, made without jaxseis."""
    noise = np.random.default_rng(seed).standard_normal((*batch, n))
    f = np.fft.rfftfreq(n, dt)
    acc = np.fft.irfft(np.fft.rfft(noise) * f**2 / (0.25 + f**2) / (1 + (f / 6) ** 6), n)
    s = np.arange(n) / (0.15 * n)
    acc *= s**2 * np.exp(-2 * s)
    return (300 * acc / np.abs(acc).max(-1, keepdims=True)).astype(dtype)


def central_difference(f, x, step=1e-6):
    """The derivative of ``f`` at the scalar ``x``, with a relative step."""
    h = step * (abs(x) or 1.0)
    return (np.asarray(f(x + h)) - np.asarray(f(x - h))) / (2 * h)


@contextmanager
def count_compilations():
    """Yield a list that gains an item for each function compiled in the block."""
    compiled = []

    def listen(event, _seconds, **details):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            compiled.append(details)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield compiled
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def assert_lowers_for_cuda(f, *args):
    """``f`` lowers for CUDA with no host callback, no LAPACK call and no low-precision matrix product."""
    text = jax.export.export(jax.jit(f), platforms=["cuda"])(*args).mlir_module()
    assert not re.search(r"custom_call @\S*(callback|lapack)", text)
    rounded = [
        line for line in text.splitlines() if "stablehlo.dot_general" in line and "HIGHEST" not in line
    ]
    assert not rounded, rounded[0]
