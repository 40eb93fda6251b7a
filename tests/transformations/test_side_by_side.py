"""The branch that an accelerator takes, run on the CPU against the usual one."""

import jax
import numpy as np
import pytest

import jaxseis as js
from tests.helpers import burst
from tests.quick import quick_jit
from tests.serial import serial_steps

DT, PERIODS = 0.04, np.geomspace(1, 2, 12)
ACC = burst(256, DT, batch=(256,), dtype=np.float32)
COLUMN = js.site.Profile([5.0, 5.0], [150.0, 200.0, 600.0], 1800.0, 0.02)
SOIL = js.site.HardinDrnevich(1e-3, 0.2)
JOBS = {
    "rotd": lambda acc: js.measures.rotd(acc, acc[:, ::-1], DT, PERIODS),
    "strength": lambda acc: js.measures.strength_spectrum(acc, DT, PERIODS, 2.0, hysteresis="bilinear")[0],
    "fit": lambda acc: js.stochastic.fit(acc, DT).model.peak_rms,
    "site": lambda acc: js.site.equivalent_linear(COLUMN, SOIL, acc, DT, tolerance=1e-4).strain,
}


@pytest.mark.parametrize(("name", "count"), [("rotd", 70), ("strength", 100), ("fit", 2), ("site", 3)])
def test_members_side_by_side_give_the_same_in_no_more_steps(name, count, monkeypatch):
    job = JOBS[name]
    usual = job(ACC[:count])
    monkeypatch.setattr("jaxseis._chunks.on_cpu", lambda: False)
    jax.clear_caches()  # A compiled function remembers its branch.
    try:
        np.testing.assert_allclose(quick_jit(job)(ACC[:count]), usual, rtol=2e-3)
        assert serial_steps(job, ACC) == serial_steps(job, ACC[:count])
    finally:
        jax.clear_caches()


def test_finite_elements_take_no_more_steps_for_more_members(monkeypatch):
    mesh, material = js.fem.mesh_section([[0, 0], [20, 0]], [js.fem.Layer(-10, 200, 0.3, 1800, 20)], 3)

    def job(scales):
        def one(scale):
            scaled = material._replace(young=scale * np.asarray(material.young, "f4"))
            return js.fem.transfer_function(mesh, scaled, [1.0, 2.0])

        return jax.vmap(one)(scales)

    scales = np.linspace(1, 2, 10, dtype="f4")
    usual = quick_jit(job)(scales)
    monkeypatch.setattr("jaxseis._chunks.on_cpu", lambda: False)
    jax.clear_caches()
    try:
        np.testing.assert_allclose(quick_jit(job)(scales), usual, rtol=1e-3, atol=1e-4)
        assert serial_steps(job, np.ones(256, "f4")) <= 2 * serial_steps(job, np.ones(16, "f4"))
    finally:
        jax.clear_caches()
