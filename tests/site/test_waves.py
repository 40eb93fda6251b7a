import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import ground
from benchmarks.validation.ground import fukiai_errors, misfit, one_layer
from jaxseis import site
from tests.helpers import assert_lowers_for_cuda, burst, central_difference

FREQS = np.linspace(0, 25, 101)
TWO = site.Profile(
    np.array([8.0, 12.0]),
    np.array([150.0, 280.0, 700.0]),
    np.array([1600.0, 1800, 2100]),
    np.array([0.04, 0.03, 0.01]),
)


def plain(profile, freqs):
    """Haskell's matrices in float64: the surface over the base's outcrop motion."""
    velocity = profile.vs * np.sqrt(1 + 2j * np.asarray(profile.damping))
    impedance = profile.density * velocity
    u, stress = np.ones(len(freqs), complex), 0
    for h, v, z in zip(profile.thickness, velocity, impedance, strict=False):
        angle = 2 * np.pi * freqs * h / v
        u, stress = (
            u * np.cos(angle) + stress * np.sin(angle) / z,
            stress * np.cos(angle) - u * z * np.sin(angle),
        )
    return 1 / (u - 1j * stress / impedance[-1])


@pytest.mark.parametrize("reference", ["outcrop", "within", "incident"])
def test_one_layer_has_its_closed_form(reference, dtype):
    exact, profile = one_layer(FREQS, reference)
    ratio = site.transfer_function(profile, FREQS, reference=reference)
    assert ratio.real.dtype == dtype
    assert misfit(ratio, exact) < 100 * np.finfo(dtype).eps


def test_fukiai_has_the_papers_peaks():
    assert max(fukiai_errors()) < 0.03


def test_depths_agree_with_pystrata():
    pytest.importorskip("pystrata")
    profile, depths = site.examples.hachinohe(), [0.0, 8.0, 45.0, 380.0]
    column = ground.pystrata_profile(profile)
    theirs = [ground.pystrata_transfer(column, FREQS, "within", depth) for depth in depths]
    assert (
        misfit(site.transfer_function(profile, FREQS, reference="within", depth=depths), np.array(theirs))
        < 1e-4
    )


def test_swapping_the_two_motions_inverts_the_ratio():
    up = site.transfer_function(TWO, FREQS, depth=3.0, motion="incident", reference_depth=25.0)
    down = site.transfer_function(
        TWO, FREQS, depth=25.0, reference_depth=3.0, reference="incident", motion="outcrop"
    )
    np.testing.assert_allclose(up * down, 1, atol=1e-5)


@given(st.integers(0, 10**6))
def test_many_layers_agree_with_haskells_matrices(seed):
    rng = np.random.default_rng(seed)
    profile = site.Profile(
        rng.uniform(0.5, 9, 13),
        rng.uniform(80, 1500, 14),
        rng.uniform(1400, 2500, 14),
        rng.uniform(0, 0.2, 14),
    )
    exact = plain(profile, FREQS)
    assert misfit(site.transfer_function(profile, FREQS), exact) < 1e-4
    assert misfit(site.transfer_function(profile, FREQS, depth=[0.0])[0], exact) < 1e-4


@pytest.mark.parametrize("damping", [0.0, 0.3])
def test_400_alternating_layers_stay_finite(damping):
    profile = site.Profile(np.full(400, 5.0), np.resize([100.0, 2500.0], 401), 1800.0, damping)
    for depth in (0.0, [0.0, 1000.0]):
        ratio = np.asarray(site.transfer_function(profile, FREQS, depth=depth))
        assert np.isfinite(ratio).all()
        np.testing.assert_allclose(ratio[..., 0], 1, atol=1e-4)


def test_an_undamped_layer_stays_finite_at_its_resonance(dtype):
    ratio = site.transfer_function(site.Profile([20], [200, 800], 1800, 0), FREQS, reference="within")
    assert np.isfinite(ratio).all() and abs(ratio[10]) > 1e5


def test_a_bare_half_space_changes_nothing():
    np.testing.assert_allclose(
        site.transfer_function(site.Profile([], [800], 2000, 0.01), FREQS), 1, atol=1e-6
    )


