"""The kinematic plant is the model's equations, and its effects keep to the spec."""

import math
import random
from dataclasses import replace

import pytest
from path_drives import shipped, slips

from planner_tracker import InputError
from planner_tracker.motion.effects import Effects
from planner_tracker.vehicles.kinematic.simulation.dynamics import Body, Conditions
from planner_tracker.vehicles.kinematic.simulation.plant import KinematicPlant


def euler(state, wheelbase, time, steering, speed, given):
    """The equations as written, in small steps."""
    x, y, yaw, v, delta = state
    count = 4000
    for _ in range(count):
        step = time / count
        change = ((1 + given.speed_error) * speed - v) / given.speed_lag
        limit = given.acceleration if change * v >= 0 else given.braking
        turn = (steering - delta) / given.steering_lag
        x += step * v * (math.cos(yaw) - given.sideways_slip * math.sin(yaw))
        y += step * v * (math.sin(yaw) + given.sideways_slip * math.cos(yaw))
        yaw += step * v * math.tan(delta + given.steering_slip) / wheelbase
        v += step * max(-limit, min(change, limit))
        delta += step * max(-given.steering_rate, min(turn, given.steering_rate))
    return x, y, yaw, v, delta


@pytest.mark.parametrize("seed", range(12))
def test_the_body_follows_the_equations_also_through_zero_speed(seed):
    draw = random.Random(seed).uniform
    body, state = Body(0.5, 1.0, 2.0, 3.0, 0.0), (1.0, 2.0, 3.0, 0.0, 0.0)
    for _ in range(4):
        slips = [draw(-0.05, 0.05) for _ in range(3)]
        given = Conditions(*slips, draw(0.03, 0.4), draw(0.05, 0.6), draw(0.3, 3), 1.0, draw(2, 4))
        inputs = (draw(0.1, 0.8), draw(-0.5, 0.5), draw(-1.5, 1.5), given)
        body.advance(*inputs)
        state = euler(state, 0.5, *inputs)
    assert (body.x, body.y, body.yaw, body.speed, body.steering) == pytest.approx(state, abs=2e-3)


def test_each_command_acts_after_the_delay_and_its_own_dead_time():
    car = shipped("autoware_sample").vehicle
    plant = KinematicPlant(car, (0, 0, 0), effects=Effects("worst"))
    assert plant.apply(9.0, 99.0, 0.0) == pytest.approx(car.delay)
    plant.apply(math.nan, 0.0, 0.0)
    plant.advance(car.delay + car.speed_dead_time)
    assert plant.state[4] == 0
    plant.advance(car.delay + car.steering_dead_time)
    waited = car.steering_dead_time - car.speed_dead_time
    assert plant.state[4] == pytest.approx(car.acceleration * waited) and plant.wheel_angle == 0
    assert plant.acceleration == pytest.approx(car.acceleration, rel=1e-4)
    plant.advance(20.0)
    assert (plant.wheel_angle, plant.state[4]) == pytest.approx((car.max_steering, car.max_speed))


@pytest.mark.parametrize(("mode", "least"), [("none", 0), ("random", 0.7), ("worst", 1)])
def test_the_effects_fill_their_ranges_and_no_more(mode, least):
    car = replace(shipped("hunter_se").vehicle, map_position=0.05, map_yaw=0.02)
    plant = KinematicPlant(car, (1, 2, 0.5), effects=Effects(mode, seed=3))
    assert plant.state[:3] == pytest.approx((1, 2, 0.5))
    limits = (car.map_position, car.map_position, car.map_yaw)
    assert all(abs(off) <= limit for off, limit in zip(plant.frame_error, limits, strict=True))
    assert all(plant.frame_error) == (mode != "none")
    shares = []
    for count in range(1, 1500):
        plant.apply(0.1, 1.0, plant.time)
        plant.advance(count * plant.period)
        (x, y, yaw, rate, speed, sideways), sample = plant.state, plant.measure()
        offset = math.atan(rate * car.wheelbase / speed) - plant.wheel_angle if speed else 0
        shares.append(
            (
                (sample[0] - x + plant.frame_error[0]) / car.position_jitter,
                (sample[1] - y + plant.frame_error[1]) / car.position_jitter,
                (sample[2] - yaw + plant.frame_error[2]) / car.yaw_jitter,
                (sample[4] - speed) / car.speed_jitter,
                sideways / (speed or 1) / car.sideways_slip,
                offset / car.steering_slip,
                (speed - 1) / car.speed_error * (plant.time > 8),
            )
        )
    for values in zip(*shares, strict=True):
        assert least - 1e-6 <= max(map(abs, values)) <= (mode != "none") + 1e-6


def test_the_slip_grows_with_the_wheels_angle_and_never_beyond_the_spec():
    car = replace(shipped("hunter_se").vehicle, sideways_growth=0.2, steering_growth=0.05)
    plant, shares = KinematicPlant(car, (0, 0, 0), effects=Effects("worst")), []
    for count in range(1, 400):
        plant.measure()
        plant.apply(car.max_steering * (1, 0, -1, 1)[count // 100], 1.0, plant.time)
        plant.advance(count * plant.period)
        *_, rate, speed, sideways = plant.state
        if speed:
            play = math.atan(rate * car.wheelbase / speed) - plant.wheel_angle
            most = slips(car, math.tan(plant.wheel_angle))
            shares += [abs(sideways / speed) / most[0], abs(play) / most[1]]
    assert max(shares) <= 1 + 1e-9 and sum(shares) > 0.97 * len(shares)


def test_a_plant_that_takes_an_acceleration_is_refused():
    with pytest.raises(InputError, match="plant: commonroad"):
        KinematicPlant(shipped("limo").vehicle, (0, 0, 0), effects=Effects(model="commonroad"))
