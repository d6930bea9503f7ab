"""The warnings of a single fit: each flaw with its cause and remedy, and what else the user should know."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from inverse.fitting.candidate import RIVAL, Assignment, Candidate
from inverse.fitting.judge.assessment import Assessment
from inverse.fitting.judge.remedy import explain_open
from inverse.fitting.judge.status import FASTEST, Flaw
from inverse.fitting.minimize import Ending, Minimum
from inverse.fitting.model_error import UNLIKELY, p_value
from inverse.fitting.search.priors import LABELLED_STRAY, MISNUMBERED
from inverse.model.parameters import format_parameter, key_of
from inverse.model.remarks import default_bounds
from inverse.phrases import MOST_LISTED, for_specimens, listed, percent, some_of
from inverse.record import Alternative, FittedPeak
from inverse.units import format_quantity

_EDGE = 0.4  # of the box, from its middle, beyond which a doubtful plate may stand in for one outside
_NOTEWORTHY = 0.05  # odds
_CHECK = "Check the symmetry class, the known values and the sigmas."
_CONFIRM = "Label the peak if you know its mode, or narrow the band or the bounds."
_UNITS = "Check the units of the thickness, and of the time or the frequencies."
_RELABEL = "Check the thickness, or label the peaks."
_ENDINGS = {Ending.STALLED: "stalled", Ending.DIVERGED: "diverged", Ending.OUT_OF_STEPS: "ran out of steps"}
_CAUSES = {
    "texture": "texture of about {} %, as in rolled sheet",
    "uneven": "a thickness that varies by about {} % under the spot",
    "film": "a coating with about {} % of the plate's mass",
}
_SETTLE = {
    "texture": 'To measure it, use a line source at 0, 45 and 90 deg and symmetry = "orthotropic".',
    "uneven": "A smaller spot would narrow the lines, and a scan would map the thickness.",
    "film": "To measure it, add it to the sample file as a layer of unknown thickness.",
}


@dataclass(frozen=True)
class Advice:
    candidate: Candidate
    assessment: Assessment
    peaks: Sequence[FittedPeak]
    alternatives: Sequence[Alternative]
    near: Sequence[Alternative]  # other solutions within the model's error, which are no rivals

    def warnings(self, flaws: Sequence[Flaw]) -> list[str]:
        notes = [note for flaw in flaws if (note := self._of(flaw))]
        notes += [*self._imperfection(flaws), *self._bounds(), *self._assumptions(flaws)]
        best, space = self.candidate, self.assessment.space
        notes += for_specimens({each.observations.name: _remarks(each) for each in best.assignments})
        is_poor = any(flaw.status == "poor_fit" for flaw in flaws) or self.assessment.is_on_bound.any()
        is_partial = not best.freedom and any(not peak.label for peak in self.peaks)
        is_extreme = bool(flaws) and (abs((best.y - space.low) / space.width - 0.5) > _EDGE).any()
        if is_poor or is_partial or is_extreme or any(len(each.missed) for each in best.assignments):
            notes += default_bounds(space.sample)
        return list(dict.fromkeys(notes))

    def _of(self, flaw: Flaw) -> str | None:
        match flaw:
            case Flaw.TOO_FAST:
                values = {name: own.value or 0 for name, own in self.assessment.parameters.items()}
                name = next(name for name in values if key_of(name) == "c_l" and values[name] > FASTEST)
                return (
                    f"{name} comes out at {format_parameter(name, values[name])}, faster than in any solid. "
                    "Check the thickness and the unit of time."
                )
            case Flaw.BEYOND_BOUNDS | Flaw.MISFIT:
                return self._misfit()
            case Flaw.FAR_FROM_IDEAL:
                return f"The model does not fit: {flaw.reason}. The values may be wrong. {_CHECK}"
            case Flaw.CROWDED:
                return (
                    f"The model does not fit: it explains only {len(self.candidate.explained)} of "
                    f"{len(self.peaks)} peaks, so the values may be wrong. {_CHECK} If the other peaks are "
                    "no plate modes, narrow the band."
                )
            case Flaw.OFF_BRANCHES:
                return (
                    f"The model does not fit: {percent(self.candidate.stray_share)} % of a measurement's "
                    "points lie on no branch, so the values may be wrong. Check the symmetry class, the "
                    "angles, the bounds and the unit of the positions."
                )
            case Flaw.UPSIDE_DOWN:
                return f"Within the bounds, {flaw.reason}. {_RELABEL}"
            case Flaw.FAINT_MODES:
                return f"Within the bounds, {flaw.reason}, and no spare peak confirms that. {_RELABEL}"
            case Flaw.OPEN:
                return explain_open(self.assessment, self._only_assignment)
            case Flaw.RIVALS:
                return self._rivals()
            case Flaw.LOUDER | Flaw.HUMPS | Flaw.ECHOES:
                return f"The assignment may be wrong: {flaw.reason}. {_CONFIRM}"
        return None

    @property
    def _only_assignment(self) -> Assignment | None:
        """That of a fit of one specimen's peaks, and nothing else."""
        best = self.candidate
        return best.assignments[0] if len(best.assignments) == len(best.objective.terms) == 1 else None

    def _misfit(self) -> str:
        objective = self.assessment.objective
        worst = np.nanmax(abs(np.expm1(self.assessment.linear.rows - objective.measured)))
        advice = _UNITS if worst > 0.5 else _CHECK
        return (
            f"The model does not fit: chi^2 is {self.assessment.chi_squared[0]:.3g} for "
            f"{self.assessment.freedom[0]} degrees of freedom, and a frequency is off by {percent(worst)} "
            f"%. The error bars are widened to match, but the values may be wrong. {advice}"
        )

    def _rivals(self) -> str:
        count, sample = len(self.alternatives), self.assessment.space.sample
        remedies = [f"measure one more {'resonance' if self.peaks else 'branch or direction'}"]
        if deciding := _deciding_peaks(self.peaks, self.alternatives):
            where = listed([format_quantity(self.peaks[index].frequency, "frequency") for index in deciding])
            remedies.insert(0, f"label the peak{'s' * (len(deciding) > 1)} at {where}")
        is_blind = sample.default_bounds and not sample.rough_materials
        remedies.append("name the material, as in --material steel" if is_blind else "narrow the bounds")
        others = "Another solution fits" if count == 1 else f"{count} other solutions fit"
        return f"{others} the data too. To decide, {', '.join(remedies[:-1])}, or {remedies[-1]}."

    def _imperfection(self, flaws: Sequence[Flaw]) -> Iterator[str]:
        """What the data show of the plate beyond the sample's description."""
        hypothesis, splits = self.candidate.hypothesis, dict[str, str]()
        for resonances in (each.resonances for each in self.candidate.assignments):
            pairs = zip(resonances.modes.points.label, resonances.split, strict=True)
            splits |= {label: f"{label} is split by {percent(split)} %" for label, split in pairs if split}
        if self.assessment.is_misfit[0] or not self.candidate.error.size:
            return
        cause = _CAUSES.get(hypothesis.cause, "").format(percent(hypothesis.size))
        average = "The values are those of the average plate, and the model's sigmas allow for that."
        if splits:
            likelier = f" The likelier is {cause}." * (hypothesis.cause in ("texture", "uneven"))
            yield (
                f"{listed(list(splits.values())[:MOST_LISTED])}: texture, or a thickness that varies under "
                f"the spot.{likelier} {average} Texture would split the lines alike at every spot. "
                f"{_SETTLE['uneven' if hypothesis.cause == 'uneven' else 'texture']}"
            )
        elif cause and Flaw.FAR_FROM_IDEAL not in flaws:
            worst = np.nanmax(abs(self.assessment.linear.rows - self.assessment.objective.measured))
            yield (
                f"The frequencies miss those of an ideal plate by up to {percent(worst)} %. The likeliest "
                f"cause is {cause}, but a wrong sample or assignment could do the same. {average} "
                f"{_SETTLE[hypothesis.cause]}"
            )
        elif self.candidate.weighing.best[0] and not cause and self._plain_p_value() < UNLIKELY:
            yield (
                "The frequencies miss those of an ideal plate by more than their sigmas, but within the "
                "model's error: slight texture, an uneven thickness or a thin coating. Mind the model's "
                "sigmas."
            )

    def _assumptions(self, flaws: Sequence[Flaw]) -> Iterator[str]:
        """What a result with no flaw still takes for granted."""
        claims = self.assessment.parameters
        for other in [each for each in self.near if each.odds > _NOTEWORTHY][:1]:
            names = [name for name in self.assessment.space.names if claims[name].value is not None]
            values = [f"{n} = {format_parameter(n, other.parameters[n].value or 0, digits=4)}" for n in names]
            yield (
                f"A second solution has {some_of(values)}, which is within the model's error but far outside "
                "sigma. One more resonance would decide."
            )
        only = self._only_assignment
        if only and len(self.peaks) == 1 and not flaws and not only.observations.label[0]:
            yield (
                f"The only peak is taken to be {self.peaks[0].label}, the likeliest mode within the bounds. "
                "If it may be another, label it or measure a second resonance."
            )

    def _plain_p_value(self) -> float:
        half_chi_squared = self.candidate.objective.assuming({}).evidence(self.candidate.linear)[0]
        return float(p_value(2 * half_chi_squared, self.assessment.freedom)[0])

    def _bounds(self) -> Iterator[str]:
        space = self.assessment.space
        for index, side in np.argwhere(self.assessment.is_on_bound[0]):
            name, value = space.names[index], space.values(self.candidate.y)[index]
            yield (
                f"{name} is on its {('lower', 'upper')[side]} bound, {format_parameter(name, value)}: the "
                f"data pull it beyond.{' Widen the bounds.' * (name not in space.sample.default_bounds)}"
            )


