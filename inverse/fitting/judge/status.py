"""The flaws that a fit can have, and the status that follows. Spots are along the first axis."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from inverse.fitting.judge.assessment import Assessment
from inverse.fitting.observations import SHARP, PeakArrays
from inverse.model.parameters import key_of
from inverse.record import Status

FASTEST = 2e4  # m/s, a little above diamond's c_l
MOST_STRAYS = 0.3  # share of the points of curves
_LARGE, _CRYSTAL = 0.01, 0.04  # of texture: that of heavily rolled steel, and more than any rolling gives
_UNFINISHED = 0.1  # sigmas from the optimum
_BROAD = 0.01  # relative sigma, above which a stray says nothing against a fit
_FAINT = 0.1  # of the strongest explained amplitude
_LOUD = 2.0  # the same
_REMOTE = 4  # a peak this many times above or below the lowest explained one may be other physics


class Flaw(Enum):
    """The first that a spot has gives its status, and the reason in a map."""

    UNFINISHED = "poor_fit", "the optimizer did not reach the optimum"
    TOO_FAST = "poor_fit", "the waves come out faster than in any solid"
    BEYOND_BOUNDS = "poor_fit", "the best values lie outside the bounds of the sample"
    MISFIT = "poor_fit", "the peaks disagree with the model by more than their sigmas"
    FAR_FROM_IDEAL = "poor_fit", "the peaks need a plate far from the one described, such as a crystal"
    CROWDED = "poor_fit", "too many peaks belong to no mode"
    OFF_BRANCHES = "poor_fit", "too many points of the curves lie on no branch"
    UPSIDE_DOWN = "poor_fit", "the strongest peak is no mode, and the strongest mode no peak"
    FAINT_MODES = "poor_fit", "the peaks can only be faint modes"
    OPEN = "underdetermined", "too few peaks for the unknowns"
    LOUDER = "ambiguous", "a louder peak belongs to no mode, as over a crack"
    RIVALS = "ambiguous", "other modes fit the peaks too"
    IMPERFECT = "ambiguous", "the peaks fit only an imperfect plate"
    UNFAMILIAR = "ambiguous", "unlike most spots, and no spare peak confirms the modes"
    ONE_TWIN = "ambiguous", "only one of two close modes shows, and it may be either"
    HUMPS = "ambiguous", "only broad humps show, and nothing confirms their modes"
    ECHOES = "ambiguous", "many peaks belong to no mode, and the explained ones are broad"

    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


Flaws = dict[Flaw, np.ndarray]  # whether each spot has it


class Explanation(NamedTuple):
    """What an assignment makes of the peaks."""

    peaks: PeakArrays  # all of them
    is_explained: np.ndarray  # (spots, peaks)
    spare: np.ndarray  # degrees of freedom, without those of twins
    lead_sigma: np.ndarray  # of the best excited mode's peak
    lacks_strongest: np.ndarray  # whether the plate's strongest mode should show and does not

    @property
    def is_labelled(self) -> np.ndarray:
        return ((self.peaks.label != "") | ~self.is_explained).all(axis=1)

    @property
    def is_confirmed(self) -> np.ndarray:
        """Where labels or spare peaks bear out the modes. A broad peak may have met its mode by chance."""
        broad = np.sum(self.is_explained & (self.peaks.sigma > SHARP), axis=1)
        is_complete = (self.is_explained | np.isnan(self.peaks.frequency)).all(axis=1)
        is_clear = is_complete & (self.spare > 0) & (self.lead_sigma < SHARP)
        return self.is_labelled | (self.spare > broad) | is_clear

    def of_explained(self, values: np.ndarray, reduce: np.ufunc) -> np.ndarray:
        return reduce.reduce(np.where(self.is_explained, values, np.nan), axis=1, keepdims=True)


def flaws_of_numbers(assessment: Assessment, distance: np.ndarray, is_faint: bool) -> Flaws:
    """`distance` is that to the optimum, in sigmas. `is_faint` if no peak is one of the strongest modes."""
    objective = assessment.objective
    speeds = assessment.estimates.value[:, [key_of(name) == "c_l" for name in assessment.space.reported]]
    is_bound = assessment.is_on_bound.any(axis=(1, 2))
    cause, size = assessment.hypothesis[:2]
    is_raised = ~np.isin(cause, ["", "scatter"])
    is_large, is_crystal = ((cause == "texture") & (size > limit) for limit in (_LARGE, _CRYSTAL))
    # An error beyond the default would excuse any misfit, so the shapes of the lines must show it too.
    is_shown = objective.line_shapes(objective.sizes) < 0 if is_raised.any() else is_raised
    return {
        Flaw.UNFINISHED: distance > _UNFINISHED,
        Flaw.TOO_FAST: (speeds > FASTEST).any(axis=1),
        Flaw.BEYOND_BOUNDS: assessment.is_misfit & is_bound,
        Flaw.MISFIT: assessment.is_misfit & ~is_bound,
        Flaw.FAR_FROM_IDEAL: is_crystal | (is_large & ~is_shown) | (is_raised & is_faint),
        Flaw.OPEN: np.isnan(assessment.estimates.value).any(axis=1),
        Flaw.IMPERFECT: is_raised & (is_large == is_shown),
    }


def flaws_of_peaks(explanation: Explanation, has_rivals: bool) -> Flaws:
    peaks, is_explained, spare, lead_sigma, lacks_strongest = explanation
    loudest, faintest = (explanation.of_explained(peaks.amplitude, reduce) for reduce in (np.fmax, np.fmin))
    lowest = explanation.of_explained(peaks.frequency, np.fmin)
    is_near = abs(np.log(peaks.frequency / lowest)) < np.log(_REMOTE)
    # A fit that rests on a faint peak cannot excuse louder ones as faint.
    is_faint = peaks.amplitude < np.fmin(_FAINT * loudest, faintest)
    is_stray_line = ~is_explained & (peaks.sigma < _BROAD)
    # One stray is ordinary, and more are if as many spare peaks confirm the model.
    allowed = np.minimum(is_explained.sum(axis=1), np.maximum(2, spare + 1))
    is_crowded = np.sum(is_stray_line & is_near & ~is_faint, axis=1) >= allowed
    is_among_echoes = np.isfinite(loudest[:, 0]) & (lead_sigma > SHARP)
    is_unconfirmed = ~explanation.is_confirmed
    is_odd = lacks_strongest & ~(is_explained & (peaks.label != "")).any(axis=1)
    return {
        Flaw.CROWDED: is_crowded & ~is_among_echoes,
        Flaw.UPSIDE_DOWN: is_odd & (is_stray_line & (peaks.amplitude > _LOUD * loudest)).any(axis=1),
        Flaw.FAINT_MODES: is_odd & (spare <= 0) & (not has_rivals),
        Flaw.RIVALS: np.full(len(spare), has_rivals),
        Flaw.LOUDER: is_unconfirmed & (~is_explained & (peaks.amplitude > loudest)).any(axis=1),
        Flaw.HUMPS: is_unconfirmed & (peaks.is_hump | ~is_explained).all(axis=1),
        Flaw.ECHOES: is_unconfirmed & is_crowded & is_among_echoes,
    }


def flaws_in_scan(
    explanation: Explanation,
    has_rivals: bool,
    is_usual: np.ndarray,
    are_echoes: bool,
    is_familiar: np.ndarray,
) -> Flaws:
    """Those of the peaks, given the other spots: echoes change from spot to spot, and a resonance stays.

    A spot `is_usual` if it rings where most do, and `is_familiar` if its likeness to the reference names its
    modes. The reference's rivals `are_echoes` if only its humps allow them.
    """
    flaws = flaws_of_peaks(explanation, has_rivals)
    is_borne_out = is_usual & ~flaws[Flaw.LOUDER]
    for flaw in (Flaw.HUMPS, Flaw.ECHOES, *[Flaw.RIVALS] * are_echoes):
        flaws[flaw] &= ~is_borne_out
    return flaws | {Flaw.UNFAMILIAR: ~(explanation.is_confirmed | is_familiar)}


def status_and_reason(flaws: Flaws) -> tuple[np.ndarray, np.ndarray]:
    ranked = [flaw for flaw in Flaw if flaw in flaws]
    masks = [flaws[flaw] for flaw in ranked]
    status = np.select(masks, [flaw.status for flaw in ranked], "converged")
    return status, np.select(masks, [flaw.reason for flaw in ranked], "")
