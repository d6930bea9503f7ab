"""A result as short tables in natural units."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple

from inverse.measurements import Peaks
from inverse.model.parameters import format_parameter
from inverse.record import Estimate, FitRecord, FittedBranch
from inverse.units import format_quantity

Rows = list[list[str]]

_SHOWN_ALTERNATIVES = 3
_SHOWN_UNKNOWNS, _SHOWN_SPECIMENS = 4, 3  # of an alternative of a joint fit


def summary(result: FitRecord) -> str:
    alternatives = alternative_rows(result)
    sections = [
        headline(result),
        aligned(parameter_rows(result.parameters)),
        aligned(peak_rows(result)),
        aligned(branch_rows(result)),
        aligned(alternatives[: 1 + _SHOWN_ALTERNATIVES]),
        paragraphs(result.warnings),
    ]
    return "\n\n".join(section for section in sections if section)


def peaks_summary(peaks: Peaks) -> str:
    rows = [["frequency", "Q", "amplitude", "decays like"]]
    for peak in peaks:
        odds = 0.5 if peak.zgv_probability is None else peak.zgv_probability
        decay = "ZGV" if odds > 0.9 else "thickness resonance" if odds < 0.1 else "either"
        q, amplitude = f"{peak.q:.0f}" if peak.q else "", f"{peak.amplitude:.3g}" if peak.amplitude else ""
        rows.append([format_quantity(peak.frequency, "frequency", peak.sigma), q, amplitude, decay])
    table = aligned(rows) or "No resonance stands out from the noise."
    return f"{table}\n\n{paragraphs(peaks.warnings)}".rstrip()


def headline(result: FitRecord) -> str:
    if result.degrees_of_freedom is None:
        return f"Status: {result.status}"
    if result.p_value is None:
        return f"Status: {result.status} (no spare peak to test the model)"
    freedom = f"{result.degrees_of_freedom} degree{'s' * (result.degrees_of_freedom != 1)} of freedom"
    return (
        f"Status: {result.status} (chi^2 = {result.chi_squared:.3g} for {freedom}, p = {result.p_value:.2g})"
    )


def parameter_rows(parameters: Mapping[str, Estimate]) -> Rows:
    """The value stands with its combined sigma, since the noise alone would suggest too many digits."""
    rows = [["parameter", "value", "sigma", "model sigma"]]
    for name, own in parameters.items():
        parts = (
            "" if part is None else format_parameter(name, part, digits=2) if part else "0"
            for part in astuple(own)[1:]
        )
        rows.append([name, _shown(name, own), *parts])
    return rows if any(own.model_sigma for own in parameters.values()) else [row[:2] for row in rows]


def peak_rows(result: FitRecord) -> Rows:
    rows = [["specimen", "file", "source", "measured", "predicted", "off by", "mode"]]
    for peak in result.peaks:
        model = ["", "", "none"]
        if peak.predicted is not None:
            value, *_, unit = format_quantity(peak.predicted, "frequency", peak.sigma).split()
            kind = "" if peak.extremum == "cutoff" else f" {peak.extremum}"
            deviation = round((peak.frequency - peak.predicted) / peak.sigma, 1) + 0.0
            model = [f"{value} {unit}", f"{deviation:+.1f} sigma", f"{peak.label}{kind}"]
        source = "point" if peak.angle is None else f"line, {format_quantity(peak.angle, 'angle')}"
        rows.append(
            [
                peak.specimen or "",
                result.inputs[peak.measurement],
                source,
                format_quantity(peak.frequency, "frequency", peak.sigma),
                *model,
            ]
        )
    has_line = any(peak.angle is not None for peak in result.peaks)
    has_files = len(result.inputs) > max(len(result.specimens), 1)
    return [
        row[:1] * bool(result.specimens) + row[1:2] * has_files + row[2:3] * has_line + row[3:]
        for row in rows
    ]


def branch_rows(result: FitRecord) -> Rows:
    """One for each measurement and direction."""
    groups: dict[tuple[int, float | None], list[FittedBranch]] = {}
    for branch in result.branches:
        groups.setdefault((branch.measurement, branch.angle), []).append(branch)
    rows = [["file", "along", "up to", "points on each branch"]]
    for (index, angle), branches in groups.items():
        top = format_quantity(max(each.high for each in branches), "frequency", digits=3)
        counts = ", ".join(f"{each.label or 'none'}: {each.points}" for each in branches)
        along = "several" if angle is None else format_quantity(angle, "angle")
        rows.append([result.inputs[index], along, top, counts])
    has_angle = any(angle != 0 for _, angle in groups)
    return [row[:1] * (len(result.inputs) > 1) + row[1:2] * has_angle + row[2:] for row in rows]


def alternative_rows(result: FitRecord) -> Rows:
    names = [name for name in result.parameters if isinstance(result.sample.get(name), dict)]
    names = _most_disputed(result, names) if result.specimens else names
    rows = [["odds of alternative", *names, "modes"]]
    for other in result.alternatives:
        modes = _modes(result, other.labels)
        values = (_shown(name, other.parameters[name]) for name in names)
        rows.append(
            [
                f"1 : {1 / other.odds:.2g}" if other.odds > 0.0105 else f"1 : {1 / other.odds:.0f}",
                *values,
                modes,
            ]
        )
    return rows


def _modes(result: FitRecord, labels: Sequence[str | None]) -> str:
    """Of a joint fit, only in the specimens where they differ from the best solution's."""
    pairs: dict[str | None, list[tuple[str | None, str | None]]] = {}
    for peak, label in zip(result.peaks, labels, strict=True):
        pairs.setdefault(peak.specimen, []).append((peak.label, label))
    alike: dict[str, list[str | None]] = {}
    for name, own in pairs.items():
        if not result.specimens or any(best != label for best, label in own):
            alike.setdefault(", ".join(label or "none" for _, label in own), []).append(name)
    texts = [
        f"{first}{f' and {len(more)} more' * bool(more)}: " * bool(result.specimens) + modes
        for modes, (first, *more) in alike.items()
    ]
    return "; ".join(texts[:_SHOWN_SPECIMENS] + ["..."] * (len(texts) > _SHOWN_SPECIMENS)) or "the same"


def _most_disputed(result: FitRecord, names: list[str]) -> list[str]:
    def spread(name: str) -> float:
        best, others = result.parameters[name], (each.parameters[name] for each in result.alternatives)
        moves = [abs(own.value - best.value) for own in others if own.value and best.value]
        return max(moves, default=0) / (best.combined_sigma or 1)

    chosen = sorted(names, key=spread, reverse=True)[:_SHOWN_UNKNOWNS]
    return [name for name in names if name in chosen]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Nothing, if there is only a header."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines) if len(rows) > 1 else ""


def paragraphs(warnings: Iterable[str]) -> str:
    return "\n".join(textwrap.fill(f"Warning: {note}", 100, subsequent_indent="  ") for note in warnings)


def _shown(name: str, estimate: Estimate) -> str:
    return (
        "not determined"
        if estimate.value is None
        else format_parameter(name, estimate.value, estimate.combined_sigma)
    )
