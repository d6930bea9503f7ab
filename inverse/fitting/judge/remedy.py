"""What the data leave free, what they determine instead, and which measurement would fix it."""

import numpy as np

from inverse.fitting.candidate import Assignment
from inverse.fitting.catalogue import Catalogue
from inverse.fitting.judge.assessment import Assessment
from inverse.model.parameters import dimension_of, format_parameter, key_of
from inverse.phrases import listed, some_of
from inverse.units import format_quantity
from zgvjax.engine import ANY_SOURCE, wavelengths

_ANGLES = np.radians([0, 45, 90]).tolist()
_WAVELENGTHS = 3.2  # up to which a mode is worth suggesting
_NOTICEABLE = 1e-3  # relative change of a frequency while a free combination crosses the box
_INVOLVED = 0.05
_MOST_COMBINATIONS = 3
_MOST_NAMED = 25


def explain_open(assessment: Assessment, assignment: Assignment | None) -> str:
    """`assignment`, if there is just one, tells which modes could be measured."""
    space, free = assessment.space, assessment.directions.free[0]
    free = free[:, free.any(axis=0)]
    undetermined = [name for name, estimate in assessment.parameters.items() if estimate.value is None]
    opening = f"The data do not determine {some_of(undetermined, _MOST_NAMED)}."
    if not free.size:
        return f"{opening} The sigma exceeds the value; measure more or sharper resonances."
    rows = np.flatnonzero(np.linalg.norm(free, axis=1) / space.width * np.sqrt(12) > _INVOLVED)
    involved, count = [space.names[row] for row in rows], free.shape[1]
    are_coupled = len(involved) > count
    named, how = some_of(involved, _MOST_NAMED), " together" * are_coupled
    cause = f"Within the bounds, {named} can change{how} without moving any frequency."
    if combinations := are_coupled and _combinations(assessment, free, rows)[:_MOST_COMBINATIONS]:
        cause += f" The data do determine {listed(combinations)}."
    remedies = [f"give {'one' if count == 1 else count} of them as known"] * are_coupled
    remedies += _measurements(assignment, free, involved) if assignment else []
    return f"{opening} {cause} To fix that, {', or '.join(remedies) or 'give known values'}."


def _combinations(assessment: Assessment, free: np.ndarray, rows: np.ndarray) -> list[str]:
    """Each involved unknown but the pivots, with as much of those as cancels the free directions."""
    from scipy.linalg import qr

    space, y = assessment.space, assessment.linear.y[0]
    order = qr((free / space.width[:, None])[rows].T, mode="r", pivoting=True)[1]
    pivots, texts = rows[np.sort(order[: free.shape[1]])], []
    for row in np.setdiff1d(rows, pivots):
        weights = np.eye(space.size)[row]
        weights[pivots] = -np.linalg.lstsq(free[pivots].T, free[row])[0]
        used = np.flatnonzero(abs(weights) * space.width > _INVOLVED * space.width[row])
        names, values, slopes = [space.names[i] for i in used], space.values(y)[used], space.slopes(y)[used]
        is_sum = set(map(dimension_of, names)) == {dimension_of("c12")}
        if len(used) < 2 or not (is_sum or space.is_log[used].all()):
            continue
        scale = slopes if is_sum else slopes / values
        factors = weights[used] / scale
        factors = np.array([float(f"{factor:.2g}") for factor in factors / factors[0]])
        sigma = float(np.linalg.norm((factors * scale) @ assessment.directions.both[0, used]))
        texts.append((_sum if is_sum else _product)(names, factors, values, sigma))
    return texts


def _sum(names: list[str], factors: np.ndarray, values: np.ndarray, sigma: float) -> str:
    terms = (f" {'-+'[int(f > 0)]} {abs(f):g} {name}" for f, name in zip(factors[1:], names[1:], strict=True))
    return f"{names[0]}{''.join(terms)} = {format_parameter(names[0], factors @ values, sigma)}"


def _product(names: list[str], powers: np.ndarray, values: np.ndarray, sigma: float) -> str:
    terms = (
        f" {'/*'[int(power > 0)]} {name}{f'^{abs(power):g}' * (abs(power) != 1)}"
        for power, name in zip(powers[1:].tolist(), names[1:], strict=True)
    )
    value = np.prod(values**powers)
    return f"{names[0]}{''.join(terms)} = {value:.5g} in SI units, to {100 * sigma:.2g} %"


def _measurements(assignment: Assignment, free: np.ndarray, involved: list[str]) -> list[str]:
    space, y, data = assignment.resonances.space, assignment.resonances.modes.y, assignment.observations
    sources = list(dict.fromkeys([*data.sources, *(_ANGLES if space.sample.has_directions else [])]))
    modes = Catalogue.of(space, y, sources, _WAVELENGTHS / wavelengths(space.plate(y), 1.0))
    effect = np.linalg.norm(modes.modes.slopes.f @ free, axis=1)
    if effect.max(initial=0) > _NOTICEABLE:
        best = int(np.argmax((effect > _NOTICEABLE) * effect**0.25 * modes.visibility))
        angle = None if modes.source[best] == ANY_SOURCE else sources[modes.source[best]]
        where = "" if angle is None else f" with a line source at {format_quantity(angle, 'angle')}"
        return [f"also measure {modes.modes.points.label[best]}{where}"]
    if any(key_of(name) == "thickness" for name in involved) and not data.has_k.any():
        return ["measure a line scan, or the wavenumber of a ZGV resonance"]
    return []
