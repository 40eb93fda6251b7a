"""Whole batches: the serial loop steps of the branch that an accelerator takes, and the time on this device.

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
JOBS = {
    "PSA": lambda acc: js.measures.pseudo_acceleration(acc, DT, PERIODS),
    "RotD50": lambda acc: js.measures.rotd(acc, acc[:, ::-1], DT, PERIODS),
    "ductility": lambda acc: js.measures.ductility(acc, DT, PERIODS, 0.1),
    "strength spectrum": lambda acc: js.measures.strength_spectrum(acc, DT, PERIODS, 4.0),
    "fit of a record": lambda acc: js.stochastic.fit(acc, DT),
    "matching": lambda acc: js.design.match(acc, DT, PERIODS, 300 / PERIODS).acc,
}


def rows():
    acc = burst(1024, DT, batch=(256,), dtype=np.float32)
    for name, job in JOBS.items():
        with mock.patch("jaxseis._chunks.on_cpu", lambda: False):
            few, many = (serial_steps(job, acc[:count]) for count in (16, 256))
        jax.clear_caches()
        yield Speed(
            f"{name}, 1024 samples, each of 16 on the {jax.default_backend().upper()}",
            timed_jit(job, acc[:16], repeat=1).per(16),
            agreement=f"off the CPU, {few} serial steps for 16 members and {many} for 256",
        )
