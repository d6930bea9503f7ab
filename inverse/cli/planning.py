"""zgvjax sensitivity and plan"""

from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import zgvjax
from inverse import planning
from inverse.cli.console import Record, save_records, show
from inverse.cli.forward import load_waveguide, resonances_of
from inverse.files import check_outputs
from inverse.model.layers import among
from inverse.model.parameters import dimension_of, format_parameter
from inverse.model.sample import Sample
from inverse.readers.sample import read_sample
from inverse.report.canvas import axis_label, new_figure, save_figure
from inverse.report.summary import aligned
from inverse.units import format_quantity, natural_unit, parse_range
from zgvjax import Points, Sensitivities, SensitivityCurves, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS = ("label", "frequency", "angle")
_WIDE = 30  # the ratio of a range's ends from which its steps are geometric
_MOST_PANELS = 12
_MOST_ROWS = 13  # of a printed sweep


def plan(arguments: Namespace) -> int:
    check_outputs([arguments.csv], overwrite=True, inputs=[arguments.sample])
    planned = planning.plan(
        read_sample(arguments.sample),
        arguments.f_max,
        arguments.want,
        count=arguments.count,
        sigma=arguments.sigma,
        angle=arguments.angle,
        max_angles=arguments.max_angles,
        point_source=arguments.point_source,
        thickness_resonances=arguments.thickness_resonances,
        min_excitability=arguments.min_excitability,
    )
    lines, candidates = ([line._asdict() for line in each] for each in (planned.lines, planned.candidates))
    save_records(arguments.csv, planning.Line._fields, lines)
    return show(arguments, vars(planned) | {"lines": lines, "candidates": candidates}, repr(planned))


def sensitivity(arguments: Namespace) -> int:
    sample, waveguide = load_waveguide(arguments)
    if sample is None:
        raise ValueError("Matrices have no parameters to vary. Give a sample file or a library material.")
    planning.frequency_sigma(arguments.sigma, np.array(arguments.f_max))
    sample = sample.alone()
    values, labels = sample.nominal, dict[str, None]()
    angles = [name for name in values if dimension_of(name) == "angle"]

    def search(waveguide: Any, **changed: Any) -> Points:
        found = resonances_of(waveguide, Namespace(**vars(arguments) | changed))
        labels.update(dict.fromkeys(found.label))
        return found[np.isin(found.label, arguments.modes or found.label) & found.converged]

    if (sweep := _sweep(arguments, sample)) is None:
        table = zgvjax.sensitivities(sample.plate, search(waveguide), values, absolute=angles)
    else:
        over, steps = sweep
        curves = zgvjax.sensitivity_curves(
            sample.plate,
            lambda there, angle: search(there, **{"angle": [angle]} if over == "angle" else {}),
            values,
            over=over,
            steps=steps,
            absolute=angles,
        )
    if absent := set(arguments.modes or ()) - labels.keys():
        raise ValueError(f"There is no {min(absent)} below --f-max. The modes are {', '.join(labels)}.")
    return _show_curves(arguments, sample, curves) if sweep else _show_table(arguments, sample, table)


def _sweep(arguments: Namespace, sample: Sample) -> tuple[str, np.ndarray] | None:
    """The name and the steps that the flags ask for."""
    ranges = [angle for angle in arguments.angle or () if isinstance(angle, tuple)]
    if not ranges and not arguments.sweep:
        return None
    if ranges and (arguments.sweep or len(arguments.angle) > 1 or arguments.point_source):
        raise ValueError("A range of --angle goes with no other angle, no --sweep and no --point-source.")
    if not 2 <= arguments.steps <= 1000:
        raise ValueError(f"--steps is {arguments.steps}. Give from 2 to 1000.")
    if ranges:
        return "angle", np.linspace(ranges[0][0], ranges[0][1], arguments.steps)
    name, *limits = arguments.sweep
    if name == "angle":
        raise ValueError("To turn the source, give a range, as in --angle 0:90deg.")
    name = among(sample.ties.get(name, name), sample.nominal, "parameter")
    if limits:
        low, high = parse_range(":".join(limits), dimension_of(name))
    elif name in sample.unknown:
        low, high = sample.unknown[name].min, sample.unknown[name].max
    else:
        raise ValueError(f"{name} has no bounds. Give a range, as in --sweep thickness 1mm:2mm.")
    is_wide = 0 < _WIDE * low <= high and dimension_of(name) not in ("angle", "dimensionless")
    return name, (np.geomspace if is_wide else np.linspace)(low, high, arguments.steps)


