"""Independent solutions of site response, which the benchmarks and the tests share.

None of them calls the models of jaxseis.
"""

import re

import numpy as np
import scipy.linalg
import scipy.sparse

from jaxseis import site, units


def pystrata_profile(profile, curves=None):
    """pystrata's profile, set to the modulus G (1 + 2ih)."""
    import pystrata

    pystrata.site.COMP_MODULUS_MODEL = "seed"
    layers = []
    for i, (height, vs, density, damping) in enumerate(
        zip([*profile.thickness, 0], *profile[1:], strict=True)
    ):
        modulus = None
        if curves is not None and i < len(profile.thickness):
            modulus = pystrata.site.NonlinearProperty("", curves.strain, curves.modulus, "mod_reduc")
            damping = pystrata.site.NonlinearProperty("", curves.strain, curves.damping, "damping")
        soil = pystrata.site.SoilType("", density * units.G / 1e5, modulus, damping)
        layers.append(pystrata.site.Layer(soil, height, vs))
    return pystrata.site.Profile(layers)


def pystrata_transfer(column, freqs, reference="outcrop", depth=0.0):
    """pystrata's transfer function of a `pystrata_profile`."""
    import pystrata

    calculator = pystrata.propagation.LinearElasticCalculator()
    base = column.location({"incident": "incoming_only"}.get(reference, reference), index=-1)
    calculator(pystrata.motion.Motion(freqs), column, base)
    return calculator.calc_accel_tf(base, column.location("within", depth=depth))


def pystrata_equivalent(profile, curves, acc, dt):
    """pystrata's surface motion in gal and its peak strains, from an outcrop motion."""
    import pystrata

    column = pystrata_profile(profile, curves)
    motion = pystrata.motion.TimeSeriesMotion("", "", dt, acc / units.G, fa_length=2 * len(acc))
    calculator = pystrata.propagation.EquivalentLinearCalculator(0.65, 1e-4, 200)
    base = column.location("outcrop", index=-1)
    calculator(motion, column, base)
    ratio = calculator.calc_accel_tf(base, column.location("within", index=0))
    strains = np.array([layer.strain_max for layer in column[:-1]])
    return units.G * motion.calc_time_series(ratio)[: len(acc)], strains


