"""The points that a search most easily misses or invents."""

import numpy as np
import pytest
from random_plates import agree, both_ways, frequency_at, random_plate
from reference import expected, plate_of
from scipy.optimize import brentq

import zgvjax
from zgvjax import Material, Operator, Plate, find_zgv
from zgvjax.solvers import quintic, sweep
from zgvjax.solvers.window import last_turn, window_below

METHODS = ("sweep", "direct", "mfrd")


def two_parabolas(first, second, coupling):
    """A waveguide whose two branches omega^2 are these polynomials in k, until they are coupled."""
    a0, a1, a2 = (np.diag(pair) for pair in np.array([first, second], float).T)
    return Operator(a0 + coupling * (1 - np.eye(2)), a1, a2)


def hertz(eigenvalue):
    return np.sqrt(eigenvalue) / (2 * np.pi)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("coupling", [1e-2, 1e-4, 1e-6])
def test_a_narrow_avoided_crossing_has_a_maximum_and_a_minimum(method, coupling):
    # Uncoupled, these cross at k = 2 with slopes 4 and -2, and the second has its minimum at k = 3.
    points = find_zgv(two_parabolas([10, 0, 1], [22, -6, 1], coupling), hertz(30), method=method)
    assert list(points.extremum) == ["minimum", "maximum", "minimum"]
    offset = coupling / (3 * np.sqrt(8))
    np.testing.assert_allclose(points.wavenumber[1:] - 2, [offset, -offset], rtol=0.05)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("coupling", [0, 1e-12, 1e-9])
def test_a_crossing_is_no_point(method, coupling):
    points = find_zgv(two_parabolas([10, 0, 1], [22, -6, 1], coupling), hertz(30), method=method)
    np.testing.assert_allclose([points.wavenumber, points.frequency], [[3], [hertz(13)]], rtol=1e-12)


@pytest.mark.parametrize("centre", np.linspace(2.5, 3.5, 7))
def test_branches_that_swap_and_swap_back_between_two_samples(centre):
    # The second parabola dips below the first, which barely rises, within 0.01 of its minimum.
    gentle = [10, 0, 1e-3]
    bottom = 10 + 1e-3 * centre**2 - 1e-4
    points = find_zgv(two_parabolas(gentle, [bottom + centre**2, -2 * centre, 1], 1e-6), hertz(12))
    assert sorted(points.extremum) == ["maximum", "minimum", "minimum"]
    np.testing.assert_allclose(points.wavenumber, centre, atol=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("margin", [1e-2, 1e-4, 1e-6])
def test_s1_exists_exactly_while_mindlins_cutoff_curvature_is_negative(method, margin):
    critical = brentq(lambda ratio: 8 * np.tan(np.pi / ratio) - np.pi * ratio, 2.5, 5, xtol=1e-14)
    for side, count in ((-1, 1), (1, 0)):
        material = Material.isotropic(c_l=3000 * critical * (1 + side * margin), c_t=3000, density=2700)
        assert len(find_zgv(Plate(material, 1e-3), 3.5e6, family="S", method=method)) == count


def test_a_gap_between_rising_branches_is_not_resolved(monkeypatch):
    samples, solve = [], sweep.branches
    monkeypatch.setattr(sweep, "branches", lambda *given: samples.extend(given[1]) or solve(*given))
    assert not len(find_zgv(two_parabolas((10, 0, 3), (20, 0, 1), 1e-5), hertz(60)))
    assert len(samples) < 16


@pytest.mark.parametrize("seed", range(20))
def test_the_sweep_ends_beyond_the_minimum_of_every_parabola_in_its_window(seed):
    rng = np.random.default_rng(seed)
    centre, bottom, curvature = rng.uniform([[0.5], [5], [0.2]], [[6], [29.9], [5]], (3, 2))
    operator = two_parabolas(
        *np.array([bottom + curvature * centre**2, -2 * curvature * centre, curvature]).T, 0
    )
    window = window_below(operator, 30.0)
    assert centre.max() < last_turn(operator, window) <= window.k_max
    np.testing.assert_allclose(np.sort(find_zgv(operator, hertz(30)).wavenumber), np.sort(centre), rtol=1e-9)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 8, 14, 15, 19, 22, 27])
