"""The sum-of-squares layer, against known answers and brute force."""

import numpy as np
import pytest

from offline_synthesis.proof.positivity import bernstein_table, is_positive_definite
from offline_synthesis.sos import Polynomial, Program, choose_solver, maximize_margin, minimize
from offline_synthesis.sos.basis import gram_basis
from offline_synthesis.sos.gram import control_points
from offline_synthesis.sos.size import TooLarge
from planner_tracker import InputError


def plane():
    program = Program()
    return program, program.variable("x"), program.variable("y")


def motzkin(x, y):
    return x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1


def value_at(polynomial, point):
    return polynomial.substitute(dict(enumerate(point, 1))).constant()


def test_the_motzkin_polynomial_is_not_a_sum_of_squares():
    program, x, y = plane()
    program.require("motzkin", motzkin(x, y))
    assert not minimize(program)
    assert maximize_margin(program) < -0.1


def test_the_motzkin_polynomial_is_one_after_a_multiplier():
    program, x, y = plane()
    program.require("motzkin", motzkin(x, y) * (1 + x**2 + y**2))
    assert minimize(program)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_the_six_hump_camel_has_its_published_minimum(solver):
    program, x, y = plane()
    low = program.unknown()
    camel = 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4
    program.require("camel", camel - low)
    assert minimize(program, -low, solver=solver)
    assert program.value(low) == pytest.approx(-1.0316285, abs=1e-4)


def test_a_constraint_limits_where_the_claim_must_hold():
    program, x, y = plane()
    high = program.unknown()
    program.require("disc", high - x - y, where={"disc": 1 - x**2 - y**2})
    assert minimize(program, high)
    assert program.value(high) == pytest.approx(np.sqrt(2), abs=1e-6)


def test_a_parameter_ranges_over_its_interval_only():
    program = Program()
    x, theta, low = program.variable("x"), program.parameter("theta"), program.unknown()
    program.require("shifted", x**2 + 2 * theta * x + 3 * theta - low)
    assert minimize(program, -low)
    assert program.value(low) == pytest.approx(-4, abs=1e-6)


def test_pruning_leaves_half_the_newton_polytope():
    _, x, y = plane()
    assert gram_basis(motzkin(x, y).factors) == [(), (2, 1), (2, 2, 1), (2, 1, 1)]


def test_symmetry_splits_a_gram_matrix():
    program, x, y = plane()
    condition = program.require("even", (1 + x**2 + y**2) ** 2 + x * y)
    assert sorted(block.size for block in condition.gram.blocks) == [2, 4]


def test_unknowns_that_multiply_each_other_are_refused():
    program, x, _ = plane()
    program.require("bilinear", program.unknown(1) * program.unknown(1) * x**2 + 1)
    with pytest.raises(ValueError, match="not affine"):
        minimize(program)


def test_a_huge_program_is_refused_with_its_size():
    program = Program()
    variables = [program.variable(f"x{i}") for i in range(40)]
    with pytest.raises(TooLarge, match="135,751 by 135,751"):
        program.require("huge", Polynomial.sum(v**8 for v in variables) + 1)


def test_mosek_is_chosen_only_if_it_solves():
    solver = choose_solver()
    assert solver in ("MOSEK", "CLARABEL")
    if solver == "CLARABEL":
        with pytest.raises(InputError, match="licence"):
            choose_solver("mosek")


@pytest.mark.parametrize("seed", range(10))
def test_arithmetic_agrees_with_numbers(seed):
    random = np.random.default_rng(seed)
    _, x, y = plane()
    p, q = (
        Polynomial.sum(random.normal() * x**i * y**k for i, k in random.integers(0, 4, (5, 2)))
        for _ in range(2)
    )
    a, b = point = random.normal(size=2)
    at_p, at_q = value_at(p, point), value_at(q, point)
    assert value_at(p * q - p**2, point) == pytest.approx(at_p * at_q - at_p**2)
    assert value_at(p.substitute({1: q}), point) == pytest.approx(value_at(p, (at_q, b)))
    slope = (value_at(p, (a + 1e-6, b)) - value_at(p, (a - 1e-6, b))) / 2e-6
    assert value_at(p.derivative(x), point) == pytest.approx(slope, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(("degree", "pieces"), [(1, 1), (2, 1), (3, 2), (6, 3)])
def test_control_points_enclose_the_polynomial_and_match_the_checkers(degree, pieces):
    table = control_points(degree, pieces)
    exact = bernstein_table(degree, pieces).astype(float)
    assert table == pytest.approx(exact / exact[0, 0])
    for coefficients in np.random.default_rng(degree).normal(size=(50, degree + 1)):
        values = np.polyval(coefficients[::-1], np.linspace(-1, 1, 201))
        assert (table @ coefficients).min() <= values.min() + 1e-12


def test_exact_definiteness_agrees_with_eigenvalues():
    random = np.random.default_rng(0)
    for _ in range(500):
        root = random.integers(-3, 4, (4, 4))
        matrix = root @ root.T - random.integers(0, 2) * np.eye(4, dtype=int)
        assert is_positive_definite(matrix.tolist()) == (np.linalg.eigvalsh(matrix)[0] > 1e-9)
    assert not is_positive_definite([[10**30, 10**30], [10**30, 10**30]])
    assert is_positive_definite([[10**30, 10**30], [10**30, 10**30 + 1]])
    assert not is_positive_definite([[0, 1], [1, 0]])
