"""What a sample takes for granted that its user never wrote, as warnings."""

from collections.abc import Iterator

from inverse.model.parameters import format_parameter, key_of
from inverse.model.sample import Sample
from inverse.phrases import MOST_LISTED, listed


def default_bounds(sample: Sample) -> list[str]:
    """The warning that bounds which the user never wrote may exclude the answer, if there are any."""
    ranges = [
        f"{name} from {format_parameter(name, own.min)} to {format_parameter(name, own.max)}"
        for name, own in sample.unknown.items()
        if name in sample.default_bounds
    ]
    whose = f"bounds of {listed(sample.rough_materials)}" if sample.rough_materials else "default bounds"
    remedy = (
        "Check the material's name, or give bounds in a sample file."
        if sample.rough_materials
        else "If your material may lie beyond them, as a rubber or a foam does, name it with --material or "
        "give bounds in a sample file."
    )
    return [f"The {whose} may exclude the answer: {listed(ranges[:MOST_LISTED])}. {remedy}"] * bool(ranges)


def library_notes(sample: Sample) -> Iterator[str]:
    for name in sample.library_materials:
        yield (
            f"The library's constants of {name} count as exact, so the error bars leave out how your sample "
            "differs. To carry that, write roughly in place of material, or give constants with their errors."
        )
    if any(key_of(name) != "density" and sample.unknown[name].sigma for name in sample.default_bounds):
        yield (
            f"The error bars allow for how samples of {listed(sample.rough_materials)} vary. For a "
            "sharper thickness, give the wave speeds of your own material, or measure a line scan."
        )