def _show_table(arguments: Namespace, sample: Sample, table: Sensitivities) -> int:
    def draw() -> "Figure":
        rows, columns = table.matrix.shape
        figure = new_figure(max(4.8, 2.8 + 0.55 * columns), max(2.4, 1.4 + 0.25 * rows))
        plot.sensitivity(table, figure.subplots())
        return figure

    document = _document(table, sample, arguments.sigma)
    _save(arguments, table, _KEYS, document["resonances"], draw)
    reached = [["unknown", f"with all these measured to {arguments.sigma}"]] + [
        [name, format_parameter(name, sample.nominal[name], sigma) if sigma < np.inf else "not determined"]
        for name, sigma in document["sigmas"].items()
    ]
    return show(arguments, document, f"{table!r}\n\n{aligned(reached)}")


def _show_curves(arguments: Namespace, sample: Sample, curves: SensitivityCurves) -> int:
    over, dimension = curves.over, "angle" if curves.over == "angle" else dimension_of(curves.over)
    steps = [_document(curves[step], sample, arguments.sigma) for step in range(len(curves))]
    for step, value, exists in zip(steps, curves.steps, np.isfinite(curves.frequency), strict=True):
        step["value"] = value
        for record, index in zip(step["resonances"], np.flatnonzero(exists), strict=True):
            record |= {"curve": index, over: value}
    records = [record for step in steps for record in step["resonances"]]
    keys = list(dict.fromkeys([over, "curve", *_KEYS]))
    _save(arguments, curves, keys, records, lambda: _curves_figure(curves, _unknowns(sample), dimension))

    ends = [
        f"{curves.labels[index]} {curves.extremum[index]} ends in a {cause} at {over} = "
        f"{format_quantity(value, dimension, digits=4)} and {format_quantity(frequency, 'frequency')}."
        for index, value, frequency, cause, _ in curves.ends
    ]
    shown = np.unique(np.linspace(0, len(steps) - 1, _MOST_ROWS).round().astype(int))
    rows = [[over, *curves.labels, *(f"sigma of {name}" for name in _unknowns(sample))]] + [
        [
            format_quantity(curves.steps[row], dimension),
            *(format_quantity(f, "frequency") if f > 0 else "" for f in curves.frequency[row]),
            *(
                format_parameter(name, sigma, digits=2) if sigma < np.inf else "open"
                for name, sigma in steps[row]["sigmas"].items()
            ),
        ]
        for row in shown
    ]
    text = "\n\n".join(filter(None, [aligned(rows), "\n".join(ends)]))
    if not arguments.csv and not arguments.figure:
        text += "\n\nFor every step and its sensitivities, add --csv, --json or --figure."
    document = {"over": over, "labels": curves.labels, "steps": steps}
    return show(arguments, document | {"ends": [end._asdict() for end in curves.ends]}, text)


def _unknowns(sample: Sample) -> list[str]:
    """With nothing marked unknown, the question is what the elastic constants would come to."""
    constants = [part.names[key] for part in sample.parts for key in part.constants(sample.nominal)]
    bounded = [name for name, entry in sample.unknown.items() if entry.sigma is None]
    return bounded or list(dict.fromkeys(constants))


def _document(table: Sensitivities, sample: Sample, sigma: str) -> dict[str, Any]:
    resonances = [
        dict(zip(_KEYS, row, strict=True)) | {"sensitivity": dict(zip(table.parameters, slopes, strict=True))}
        for *row, slopes in zip(table.labels, table.frequency, table.angle, table.matrix, strict=True)
    ]
    return {
        "parameters": dict(zip(table.parameters, table.values, strict=True)),
        "absolute": table.absolute,
        "resonances": resonances,
        "sigmas": table.sigmas(planning.frequency_sigma(sigma, table.frequency), _unknowns(sample)),
    }


def _save(
    arguments: Namespace,
    study: Sensitivities | SensitivityCurves,
    keys: Sequence[str],
    records: Sequence[Record],
    draw: Callable[[], "Figure"],
) -> None:
    columns = {name: f"dlnf/d{'' if name in study.absolute else 'ln '}{name}" for name in study.parameters}
    flat = [{**row, **{columns[name]: row["sensitivity"][name] for name in columns}} for row in records]
    save_records(arguments.csv, (*keys, *columns.values()), flat)
    if arguments.figure:
        save_figure(draw(), arguments.figure)


def _curves_figure(curves: SensitivityCurves, unknowns: list[str], dimension: str) -> "Figure":
    """The frequencies, and the sensitivities to what is swept and to the unknowns."""
    names = dict.fromkeys(name for name in (curves.over, *unknowns) if name in curves.parameters)
    panels = [None, *names][:_MOST_PANELS]
    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    rows = -(-len(panels) // columns)
    figure = new_figure(4.4 * columns, 3.3 * rows)
    unit, size = natural_unit(abs(curves.steps).max(), dimension)
    for index, name in enumerate(panels, 1):
        ax = plot.sensitivity_curves(curves, name, figure.add_subplot(rows, columns, index), unit=size)
        ax.set_xlabel(axis_label(curves.over, unit))
    return figure
