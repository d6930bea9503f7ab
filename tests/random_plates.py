"""Seeded random plates and stacks, and the comparison of two lists of points."""

from unittest.mock import patch

import numpy as np
from scipy.spatial.transform import Rotation

import zgvjax
from zgvjax.materials.classes import CLASSES, stiffness_formula
from zgvjax.resonances.problem import pose
from zgvjax.solvers import damping
from zgvjax.waveguide.protocol import Direction

SYMMETRIES = tuple(CLASSES)
ORIENTATIONS = ("on axis", "nearly on axis", "turned in plane", "tilted")


def random_material(rng, symmetry):
    density = rng.uniform(1500, 12000)
    if symmetry == "isotropic":
        return zgvjax.Material.isotropic(
            young=rng.uniform(20e9, 300e9), poisson=rng.uniform(-0.3, 0.48), density=density
        )
    names = next(iter(CLASSES[symmetry]))
    while True:
        constants = {name: 1e9 * _random_constant(rng, int(name[1]), int(name[2])) for name in names}
        stiffness = stiffness_formula(symmetry, set(names))(constants, density)
        if np.linalg.eigvalsh(stiffness)[0] > 5e9:
            return zgvjax.Material(stiffness, density)


def _random_constant(rng, i, j):
    if i == j:
        return rng.uniform(100, 300) if i <= 3 else rng.uniform(15, 130)
    return rng.uniform(0, 180) if j <= 3 else rng.uniform(-30, 30)


def tilted(rng, material):
    return material.rotated_euler(*Rotation.from_quat(rng.normal(size=4)).as_euler("ZXZ"))


def random_plate(seed):
    """A plate and a direction. Any 32 seeds in a row give each symmetry class in each orientation."""
    rng = np.random.default_rng(seed)
    material = random_material(rng, SYMMETRIES[seed % 8])
    orientation = ORIENTATIONS[seed // 8 % 4]
    angle = {"on axis": 0.0, "nearly on axis": 10 ** rng.uniform(-5, -1.5)}.get(
        orientation, rng.uniform(0, 3)
    )
    material = tilted(rng, material) if orientation == "tilted" else material
    return zgvjax.Plate(material, 10 ** rng.uniform(-4, -2)), angle


def random_stack(seed):
    """Two or three layers, some thin and some held by springs, and a direction. One in four is complex."""
    rng = np.random.default_rng([seed, 1])
    parts = []
    for index in range(rng.integers(2, 4)):
        material = random_material(rng, rng.choice(SYMMETRIES if seed % 2 else SYMMETRIES[:3]))
        if index and rng.random() < 0.5:
            parts.append(zgvjax.Spring(*10 ** rng.uniform(12, 16, 2)))
        thickness = 10 ** rng.uniform(-8, -4) if index and rng.random() < 0.3 else rng.uniform(2e-4, 1e-3)
        parts.append(zgvjax.Layer(tilted(rng, material) if seed % 4 == 3 else material, thickness))
    return zgvjax.Plate.stack(parts), rng.uniform(0, 3) if seed % 2 else 0.0


def random_lossy_plate(seed):
    """A viscous plate, one on water, one in water, or a viscous one on water, and an f_max."""
    rng = np.random.default_rng(seed)
    c_t, poisson, density = rng.uniform(900, 3500), rng.uniform(0.05, 0.42), 10 ** rng.uniform(3, 3.9)
    material, water = (
        zgvjax.Material.isotropic(c_t=c_t, poisson=poisson, density=density),
        zgvjax.Fluid(998, 1483),
    )
    if seed % 4 in (0, 3):
        material = material.damped(bulk=10 ** rng.uniform(-3, -1), shear=10 ** rng.uniform(-3, -1))
    plate = zgvjax.Plate(
        material, 1e-3, fluids=(water if seed % 4 else None, water if seed % 4 == 2 else None)
    )
    return plate, frequency_at(plate, rng.uniform(2, 6))


def damped_both_ways(seed):
    """The frequencies of a `random_lossy_plate`, and the same when the loss is turned on far more slowly."""
    case = random_lossy_plate(seed)
    careful = {"_GROWTH": 1.15, "_REACH": 0.03, "_TURN": 1.005, "_FLATTENING": 0.1, "_ON_THE_WAY": 3e-5}
    with patch.multiple(damping, _MAX_STEPS=6000, _LEAST_STRIDE=1e-7, **careful):
        fine = zgvjax.find_zgv(*case).frequency
    return np.array([zgvjax.find_zgv(*case).frequency, fine])


def frequency_at(plate, count):
    """The frequency at which the plate is `count` of its shortest wavelengths thick."""
    return count / plate.wavelengths(1.0)


def both_ways(plate, angle, method):
    """The points by the sweep and by `method`, on one basis, up to an f_max that keeps it small."""
    for count in np.arange(7, 0, -0.25):
        f_max = frequency_at(plate, count)
        basis = plate.choose_basis(f_max, tolerance=1e-2)
        blocks = pose(plate, basis, Direction(angle)).resonant_blocks
        if max(block.operator.size for block in blocks) <= (33 if len(plate.layers) == 1 else 28):
            break
    order = [order for order in basis.orders if order]
    return [zgvjax.find_zgv(plate, f_max, angle, method=name, order=order) for name in ("sweep", method)]


def agree(points, others):
    """Whether two lists hold the same points: frequencies to 1e-9 and wavenumbers to 1e-6."""
    if len(points) != len(others):
        return False
    same = (
        np.isclose(points.frequency[:, None], others.frequency, rtol=1e-9, atol=0)
        & np.isclose(points.wavenumber[:, None], others.wavenumber, rtol=1e-6, atol=0)
        & (points.extremum[:, None] == others.extremum)
    )
    return bool(same.any(axis=0).all() and same.any(axis=1).all())