def test_a_point_just_below_f_max_is_found(seed):
    """The sweep ends soonest for these."""
    plate, angle = random_plate(seed)
    points = find_zgv(plate, frequency_at(plate, 8), angle)
    assert len(points)
    for count, frequency in enumerate(points.frequency[:6], 1):
        assert len(find_zgv(plate, frequency * (1 + 1e-7), angle)) >= count


def test_a_pair_is_followed_until_it_merges():
    """At a fold, the distance between the two points shrinks as the square root of the way that is left."""
    material = plate_of("two_points_about_to_merge").material

    def distances(c13):
        stiffness = material.stiffness.copy()
        stiffness[0, 2] = stiffness[2, 0] = c13
        points = find_zgv(Plate(Material(stiffness, material.density), 1e-3), 19e6, family="S")
        return len(points), np.diff(points.wavenumber)[np.diff(points.frequency).argmin()] ** 2

    count = len(expected("two_points_about_to_merge", "frequency"))
    (c_a, c_b), (d_a, d_b) = (177.7e9, 177.6e9), (distances(177.7e9)[1], distances(177.6e9)[1])
    while d_b > 1e-1:  # down to a distance of 0.3 rad/m, at several thousand rad/m
        c_a, d_a, c_b = c_b, d_b, c_b - 0.9 * d_b * (c_b - c_a) / (d_b - d_a)
        found, d_b = distances(c_b)
        assert found == count
        assert d_b == pytest.approx(0.1 * d_a, rel=0.2)
    assert distances(c_b - 2 * d_b * (c_b - c_a) / (d_b - d_a))[0] == count - 2


@pytest.mark.parametrize(
    ("plate", "angle"),
    [
        (Plate(Material.named("copper"), 1e-3), 0.0),
        (Plate(Material.named("copper"), 1e-3), 0.02),
        (Plate(Material.named("zinc").rotated("y", 0.7), 1e-3), 0.0),
        (Plate(Material.named("cfrp"), 1e-3), 0.5),
    ],
)
def test_every_turn_of_densely_sampled_curves_is_found(plate, angle):
    f_max = frequency_at(plate, 6)
    points = find_zgv(plate, f_max, angle)
    curves = zgvjax.dispersion_curves(plate, f_max, angle, samples=1000)
    turns = np.diff(curves.group_velocity > 0) & (curves.frequency[:, 1:] < f_max)
    assert turns.sum() == len(points) > 0
    np.testing.assert_allclose(np.sort(curves.frequency[:, 1:][turns]), points.frequency, rtol=1e-3)


@pytest.mark.parametrize("angle", [1e-3, 1e-5])
def test_points_slightly_off_an_axis_include_those_on_it(angle):
    plate = plate_of("austenitic_A")
    on_axis, off_axis = find_zgv(plate, 12e6, family="A"), find_zgv(plate, 12e6, angle, "A")
    assert abs(off_axis.frequency / on_axis.frequency[:, None] - 1).min(axis=1).max() < 100 * angle**2
    # Each SH branch that crosses a backward Lamb branch adds a maximum and a minimum.
    assert len(off_axis) > len(on_axis)
    assert agree(off_axis, find_zgv(plate, 12e6, angle, "A", "mfrd"))


@pytest.mark.parametrize("seed", [1, 8, 11, 13, 18, 20, 30, 31])
def test_sweep_and_direct_agree_on_random_plates(seed):
    assert agree(*both_ways(*random_plate(seed), "direct"))


def test_the_interpolant_never_vouches_for_a_slope_that_changes_sign():
    """On polynomials of degree five, which it represents exactly, with two close zeros of the slope."""
    rng = np.random.default_rng(0)
    for centre, distance in zip(rng.uniform(0.01, 0.99, 300), 10 ** rng.uniform(-6, -2, 300), strict=True):
        slope = np.polynomial.Polynomial.fromroots([centre, centre + distance, *rng.uniform(2, 1e3, 2)])
        data = np.array([slope.integ()(1), *slope(np.arange(2)), *slope.deriv()(np.arange(2))])
        assert quintic.direction(data) == 0
        assert not quintic.turns_once(data)


def test_k_range_keeps_the_points_inside_it():
    wavenumber = expected("austenitic_A", "wavenumber")
    points = find_zgv(plate_of("austenitic_A"), 25e6, family="A", k_range=(3e3, 9e3))
    np.testing.assert_allclose(
        points.wavenumber, wavenumber[(wavenumber > 3e3) & (wavenumber < 9e3)], rtol=1e-7
    )
