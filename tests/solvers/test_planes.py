"""No plane cuts off a point of its law, however coarsely the law was sampled. The points here are dense and random."""

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import PchipInterpolator

from hydromod.components.water.curves.curve import spline_at
from hydromod.solvers.bounds.covariance import Covariance, LossyCovariance
from hydromod.solvers.bounds.cuts import cuts_at
from hydromod.solvers.bounds.terms import CurveOf, CurveOfSum, Product, SwitchedProduct
from hydromod.solvers.bounds.unit_law import UnitLaw

MEMBERS, POINTS = 12, 3000
SPIKE = PchipInterpolator([-9, 2.0, 2.01, 2.02, 9], [0, 0.1, 5, 0.1, 0])  # far narrower than any grid's cells
LEVEL = PchipInterpolator([-9, -4, 1, 9], [-8, -2, 0.3, 2])
CURVES = {
    "cube": lambda x: x**3 - 4 * x,
    "tunnel": lambda x: 0.3 * x * abs(x),
    "kink": lambda x: abs(x - 1) - 2 * abs(x + 2),
    "spike": lambda x: spline_at(SPIKE, x),
    "ratio": lambda x: x / (1 + x**2),
    "root": lambda x: abs(x) ** 0.5,
}


@pytest.fixture(autouse=True)
def _quietly():
    with np.errstate(all="ignore"):
        yield


def drawn(rng, low, high):
    """Points by member, within a random range of each member's own. Both ends are among them."""
    ends = np.sort(rng.uniform(low, high, (2, MEMBERS)), axis=0)
    return ends[0] + np.clip(rng.uniform(-0.1, 1.1, (POINTS, MEMBERS)), 0, 1) * (ends[1] - ends[0])


def worst_excess(law, *arguments):
    """Of planes drawn at mixes of two points, as an LP's optimum is."""
    points = np.stack(np.broadcast_arrays(law.of(*arguments), *arguments), axis=2)
    lower, upper = points.min(axis=0), points.max(axis=0)
    cuts = cuts_at(law, (points[:8] + points[8:16]) / 2, lower, upper)
    low, high = law.result_range(lower, upper)
    assert len(cuts.sides) >= MEMBERS
    assert (low <= lower[:, 0] + 1e-9).all() and (high >= upper[:, 0] - 1e-9).all()
    return (np.einsum("pck,ck->pc", points[:, cuts.members], cuts.coefficients) - cuts.sides).max()


@pytest.mark.parametrize("name", CURVES)
def test_a_curve(name):
    assert worst_excess(CurveOf(CURVES[name]), drawn(np.random.default_rng(0), -9, 9)) <= 1e-9


@pytest.mark.parametrize("name", CURVES)
def test_a_curve_of_a_sum(name):
    rng = np.random.default_rng(1)
    regular, added, taken = drawn(rng, -2, 2), *(drawn(rng, 0, 6) * (rng.random((POINTS, 1)) < 0.5) for _ in "at")
    assert worst_excess(CurveOfSum(CURVES[name]), regular + added - taken, regular, added, taken) <= 1e-9


def test_products():
    rng = np.random.default_rng(2)
    level, is_on = drawn(rng, -5, 5), rng.integers(0, 2, (POINTS, 1))
    assert worst_excess(Product(), drawn(rng, -9, 9), level) <= 1e-9
    assert worst_excess(SwitchedProduct(3, 8), is_on * drawn(rng, 3, 8), level, is_on, is_on * level) <= 1e-9


def test_a_covariance():
    rng, integral = np.random.default_rng(3), LEVEL.antiderivative()
    x = drawn(rng, -9, 9)
    assert worst_excess(Covariance(LEVEL, integral), drawn(rng, -3, 9), LEVEL(x), x, integral(x)) <= 1e-9


@pytest.mark.parametrize("loss", [1e-3, 0.1, 5])
def test_a_covariance_through_a_tunnel(loss):
    rng, integral = np.random.default_rng(4), LEVEL.antiderivative()
    x, flow = drawn(rng, -9, 9), drawn(rng, 0, 9)
    assert worst_excess(LossyCovariance(LEVEL, integral, loss), flow, LEVEL(x), x, integral(x), loss * flow**3) <= 1e-9


@pytest.mark.parametrize("bump", [0.0, 0.05])
def test_units_that_share_a_flow(bump):
    rng = np.random.default_rng(4)
    law = UnitLaw(lambda u, h: u * h * (0.9 - 0.01 * (u - 5) ** 2 + 0.001 * h + bump * spline_at(SPIKE, u)), (1, 8))
    units, head = rng.integers(0, 4, (POINTS, 1)), drawn(rng, 20, 60)
    flow = units * rng.uniform(1, 8, (POINTS, MEMBERS))
    assert worst_excess(law, flow, units, head, flow * head) <= 1e-9


def test_the_planes_of_a_square_are_its_tangent_and_its_secant():
    """x² on [1, 5], at 2: above 4x − 4 and below 6x − 5."""
    cuts = cuts_at(CurveOf(lambda x: x**2), [np.array([[0.0, 2.0]])], np.array([[1.0, 1.0]]), np.array([[25.0, 5.0]]))
    assert cuts.coefficients.tolist() == [approx([-1, 4], rel=1e-3), approx([1, -6], rel=1e-3)]
    assert cuts.sides == approx([4, -5], rel=2e-3)
