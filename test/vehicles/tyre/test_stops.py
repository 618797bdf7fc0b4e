"""Every stop stays within the room that the plan keeps, whenever it begins and whatever brakes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import CARS, Rig, left_turn
from places import DATA

from planner_tracker.motion.effects import Effects
from planner_tracker.motion.states import TrackerOptions, TrackerState
from planner_tracker.ros.outputs import target_speed
from planner_tracker.scenario import load_scenario
from planner_tracker.simulation.closed_loop import Simulation, SimulationOptions
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.vehicles.tyre.simulation.adversary import forms_of, on_level
from planner_tracker.vehicles.tyre.simulation.excursion import room_used
from planner_tracker.vehicles.tyre.simulation.manoeuvres import plan_of, stepped

WALL = load_scenario(DATA / "cases" / "wall_behind_goal.yaml")


def used(rig):
    poses = np.column_stack([rig.drive[name] for name in ("x", "y", "yaw")])
    return room_used(Inflation(rig.certificate), rig.plan, rig.drive["t"], poses).max()


@pytest.mark.parametrize("early", [0.25, 0.12, 0.01, -0.05])
def test_odometry_lost_before_the_plans_stop_hardly_overruns_it(certificate, early):
    proof = certificate("f1tenth")
    plan = plan_of(proof, [(0.0, 1.0)] * 5)
    rig = Rig(proof, plan).run(0.5 - early).run(1.0, sensor=lambda x: None)
    past = rig.plant.state[0] - proof.vehicle.l_rear - plan.at(math.inf).x
    assert rig.plant.state[4] == 0 and past < 0.03
    assert Inflation(proof).of(plan.segments[-1]) == pytest.approx(0.147, abs=1e-3)


@pytest.mark.parametrize("name", [*CARS, "bmw_320i"])
def test_a_halt_from_the_funnels_boundary_stays_in_the_plans_room(certificate, name):
    proof, random, shares = certificate(name), np.random.default_rng(1), []
    car = proof.vehicle
    for trial in range(10):
        inputs = [(car.max_turn_rate * random.choice((-1, 1)), car.min_speed)]
        if trial % 3 == 0:
            inputs = [(inputs[0][0], car.max_speed)]
        turn = -np.sign(inputs[0][0])
        for _ in range(random.choice((0, 15))):
            inputs.append(stepped(car, inputs[-1], turn, -1))
        mix = random.normal(size=len(proof.error_bounds)) / proof.error_bounds
        direction = np.linalg.solve(forms_of(proof, 0.0, inputs[0]).sum(axis=0), mix)
        error = on_level(proof, 0.0, inputs[0], direction, 0.98)
        rig = Rig(proof, plan_of(proof, inputs), Effects("worst"), error=error)
        rig.tracker.control.driving = True
        rig.run(0.01)
        if trial % 2:
            rig.tracker.stop()
            rig.run(0.1)
        rig.run(0.4 + car.max_speed / rig.tracker.envelope.braking_deceleration, lambda x: None)
        assert rig.plant.state[4] == 0
        shares.append(used(rig))
    assert 0.25 < max(shares) <= 1


def test_a_short_gap_is_bridged_along_the_plan(certificate):
    proof = certificate("paper_car_sampled")
    rig = Rig(proof, left_turn(proof, steps=40)).run(3.0).run(0.15, sensor=lambda x: None)
    bridging = [command for command in rig.commands if command.blind]
    assert len(bridging) >= 10 and {command.state for command in bridging} == {rig.tracker.state}
    assert rig.finish().states == ["run_up", "tracking", "braking", "at_rest"]
    assert rig.drive.summary()["within_bound"]


def test_a_longer_patience_than_the_plans_allow_for_is_noted(certificate):
    (note,) = Tracker(certificate("paper_car_sampled"), TrackerOptions(stale_after=0.5)).notes
    assert "more room than the plan leaves" in note


def through_a_speed_loop(proof, lag, lowest=-math.inf, lost_at=math.inf, stop_at=math.inf):
    """On a straight, by a driver that reads only the speed. Metres past the plan's end, the least
    speed, and the tracker."""
    plan = plan_of(proof, [(0.0, proof.vehicle.min_speed)] * 10, from_rest=True)
    tracker, x, speed, least, farthest = Tracker(proof), proof.vehicle.l_rear, 0.0, 0.0, 0.0
    tracker.set_plan(plan, 0.0)
    asked = measured = 0.0
    for t in np.arange(0, plan.end + 8 * lag, 0.01).tolist():
        acting = max(asked, lowest)  # a period late
        if t >= plan.end + stop_at:
            tracker.stop()
        if t < plan.end + lost_at:
            command, measured = tracker.update(t, (x, 0, 0, 0, speed, 0), t), speed
        else:
            command = tracker.tick(t) or tracker.command
        asked = target_speed(command, measured, lag)
        gained = (acting - speed) * (1 - math.exp(-0.01 / lag))
        x, speed = x + (speed + gained / 2) * 0.01, speed + gained
        least, farthest = min(least, speed), max(farthest, x)
    return farthest - proof.vehicle.l_rear - plan.at(math.inf).x, least, tracker


@pytest.mark.parametrize("name", ["f1tenth", "f1tenth_robust", "paper_car_sampled"])
@pytest.mark.parametrize("lag", [0.1, 0.3, 1.0])
def test_a_driver_that_reads_only_the_speed_stops_within_the_reserve(certificate, name, lag):
    proof = certificate(name)
    reserve = Inflation(proof).braking(proof.vehicle.min_speed, 0.0)
    past, least, tracker = through_a_speed_loop(proof, lag)
    assert past < reserve and least >= 0 and tracker.state is TrackerState.AT_REST
    braking = proof.vehicle.min_speed / tracker.envelope.braking_deceleration
    for mishap in ("lost_at", "stop_at"):
        for early in (0.3, 0.01, -0.05):
            past, least, _ = through_a_speed_loop(proof, lag, **{mishap: -braking - early})
            assert past < reserve and least > -0.05


def test_a_vehicle_that_coasts_past_its_stop_is_reported(certificate):
    past, _, tracker = through_a_speed_loop(certificate("f1tenth"), 0.3, lowest=0.0)
    assert past > 0.147 and tracker.state is TrackerState.LEFT_ENVELOPE and tracker.needs_resume


def test_the_wall_is_not_touched_whenever_the_odometry_ends(certificate):
    proof, options = certificate("f1tenth"), SimulationOptions(Effects("worst"))
    drive = Simulation(proof, WALL, options).run()
    assert drive.summary()["reached_goal"]
    end = drive["t"][-1] - 0.3
    drive = Simulation(proof, WALL, replace(options, odometry_lost_at=end - 0.25)).run()
    assert "odometry_stale" in [event.name for event in drive.events]
    assert drive.summary()["min_clearance"] > 0.12