def optimizer_warning(minimum: Minimum, is_given: bool) -> list[str]:
    if minimum.ending[0] == Ending.FINISHED:
        return []
    who = "The given optimizer" if is_given else "The default optimizer, Gauss-Newton,"
    remedy = "Change its learning rate, or leave it out." if is_given else "Check the sample and the bounds."
    return [
        f"{who} {_ENDINGS[minimum.ending[0]]} after {minimum.steps[0]} steps. Its best point is "
        f"{minimum.distance[0]:.2g} sigmas from the optimum. {remedy}"
    ]


def _remarks(assignment: Assignment) -> Iterator[str]:
    data, labels = assignment.observations, assignment.resonances.modes.points.label
    if len(strays := data.frequency[~assignment.is_explained]):
        where = ", ".join(format_quantity(value, "frequency") for value in strays[:MOST_LISTED])
        yield f"No mode explains {where}{' and more' * (len(strays) > MOST_LISTED)}; the fit ignores that."
    for peak, label in zip(assignment.peaks, labels, strict=True):
        if data.label[peak] not in ("", label):
            where = format_quantity(data.frequency[peak], "frequency")
            yield f"The peak at {where} is labelled {data.peaks[peak].label}, but fits {label}."
    if len(missed := assignment.missed):
        where = format_quantity(missed.frequency[0], "frequency", digits=4)
        yield f"The strongest resonance, {missed.label[0]} at {where}, is not among the peaks."


def _deciding_peaks(peaks: Sequence[FittedPeak], alternatives: Sequence[Alternative]) -> list[int]:
    """A few peaks whose labels, if they are as fitted, rule out every rival. None if no labels do."""

    def factor(ours: str | None, theirs: str | None) -> float:
        return 1.0 if ours in (None, theirs) else MISNUMBERED if theirs else LABELLED_STRAY

    gains = -np.log(
        [list(map(factor, (peak.label for peak in peaks), other.labels)) for other in alternatives]
    )
    needed, chosen = RIVAL + np.log([other.odds for other in alternatives]), []
    while (needed > 0).any():
        progress = np.minimum(gains, needed.clip(0)[:, None]).sum(axis=0)
        if not progress.any():
            return []
        chosen.append(int(progress.argmax()))
        needed, gains[:, chosen[-1]] = needed - gains[:, chosen[-1]], 0
    return sorted(chosen)
