import jax
import numpy as np
import pytest

from benchmarks import columns, ground
from benchmarks.validation.ground import misfit, shake_peak
from jaxseis import io, site
from tests.helpers import assert_lowers_for_cuda, burst

PROFILE = site.Profile(
    np.full(3, 4.0), np.array([140.0, 180, 250, 700]), np.full(4, 1800.0), np.full(4, 0.02)
)
STRAIN = np.geomspace(1e-6, 0.1, 201)
TABLE = site.Curves(STRAIN, 1 / (1 + STRAIN / 1e-3), 0.02 + 0.2 * STRAIN / (STRAIN + 1e-3))
HYPERBOLA = site.HardinDrnevich(1e-3, 0.2)
ACC = burst(512, 0.02)


def mixed(acc, **options):
    """Every call with these shapes shares one compilation."""
    options = {"curves": [TABLE, HYPERBOLA, TABLE], "tolerance": 1e-4} | options
    return site.equivalent_linear(PROFILE, acc=np.stack(acc), dt=0.02, **options)


def test_shake91s_example(data):
    assert shake_peak(data / "shake") == pytest.approx(0.1904, rel=0.01)


def test_tables_and_the_hyperbola_agree_with_pystrata():
    pytest.importorskip("pystrata")
    acc, strain = ground.pystrata_equivalent(PROFILE, TABLE, ACC, 0.02)
    result = mixed([ACC, ACC])
    assert result.converged.all()
    assert misfit(result.acc[0], acc) < 2e-3
    np.testing.assert_allclose(result.strain[0], strain, rtol=2e-3)


def test_silence_stays_linear_and_strong_motion_meets_its_curves():
    result = mixed([0 * ACC, ACC], curves=[TABLE, None, HYPERBOLA])
    assert result.converged.all()
    np.testing.assert_allclose(result.profile.vs[0], PROFILE.vs, rtol=1e-3)
    modulus = 1 / (1 + 0.65 * result.strain[1] * np.array([1e3, 0, 1e3]))
    np.testing.assert_allclose((result.profile.vs[1] / PROFILE.vs)[:-1] ** 2, modulus, rtol=1e-3)


def test_large_strains_warn():
    with pytest.warns(UserWarning, match="holds up to about 1 %"):
        mixed([ACC, 8 * ACC])


def test_an_unsettled_member_is_flagged_on_the_way_down():
    up = mixed([ACC, 1e-3 * ACC])
    with pytest.warns(UserWarning, match="not settled"):
        down = mixed(up.acc, reference="within", reference_depth=0.0, max_iterations=4)
    assert down.converged.tolist() == [False, True]
    np.testing.assert_allclose(down.strain, up.strain, rtol=0.1)


def test_off_the_cpu_a_batch_and_its_gradient_lower_side_by_side(monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")

    def total(acc):
        return site.equivalent_linear(PROFILE, HYPERBOLA, acc, 0.01).acc.sum()

    assert_lowers_for_cuda(jax.grad(total), np.zeros((3, 2100), np.float32))


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ([TABLE, TABLE], "each of the 3 layers"),
        (TABLE._replace(strain=100 * STRAIN), "as a fraction"),
        (TABLE._replace(strain=STRAIN[::-1]), "must increase"),
        (TABLE._replace(damping=100 * TABLE.damping), "5 % is 0.05"),
        (site.HardinDrnevich(np.full(4, 1e-3), 0.2), "3 layers above the half-space"),
    ],
)
def test_bad_curves_are_refused(curves, message):
    with pytest.raises(ValueError, match=message):
        mixed([ACC, ACC], curves=curves)


@pytest.mark.filterwarnings("ignore:the peak strain", "ignore:the strain in layer")
def test_a_long_strong_record_converges_to_the_solution_of_plain_repetition():
    """Records of this length make most of their steps on a shortened copy."""
    profile, soils = columns.soft_site()
    curves = site.layer_curves(profile, soils, water_table=2.0)
    late = np.concatenate([0.3 * burst(2048, 0.02, 1), 2.2 * burst(1024, 0.02, 2)])
    for acc, dt in ((late, 0.02), (2 * burst(3072, 0.005), 0.005)):
        acc = acc - acc.mean()
        strain, passes = columns.plain_equivalent(profile, curves, acc, dt, 4096, 1e-5)
        result = site.equivalent_linear(profile, curves, acc, dt, pad=1024, tolerance=1e-4)
        assert result.converged and result.iterations < passes
        np.testing.assert_allclose(result.strain, strain, rtol=3e-3)


def test_a_deconvolution_that_turns_into_noise_has_not_converged():
    deep, down = PROFILE._replace(thickness=np.full(3, 25.0)), {"reference": "within", "reference_depth": 0.0}
    with pytest.warns(UserWarning) as caught:
        result = site.equivalent_linear(
            deep, TABLE, np.stack([1e-3 * ACC, 2 * ACC]), 0.02, max_frequency=5, **down
        )
    assert result.misfit.max() < 1e-3
    assert result.converged.tolist() == [True, False]
    assert any("amplified noise" in str(warning.message) for warning in caught)


def test_batches_may_be_empty():
    result = site.equivalent_linear(PROFILE, HYPERBOLA, np.zeros((0, 16)), 0.01)
    assert result.acc.shape == (0, 16) and result.strain.shape == (0, 3)


def test_of_two_solutions_it_finds_the_one_that_plain_repetition_finds(data):
    """Plain repetition takes 128 passes to 648 gal. A second stable solution, of 449 gal, lies close to its path."""
    path, (kobe,) = (
        data.parent / "cases" / "site" / "soft.csv",
        io.read(data / "peer" / "RSN1106_KOBE_KJM000.AT2"),
    )
    with pytest.warns(UserWarning, match=r"5\.8\d? % in layer 1"):
        result = site.equivalent_linear(io.read_profile(path), io.read_curves(path), kobe.acc, kobe.dt)
    assert result.converged and result.iterations < 50
    assert np.abs(result.acc).max() == pytest.approx(648.4, rel=2e-3)
