"""How the stiffness of a real, textured material departs from the sample's, and what that does to modes."""

from functools import cache

import numpy as np

from inverse.model.space import Space
from zgvjax.engine import Layered, about_axis, rotate_stiffness

_KELVIN = np.outer(*[np.sqrt([1, 1, 1, 2, 2, 2])] * 2)  # makes rotations of a stiffness orthogonal
# How cubic grains that favour the plate's normal change the stiffness, per change of c44. No line splits.
_FIBRE = np.diag([0, 0, 0, 1, 1, -0.25]) + np.pad([[-0.75, -0.25, 1], [-0.25, -0.75, 1], [1, 1, -2]], (0, 3))

Nuisances = dict[tuple[str, str], np.ndarray]


def texture_slopes(space: Space, plate: Layered, of_stiffness: np.ndarray) -> Nuisances:
    """For each material, from the slopes of ln f in the stiffness of each layer.

    `texture` adds an independent normal number, of sigma 2 c44, to each of the 36 components in Kelvin's
    notation. An isotropic material is the average of the real one, so it lacks that part and gains `fibre`.
    """
    solids = [part for part in space.sample.parts if part.symmetry]
    blocks: Nuisances = {}
    for part, layer, own in zip(solids, plate.solids, of_stiffness.swapaxes(0, 1), strict=True):
        shear = np.diagonal(np.real(layer.material.stiffness))[3:].mean()
        slopes = (2 * shear * own / _KELVIN).reshape(-1, 36)
        causes, name = {"texture": slopes}, " ".join(part.material_names)
        if part.symmetry == "isotropic":
            fibre = shear * np.sum(own * _FIBRE, axis=(1, 2))[:, None]
            causes = {"texture": slopes - slopes @ _projectors()[0], "fibre": fibre}
        blocks |= {(cause, name): blocks.get((cause, name), 0) + each for cause, each in causes.items()}
    return blocks


def mean_about_normal(slopes: np.ndarray) -> np.ndarray:
    """Those of `texture`, averaged over all directions in the plate."""
    return slopes @ _projectors()[1]


@cache
def _projectors() -> tuple[np.ndarray, np.ndarray]:
    """On stiffnesses in Kelvin's notation, flattened: to the isotropic part, and to the mean about axis 3."""
    bulk = np.outer(*[np.array([1, 1, 1, 0, 0, 0])] * 2) / 3
    isotropic = np.array([bulk.ravel(), (np.eye(6) - bulk).ravel() / np.sqrt(5)])
    units = np.eye(36).reshape(36, 6, 6)
    units = (units + units.swapaxes(1, 2)) / 2
    turns = [about_axis("z", angle) for angle in 2 * np.pi * np.arange(5) / 5]
    mean = np.mean(
        [[rotate_stiffness(unit / _KELVIN, turn) * _KELVIN for unit in units] for turn in turns], 0
    )
    return isotropic.T @ isotropic, mean.reshape(36, 36)
