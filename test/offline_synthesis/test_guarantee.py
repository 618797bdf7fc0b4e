"""The reference car's certificate against this file's own copy of the paper's exact model."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

M, IZ, LF, LR, CF, CR = 1670, 2100, 0.99, 1.7, -6.1595e4, -5.2095e4
TS, LIMITS = 0.1, np.array([0.7, 4.0])
LOW, HIGH = np.array([-math.pi / 8, 2]), np.array([math.pi / 8, 4])
STEP = np.array([math.pi / 50, 0.075])
E0 = np.array([0.02, 0.02, 0.01, 0.02, 0.02, 0.02])


def bicycle(x, u):
    front = CF * ((x[5] + LF * x[3]) / x[4] - u[0])
    rear = CR * (x[5] - LR * x[3]) / x[4]
    return np.array([
        x[4] * math.cos(x[2]) - x[5] * math.sin(x[2]),
        x[4] * math.sin(x[2]) + x[5] * math.cos(x[2]),
        x[3],
        2 / IZ * (LF * front - LR * rear),
        x[3] * x[5] + u[1],
        -x[3] * x[4] + 2 / M * (front + rear),
    ])  # fmt: skip


def dubins(x_hat, u_hat):
    return np.array([u_hat[1] * math.cos(x_hat[2]), u_hat[1] * math.sin(x_hat[2]), u_hat[0]])


def state_of(e, x_hat, u_hat):
    cos, sin = math.cos(x_hat[2]), math.sin(x_hat[2])
    ahead = LR + e[0]
    position = x_hat[:2] + np.array([cos * ahead - sin * e[1], sin * ahead + cos * e[1]])
    return np.array([*position, *(e[2:] + np.array([x_hat[2], *u_hat, LR * u_hat[0]]))])


@pytest.fixture(scope="module")
def car(certificate):
    return certificate("paper_car")


def boundary_points(car, count, seed, time=None):
    """Points with V = 1. Half lie along the ellipsoids' long axes, which random ones miss."""
    random = np.random.default_rng(seed)
    for k in range(count):
        t = random.uniform(0, TS) if time is None else time
        e = random.normal(size=6) * car.error_bounds * (random.random(6) < 0.7) + 1e-9
        if k % 2:
            e = np.linalg.solve(car.storage.forms(t).sum(axis=0), e / car.error_bounds**2)
        x_hat = random.uniform(-3, 3, 3)
        u_hat = LOW + (HIGH - LOW) * np.clip(random.uniform(-0.5, 1.5, 2), 0, 1)
        yield t, e / math.sqrt(car.level(t, e, x_hat, u_hat)), x_hat, u_hat


def test_the_bound_meets_its_target(car):
    assert 0.02 <= car.position_bound <= 0.05


def test_the_initial_set_is_inside_the_funnel(car):
    directions = np.random.default_rng(0).normal(size=(2000, 6))
    points = E0 * directions / np.linalg.norm(directions, axis=1)[:, None]
    assert max(car.level(0, e, np.zeros(3), LOW) for e in points) <= 1


def test_on_the_boundary_the_level_falls_within_the_limits_and_the_bound(car):
    for t, e, x_hat, u_hat in boundary_points(car, 6000, seed=1):
        x, u = state_of(e, x_hat, u_hat), car.control(t, e, x_hat, u_hat)
        assert car.error(x, x_hat, u_hat) == pytest.approx(e, abs=1e-12)
        assert np.all(np.abs(u) <= LIMITS)
        assert math.hypot(*e[:2]) <= car.position_bound
        dt = 1e-8
        later = x_hat + dt * dubins(x_hat, u_hat)
        moved = car.error(x + dt * bicycle(x, u), later, u_hat)
        assert car.level(t + dt, moved, later, u_hat) < car.level(t, e, x_hat, u_hat)


