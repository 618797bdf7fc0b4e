"""`Driver`, from a user's own loop."""

import json
import math
import random
import subprocess
import sys
import time
from dataclasses import replace

import pytest

from planner_tracker import Driver, InputError, Refusal, load_certificate
from planner_tracker.motion.effects import Effects
from planner_tracker.scenario import Goal, Pose, Scenario
from planner_tracker.vehicles.seam import model_of
from planner_tracker.world import Disc, World

YARD = Scenario(Pose(0, 0, 0), Goal(7, 0, 0.8), World([Disc(3.5, 0.1, 0.3)]))


class Robot:
    """A kinematic bicycle that shares no code with the product."""

    def __init__(self, certificate, scenario=YARD, time=0.0):
        self.driver, self.car = Driver(certificate, scenario), certificate.vehicle
        self.pose, self.speed, self.wheels = list(scenario.start), 0.0, 0.0
        self.time, self.commands, self.poses = time, [], []

    def run(self, until=lambda robot: robot.driver.finished, odometry=True):
        car, end = self.car, self.time + 60
        while not until(self):
            assert self.time < end, self.driver.message
            if odometry:
                self.commands.append(self.driver.step(self.time, *self.pose, self.speed))
                self.poses.append(tuple(self.pose))
            elif command := self.driver.tick(self.time):
                self.commands.append(command)
            command, step = self.commands[-1], car.period / 4
            for _ in range(4):
                self.wheels += step * (command.steering - self.wheels) / car.steering_lag[1]
                self.speed += step * (command.speed - self.speed) / car.speed_lag[0]
                self.pose[0] += step * self.speed * math.cos(self.pose[2])
                self.pose[1] += step * self.speed * math.sin(self.pose[2])
                self.pose[2] += step * self.speed * math.tan(self.wheels) / car.wheelbase
            self.time += car.period
        return self

    def run_for(self, seconds, odometry=True):
        end = self.time + seconds
        return self.run(lambda robot: robot.time >= end, odometry)


@pytest.fixture
def moving(certificate):
    return Robot(certificate("hunter_se")).run(lambda robot: robot.speed > 0.4)


def test_a_drive_arrives_within_its_bound_and_repeats_on_any_clock(certificate, monkeypatch):
    robot = Robot(certificate("hunter_se")).run()
    assert robot.driver.arrived and robot.driver.state == "arrived"
    assert YARD.goal.contains(*robot.pose) and abs(robot.speed) < 0.01
    assert YARD.world.clearance(robot.poses, robot.car.footprint).min() > 0
    for command, pose in zip(robot.commands, robot.poses, strict=True):
        assert (
            not command.speed or math.dist(command.reference[:2], pose[:2]) < command.position_bound
        )
    hours = iter(range(0, 10**12, 3600))
    monkeypatch.setattr(time, "perf_counter", lambda: next(hours))
    again = Robot(certificate("hunter_se")).run()
    assert again.poses == robot.poses


def test_unix_stamps_and_new_goals(certificate):
    robot = Robot(certificate("limo"), Scenario(Pose(0, 0, 0), Goal(1, 0, 0.3), World()), 1.8e9)
    assert robot.run().driver.arrived
    robot.driver.set_goals([Goal(0, 0, 0.3, yaw=0.0)])
    assert not robot.driver.finished
    assert robot.run().driver.arrived and min(command.speed for command in robot.commands) < 0


def test_lost_odometry_stops_it_in_time_and_it_drives_on(moving):
    last, car = moving.commands[-1], moving.car
    moving.run(lambda robot: not robot.commands[-1].speed, odometry=False)
    stop = moving.commands[-1]
    assert stop.stamp - last.stamp <= car.period + car.delay + 0.05 + moving.driver.watchdog_period
    assert stop.steering == last.steering and moving.driver.state == "odometry_stale"
    assert not moving.run_for(1.0, odometry=False).driver.finished
    assert moving.run().driver.arrived


def test_without_odometry_the_loop_still_ends(moving):
    assert not moving.run(odometry=False).driver.arrived and abs(moving.speed) < 1e-3