def test_a_batch_is_its_members():
    vs = TWO.vs * np.array([[1.0], [1.3]])
    batch = site.transfer_function(TWO._replace(vs=vs), FREQS)
    assert misfit(batch, np.array([plain(TWO._replace(vs=row), FREQS) for row in vs])) < 1e-5


@pytest.mark.parametrize("dt", [0.01, 0.004])
def test_a_layer_like_its_base_only_delays(dt):
    acc = burst(512, dt)
    uniform = site.Profile([40.0], [200.0, 200.0], 1800.0, 0.0)
    delay = round(0.2 / dt)
    np.testing.assert_allclose(site.propagate(uniform, acc, dt)[delay:], acc[:-delay], atol=0.01)


def test_deconvolution_undoes_propagation():
    acc = burst(1024, batch=(2,))
    surface = site.propagate(TWO, acc, 0.01, depth=[0.0, 20.0])
    assert surface.shape == (2, 2, 1024)
    assert misfit(site.deconvolve(TWO, surface[:, 0], 0.01), acc) < 1e-3
    assert misfit(site.deconvolve(TWO, surface[:, 0], 0.01, reference="within"), surface[:, 1]) < 1e-3


def test_a_runaway_deconvolution_warns_and_a_cutoff_cures_it():
    deep, acc = (
        TWO._replace(thickness=np.array([300.0, 400.0]), damping=np.full(3, 0.15)),
        burst(1024, batch=(2,)),
    )
    with pytest.warns(UserWarning, match="max_frequency"):
        site.deconvolve(deep, acc, 0.01)
    with pytest.warns(UserWarning, match="wraps around"):
        assert np.abs(site.deconvolve(deep, acc, 0.01, max_frequency=1.0)).max() < 1e4


def test_ringing_that_wraps_around_warns():
    with pytest.warns(UserWarning, match="wraps around"):
        site.propagate(
            site.Profile([40.0], [200.0, 900.0], 1800.0, 0.001), burst(512), 0.01, reference="within"
        )


def test_derivatives_of_a_propagated_record(x64):
    acc = burst(256, 0.02)

    def power(scale):
        profile = TWO._replace(
            vs=TWO.vs * jnp.array([scale, 1, 1]), damping=TWO.damping * scale, thickness=TWO.thickness / scale
        )
        return jnp.sum(site.propagate(profile, scale * acc, 0.02) ** 2)

    both = jax.jit(jax.value_and_grad(power))
    expected = central_difference(lambda s: both(s)[0], 1.1)
    np.testing.assert_allclose(both(1.1)[1], expected, rtol=1e-6)
    assert np.isnan(both(-1.0)).all()
    assert_lowers_for_cuda(jax.grad(power), 1.0)


def test_the_columns_numbers():
    deep = site.examples.hachinohe()
    assert site.vs30(deep) == pytest.approx(30 / (2 / 106 + 2 / 160 + 4 / 200 + 22 / 275))
    assert site.vs30(TWO) == pytest.approx(30 / (8 / 150 + 12 / 280 + 10 / 700))
    assert site.ground_period(deep, base_vs=300) == pytest.approx(4 * 30 / site.vs30(deep))
    column = site.Profile(np.array([[9.9], [10], [29.9], [30]]), [200, 800], 1800, 0.02)
    assert site.ground_class(column).tolist() == ["I", "II", "II", "III"]


def test_splitting_layers_changes_no_response():
    thin, origin = site.split_layers(TWO, 1.6)
    assert origin.tolist() == [0] * 5 + [1] * 8
    assert misfit(site.transfer_function(thin, FREQS), plain(TWO, FREQS)) < 1e-5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vs": [150, 0, 700]}, "vs must be positive.* layer 2,"),
        ({"vs": [150, 280, np.nan]}, r"layer 3 \(the half-space\)"),
        ({"thickness": [-8, 12]}, "thickness must be positive.* layer 1,"),
        ({"thickness": [8, 12, 5]}, "no thickness"),
        ({"damping": 5}, "5 % is 0.05"),
    ],
)
def test_a_bad_profile_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        site.transfer_function(TWO._replace(**change), FREQS)
