"""A map among echoes does not hang on which spots the survey happens to draw."""

from dataclasses import replace

import numpy as np
import pytest
from slabs import SLABS, Slab

import inverse
import zgvjax
from inverse import Peak, Peaks, Sample
from inverse.scanning import references

CONCRETE = {"symmetry": "isotropic", "c_l": 4000, "poisson": 0.2, "thickness": {"min": 0.05, "max": 0.5}}
SLAB = Sample([CONCRETE])
S1 = zgvjax.find_zgv(SLAB.plate(thickness=0.2), 15e3).frequency[0]


def humps(share, seed, count=200):
    """Simulated: the first `share` of the spots ring at S1, and the others show only an echo above it."""
    rng, ringing = np.random.default_rng(seed), round(share * count)
    frequency = S1 * np.r_[rng.normal(1, 0.01, ringing), rng.uniform(1.4, 3, count - ringing)]
    return [Peaks([Peak(f, 0.06 * f, q=4, amplitude=1.0)]) for f in frequency]


@pytest.mark.parametrize("share", [0.47, 0.53])
def test_a_narrow_majority_decides_alike_in_every_draw(share):
    for seed in range(5):
        scan = inverse.scan(SLAB, humps(share, seed))
        is_converged = scan["status"] == "converged"
        assert is_converged.sum() == (106 if share > 0.5 else 0)
        np.testing.assert_allclose(scan["thickness"][is_converged], 0.2, rtol=0.05)


@pytest.fixture(scope="module")
def slab(shared):
    return Slab(shared, SLABS[0])


@pytest.mark.slow
def test_rounding_leaves_the_map_of_a_measured_slab_as_it_is(slab):
    """The last bits change the checksums, and so the draw. Little over half of this slab's spots agree."""
    for step in range(6):
        factor = 1 + 1e-13 * step
        spots = [Peaks([replace(p, frequency=p.frequency * factor) for p in table]) for table in slab.peaks]
        scan = inverse.scan(slab.sample, spots)
        assert slab.sound_within(scan["thickness"], 0.2).sum() >= 100
        assert np.mean(scan["status"][slab.is_sound] == "converged") > 0.6


@pytest.mark.slow
def test_a_reference_that_takes_an_echo_for_s1_is_passed_over(slab, monkeypatch):
    row, survey = 286, references._survey
    assert inverse.fit(slab.sample, slab.peaks[row]).parameters["thickness"].value < 0.6 * slab.reference

    def with_it_first(job, spots):
        tables, usual = survey(job, spots)
        return {row: slab.peaks[row]} | tables, usual

    monkeypatch.setattr(references, "_survey", with_it_first)
    assert slab.sound_within(inverse.scan(slab.sample, slab.peaks)["thickness"], 0.2).sum() >= 100
