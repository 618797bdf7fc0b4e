"""The plant against the paper's equations, and each of its effects."""

import math

import numpy as np
import pytest
from driving import Rig, left_turn
from scipy.integrate import solve_ivp

from planner_tracker.errors import InputError
from planner_tracker.motion.effects import KINDS, Effects, Shove
from planner_tracker.vehicles.tyre.simulation.bicycle import Actuator, Bicycle, Disturbance, Factors
from planner_tracker.vehicles.tyre.simulation.plant import Plant


def paper_model(_, x, car, command, push, w, factors, actuator):
    *_, yaw, r, vx, vy, angle = x
    angle = angle if actuator.lag else command
    front = -car.stiffness_front * factors[0] * ((vy + car.l_front * r) / vx - angle - w[3])
    rear = -car.stiffness_rear * factors[1] * (vy - car.l_rear * r) / vx
    rate = (command - angle) / actuator.lag if actuator.lag else 0.0
    return [
        vx * math.cos(yaw) - vy * math.sin(yaw),
        vx * math.sin(yaw) + vy * math.cos(yaw),
        r,
        (car.l_front * front - car.l_rear * rear) / (car.yaw_inertia * factors[3]) + w[0],
        r * vy + push + w[1],
        -r * vx + (front + rear) / (car.mass * factors[2]) + w[2],
        np.clip(rate, -actuator.rate, actuator.rate),
    ]


@pytest.mark.parametrize("name", ["paper_car", "f1tenth"])
@pytest.mark.parametrize("actuator", [Actuator(), Actuator(0.05, 2.0)])
@pytest.mark.parametrize("speed", [0.5, 2.0, 4.0])
def test_integration_matches_a_tight_reference(certificate, name, actuator, speed):
    car, rng = certificate(name).vehicle, np.random.default_rng(0)
    factors = Factors(*rng.uniform(0.8, 1.2, 4))
    exact = np.array([1.0, 2.0, 3.0, 0.1, speed, -0.1, 0.0])
    model = Bicycle(car, exact[:6], actuator, factors)
    for _ in range(20):
        command, push = rng.uniform(-0.3, 0.3), rng.uniform(-1, 1)
        w = Disturbance(*rng.uniform(-1, 1, 4) * (0.2, 0.3, 0.3, 0.01))
        model.advance(0.03, command, push, w)
        arguments = (car, command, push, w, factors, actuator)
        exact = solve_ivp(
            paper_model, (0, 0.03), exact, "DOP853", args=arguments, rtol=1e-11, atol=1e-12
        ).y[:, -1]
        assert model.state[:3] == pytest.approx(exact[:3], abs=2e-5)
        assert model.state[3:] == pytest.approx(exact[3:6], abs=5e-4)


def test_a_car_at_rest_stays_whatever_the_steering_and_the_disturbance(certificate):
    model = Bicycle(certificate("paper_car").vehicle, (1, 2, 3, 0, 0, 0), Actuator(0.05, 2.0))
    model.advance(2.0, 0.6, -0.1, Disturbance(0.2, 0.3, 0.3, 0.01))
    assert model.state == (1, 2, 3, 0, 0, 0)
    assert model.steering == pytest.approx(0.6)


@pytest.mark.parametrize("name", ["paper_car", "f1tenth"])
def test_a_slow_car_rolls_on_its_circle_and_never_reverses(certificate, name):
    car = certificate(name).vehicle
    model = Bicycle(car, (car.l_rear, 0, 0, 0, 0, 0), Actuator())
    model.advance(1.0, 0.3, 0.15, Disturbance())
    model.advance(3.0, 0.3, -0.15, Disturbance())
    x, y, yaw, *velocities = model.state
    radius = car.wheelbase / 0.3
    assert velocities == [0, 0, 0]
    assert yaw == pytest.approx(0.15 / radius, rel=0.03)
    rear = (x - car.l_rear * math.cos(yaw), y - car.l_rear * math.sin(yaw))
    assert math.dist(rear, (0, radius)) == pytest.approx(radius, abs=1e-3)


def test_a_command_acts_after_the_delay_and_at_the_limited_rate(certificate):
    plant = Plant(certificate("paper_car_robust"), (0, 0, 0), effects=Effects("worst"))
    assert plant.apply(5.0, 9.0) == pytest.approx(0.02)
    plant.advance(0.019)
    assert (plant.steering, plant.acceleration) == (0, 0)
    plant.advance(0.12)
    assert (plant.steering_command, plant.acceleration) == (0.7, 4.0)
    assert plant.steering == pytest.approx(2.0 * 0.1)
    plant.apply(math.nan, 0.0)
    plant.advance(0.2)
    assert plant.steering_command == 0.7


@pytest.mark.parametrize("mode", ["random", "worst"])
@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        # Twice the spec. The second covers no position error, so that has its typical size.
        ("paper_car_robust", (0.04, 0.04, 0.01, 0.02, 0.04, 0.04)),
        ("f1tenth_robust", (0.002, 0.002, 0.01, 0.04, 0.04, 0.04)),
    ],
)
def test_estimate_errors_fill_their_stated_sizes(certificate, mode, name, sizes):
    plant = Plant(certificate(name), (0, 0, 0), effects=Effects(mode, scale=2))
    errors = []
    for step in range(3000):
        plant.advance(step * 0.01)
        errors.append(np.subtract(plant.measure(), plant.state))
    shares = np.abs(errors).max(axis=0) / sizes
    assert (shares > 0.9).all() and (shares <= 1 + 1e-9).all()


def peak_error(certificate, effects):
    rig = Rig(certificate, left_turn(certificate), effects).finish()
    return rig.drive.summary()["max_position_error"], rig.plant.state


def test_the_worst_direction_beats_chance_which_beats_no_effects(certificate):
    robust = certificate("paper_car_robust")
    worst, chance, none = (peak_error(robust, Effects(m))[0] for m in ("worst", "random", "none"))
    assert worst > chance > none


@pytest.mark.parametrize("kind", KINDS)
def test_each_effect_can_be_produced_alone(certificate, kind):
    robust = certificate("paper_car_robust")
    _, plain = peak_error(robust, Effects("none"))
    _, affected = peak_error(robust, Effects("worst", scale=1.2, kinds=(kind,)))
    assert math.dist(plain, affected) > 1e-6


def test_the_seed_decides_the_drive(certificate):
    robust = certificate("paper_car_robust")
    one, same, other = (peak_error(robust, Effects(seed=seed)) for seed in (1, 1, 2))
    assert one == same != other


def test_a_shove_comes_once_and_on_time(certificate):
    effects = Effects(shove=Shove(0.505, 0.0, longitudinal=1.0))
    plant = Plant(certificate("paper_car"), (0, 0, 0, 0, 2, 0), time=100.0, effects=effects)
    plant.advance(101.0)
    assert plant.state[0] == pytest.approx(2.0 + 0.495)
    assert plant.state[4] == pytest.approx(3.0)


@pytest.mark.parametrize(
    "setting",
    [
        {"mode": "wrost"},
        {"scale": 0.0},
        {"scale": math.nan},
        {"kinds": ("wind",)},
        {"seed": -1},
        {"model": "unicycle"},
        {"shove": Shove(1.0, math.nan)},
    ],
)
def test_bad_effects_are_refused(setting):
    with pytest.raises(InputError):
        Effects(**setting)
