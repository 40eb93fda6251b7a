"""Response spectra and RotD beside sgsim, pyrotd, gmspy, eqsig and a tight numba loop.

All spectra are at 5 % damping, of motions of 4096 samples at dt = 0.01 s.
"""

import contextlib
import io

import jax
import numpy as np

import jaxseis as js
from benchmarks.harness import Speed, relative_error, timed, timed_jit

DT, N, BATCH = 0.01, 4096, 1024
PERIODS = np.geomspace(0.1, 10, 100)
# fmt: off
PEER_PERIODS = np.array([
    10, 20, 22, 25, 29, 30, 32, 35, 36, 40, 42, 44, 45, 46, 48, 50, 55, 60, 65, 67, 70, 75, 80, 85, 90, 95, 100,
    110, 120, 130, 133, 140, 150, 160, 170, 180, 190, 200, 220, 240, 250, 260, 280, 290, 300, 320, 340, 350, 360,
    380, 400, 420, 440, 450, 460, 480, 500, 550, 600, 650, 667, 700, 750, 800, 850, 900, 950, 1000, 1100, 1200,
    1300, 1400, 1500, 1600, 1700, 1800, 1900, 2000, 2200, 2400, 2500, 2600, 2800, 3000, 3200, 3400, 3500, 3600,
    3800, 4000, 4200, 4400, 4600, 4800, 5000, 5500, 6000, 6500, 7000, 7500, 8000, 8500, 9000, 9500, 10000, 11000,
    12000, 13000, 14000, 15000, 20000,
]) / 1000
# fmt: on


def motions(count):
    model = js.stochastic.scenario(7.0, 50.0)
    return js.ensemble.run(lambda key: js.stochastic.simulate(key, model, DT, N), jax.random.key(0), count)


def psa(acc, periods=PERIODS):
    return js.measures.pseudo_acceleration(acc, DT, periods)


def numba_loop():
    """The exact recurrence in float32, on both cores, with the periods in SIMD lanes."""
    import numba
    from scipy.linalg import expm

    w = 2 * np.pi / PERIODS
    systems = [[[0, 1, 0, 0], [-k * k, -0.1 * k, -1, 0], [0, 0, 0, 1 / DT], [0, 0, 0, 0]] for k in w]
    steps = np.ascontiguousarray(expm(np.array(systems) * DT)[:, :2].reshape(-1, 8).T, np.float32)

    @numba.njit(parallel=True, fastmath=True)
    def peaks(acc, c):
        result = np.zeros((len(acc), c.shape[1]), np.float32)
        for i in numba.prange(len(acc)):
            x, v, peak = np.zeros_like(c[0]), np.zeros_like(c[0]), np.zeros_like(c[0])
            for k in range(acc.shape[1] - 1):
                a, rise = acc[i, k], acc[i, k + 1] - acc[i, k]
                for j in range(c.shape[1]):
                    moved = c[0, j] * x[j] + c[1, j] * v[j] + c[2, j] * a + c[3, j] * rise
                    v[j] = c[4, j] * x[j] + c[5, j] * v[j] + c[6, j] * a + c[7, j] * rise
                    x[j] = moved
                    peak[j] = max(peak[j], abs(moved))
            result[i] = peak
        return result

    return lambda acc: peaks(acc, steps) * w**2


def agreement(ours, theirs, note=""):
    difference = np.abs(np.asarray(theirs) / np.asarray(ours)[: len(theirs)] - 1)
    return f"{100 * np.median(difference):.2g} % median, {100 * difference.max():.2g} % worst{note}"


def rows():
    import eqsig
    import gmspy
    import pyrotd
    from sgsim.motion.signal import response_spectra

    acc = motions(BATCH)
    wide = acc.astype(np.float64)

    def sgsim(records, periods=PERIODS):
        return response_spectra(DT, records, periods)[0] * (2 * np.pi / periods) ** 2

    job = "PSA, 100 periods, each of 1,024 records"
    peer = timed(lambda: sgsim(wide), 2).per(BATCH)
    ours = timed_jit(psa, acc, repeat=7).per(BATCH)
    yield Speed(
        job,
        ours,
        "sgsim",
        peer,
        agreement(ours.result, peer.result, "; it gives 3 spectra, by Newmark at 20 steps a period"),
    )
    plain = timed(lambda: psa(acc), 5).per(BATCH)
    yield Speed("the same, without jit, on NumPy input", plain, "sgsim", peer)
    with jax.enable_x64(True):
        double = timed_jit(psa, wide, repeat=5).per(BATCH)
    yield Speed(
        "the same in float64",
        double,
        "sgsim",
        peer,
        f"float32 is within {relative_error(ours.result, double.result):.0e}",
    )
    five = timed_jit(lambda a: js.measures.response_spectrum(a, DT, PERIODS), acc, repeat=5).per(BATCH)
    yield Speed("all five spectra", five, "sgsim", peer)

    loop = numba_loop()
    pyrotd.processes = 1  # its pool of processes is slower
    peers = {
        "numba loop": (BATCH, lambda records: loop(acc), ""),
        "pyrotd": (
            8,
            lambda records: [pyrotd.calc_spec_accels(DT, a, 1 / PERIODS).spec_accel for a in records],
            "; its FFT wraps around",
        ),
        "gmspy": (
            8,
            lambda records: [gmspy.elas_resp_spec(DT, a, PERIODS)[:, 0] for a in records],
            "; it gives 5 spectra",
        ),
        "eqsig": (
            2,
            lambda records: [eqsig.sdof.pseudo_response_spectra(a, DT, PERIODS, 0.05)[2] for a in records],
            "",
        ),
    }
    for name, (count, run, note) in peers.items():
        with contextlib.redirect_stdout(io.StringIO()):
            other = timed(lambda run=run, count=count: run(wide[:count]), 2).per(count)
        yield Speed(job, ours, name, other, agreement(ours.result, other.result, note))

    many = timed_jit(lambda a: psa(a, PEER_PERIODS), acc).per(BATCH)
    other = timed(lambda: sgsim(wide[:256], PEER_PERIODS), 2).per(256)
    yield Speed("PSA, PEER's 111 periods", many, "sgsim", other, agreement(many.result, other.result))

    one = timed(lambda: psa(wide[0]), 50)
    yield Speed(
        "PSA of one record, without jit", one, "sgsim, the fastest peer", timed(lambda: sgsim(wide[0]), 20)
    )
    one = timed(lambda: js.measures.response_spectrum(wide[0], DT, PERIODS), 50)
    yield Speed("five spectra of one record, without jit", one, "sgsim", timed(lambda: sgsim(wide[0]), 20))

    gradient = timed_jit(jax.grad(lambda a: psa(a).sum()), acc).per(BATCH)
    yield Speed(
        "gradient of PSA in the record",
        gradient,
        "our value",
        ours,
        f"{gradient.seconds / ours.seconds:.1f} times the value",
    )

    first, second = acc[:64], acc[64:128]
    rotd = timed_jit(lambda a, b: js.measures.rotd(a, b, DT, PERIODS), first, second, repeat=7).per(64)
    other = timed(
        lambda: [
            pyrotd.calc_rotated_spec_accels(DT, a, b, 1 / PERIODS, percentiles=[50]).spec_accel
            for a, b in zip(wide[:4], wide[64:68], strict=True)
        ],
        2,
    ).per(4)
    yield Speed(
        "RotD50, 100 periods, each of 64 pairs",
        rotd,
        "pyrotd",
        other,
        agreement(rotd.result, other.result, "; its FFT wraps around"),
    )
