"""Whole drives by lidar, and on a map whose frame moves."""

import math
import runpy
from dataclasses import replace

import numpy as np
import pytest
from places import CONFIG

from offline_synthesis import KinematicSpec, synthesize
from planner_tracker import Driver, InputError
from planner_tracker.motion.effects import Effects
from planner_tracker.report import write_report
from planner_tracker.scenario import Goal, Pose, Scenario, load_scenario
from planner_tracker.simulation.closed_loop import SimulationOptions, simulate
from planner_tracker.simulation.lidar import SimulatedLidar
from planner_tracker.world import Disc, Polygon, World
from planner_tracker.world.moving import MovingDisc
from planner_tracker.world.scans import Lidar

FORWARD = Lidar(x=0.2, field_of_view=4.7, beams=540, period=0.1)
OPEN = Scenario(Pose(0, 0, 0), Goal(8, 0, 1), World([Disc(6, 3, 0.5)]), lidar=FORWARD)


def drive(certificate, scenario, **options):
    options = {"max_time": 90, "record_period": 0.02, **options}
    return simulate(certificate, scenario, SimulationOptions(Effects("worst"), **options))


def test_it_does_not_back_into_what_it_has_not_seen(certificate):
    behind = Scenario(
        Pose(0, 0, 0), Goal(-1.5, 0, 0.5), World([Disc(-0.4, 0, 0.15)]), lidar=FORWARD
    )
    summary = drive(certificate("limo"), behind).summary()
    assert summary["reached_goal"] and not summary["collided"]


def test_it_waits_for_someone_behind_a_corner_and_the_report_shows_the_scans(certificate, tmp_path):
    record = drive(certificate("limo"), load_scenario(CONFIG / "scenarios" / "corner.yaml"))
    summary = record.summary()
    assert summary["reached_goal"] and not summary["collided"] and summary["scans"] > 100
    write_report(record, tmp_path)
    assert '"scans":[{"t":' in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("stated", "dies_at"), [(1.0, math.inf), (1.0, 4.0), (0.05, math.inf)])
def test_it_rests_before_a_disc_arrives_unless_that_is_faster_than_stated(
    certificate, stated, dies_at
):
    """The disc comes head on, also after the planner has died."""
    disc = MovingDisc(0.3, 1.0, ((7, 0), (-9, 0)))
    scenario = replace(OPEN, moving=(disc,), obstacle_speed=stated)
    record = drive(certificate("limo"), scenario, planner_dies_at=dies_at, max_time=7.5)
    assert record["vx"].max() > 0.3 and record.summary()["collided"] == (stated < 1)


def drive_by_hand(certificate, spoil):
    """After four seconds, each scan is what `spoil` makes of the last good one."""
    driver, lidar = Driver(certificate, replace(OPEN, world=World())), SimulatedLidar(OPEN)
    plant, good, top = driver.tracker.model.plant(OPEN.start), None, 0.0
    while not driver.finished and plant.time < 20:
        t, (x, y, yaw, _, speed, _) = plant.time, plant.measure()
        if swept := lidar.follow(t, plant.state):
            good = swept[1] if t < 4 else good
            if (ranges := good if t < 4 else spoil(good)) is not None:
                driver.scan(t, ranges)
        command = driver.step(t, x, y, yaw, speed)
        plant.apply(command.steering, command.speed, t)
        plant.advance(t + plant.period)
        top = max(top, speed)
    assert top > 0.5 and abs(plant.state[4]) < 1e-3 and plant.state[0] < 3
    return driver


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda good: None, "s old"),
        (lambda good: good * math.nan, "beams are invalid"),
        (lambda good: good[:-1], "539 ranges"),
        (lambda good: np.full(540, 9.0), "have not changed"),
    ],
)
def test_scans_that_stop_or_make_no_sense_bring_it_to_rest(certificate, spoil, cause):
    driver = drive_by_hand(certificate("limo"), spoil)
    assert driver.state == "scans_lost" and cause in driver.message and not driver.arrived


def test_a_map_is_followed_through_drift_and_jumps_with_no_jump_in_the_command(certificate):
    car = replace(certificate("limo").vehicle, map_position=0.03, map_yaw=0.01)
    walls = [Polygon.wall((7, 0.55 * side), (7, 5 * side), 0.3) for side in (-1, 1)]
    scenario = Scenario(Pose(0, 0, 0), Goal(9, 0, 0.5), World(walls))
    record = drive(synthesize(KinematicSpec(car)), scenario, drift=0.02)
    summary = record.summary()
    assert summary["reached_goal"] and summary["within_bound"] and not summary["collided"]
    assert not any(event.fault for event in record.events)
    assert (
        np.hypot(np.diff(record["plan_x"]), np.diff(record["plan_y"]))[record["vx"][1:] > 0.1].max()
        < 0.05
    )


def test_a_driver_takes_its_goal_in_the_map(certificate):
    driver = Driver(certificate("limo"), Scenario(Pose(0, 0, 0), Goal(10, 7, 0.6), World()))
    driver.set_frame(10, 5, math.pi / 2)
    plant = driver.tracker.model.plant((0, 0, 0))
    while not driver.finished and plant.time < 30:
        x, y, yaw, _, speed, _ = plant.measure()
        command = driver.step(plant.time, x, y, yaw, speed)
        plant.apply(command.steering, command.speed)
        plant.advance(plant.time + plant.period)
    assert driver.arrived and plant.state[:2] == pytest.approx((2, 0), abs=0.3)


def test_the_tyre_model_is_refused(certificate):
    with pytest.raises(InputError, match="lidar: needs a certificate of `model: kinematic`"):
        Driver(certificate("paper_car"), OPEN)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("obstacle_speed: 1", "obstacle_speed: needs a `lidar`"),
        ("lidar: {}\nsensing_range: 9", "give one of the two"),
        ("lidar: {field_of_view: 270}", "lidar.field_of_view"),
        ("lidar: {drift: 1}", "lidar.drift: must be 0 to 0.2"),
        ("lidar: {beam: 3}", "did you mean 'beams'"),
        ("lidar: {}\nmoving: [{radius: 1, speed: 1, path: [[0, 0]]}]", "two different points"),
    ],
)
def test_bad_keys_are_named(tmp_path, keys, cause):
    path = tmp_path / "scenario.yaml"
    path.write_text(f"start: {{x: 0, y: 0, yaw: 0}}\ngoal: {{x: 1, y: 0, size: 1}}\n{keys}\n")
    with pytest.raises(InputError, match=cause):
        load_scenario(path)


def test_the_ir_sim_example_arrives():
    pytest.importorskip("irsim")
    assert runpy.run_path(str(CONFIG.parent / "examples" / "ir_sim.py"))["main"]()