def test_a_jump_lands_inside_the_funnel(car):
    for _, e, x_hat, u_hat in boundary_points(car, 1500, seed=2, time=TS):
        x = state_of(e, x_hat, u_hat)
        for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            after = np.clip(u_hat + STEP * signs, LOW, HIGH)
            assert car.level(0, car.error(x, x_hat, after), x_hat, after) <= 1


@pytest.mark.parametrize(("seed", "hold"), [(3, 1), (4, 4), (5, 13)])
def test_a_bang_bang_planner_cannot_shake_the_car_off(car, seed, hold):
    _, e, x_hat, u_hat = next(boundary_points(car, 1, seed, time=0.0))
    y = np.concatenate([state_of(0.999 * e, x_hat, u_hat), x_hat])

    def closed_loop(t, y, u_hat):
        u = car.control(t, car.error(y[:6], y[6:], u_hat), y[6:], u_hat)
        return np.concatenate([bicycle(y[:6], u), dubins(y[6:], u_hat)])

    for k in range(40):
        times = np.linspace(0, TS, 11)
        path = solve_ivp(
            closed_loop, (0, TS), y, "LSODA", times, args=(u_hat,), rtol=1e-8, atol=1e-10
        )
        for t, y in zip(times, path.y.T, strict=True):
            e = car.error(y[:6], y[6:], u_hat)
            assert car.level(t, e, y[6:], u_hat) <= 1
            assert np.all(np.abs(car.control(t, e, y[6:], u_hat)) <= LIMITS)
        u_hat = np.clip(u_hat + STEP * [(-1) ** (k // hold), (-1) ** (k // (2 * hold))], LOW, HIGH)


def test_the_robust_car_has_its_target_bound_envelope_and_effects(certificate):
    robust = certificate("paper_car_robust")
    car = robust.vehicle
    assert robust.position_bound <= 0.25
    assert (car.min_speed, car.max_speed) == (2, 4) and car.max_turn_rate >= math.pi / 16
    assert robust.data["problem"]["vehicle"]["uncertainty"] == {
        "disturbance": {
            "yaw_acceleration": 0.2,
            "longitudinal_acceleration": 0.3,
            "lateral_acceleration": 0.3,
        },
        "parameters": {"stiffness": 0.15},
        "estimate": {"position": 0.02, "yaw": 0.005, "yaw_rate": 0.01, "velocity": 0.02},
        "sampling": {"period": 0.01, "delay": 0.02},
        "steering": {"lag": 0.05, "rate": 2},
    }


def test_a_jump_lands_inside_the_funnel_of_the_new_input(certificate):
    robust, random = certificate("paper_car_robust"), np.random.default_rng(6)
    car = robust.vehicle
    low, high = [-car.max_turn_rate, car.min_speed], [car.max_turn_rate, car.max_speed]
    step = np.array([car.max_turn_rate_step, car.max_speed_step])
    for _ in range(1500):
        x_hat, u_hat = random.uniform(-3, 3, 3), random.uniform(low, high)
        form = robust.storage.forms(TS, u_hat).sum(axis=0)
        e = np.linalg.solve(form, random.normal(size=7) / robust.error_bounds)
        e /= math.sqrt(robust.level(TS, e, x_hat, u_hat))
        assert math.hypot(*e[:2]) <= robust.position_bound
        x = [*state_of(e[:6], x_hat, u_hat), e[6] + robust.reference(x_hat, u_hat, full=True)[6]]
        after = np.clip(u_hat + step * random.choice([-1, 1], 2), low, high)
        assert robust.level(0, robust.error(x, x_hat, after), x_hat, after) <= 1


def test_the_heading_error_is_wrapped(car):
    x_hat, u_hat = np.array([1.0, 2.0, 3.14]), np.array([0.1, 3.0])
    x = car.reference(x_hat, u_hat) + np.array([0, 0, 0.01 - 2 * math.pi, 0, 0, 0])
    assert car.error(x, x_hat, u_hat) == pytest.approx([0, 0, 0.01, 0, 0, 0], abs=1e-12)
