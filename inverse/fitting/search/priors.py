"""How likely an assignment of peaks to modes is before any frequency is compared, as -ln(probability).

The probabilities are judgements of what a laser experiment shows. They only rank assignments; they never
move a fitted value.
"""

import numpy as np

from inverse.fitting.catalogue import LONGITUDINAL, PROMINENT, TRANSVERSE, Catalogue
from inverse.fitting.observations import SHARP, Observations
from inverse.fitting.resonances import REPEATED
from zgvjax import Points
from zgvjax.engine import ANY_SOURCE

STRAY = -1  # in an assignment, in place of a slot
MISNUMBERED = 1e-3  # that a label counts the branches otherwise than we do
LABELLED_STRAY = 1e-2  # a labelled peak is no mode this much more rarely
STRAY_DENSITY = 0.2  # peaks that are no mode, per unit of ln f; n times this for the n-th of a spectrum
_RINGING = 0.25  # a line that rings long is no mode this much more rarely, and so is the loudest peak
_DROWNED = 0.1  # a weaker mode shows among echoes this much more rarely
_OVERLOOKED = 0.1  # a spectrum lacks the strongest mode this much more rarely than a table does
_NO_ZGV = 0.1  # that one or two thickness resonances show alone
_DECAY_DOUBT = 0.08, 0.97  # limits of the trust in a decay law: beating twins make a ZGV line fade faster
_REACH = np.log(2.2)  # the strongest mode is missed even this far above the highest peak
_SAME_RECORD = np.log(2.3)  # a stray further above the explained peaks does not show that modes would ring


class Priors:
    """A slot is one mode in one excitation. An assignment holds, per peak, a slot's index or STRAY.

    Attributes:
        mode: (slots,), the row of each in the catalogue.
        match: (peaks, slots), the cost of each pair.
        stray: (peaks,), the cost of no mode.
        unseen, repeat: (slots,), the cost of no peak, and of a second one.
    """

    def __init__(self, catalogue: Catalogue, observations: Observations) -> None:
        sources = np.array([each.source for each in observations.excitations])[:, None]
        excitation, self.mode = np.nonzero((catalogue.source == sources) | (catalogue.source == ANY_SOURCE))
        points, seen = catalogue.modes.points, catalogue.visibility[self.mode]
        is_own = observations.excitation[:, None] == excitation
        is_spectrum = (is_own & observations.is_raw[:, None]).any(axis=0)
        self.unseen = -np.log((1 - seen) * np.where(is_spectrum & (seen > PROMINENT), _OVERLOOKED, 1))
        self.repeat = np.log(seen / REPEATED)
        self.stray = -np.log(STRAY_DENSITY * np.where(observations.label != "", LABELLED_STRAY, 1))
        is_ringing = np.isfinite(observations.arrays.zgv_probability[0])
        is_ringing |= observations.is_raw & (observations.sigma < SHARP)
        self.stray -= np.log(_RINGING) * (1.0 * is_ringing + observations.is_loudest)
        with np.errstate(divide="ignore"):
            agreement = _agreement(catalogue, observations)[:, self.mode]
            self.match = -np.log(is_own * seen * agreement * _loudness(seen, observations))
            self._band = np.log([each.band for each in observations.excitations])[excitation].T

        self._is_raw, self._log_f = observations.is_raw, np.sort(observations.log_f)
        self._is_zgv = points.wavenumber[self.mode] > 0
        self._is_transverse = np.array(points.kind)[self.mode] == "transverse"
        self._highest = np.where(is_own, observations.log_f[:, None], -np.inf).max(axis=0)
        self._reach = _REACH * (seen > PROMINENT)

    def missing(self, log_f: np.ndarray, used: np.ndarray) -> np.ndarray:
        """The cost of the slots that should have shown a peak. Both arrays are (..., slots)."""
        explained = np.max(log_f, axis=-1, where=used, initial=self._log_f[0], keepdims=True)
        top = self._log_f[np.searchsorted(self._log_f, explained + _SAME_RECORD) - 1]
        high = np.minimum(self._band[1], np.minimum(top, self._highest) + self._reach)
        return (~used & (log_f > self._band[0]) & (log_f < high)) @ self.unseen

    def total(self, slots: np.ndarray, log_f: np.ndarray) -> float:
        """The cost of one assignment, for frequencies `log_f` of all modes."""
        assigned = slots != STRAY
        counts = np.bincount(slots[assigned], minlength=len(self.mode))
        return float(
            self.stray[~assigned].sum()
            - np.log1p(np.arange(np.sum(~assigned & self._is_raw))).sum()
            - _ladder(np.sum(self._is_transverse[slots[assigned & self._is_raw]]))
            - np.log(1 if self._is_zgv[slots[assigned]].any() or assigned.sum() > 2 else _NO_ZGV)
            + self.match[assigned, slots[assigned]].sum()
            + np.maximum(counts - 1, 0) @ self.repeat
            + self.missing(log_f[self.mode], counts > 0)
        )


