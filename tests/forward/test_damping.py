"""Damping and fluids, against exact determinants, closed forms and finite differences."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from random_plates import damped_both_ways
from reference import DATA, waveguide_of

import zgvjax
from zgvjax import Cylinder, Fluid, Layer, Material, Plate, Status, engine, find_zgv

CASES = {case["name"]: case for case in json.loads((DATA / "lossy.json").read_text())}
STEEL, SILICON, WATER = Material.named("steel"), Material.named("silicon"), Fluid.named("water")


@pytest.mark.parametrize("name", CASES)
def test_reference_points(name):
    found, exact = find_zgv(waveguide_of(CASES[name]), CASES[name]["f_max"]), CASES[name]["points"]
    np.testing.assert_allclose(found.frequency, [point["frequency"][0] for point in exact], rtol=1e-9)
    np.testing.assert_allclose(found.wavenumber, [point["wavenumber"][0] for point in exact], rtol=1e-5)
    np.testing.assert_allclose(found.q, [point["Q"] for point in exact], rtol=1e-6)


def test_loss_factors_are_those_of_the_bulk_and_shear_moduli():
    (part,) = CASES["pmma"]["stack"]
    damped = Material(part["stiffness"], part["density"]).damped(bulk=0.01, shear=0.03)
    np.testing.assert_allclose(-damped.loss, part["stiffness_imag"], rtol=1e-9, atol=1e-3)
    shear, bulk = 2e9 * (1 - 0.03j), 6e9 * (1 - 0.01j)
    direct = Material.isotropic(lame_mu=shear, lame_lambda=bulk - 2 * shear / 3, density=1190)
    by_name = Material.isotropic(lame_mu=2e9, lame_lambda=14e9 / 3, loss=0.03, loss_bulk=0.01, density=1190)
    np.testing.assert_allclose(by_name.loss, direct.loss)
    one, other = SILICON.damped(bulk=0.1).rotated("x", 0.4), SILICON.rotated("x", 0.4).damped(bulk=0.1)
    np.testing.assert_allclose(one.loss, other.loss, atol=1)


@pytest.mark.parametrize(
    ("build", "search"),
    [
        (lambda m: Plate(m(SILICON), 5e-4), zgvjax.find_point_source_resonances),
        (lambda m: Plate(m(STEEL), 5e-4), zgvjax.find_thickness_resonances),
        (lambda m: Plate.stack([Layer(m(SILICON.rotated("x", 0.3)), 4e-4), Layer(m(STEEL), 1e-4)]), find_zgv),
        (lambda m: Cylinder(m(STEEL), 1e-3, 5e-4), zgvjax.find_point_source_resonances),
    ],
)
def test_one_loss_factor_scales_every_frequency_by_the_root_of_the_modulus(build, search):
    plain, damped = search(build(lambda m: m), 9e6), search(build(lambda m: m.damped(0.05)), 9e6)
    root = np.sqrt(1 - 0.05j)
    assert len(plain)
    np.testing.assert_allclose(damped.frequency, plain.frequency * root.real, rtol=1e-9)
    np.testing.assert_allclose(damped.q, root.real / (2 * abs(root.imag)), rtol=1e-7)
    assert np.isinf(plain.q).all()


def test_thickness_resonances_in_water_decay_by_the_reflection_coefficient():
    found = zgvjax.find_thickness_resonances(Plate(STEEL, 1e-3, fluids=(WATER, WATER)), 7e6)
    solid, fluid = np.sqrt(STEEL.stiffness[2, 2] * STEEL.density), WATER.density * WATER.speed
    expected = np.pi / (2 * np.log((solid + fluid) / (solid - fluid)))
    is_longitudinal = np.equal(found.kind, "longitudinal")
    np.testing.assert_allclose(found.q[is_longitudinal], [expected, 2 * expected], rtol=1e-8)
    assert np.isinf(found.q[~is_longitudinal]).all()


def test_a_fluid_that_is_too_fast_to_carry_sound_away_only_adds_mass():
    rubber = Material.isotropic(c_t=100, poisson=0.3, density=1000)
    dry, wet = (find_zgv(Plate(rubber, 1e-3, fluids=(None, f)), 1e5) for f in (None, Fluid(30, 1500)))
    assert 0.9 < wet.frequency[0] / dry.frequency[0] < 0.999
    assert np.isinf(wet.q[0])


def test_no_loss_and_no_density_change_nothing():
    plain = find_zgv(Plate(SILICON, 5e-4), 30e6, 0.3)
    empty = find_zgv(Plate(SILICON.damped(0.0), 5e-4, fluids=(Fluid(0, 1480), None)), 30e6, 0.3)
    np.testing.assert_allclose(empty.frequency, plain.frequency, rtol=1e-12)
    assert np.isinf(empty.q).all()


def test_a_point_that_is_damped_away_has_a_status():
    """This gel has nearly the impedance of water, so its face hardly reflects."""
    plate = Plate(Material.isotropic(c_t=400, poisson=0.3, density=1200), 1e-3, fluids=(WATER, None))
    found = find_zgv(plate, 4e5)
    assert list(found.status) == [Status.DAMPED]
    assert np.isnan([found.frequency, found.q]).all()
    assert "DAMPED" in repr(found)
    with pytest.raises(ValueError, match="full loss"):
        zgvjax.refine(plate, found)


def test_a_heavily_damped_point_is_the_one_that_grows_out_of_the_lossless_one():
    """Another saddle lies 1 % away. The true one is a smooth function of the fluid's density."""
    solid = Material.isotropic(c_t=3151.07, poisson=0.134393, density=2337.77)
    densities = np.linspace(0.5, 1, 11) * WATER.density
    plates = (Plate(solid, 1e-3, fluids=(Fluid(density, WATER.speed), None)) for density in densities)
    frequency = np.array([find_zgv(plate, 3e6)["S1"].frequency[0] for plate in plates])
    assert abs(np.diff(frequency, 2)).max() < 1e-3 * frequency[0]


