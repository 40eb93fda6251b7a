"""Independent solutions of a soil column, and the study that the benchmarks and the tests of `site` share."""

import contextlib

import jax
import numpy as np

import jaxseis as js

WATER_TABLE = 2.0


def soft_site():
    """80 m of sand, clay and gravel over rock, and its soils."""
    profile = js.site.Profile(
        np.array([4.0, 8, 18, 20, 15, 15]),
        np.array([140.0, 170, 160, 240, 330, 420, 760]),
        np.array([1800.0, 1850, 1600, 1700, 1950, 2050, 2200]),
        np.full(7, 0.01),
    )
    soils = [js.site.Soil("darendeli", plasticity_index=index) for index in (0, 0, 40, 25, 0)]
    return profile, [*soils, js.site.Soil("menq")]


def rock_records(count=7, n=7000, dt=0.01):
    """Simulated motions on rock, with peaks from 100 to 350 gal."""
    model = js.stochastic.scenario(7.0, 40.0)
    keys = jax.random.split(jax.random.key(0), count)
    acc = np.asarray(jax.vmap(lambda key: js.stochastic.simulate(key, model, dt, n))(keys), float)
    acc *= (np.linspace(100, 350, count) / np.abs(acc).max(-1))[:, None]
    return [js.io.Record(row, dt, f"motion {i}", {}) for i, row in enumerate(acc)]


def plain_histories(profile, acc, dt, size, reference="outcrop", depth=None):
    """Acceleration and relative displacement at each interface and strain at each middle, by the textbook's recursion.

    The record's mean is left out of the displacement and the strain.
    """
    thickness, vs, density, damping = (np.asarray(x, float) for x in profile)
    omega = 2 * np.pi * np.fft.rfftfreq(size, dt)
    velocity, top = vs * np.sqrt(1 + 2j * damping), np.append(0, np.cumsum(thickness))
    k, waves = omega / velocity[:, None], [np.ones((2, len(omega)), complex)]

    def at(layer, z):
        return waves[layer] * np.exp(np.array([[1j], [-1j]]) * k[layer] * z)

    for i, height in enumerate(thickness):
        a = density[i] * velocity[i] / (density[i + 1] * velocity[i + 1])
        waves.append(np.array([[1 + a, 1 - a], [1 - a, 1 + a]]) / 2 @ at(i, height))
    depth = top[-1] if depth is None else depth
    layer = np.searchsorted(top, depth, "right") - 1
    weights = {"outcrop": [2, 0], "within": [1, 1], "incident": [1, 0]}[reference]
    drive = np.fft.rfft(acc, size) / (weights @ at(layer, depth - top[layer]))
    motion = np.sum(waves, 1) * drive
    to_displacement = np.append(0, -1 / omega[1:] ** 2)
    slope = np.array([1j * k[i] * ([1, -1] @ at(i, h / 2)) for i, h in enumerate(thickness)])
    spectra = motion, (motion - motion[-1]) * to_displacement, slope * drive * to_displacement / 100
    return [np.fft.irfft(x, size) for x in spectra]


def plain_equivalent(profile, curves, acc, dt, size, tolerance=1e-6):
    """The peak strains by plain repetition, and the number of passes. ``curves`` has a row for each layer."""
    strain, log_points = np.full(len(profile.thickness), 1e-12), np.log(np.asarray(curves.strain, float))
    for passes in range(1, 2000):
        modulus, damping = (
            [
                np.interp(np.log(0.65 * x), points, row)
                for x, points, row in zip(strain, log_points, table, strict=True)
            ]
            for table in (curves.modulus, curves.damping)
        )
        soft = profile._replace(
            vs=profile.vs * np.sqrt([*modulus, 1]), damping=[*damping, profile.damping[-1]]
        )
        before, strain = strain, np.abs(plain_histories(soft, acc, dt, size)[2]).max(-1)
        if np.abs(np.log(strain / before)).max() < tolerance:
            return strain, passes
    raise RuntimeError("plain repetition did not converge")


def pystrata_column(profile, curves, water_table=WATER_TABLE):
    """pystrata's profile with the modulus G (1 + 2ih). ``curves`` has a row for each layer, or is None."""
    import pystrata

    pystrata.site.COMP_MODULUS_MODEL = "seed"
    layers = []
    for i, (height, vs, density, damping) in enumerate(
        zip([*profile.thickness, 0], *profile[1:], strict=True)
    ):
        modulus = None
        if curves is not None and height:
            modulus = pystrata.site.NonlinearProperty("", curves.strain[i], curves.modulus[i], "mod_reduc")
            damping = pystrata.site.NonlinearProperty("", curves.strain[i], curves.damping[i], "damping")
        soil = pystrata.site.SoilType(str(i), float(density) * js.units.G / 1e5, modulus, damping)
        layers.append(pystrata.site.Layer(soil, float(height), float(vs)))
    return pystrata.site.Profile(layers, water_table)


def pystrata_analysis(column, record, periods, size=None, tolerance=1e-3, iterations=1000):
    """pystrata's surface motion and spectrum, and its PGA, strain and cyclic stress ratio with depth.

    Its tolerance is in %.
    """
    import pystrata

    motion = pystrata.motion.TimeSeriesMotion("", "", record.dt, record.acc / js.units.G, fa_length=size)
    calculator = pystrata.propagation.EquivalentLinearCalculator(0.65, tolerance, iterations, None)
    calculator(motion, column, column.location("outcrop", index=-1))
    surface = pystrata.output.OutputLocation("within", index=0)
    outputs = {
        "psa": pystrata.output.ResponseSpectrumOutput(1 / np.asarray(periods), surface, 0.05),
        "pga": pystrata.output.MaxAccelProfile(),
        "strain": pystrata.output.MaxStrainProfile(),
        "csr": pystrata.output.CyclicStressRatioProfile(),
    }
    with contextlib.redirect_stdout(None):  # pystrata prints each location.
        for output in outputs.values():
            output(calculator)
    psa, pga, strain, csr = (np.ravel(output.values) for output in outputs.values())
    acc = motion.calc_time_series(
        calculator.calc_accel_tf(calculator.loc_input, column.location("within", index=0))
    )
    found = {"psa": psa * js.units.G, "pga": pga * js.units.G, "strain": strain[1:], "csr": csr[1:]}
    return found | {"acc": js.units.G * acc[: len(record.acc)]}
