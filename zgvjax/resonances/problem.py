"""A waveguide made ready for the solvers: discretized, split into blocks, and able to name what they find."""

from typing import Any, NamedTuple

from zgvjax import checks
from zgvjax.resonances.describe import describe
from zgvjax.resonances.labels import branch_names
from zgvjax.resonances.points import Points
from zgvjax.solvers import newton
from zgvjax.solvers.batches import take
from zgvjax.solvers.newton import Solution
from zgvjax.waveguide.operator import Operator
from zgvjax.waveguide.protocol import Block, Direction, Name, Order, Section, Waveguide


class Problem(NamedTuple):
    operator: Operator
    section: Section
    blocks: list[Block]
    direction: Direction

    @property
    def resonant_blocks(self) -> list[Block]:
        return [block for block in self.blocks if block.is_resonant]

    def points(self, block: Block, solution: Solution, turning: bool = False) -> Points:
        """Describe and label modes of one block."""
        count = len(solution.converged)
        found = iter(branch_names(block, self.section, take(solution, solution.converged)))
        nameless = Name("", block.family, "zgv", 0, self.direction.circumferential_order)
        names = [next(found) if good else nameless for good in solution.converged]
        whole, free = solution.mapped(block.expand), newton.freedom(count, True, turning)
        straight = not block.operator.lateral
        return describe(self.operator, self.section, whole, free, names, self.direction, straight=straight)


def basis_for(waveguide: Waveguide, f_max: float, order: Order) -> Any:
    """For a user's arguments, which are checked."""
    checks.positive(f_max, "f_max", "Hz")
    basis = waveguide.choose_basis(f_max, order)
    waveguide.question(f_max, order, basis)
    return basis


def pose(
    waveguide: Waveguide, basis: Any, direction: Direction, family: str | None = None, turning: bool = False
) -> Problem:
    operator = waveguide.assemble(basis, direction)
    blocks = waveguide.split(basis, operator, direction, family, turning)
    return Problem(operator, waveguide.section(basis), blocks, direction)