@pytest.mark.parametrize("seed", [67, 75, 327, *range(12)])
def test_long_strides_end_where_short_ones_do(seed):
    """In the first three, S1 lies close to A1, and the water on one face couples them."""
    usual, fine = damped_both_ways(seed)
    assert np.isfinite(fine).all()
    np.testing.assert_allclose(usual, fine, rtol=1e-10)


def test_a_nearly_isotropic_crystal_in_water_rings_like_the_isotropic_plate():
    c11, c12, c44 = STEEL.stiffness[[0, 0, 3], [0, 1, 3]]
    crystal = Material.cubic(c11, c12, c44 * (1 + 1e-4), STEEL.density)
    exact, nearly = (
        zgvjax.find_point_source_resonances(Plate(solid, 1e-3, fluids=(WATER, None)), 3e6)
        for solid in (STEEL, crystal)
    )
    assert len(nearly) == 2
    np.testing.assert_allclose(nearly.frequency, exact.frequency[0], rtol=1e-4)


def wet_crystal(y):
    return Plate(SILICON.damped(bulk=y[0], shear=y[1]), 5e-4 * y[2], fluids=(Fluid(1e3 * y[3], 1480), None))


@pytest.mark.slow
def test_derivatives_to_second_order_are_those_of_finite_differences():
    def measured(y):
        found = zgvjax.refine(wet_crystal(y), points, angle=y[4])
        return jnp.concatenate([found.frequency, found.wavenumber, found.q])

    def slope(y):
        return jax.jvp(measured, [y], [way])[1]

    y, way = np.array([0.01, 0.02, 1.0, 1.0, 0.3]), np.array([0.03, -0.02, 0.5, 1.0, 0.4])
    points = find_zgv(wet_crystal(y), 9e6, y[4])["S1"]
    first, second = jax.jit(lambda y: jax.jvp(slope, [y], [way]))(y)
    below, here, above = (measured(y + step * way) for step in (-1e-3, 0, 1e-3))
    np.testing.assert_allclose(first, (above - below) / 2e-3, rtol=1e-4)
    np.testing.assert_allclose(second, (above + below - 2 * here) / 1e-6, rtol=1e-3)
    assert jax.grad(lambda y: measured(y)[2])(y) @ way == pytest.approx(float(first[2]), rel=1e-8)


@pytest.mark.slow
def test_sensitivities_are_those_of_the_damped_frequency():
    plate = Plate(STEEL.damped(0.1), 1e-3, fluids=(WATER, None))
    points = find_zgv(plate, 3e6, order=9)
    table = zgvjax.sensitivities(plate, points)
    lighter, denser = (plate.replace(fluids=(Fluid(998.2 * np.exp(x), 1482.4), None)) for x in (-1e-3, 1e-3))
    expected = (
        np.log(zgvjax.refine(denser, points).frequency / zgvjax.refine(lighter, points).frequency) / 2e-3
    )
    np.testing.assert_allclose(table.matrix[:, table.parameters.index("below.density")], expected, rtol=1e-5)


def test_a_tracker_gives_what_refine_gives():
    y = np.array([0.01, 0.02, 1.0, 1.0])
    points = engine.survey(wet_crystal(y), 9e6, [None]).points
    expected = zgvjax.refine(wet_crystal(1.02 * y), points)
    frequency, _, damping = engine.Tracker(wet_crystal(y), points).with_damping(wet_crystal(1.02 * y))
    np.testing.assert_allclose(frequency, expected.frequency, rtol=1e-10)
    np.testing.assert_allclose(damping, expected.damping, rtol=1e-7)


@pytest.mark.parametrize(
    ("message", "call"),
    {
        "sign of gain": lambda: Material(STEEL.stiffness * (1 + 0.01j), 7900),
        "from 0 to 1": lambda: STEEL.damped(shear=50),
        "cannot be a layer": lambda: Plate.stack([Layer(STEEL, 1e-3), WATER, Layer(STEEL, 1e-3)]),
        "inside a stack": lambda: Layer(WATER, 1e-3),
        "Use Fluid.named": lambda: Material.named("water"),
        r"Give \(below, above\)": lambda: Plate(STEEL, 1e-3, fluids=WATER),
        "round a Cylinder": lambda: Cylinder.stack([Layer(STEEL, 1e-3)], 1e-3, fluids=(WATER, None)),
        "find_branches takes no damping": lambda: zgvjax.find_branches(
            Plate(STEEL.damped(0.1), 1e-3), 1e3, 3e6
        ),
        "cannot be negative": lambda: Fluid(-1, 1480),
        "density is complex": lambda: Material(STEEL.stiffness, 7900j),
    }.items(),
)
def test_bad_input_is_refused(message, call):
    with pytest.raises(ValueError, match=message):
        call()
