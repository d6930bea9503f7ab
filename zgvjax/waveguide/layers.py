"""Layers, the springs between them, and what all waveguides made of them share."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, Self

import equinox as eqx
import numpy as np

from zgvjax import checks
from zgvjax.arrays import Array, Tree, is_traced, namespace
from zgvjax.materials.fluid import Fluid
from zgvjax.materials.material import Material
from zgvjax.waveguide.basis import Basis
from zgvjax.waveguide.order import automatic_orders, given_orders, slowness
from zgvjax.waveguide.protocol import TOLERANCE, Direction, Order, Section, Waveguide

_ROUGH = 0.01


class Layer(Tree):
    """A homogeneous layer and its thickness (m). An `electrode` is a grounded conductor."""

    material: Material
    thickness: Array
    electrode: bool = eqx.field(static=True)

    def __init__(self, material: Material, thickness: Any, electrode: bool = False) -> None:
        _refuse_fluid(material)
        if not isinstance(material, Material):
            raise ValueError(
                f"Expected a Material and then a thickness, not {material!r} first. "
                "For a name, use Material.named(name)."
            )
        if electrode and material.piezo is not None:
            raise ValueError("An electrode cannot be piezoelectric. To short a bare face, use faces=.")
        self.material, self.electrode = material, bool(electrode)
        self.thickness = _checked_thickness(thickness)

    def check(self) -> None:
        self.material.check()
        _checked_thickness(self.thickness)


def _refuse_fluid(given: Any) -> None:
    if isinstance(given, Fluid):
        raise ValueError(
            "A fluid cannot be a layer inside a stack or a Cylinder. It can fill the half-space on a plate's "
            "face: Plate.stack(layers, fluids=(below, above))."
        )


def _checked_thickness(given: Any) -> Array:
    thickness = checks.positive(given, "thickness", "m")
    if not is_traced(thickness) and thickness >= 10:
        checks.suspect(f"The thickness is {thickness:g} m. Were mm or um meant? Lengths are in m.")
    return thickness


class Spring(Tree):
    """An imperfect bond: traction per jump of displacement (N/m3), across and along the interface."""

    normal: Array
    shear: Array

    def __init__(self, normal: Any, shear: Any) -> None:
        self.normal = checks.positive(normal, "normal stiffness", "N/m3")
        self.shear = checks.positive(shear, "shear stiffness", "N/m3")

    def check(self) -> None:
        Spring(self.normal, self.shear)


def stacked(layers: Iterable[Layer | Spring]) -> tuple[Layer | Spring, ...]:
    parts = tuple(layers) if isinstance(layers, Iterable) else (layers,)
    for part in parts:
        _refuse_fluid(part)
        if not isinstance(part, Layer | Spring):
            raise ValueError(f"A stack is made of Layer and Spring objects, not {type(part).__name__}.")
    solid = [isinstance(part, Layer) for part in parts]
    if not all(below or above for below, above in pairwise([False, *solid, False])):
        raise ValueError("A stack needs at least one Layer, and a Layer on both sides of every Spring.")
    return parts


class Layered(Waveguide):
    """A waveguide made of layers. It has materials and sources, and so it can be fitted."""

    layers: tuple[Layer | Spring, ...]

    @property
    def solids(self) -> tuple[Layer, ...]:
        """The layers without the springs."""
        return tuple(part for part in self.layers if isinstance(part, Layer))

    @property
    def springs(self) -> tuple[Spring, ...]:
        return tuple(part for part in self.layers if isinstance(part, Spring))

    @property
    def thickness(self) -> Array:
        first, *others = self.solids
        return sum((layer.thickness for layer in others), first.thickness)

    @property
    def material(self) -> Material:
        if len(self.layers) > 1:
            raise AttributeError("A stack has several materials. Use layers[i].material.")
        return self.solids[0].material

    @property
    def thicknesses(self) -> Array:
        values = [layer.thickness for layer in self.solids]
        return namespace(values).array(values)

    def of_materials(self, name: str) -> Array:
        """An attribute of each layer's material, stacked. It is zero for one that lacks what another has."""
        values = [getattr(layer.material, name) for layer in self.solids]
        shape = np.shape(next(value for value in values if value is not None))
        return namespace(values).array([np.zeros(shape) if value is None else value for value in values])

    def has(self, name: str) -> bool:
        """Whether any layer's material has this attribute."""
        return any(getattr(layer.material, name) is not None for layer in self.solids)

    @property
    def is_lossy(self) -> bool:
        return self.has("loss")

    @property
    def surroundings(self) -> dict[str, Array]:
        """The numbers that belong to no layer, by name."""
        return {}

    def surrounded(self, values: Mapping[str, Array]) -> Self:
        """With these values of its `surroundings`."""
        return self.replace(**{name: values[name] for name in self.surroundings})

    def means(self) -> tuple[Array, Array]:
        """A shear modulus and a density, which with the thickness are the operator's units."""
        share, c = self.volumes(), self.of_materials("stiffness")
        return share @ (c[:, 3, 3] + c[:, 4, 4]) / 2, share @ self.of_materials("density")

    def volumes(self) -> Array:
        """Each layer's share of the whole."""
        return self.thicknesses / self.thickness

    def bonds(self, basis: Basis, areas: Array = 1.0) -> Array:
        """What the springs add to the operator. `areas` are theirs, relative to the mean."""
        xp, step_height = namespace(self), 2
        springs = step_height**2 * xp.asarray(
            [[part.shear, part.shear, part.normal] for part in self.springs]
        )
        diagonal = (springs.T * areas) @ np.eye(basis.size)[basis.steps]
        return xp.diag(diagonal.ravel() * (self.thickness / self.means()[0]))

    def wavelengths(self, frequency: float) -> float:
        """How many of the shortest bulk waves fit across the layers."""
        return frequency * sum(layer.thickness * slowness(layer.material)[0] for layer in self.solids)

    def check(self) -> None:
        for part in self.layers:
            part.check()

    def is_stable(self) -> Array:
        # Gaussian elimination, written out: see solvers/linear.py for why there is no batched Cholesky.
        matrices, pivots = self.of_materials("stiffness"), []
        scale = matrices[:, 0, 0]
        for _ in range(6):
            pivots.append(matrices[:, 0, 0] - 1e-12 * scale)
            matrices = matrices[:, 1:, 1:] - matrices[:, 1:, :1] * matrices[:, :1, 1:] / matrices[:, :1, :1]
        xp = namespace(self)
        others = [xp.stack([spring.normal, spring.shear]) for spring in self.springs]
        others += [
            xp.diag(each) for layer in self.solids if (each := layer.material.permittivity) is not None
        ]
        return (xp.concatenate([*pivots, *others, self.thicknesses, self.of_materials("density")]) > 0).all()

    def choose_basis(self, f_max: float, order: Order = None, tolerance: float = TOLERANCE) -> Basis:
        orders = iter(
            self.automatic_orders(f_max, tolerance)
            if order is None
            else given_orders(order, len(self.solids))
        )
        return self.basis_of(tuple(next(orders) if isinstance(part, Layer) else 0 for part in self.layers))

    def automatic_orders(self, f_max: float, tolerance: float) -> list[int]:
        return automatic_orders([layer.material for layer in self.solids], self.thicknesses, f_max, tolerance)

    @abstractmethod
    def basis_of(self, orders: tuple[int, ...]) -> Basis: ...

    def fits(self, basis: Any) -> bool:
        layout = [isinstance(part, Layer) for part in self.layers]
        return type(basis) is type(self.basis_of((1,))) and layout == [order > 0 for order in basis.orders]

    def question(self, f_max: float, order: Order, basis: Any) -> None:
        if f_max < 1e3 and self.wavelengths(f_max) < 0.05:
            checks.suspect(
                f"Frequencies up to {f_max:g} Hz lie far below the resonances of a thickness of "
                f"{self.thickness:g} m. Were MHz meant? Frequencies are in Hz."
            )
        if order is not None and not self.resolves(basis, f_max, _ROUGH):
            checks.suspect(
                f"The order {order} is too low for {f_max:g} Hz: frequencies may be off by over "
                f"{_ROUGH:.0%}, and points may be spurious or missing. Raise it, or leave it out."
            )

    def has_outgrown(self, section: Section, frequency: float) -> bool:
        grown = self.thicknesses / self.thickness > 1.5 * section.thicknesses / section.length
        return grown.any() and not self.resolves(section.basis, frequency, 1e-6)

    def resolves(self, basis: Any, frequency: float, tolerance: float) -> bool:
        try:
            return basis.covers(self.choose_basis(frequency, None, tolerance))
        except ValueError:  # no order would
            return False

    @abstractmethod
    def rung_by(self, source: float | None) -> tuple[list[Direction] | None, list[Direction]]:
        """Where a fit looks for ZGV points (None for every angle), and for cut-offs besides the usual ones.

        `source` is the angle of a line source's wave vector, or None for a point source.
        """

    @abstractmethod
    def strain_products(self, basis: Any, vectors: np.ndarray, k: np.ndarray, direction: Direction) -> Array:
        """Re conj(e_I) e_J of the Voigt strain in the materials' axes, integrated: (modes, layers, 6, 6).

        `vectors` have ux along their wave vectors, of length `k`, all in the operator's units. The parts of
        `direction` have one entry for each.
        """


def lossless(waveguide: Waveguide, task: str) -> Layered:
    """For what sums or follows real branches, and needs to know the faces."""
    if not isinstance(waveguide, Layered):
        raise ValueError(f"{task} needs a Plate or a Cylinder. For your own matrices, use dispersion_curves.")
    if waveguide.is_lossy:
        raise ValueError(
            f"{task} takes no damping and no fluid. Leave them out; simulate has q= for a decay."
        )
    return waveguide