def shake_example(folder):
    """The profile, curves and scaled record (gal, at 0.02 s) of SHAKE91's example, from its input files."""
    lines = (folder / "INP.DAT").read_text().splitlines()
    tables, at = [], 3
    for _ in range(6):
        rows = -(-int(lines[at].split()[0]) // 8)
        tables.append(np.array(" ".join(lines[at + 1 : at + 1 + 2 * rows]).split(), float).reshape(2, -1))
        at += 1 + 2 * rows
    soils = [
        site.Curves(g[0] / 100, g[1], h[1] / 100, h[0] / 100)
        for g, h in zip(tables[::2], tables[1::2], strict=True)
    ]
    rows = [np.array(line.split(), float) for line in lines[at + 4 : at + 21]]
    damping, weight, vs = np.array([row[-3:] for row in rows]).T
    profile = site.Profile(
        np.array([0.3048 * row[2] for row in rows[:-1]]), 0.3048 * vs, 16018.46 * weight, damping
    )
    text = "\n".join((folder / "DIAM.ACC").read_text().splitlines()[3:])
    acc = np.array(re.findall(r"-?\d*\.\d+", text), float)[:1900]
    return profile, [soils[int(row[1]) - 1] for row in rows[:-1]], acc * (0.1 * units.G / np.abs(acc).max())


def skfem_elements(mesh):
    """scikit-fem's element matrices ``(elements, 8, 8)``: the stiffness for each Lame constant, and the mass."""
    import skfem
    from skfem.helpers import ddot, div, dot, sym_grad

    grid = skfem.MeshQuad(mesh.nodes.T.copy(), mesh.elements.T.copy())
    basis = skfem.Basis(grid, skfem.ElementVector(skfem.ElementQuad1()), intorder=3)
    forms = (
        lambda u, v, _: div(u) * div(v),
        lambda u, v, _: 2 * ddot(sym_grad(u), sym_grad(v)),
        lambda u, v, _: dot(u, v),
    )
    return [skfem.BilinearForm(form).elemental(basis).tolocal() for form in forms]


class BandedLoop:
    """The section's equations, assembled from scikit-fem's elements and solved by SciPy a frequency at a time."""

    def __init__(self, mesh):
        self.mesh, self.matrices = mesh, skfem_elements(mesh)
        self.unknowns = (2 * mesh.elements[:, :, None] + [0, 1]).reshape(-1, 8)
        self.reach = 2 * mesh.shape[1] + 5

    def banded(self, blocks):
        rows, columns = np.broadcast_arrays(self.unknowns[:, :, None], self.unknowns[:, None])
        place = (self.reach + rows - columns).ravel(), columns.ravel()
        return scipy.sparse.coo_array(
            (blocks.ravel(), place), (2 * self.reach + 1, 2 * self.mesh.x.size)
        ).toarray()

    def side(self, column, shear, density, omega):
        """A side's heights, and its one-dimensional motion ``(f, rows + 1)`` under a wave of 1."""
        height = -np.diff(self.mesh.z[column])
        stiffness, mass = np.zeros((2, len(height) + 1, len(height) + 1), complex)
        for i, h in enumerate(height):
            stiffness[i : i + 2, i : i + 2] += shear[column, i] / h * np.array([[1, -1], [-1, 1]])
            mass[i : i + 2, i : i + 2] += density[column, i] * h / 6 * np.array([[2, 1], [1, 2]])
        matrix = stiffness - omega[:, None, None] ** 2 * mass
        dashpot = 1j * omega * np.sqrt(density * shear)[column, -1]
        matrix[:, -1, -1] += dashpot
        return height, 2 * dashpot[:, None] * np.linalg.inv(matrix)[:, :, -1]

    def motion(self, material, freqs, incident=1.0, sides="free-field", outside=None):
        """The motion ``(nodes, 2, f)``."""
        mesh, omega = self.mesh, 2 * np.pi * np.asarray(freqs)

        def constants(material):
            young, poisson, density, q = (np.asarray(x, float).reshape(mesh.shape) for x in material)
            shear = young * (1 + 1j / q) / (2 * (1 + poisson))
            return shear * 2 * poisson / (1 - 2 * poisson), shear, density

        bulk, shear, mass = (
            c.reshape(-1, 1, 1) * m for c, m in zip(constants(material), self.matrices, strict=True)
        )
        stiffness, mass = self.banded(bulk + shear), self.banded(mass)
        lame, shear, density = constants(material if outside is None else outside)
        slow, fast = np.sqrt(density * shear), np.sqrt(density * (lame + 2 * shear))
        incident = np.broadcast_to(incident, len(mesh.x))
        dashpot = np.zeros((*mesh.x.shape, 2), complex)
        force = np.zeros((len(omega), *dashpot.shape), complex)
        for end in (slice(None, -1), slice(1, None)):
            half = np.diff(mesh.x[:, -1]) / 2
            dashpot[end, -1] += np.stack([slow[:, -1] * half, fast[:, -1] * half], 1)
            force[:, end, -1, 0] += 2j * omega[:, None] * slow[:, -1] * half * incident[end]
        for column, normal in ((0, -1), (-1, 1)):
            height, free = self.side(column, shear, density, omega)
            free = free * incident[column] * (sides == "free-field")
            for end in (slice(None, -1), slice(1, None)):
                dashpot[column, end] += np.stack([fast[column], slow[column]], 1) * height[:, None] / 2
                force[:, column, end, 0] += 1j * omega[:, None] * fast[column] * height / 2 * free[:, end]
                force[:, column, end, 1] -= normal * shear[column] * np.diff(free) / 2
        motion = []
        for w, load in zip(omega, force, strict=True):
            matrix = stiffness - w**2 * mass
            matrix[self.reach] += 1j * w * dashpot.ravel()
            motion.append(
                scipy.linalg.solve_banded(
                    (self.reach,) * 2, matrix, load.ravel(), overwrite_ab=True, check_finite=False
                )
            )
        return np.stack(motion, -1).reshape(-1, 2, len(omega))

    def alpha(self, material, freqs, amplitude, reference, **options):
        """The transfer coefficient at each surface node."""
        motion = self.motion(material, freqs, **options)[self.mesh.surface, 0]
        power = np.trapezoid(np.abs(motion / motion[reference] * amplitude) ** 2, freqs)
        return np.sqrt(power / power[reference])


def hill(x, height=20.0, width=50.0):
    """A Gaussian hill's elevation and slope."""
    z = height * np.exp(-((x / width) ** 2))
    return z, -2 * x / width**2 * z


def hill_motion(x, freq, vs, poisson, q, period=2400.0, orders=100):
    """The motion ``(len(x), 2)`` on `hill`, in a half-space under a vertical shear wave that is 1 at z = 0.

    The scattered field is a sum of down-going P and SV plane waves (Rayleigh's expansion), fitted to a surface
    free of traction. It has no mesh and no artificial boundary. The hill repeats too far away to matter.
    """
    ratio = 2 * poisson / (1 - 2 * poisson)
    ks = 2 * np.pi * freq / (vs * np.sqrt(1 + 1j / q))
    kx = 2 * np.pi * np.arange(-orders, orders + 1) / period
    p, s = (-1j * np.sqrt(kx**2 - k**2) for k in (ks / np.sqrt(ratio + 2), ks))
    # Wavenumbers and polarizations: the P waves, the SV waves, and last the incident wave.
    kx, kz, ux, uz = np.r_[kx, kx, 0], np.r_[p, s, -ks], np.r_[kx, s, 1], np.r_[p, -kx, 0]

    def waves(x):
        return np.exp(1j * (kx * x[:, None] + kz * hill(x)[0][:, None]))

    points = np.linspace(-period / 2, period / 2, 8 * orders, endpoint=False)
    slope, volume = hill(points)[1][:, None], ratio * (kx * ux + kz * uz)
    xx, zz, xz = volume + 2 * kx * ux, volume + 2 * kz * uz, kz * ux + kx * uz
    traction = np.concatenate([(xz - slope * xx) * waves(points), (zz - slope * xz) * waves(points)])
    size = np.linalg.norm(traction[:, :-1], axis=0)
    weights = np.append(np.linalg.lstsq(traction[:, :-1] / size, -traction[:, -1], rcond=1e-12)[0] / size, 1)
    return np.stack([waves(x) @ (weights * ux), waves(x) @ (weights * uz)], 1)
