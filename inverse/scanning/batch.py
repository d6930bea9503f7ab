"""Fitting and judging all the spots that show a pattern, with the minimizer and the judge of a single fit."""

from functools import partial

import numpy as np

from inverse.fitting.judge.assessment import Assessment
from inverse.fitting.judge.status import (
    Explanation,
    Flaw,
    flaws_in_scan,
    flaws_of_numbers,
    status_and_reason,
)
from inverse.fitting.minimize import Ending, Minimum, minimize, put
from inverse.fitting.observations import ABSENT, SHARP, PeakArrays
from inverse.scanning.columns import Columns, mode_columns, parameter_columns
from inverse.scanning.pattern import Pattern
from zgvjax.engine import take

_HOPELESS = 25  # chi^2 above the degrees of freedom, at which another assignment is likelier


def fit_like(pattern: Pattern, spots: PeakArrays, with_k: bool) -> tuple[np.ndarray, Columns]:
    """Which spots this pattern settles, and their results. The rest need another, or a blind fit."""
    chosen, y = pattern.find(spots)
    rows = np.flatnonzero(chosen[:, pattern.lead] != ABSENT)
    if not len(rows):
        return rows, {}
    spots, chosen = take(spots, rows), chosen[rows]
    measured = spots.at(chosen)
    assessment, minimum = _minimize(pattern, measured, y[rows], with_k)
    freedom = assessment.freedom

    is_explained = (chosen[:, None, :] == np.arange(spots.frequency.shape[1])[:, None]).any(axis=2)
    is_seen = chosen != ABSENT
    twins = np.sum(is_seen & (is_seen @ np.triu(pattern.resonances.are_twins, 1)), axis=1)
    lead_sigma, lacks_strongest = measured.sigma[:, pattern.lead], np.full(len(rows), pattern.lacks_strongest)
    explanation = Explanation(spots, is_explained, freedom - twins, lead_sigma, lacks_strongest)
    flaws = flaws_of_numbers(assessment, minimum.distance, pattern.is_faint)
    is_usual = pattern.is_common & pattern.is_near(measured)
    is_familiar = pattern.is_familiar(measured, freedom)
    flaws |= flaws_in_scan(explanation, pattern.has_rivals, is_usual, pattern.rivals_are_echoes, is_familiar)
    flaws[Flaw.ONE_TWIN] = (freedom == 0) & pattern.lacks_twin(measured)

    # A spot is left to a search wherever that might find a better assignment.
    misfit = 2 * assessment.objective.assuming(pattern.sizes).evidence(assessment.linear)[0]
    is_ordinary = assessment.hypothesis.cause == ""
    has_more_to_say = np.sum(~is_explained & (spots.sigma < SHARP), axis=1) > pattern.sharp_strays
    is_settled = (
        (minimum.ending == Ending.FINISHED)
        & ((misfit < freedom + _HOPELESS) | (is_ordinary & ~assessment.is_misfit))
        & ~(flaws[Flaw.UNFAMILIAR] & assessment.is_on_bound.any(axis=(1, 2)))
        & (~flaws[Flaw.CROWDED] | (pattern.is_poor & pattern.is_near(measured)))
        & ~(has_more_to_say & (flaws[Flaw.OPEN] | flaws[Flaw.UNFAMILIAR]))
        & ~((freedom == 0) & pattern.decays_otherwise(measured))
    )
    y, frequency = assessment.linear.y[is_settled], measured.frequency[is_settled]
    is_settled[is_settled] = ~pattern.has_new_zgv(y, frequency)

    columns = dict(zip(("status", "reason"), status_and_reason(flaws), strict=True))
    columns |= {"chi_squared": assessment.chi_squared, "degrees_of_freedom": freedom.astype(float)}
    columns |= parameter_columns(pattern.space.reported, np.array(assessment.estimates))
    columns |= mode_columns(pattern.peaks, measured.frequency, measured.frequency * measured.sigma)
    return rows[is_settled], take(columns, is_settled)


def _minimize(
    pattern: Pattern, measured: PeakArrays, y: np.ndarray, with_k: bool
) -> tuple[Assessment, Minimum]:
    """The Taylor series brings most spots within one step of their optimum."""
    objective, expansion = pattern.objective(measured, with_k), partial(pattern.expansion, with_k)
    exact = partial(pattern.linearize, with_k)
    minimum = minimize(objective, minimize(objective, y, linearize=expansion).linear.y, linearize=exact)
    lost = np.isinf(minimum.distance)
    minimum.linear.rows[lost], minimum.linear.jacobian[lost] = 0, 0
    weighing = pattern.error.weigh(objective, minimum.linear)
    objective = objective.assuming(pattern.error.sizes(weighing.best))
    if (again := (weighing.best > 0) & ~lost).any():
        put(minimum, again, minimize(objective.of(again), minimum.linear.y[again], linearize=exact))
    return Assessment(objective, minimum.linear, pattern.error, weighing), minimum