def test_a_stop_lasts_until_resume(moving):
    moving.driver.stop()
    assert not moving.driver.finished
    assert moving.run().driver.state == "stop_requested" and not moving.driver.arrived
    assert moving.driver.resume() and not moving.driver.finished
    assert moving.run().driver.arrived


def test_a_frame_that_moves_at_rest_holds_the_vehicle(certificate):
    robot = Robot(certificate("hunter_se")).run_for(0.2)
    robot.pose[1] += 1.0
    robot.run().run_for(4.0)
    assert robot.driver.state == "odometry_jump" and "new frame" in robot.driver.message
    assert not any(command.speed for command in robot.commands)


def test_a_sample_that_is_not_finite_stops_it_for_a_while(moving):
    assert moving.driver.step(moving.time, math.nan, 0, 0, 0).speed == 0
    assert moving.driver.state == "odometry_invalid"
    assert moving.run().driver.arrived


def test_a_clock_that_jumps_back_stops_it_at_the_next_tick(moving):
    assert moving.driver.tick(0.0).speed == 0 and moving.driver.state == "clock_jump"
    moving.time = 0.0
    assert moving.run().driver.arrived


def test_a_late_sample_is_an_overrun_whatever_the_period(moving):
    stamp = moving.commands[-1].stamp + 0.001
    moving.driver.step(stamp, *moving.pose, moving.speed, now=stamp + 1.1 * moving.car.delay)
    assert moving.driver.tracker.monitor.overruns == 1


def test_a_loop_that_is_slower_than_the_spec_is_named_and_ends(certificate):
    robot = Robot(certificate("hunter_se"))
    robot.car = replace(robot.car, period=0.03)
    assert robot.run().driver.state == "rate_too_low" and "states 20" in robot.driver.message


def test_uneven_stamps_and_a_dropped_sample_are_no_overrun(certificate):
    tracker, draw = Driver(certificate("hunter_se"), YARD).tracker, random.Random(0).uniform
    for count in range(2000):
        if count % 100:
            stamp = 0.02 * count + draw(-0.004, 0.004)
            tracker.update(stamp, (0, 0, 0, 0), stamp)
    assert tracker.monitor.overruns == 0


def test_a_goal_that_cannot_be_reached_finishes_with_the_cause(certificate):
    blocked = Scenario(Pose(0, 0, 0), Goal(3.5, 0, 0.2), YARD.world)
    driver = Robot(certificate("hunter_se"), blocked).run().driver
    assert not driver.arrived and driver.state == "goal_in_obstacle"


def test_the_tyre_model_needs_its_whole_state(certificate):
    proof = certificate("paper_car_sampled")
    scenario = Scenario(Pose(0, 0, 0), Goal(20, 2, 5), World())
    driver, plant = Driver(proof, scenario), model_of(proof).plant((0, 0, 0), 0.0, Effects("none"))
    with pytest.raises(InputError, match="yaw rate"):
        driver.step(0.0, 0, 0, 0, 0)
    while not driver.finished and plant.time < 30:
        x, y, yaw, yaw_rate, speed, lateral_speed = plant.measure()
        command = driver.step(plant.time, x, y, yaw, speed, yaw_rate, lateral_speed)
        assert (
            not command.error or math.dist(command.reference[:2], (x, y)) < command.position_bound
        )
        plant.apply(command.steering, command.acceleration)
        plant.advance(plant.time + plant.period)
    assert driver.arrived and scenario.goal.contains(*plant.state[:2])


def test_a_certificate_that_verify_refuses_drives_nothing(certificate_path, tmp_path):
    data = json.loads(certificate_path("limo").read_text())
    del data["proof"]
    (tmp_path / "bare.json").write_text(json.dumps(data))
    with pytest.raises((Refusal, InputError)):
        Driver(load_certificate(tmp_path / "bare.json"), YARD)


def test_it_is_imported_on_demand_and_without_ros():
    program = (
        "import sys, planner_tracker; assert 'planner_tracker.driver' not in sys.modules; "
        "planner_tracker.Driver; assert not {'rclpy', 'sympy', 'cvxpy'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
