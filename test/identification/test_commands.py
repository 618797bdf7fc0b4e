"""`calibrate` and `identify` as a user types them, with each kind of log."""

import json
import math
import os
from dataclasses import replace

import numpy as np
import pytest
from logged_drives import CAR, GEOMETRY, by_hand, write_bag
from path_drives import shipped
from places import CONFIG

from benchmarks.vehicles import draw
from planner_tracker.bags.drive_log import read_log, write_log
from planner_tracker.cli import main
from planner_tracker.errors import InputError, Refusal
from planner_tracker.identification.recipe import CalibrationDriver, full_area, least_side
from planner_tracker.identification.table import read_table, write_table
from planner_tracker.motion.effects import Effects
from planner_tracker.simulation.rehearsal import rehearse
from planner_tracker.vehicles.kinematic.simulation.plant import KinematicPlant
from planner_tracker.vehicles.kinematic.simulation.plants import plant_for
from planner_tracker.world.world import footprint_corners

ACKERMANN, TWIST = "ackermann_msgs/msg/AckermannDrive", "geometry_msgs/msg/Twist"
SHORT = replace(
    by_hand(0), odometry=by_hand(0).odometry[180:220], commands=by_hand(0).commands[180:220]
)


def run(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.mark.parametrize("kind", [ACKERMANN, f"{ACKERMANN}Stamped", TWIST, f"{TWIST}Stamped"])
@pytest.mark.parametrize(("little_endian", "child"), [(True, "base_link"), (False, "car/base")])
def test_each_type_of_command_is_read(tmp_path, kind, little_endian, child):
    log = read_log(write_bag(tmp_path / "bag", SHORT, {"/told": kind}, little_endian, child))
    _, sent, steering, speed = SHORT.commands.T
    turning = speed * np.tan(steering) / CAR.wheelbase if "Twist" in kind else steering
    assert log.odometry == pytest.approx(SHORT.odometry)
    assert log.commands[:, 1:] == pytest.approx(np.column_stack([sent, turning, speed]))
    assert log.turn_rates == ("Twist" in kind)
    assert np.isfinite(log.commands[:, 0]).all() == kind.endswith("Stamped")


def test_our_own_commands_and_a_table_come_back_as_written(tmp_path):
    log = replace(SHORT, commands=SHORT.commands[:, [1, 1, 2, 3]])
    write_log(log, tmp_path / "bag")
    write_table(log, tmp_path / "log.csv")
    for found in (read_log(tmp_path / "bag"), read_table(tmp_path / "log.csv")):
        assert found.odometry == pytest.approx(log.odometry)
        assert found.commands[:, 1:] == pytest.approx(log.commands[:, 1:])
    moved = read_log(tmp_path / "bag", rear_axle=(-0.2, 0.0)).odometry - log.odometry
    assert moved[:, 2] == pytest.approx(-0.2 * np.cos(log.odometry[:, 4]))


def test_of_several_topics_one_must_be_chosen(tmp_path):
    bag = write_bag(tmp_path / "bag", SHORT, {"/drive": ACKERMANN, "/car/cmd_vel": TWIST})
    with pytest.raises(InputError, match="/car/cmd_vel and /drive; choose one with --commands"):
        read_log(bag)
    with pytest.raises(InputError, match=r"(?s)no topic named joy holds commands.*/odom"):
        read_log(bag, commands="joy")
    assert read_log(bag, commands="cmd_vel").turn_rates


def test_a_table_from_a_spreadsheet_is_read_and_a_bad_one_is_named(tmp_path):
    path, head = tmp_path / "log.csv", "sep=;\n# Time;x;y;yaw;vx;Steering command;speed_command\r\n"
    path.write_text(f"{head}0;1,5;0;0;0;;\r\n0,5;;;;;0,1;1\r\n1;2", encoding="utf-16")
    log = read_table(path)
    assert log.odometry.tolist() == [[0, 0, 1.5, 0, 0, 0]] and "cut short" in log.notes[0]
    assert log.commands[:, 1:].tolist() == [[0.5, 0.1, 1]]
    for text, cause in (
        ("t,x,y\n1,2,3", "no column yaw, speed"),
        (f"{head}0;1 m;0;0;0;0;0\n", "line 3: x: expected a number"),
        ("", "is empty"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=cause):
            read_table(path)


def test_identify_writes_a_spec_and_a_page_and_never_an_input(tmp_path, capsys):
    spec, new = tmp_path / "car.yaml", tmp_path / "new.yaml"
    spec.write_text(text := f"name: <b>car\n{GEOMETRY}")
    bag = write_bag(tmp_path / "bag", by_hand(0), {"/drive": f"{ACKERMANN}Stamped"})
    os.link(spec, tmp_path / "link.yaml")
    for output in (spec, tmp_path / "link.yaml", bag / "metadata.yaml", bag, tmp_path / "a.html"):
        assert run("identify", spec, bag, "-o", output) == 2
    assert run("identify", spec, bag, "-o", new, "--page", spec) == 2
    assert run("identify", spec, bag, "-o", new, "--margin", 20) == 2
    (misspelt := tmp_path / "misspelt.yaml").write_text(f"model: kinematik\n{GEOMETRY}")
    assert run("identify", misspelt, bag, "-o", new) == 2
    assert "did you mean 'kinematic'" in capsys.readouterr().err
    assert run("identify", CONFIG / "vehicles" / "paper_car.yaml", bag, "-o", new) == 2
    assert not new.exists() and run("identify", spec, bag, "-o", new) == 0
    assert spec.read_text() == text and "costs the most bound" in capsys.readouterr().out
    page = new.with_suffix(".html").read_text()
    assert (
        page.count("<svg") == 5 and "<b>car" not in page and "nan" not in page.split("Figures")[0]
    )


@pytest.mark.parametrize("name", ["limo", "gem_e2"])
def test_the_calibration_keeps_to_the_least_area(name):
    car, start = replace(shipped(name).vehicle, period=0.06), (7.0, -3.0, math.pi / 2)
    plant, side = KinematicPlant(car, start, effects=Effects("worst")), least_side(car)
    log = rehearse(CalibrationDriver(car, 1.5 * side, side), plant)
    corners = footprint_corners(log.odometry[:, 2:5], car.footprint) - start[:2]
    assert (np.abs(corners).max(axis=(0, 1)) < (side / 2, 0.75 * side)).all()
    assert log.commands[:, 3].min() < 0 and not log.commands[-1, 3]
    with pytest.raises(InputError, match=r"area: .* needs at least"):
        CalibrationDriver(car, 100.0, 0.9 * side)


def test_the_calibration_of_a_small_vehicle_waits_for_its_slow_steering():
    car = draw(2082)
    assert car.wheelbase < 0.45 and car.max_steering / car.steering_rate > 2.2
    driver = CalibrationDriver(car, *full_area(car))
    rehearse(driver, KinematicPlant(car, (0, 0, 2082), effects=Effects("random", seed=2082)))
    assert driver.finished


def test_the_calibration_stops_a_vehicle_that_does_not_steer_inside_the_area():
    car = shipped("limo").vehicle
    plant = KinematicPlant(replace(car, steering_rate=1e-6), (0, 0, 0))
    with pytest.raises(Refusal):
        rehearse(CalibrationDriver(car, *full_area(car)), plant)
    plant.apply(0.0, 0.0)
    plant.advance(plant.time + 3)
    assert plant.state[0] + car.footprint.front < full_area(car)[0] / 2


@pytest.mark.parametrize(("mode", "lasts"), [("random", False), ("worst", True)])
def test_mujocos_worst_jitter_lasts_and_is_no_larger(mode, lasts):
    pytest.importorskip("mujoco")
    plant, errors = plant_for(CAR, (0, 0, 0), 0.0, Effects(mode, seed=1, model="mujoco")), []
    for k in range(1, 300):
        plant.advance(k * plant.period)
        plant.apply(0.0, 1.0)
        errors.append(plant.measure()[1] - plant.state[1])
    assert 0.0025 < max(np.abs(errors)) <= 0.003 + 1e-9
    assert (np.mean(np.diff(np.sign(errors)) != 0) < 0.2) == lasts


def test_from_a_geometry_to_a_proved_drive_in_mujoco(tmp_path, capsys):
    pytest.importorskip("mujoco")
    geometry, scenario = CONFIG / "geometry.yaml", tmp_path / "room.yaml"
    log, spec, certificate = (tmp_path / name for name in ("log.csv", "car.yaml", "car.json"))
    scenario.write_text(
        "start: {x: 0, y: 0, yaw: 0.5}\ngoal: {x: 7, y: 1, size: 0.5, yaw: 1.5}\n"
        "obstacles: [{x: 3.5, y: 0.8, radius: 0.6}]"
    )
    assert run("calibrate", geometry) == 0 and "full lock" in capsys.readouterr().out
    assert run("calibrate", geometry, "--plant", "mujoco", "-o", log) == 0
    assert run("calibrate", geometry, "--plant", "mujoco", "-o", log) == 2
    assert run("identify", geometry, log, "-o", spec) == 0
    assert run("synthesize", spec, "-o", certificate, "-q") == 0
    drive = ("simulate", certificate, scenario, "-o", tmp_path, "--no-report", "--plant", "mujoco")
    assert run(*drive, "--effects", "random") == run(*drive, "--effects", "worst") == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert 0 < summary["max_position_error"] < summary["position_bound"] < 0.1
    assert run("simulate", CONFIG / "certificates" / "paper_car.json", *drive[2:]) == 2
