"""The closed loop on the kinematic model, with worst effects."""

import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from path_drives import shipped
from PIL import Image, ImageColor

from planner_tracker.cli import main
from planner_tracker.motion.effects import Effects
from planner_tracker.record.verdict import failures
from planner_tracker.report.looks import COLOURS
from planner_tracker.simulation import scaled_worlds as worlds
from planner_tracker.simulation.closed_loop import Simulation, SimulationOptions, simulate

THERE_AND_BACK = """
start: {x: 0, y: 0, yaw: 0}
goals: [{x: 6, y: 0, size: 0.7}, {x: 3.5, y: 0, size: 0.7, yaw: 0}]
obstacles: [{x: 3, y: 1.6, radius: 0.4}]
"""


def drive(name, world, **options):
    certificate = shipped(name)
    options = SimulationOptions(Effects("worst"), record_period=0.02, max_time=200, **options)
    return simulate(certificate, world(certificate), options)


def tunnel(certificate):
    tier = certificate.tiers[0]
    return worlds.tunnel_world(certificate, 1.1 * tier.corridor(tier.speed), 2.0)


@pytest.fixture(scope="module")
def results(certificate_path, tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive")
    (folder / "scenario.yaml").write_text(THERE_AND_BACK)
    files = [str(certificate_path("hunter_se")), str(folder / "scenario.yaml")]
    assert main(["simulate", *files, "-o", str(folder), "--effects", "worst", "--animation"]) == 0
    return folder


def test_the_trace_and_the_summary_agree(results):
    summary = json.loads((results / "summary.json").read_text(), parse_constant=pytest.fail)
    with open(results / "trace.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:9] == "t x y yaw yaw_rate vx vy steering acceleration".split()  # noqa: SIM905
    assert summary["reached_goal"] and summary["goals_reached"] == 2
    assert summary["min_clearance"] > 0 and summary["direction_changes"] >= 1
    tiers, errors = shipped("hunter_se").tiers, []
    for row in (row for row in rows if abs(float(row["vx"])) > 0.01):
        tier, error = tiers[int(row["tier"])], float(row["position_error"])
        apart = (float(row[axis]) - float(row[f"plan_{axis}"]) for axis in "xy")
        assert np.hypot(*apart) == pytest.approx(error, abs=1e-5)
        assert error < float(row["position_limit"]) == tier.position_bound
        assert row["phase"] == "certified" and float(row["vx"]) * tier.direction > 0
        errors.append(error)
    assert max(errors) == pytest.approx(summary["max_position_error"], abs=1e-3)
    assert 0.3 * summary["position_bound"] < max(errors)


def test_the_pictures_show_direction_tier_and_margin(results):
    page = (results / "report.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="data">(.*?)</script>', page, re.DOTALL)[1])
    looks = [data["looks"][kind] for kind in set(data["kind"])]
    assert {look["reverse"] for look in looks} == {False, True} and data["room"]
    assert len(data["goals"]) == 2 and len(data["arrows"]) == 1 and "not proved" not in page
    picture = Image.open(results / "drive.png").convert("RGB")
    colours = {colour for _, colour in picture.getcolors(1 << 24)}
    for name in {"room", "goal", *(look["colour"] for look in looks if not look["shaded"])}:
        assert ImageColor.getrgb(COLOURS[name]) in colours, name
    film = Image.open(results / "drive.gif")
    assert 50 < film.n_frames <= 170 and (results / "drive.gif").stat().st_size < 1_000_000


@pytest.mark.parametrize(
    ("options", "arrives", "event"),
    [
        ({"stop_at": 4.5}, False, "stop_requested"),
        ({"stop_at": 4.5, "resume_at": 12.0}, True, "stop_requested"),
        ({"planner_dies_at": 3.0}, False, "dead"),
        ({"odometry_lost_at": 4.5}, False, "odometry_stale"),
        ({"odometry_lost_at": 4.5, "odometry_lost_for": 7.0}, True, "odometry_stale"),
    ],
)
def test_a_mishap_in_a_tunnel(options, arrives, event):
    record = drive("hunter_se", tunnel, **options)
    summary = record.summary()
    assert summary["within_bound"] and summary["min_clearance"] > 0
    assert summary["reached_goal"] is arrives and abs(record["vx"][-1]) < 0.01
    assert {one.name for one in record.events if one.fault} == {event}
    assert summary["top_speed"] > 1
    assert bool(summary["phases"]["blind_stop"]["duration"]) == (event == "odometry_stale")


def test_localisation_moves_the_vehicle_in_the_map_and_not_against_its_path():
    certificate = shipped("hunter_se")
    scenario, options = worlds.straight_world(certificate), SimulationOptions(Effects("none"))
    simulation = Simulation(certificate, scenario, options)
    simulation.plant.frame_error = (0.0, 0.25, 0.0)
    record = simulation.run()
    assert record.summary()["max_position_error"] < 0.01
    assert np.nanmedian(record["y"] - record["plan_y"]) == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("name", "seed"), [("limo", 101), ("hunter_se", 102), ("parking_car", 103)]
)
def test_a_seeded_world_is_crossed(name, seed):
    assert not failures(drive(name, lambda proof: worlds.scaled_world(seed, proof)).summary())


def test_the_worlds_repeat_and_leave_room_at_the_start():
    certificate = shipped("gem_e2")
    for seed in range(10):
        one, same = (worlds.scaled_world(seed, certificate) for _ in range(2))
        assert replace(one, world=None) == replace(same, world=None)
        assert one.world.obstacles == same.world.obstacles and one.world.obstacles
        assert one.world.clearance([one.start], certificate.vehicle.footprint)[0] > 0.4


def test_an_open_straight_is_driven_at_the_top_speed():
    record = drive("gem_e2", worlds.straight_world)
    assert record["speed_command"].max() >= 0.95 * record.certificate.vehicle.max_speed
    assert not failures(record.summary())


def test_it_turns_round_in_one_sweep():
    summary = drive("parking_car", worlds.turning_world).summary()
    assert not failures(summary) and summary["direction_changes"] == 0
