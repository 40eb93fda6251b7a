"""Whole batches: the serial loop steps of the branch that an accelerator takes, and the time on this device.

Records have 1024 samples, and spectra 20 periods.
The steps are counted in the traced program. A loop whose length depends on the data counts as one turn.
"""

from unittest import mock

import jax
import numpy as np

import jaxseis as js
from benchmarks.harness import Speed, timed_jit
from tests.helpers import burst
from tests.serial import serial_steps

DT, PERIODS = 0.02, np.geomspace(0.2, 4, 20)
COLUMN, SOIL = (
    js.site.Profile([5.0, 5.0], [150.0, 200.0, 600.0], 1800.0, 0.02),
    js.site.HardinDrnevich(1e-3, 0.2),
)
MESH, MATERIAL = js.fem.examples.layered()
JOBS = {
    "PSA": lambda acc: js.measures.pseudo_acceleration(acc, DT, PERIODS),
    "RotD50": lambda acc: js.measures.rotd(acc, acc[:, ::-1], DT, PERIODS),
    "ductility": lambda acc: js.measures.ductility(acc, DT, PERIODS, 0.1),
    "strength spectrum": lambda acc: js.measures.strength_spectrum(acc, DT, PERIODS, 4.0),
    "fit of a record": lambda acc: js.stochastic.fit(acc, DT),
    "matching": lambda acc: js.design.match(acc, DT, PERIODS, 300 / PERIODS).acc,
    "matching with wavelets": lambda acc: (
        js.design.match(acc, DT, PERIODS, 300 / PERIODS, method="wavelet").acc
    ),
    "equivalent-linear site response": lambda acc: js.site.equivalent_linear(COLUMN, SOIL, acc, DT).acc,
    "finite elements": lambda acc: jax.vmap(_alpha)(acc[:, 300]),
}


def _alpha(sample):
    material = MATERIAL._replace(young=MATERIAL.young * (1 + 0.1 * jax.numpy.tanh(sample)))
    return js.fem.transfer_coefficient(MESH, material, np.linspace(0.1, 6, 64), 1.0, 8)


def rows():
    acc = burst(1024, DT, batch=(256,), dtype=np.float32)
    for name, job in JOBS.items():
        with mock.patch("jaxseis._chunks.on_cpu", lambda: False):
            few, many = (serial_steps(job, acc[:count]) for count in (16, 256))
        jax.clear_caches()
        yield Speed(
            f"{name}, each of 16 on the {jax.default_backend().upper()}",
            timed_jit(job, acc[:16], repeat=1).per(16),
            agreement=f"off the CPU, {few} serial steps for 16 members and {many} for 256",
        )