def _names(points: Points) -> list[set[str]]:
    """The labels that suit each mode. A cut-off also goes by its branch, if the ZGV point slid into it."""
    below: dict[str | None, set[str]] = {}
    names = []
    for label, family, kind in zip(points.label, points.family, points.kind, strict=True):
        names.append({label})
        if kind != "zgv" and family:
            below.setdefault(family, set()).add(label)
            names[-1] |= {f"{family}{len(below[family])}"} - set(points.label)
    return names


def _ladder(count: int) -> float:
    """A spot that is small enough to ring one transverse resonance rings the others too.

    So each of `count` in a spectrum is likelier than the last, until they equal longitudinal ones. The
    power of 1.5 is that of a visibility with its `_loudness`.
    """
    return float(1.5 * np.log(np.minimum(np.arange(count) + 1, LONGITUDINAL / TRANSVERSE)).sum())


def _loudness(seen: np.ndarray, observations: Observations) -> np.ndarray:
    """Peaks with amplitudes are a spectrum's own, and favour strong modes more than a user's choice does.

    The strongest mode tends to be the strongest peak. Beyond that, amplitudes depend on the spot size.
    """
    amplitude = observations.amplitude
    same = observations.excitation == observations.excitation[:, None]
    same &= abs(observations.log_f - observations.log_f[:, None]) < 1  # a detector's gain varies beyond that
    relative = (amplitude / np.fmax.reduce(np.where(same, amplitude, np.nan), axis=1))[:, None]
    factor = np.where(seen > PROMINENT, np.clip(2 * relative**2, 0.1, 2), np.sqrt(seen))
    # Where even the loudest peak is a hump, echoes drown all but the strongest mode.
    factor *= np.where(observations.is_among_echoes[:, None] & (seen <= PROMINENT), _DROWNED, 1)
    return np.where(np.isfinite(relative), factor, 1)


def _agreement(catalogue: Catalogue, observations: Observations) -> np.ndarray:
    """How well each peak's label, decay and wavenumber suit each mode."""
    points = catalogue.modes.points
    is_zgv = points.wavenumber > 0
    factors = np.ones((len(observations), len(points)))
    names = _names(points)
    for row, peak, label in zip(factors, observations.peaks, observations.label, strict=True):
        if peak.zgv_probability is not None:
            probability = np.clip(peak.zgv_probability, *_DECAY_DOUBT)
            of_cutoff = np.fmax(1 - probability, catalogue.flatness * probability)
            row *= 2 * np.where(is_zgv, probability, of_cutoff)
        if peak.wavenumber is not None:
            row *= is_zgv == (peak.wavenumber > 0)
        if label:
            akin = [own[0] == label[0] or "M" in (own[0], label[0]) for own in points.label]
            row *= np.where([label in own for own in names], 1.0, MISNUMBERED * np.array(akin))
    return factors
