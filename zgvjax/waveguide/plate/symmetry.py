"""Splitting a plate's operator into the blocks that its symmetry leaves uncoupled."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from zgvjax.materials.rotation import about_axis, rotate_stiffness
from zgvjax.waveguide.basis import Basis
from zgvjax.waveguide.layers import Layer, Layered, Spring
from zgvjax.waveguide.operator import Operator
from zgvjax.waveguide.protocol import Block, Direction

_COMPONENTS = {"Lamb": (0, 2), "SH": (1,), "coupled": (0, 1, 2)}  # of the displacement
_FLIP_Z = np.diag([1.0, 1.0, -1.0])
_FLIPPED = rotate_stiffness(np.ones((6, 6)), _FLIP_Z)  # the sign that it gives each entry of a stiffness
_ROUNDING = 1e-13


def split(
    plate: Layered,
    faces: tuple[str, ...],
    basis: Basis,
    operator: Operator,
    direction: Direction,
    family: str | None,
    turning: bool,
) -> list[Block]:
    if operator.massless:
        if all(abs(term.imag).max() <= _ROUNDING * abs(operator.a2).max() for term in operator.terms):
            operator = operator.map(np.real)
    elif not basis.is_homogeneous and all(map(_has_mirror_plane, plate.solids)):
        operator = operator.map(np.real)
    polarizations = ["coupled"] if turning else _polarizations(plate, direction.angle)
    blocks = []
    for parity in _families(plate, faces, family):
        for polarization in polarizations:
            subspace = _subspace(basis, parity, _COMPONENTS[polarization])
            restricted = operator.restricted(subspace, with_lateral=polarization == "coupled")
            blocks.append(Block(restricted, subspace, parity, polarization, polarization != "SH", direction))
    return blocks


def _families(plate: Layered, faces: tuple[str, ...], family: str | None) -> list[str | None]:
    """The families that `family` selects: "S" and "A" for a plate with a mirror plane, else None alone."""
    if family not in (None, "S", "A"):
        raise ValueError(f"family is {family!r}. Use 'S' (symmetric), 'A' (antisymmetric) or None for all.")
    is_mirrored = all(map(_is_mirror_image, plate.layers, plate.layers[::-1]))
    if is_mirrored and plate.has("piezo"):
        # The potential may change its sign with the image, as it does for a polar axis along z.
        is_alike = faces[0] == faces[1] or plate.solids[0].electrode
        is_mirrored = is_alike and _reflects_electrically(plate.solids, plate.solids[::-1], _FLIP_Z, (1, -1))
    if is_mirrored:
        return [family] if family else ["S", "A"]
    if family:
        raise ValueError(
            f"family is {family!r}, but the middle of this plate is no mirror plane, so S and A waves are "
            "coupled. Use family=None."
        )
    return [None]


def _polarizations(plate: Layered, angle: float) -> list[str]:
    """Lamb and SH waves apart where they are uncoupled along `angle`, else both together."""
    frame = about_axis("z", -angle)
    for layer in plate.solids:
        c = rotate_stiffness(layer.material.stiffness, frame)
        if abs(c[np.ix_([0, 2, 4], [3, 5])]).max() > _ROUNDING * c.max():
            return ["coupled"]
    flip_y = frame.T @ np.diag([1.0, -1.0, 1.0]) @ frame
    if plate.has("piezo") and not _reflects_electrically(plate.solids, plate.solids, flip_y, (1,)):
        return ["coupled"]
    return ["Lamb", "SH"]


def _reflects_electrically(
    layers: Sequence[Layer], images: Sequence[Layer], mirror: np.ndarray, signs: tuple[int, ...]
) -> bool:
    """Whether the `images` are reflections of the `layers`, with one of these `signs` in every e."""

    def is_close(one: np.ndarray | None, other: np.ndarray | None) -> bool:
        if one is None or other is None:
            return one is other
        return abs(one - other).max() <= _ROUNDING * abs(one).max()

    def reflects(layer: Layer, image: Layer, sign: int) -> bool:
        own, other = layer.material, image.material.transformed(mirror)
        piezo = None if other.piezo is None else sign * other.piezo
        is_alike = is_close(own.piezo, piezo) and is_close(own.permittivity, other.permittivity)
        return is_alike and layer.electrode == image.electrode

    return any(all(reflects(*pair, sign) for pair in zip(layers, images, strict=True)) for sign in signs)


@lru_cache(maxsize=32)
def _subspace(basis: Basis, family: str | None, components: tuple[int, ...]) -> np.ndarray:
    kept = np.repeat(np.isin(range(3), components), basis.size)
    columns = np.eye(3 * basis.size)
    if family:
        if basis.orders != basis.orders[::-1]:
            raise ValueError(f"The stack is symmetric, but its orders {basis.orders} are not. Mirror them.")
        columns += np.kron(_FLIP_Z, basis.mirror()) * (1 if family == "S" else -1)
        kept &= columns.any(axis=0) & ~np.triu(columns, 1).any(axis=0)  # one column of each mirror pair
    return columns[:, kept] / np.linalg.norm(columns[:, kept], axis=0)


def _has_mirror_plane(layer: Layer) -> bool:
    return _is_mirror_image(layer, layer)


def _is_mirror_image(lower: Layer | Spring, upper: Layer | Spring) -> bool:
    if isinstance(lower, Spring) and isinstance(upper, Spring):
        pairs = [(lower.normal, upper.normal), (lower.shear, upper.shear)]
    elif isinstance(lower, Layer) and isinstance(upper, Layer):
        pairs = [
            (lower.thickness, upper.thickness),
            (lower.material.density, upper.material.density),
            (lower.material.stiffness, upper.material.stiffness * _FLIPPED),
        ]
    else:
        return False
    return all(abs(one - other).max() <= _ROUNDING * one.max() for one, other in pairs)
