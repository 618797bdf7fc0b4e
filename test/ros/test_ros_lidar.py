"""Driving by `LaserScan`, over real DDS."""

import math
import subprocess

import pytest
from ros_support import CONFIG, TIMEOUT, UNSEEN, assert_safe, one_vehicle, read_results, replay

from planner_tracker import messages
from planner_tracker.cli import main
from planner_tracker.messages.scans import scan_message
from planner_tracker.ros.interfaces import make, message_class
from planner_tracker.world.scans import Lidar

LIMO = CONFIG / "certificates" / "limo.json"
PLANNER = "/car/planner"


def test_an_unknown_obstacle_is_passed_and_the_scans_are_audited_and_replayed(tmp_path):
    (tmp_path / "unseen.yaml").write_text(UNSEEN)
    bag = tmp_path / "bag"
    for command in (
        ["run", LIMO, tmp_path / "unseen.yaml", "--real-time-factor", 0, "--record", bag],
        ["audit", LIMO, bag],
    ):
        assert main(list(map(str, [*command, "--no-report", "-o", tmp_path / command[0]]))) == 0
    (ran, trace), (audited, _) = (read_results(tmp_path / name) for name in ("run", "audit"))
    assert_safe(ran, trace)
    assert ran["reached_goal"] and audited["scans"] == ran["scans"] > 50
    assert audited["nearest_return"] == pytest.approx(ran["min_clearance"], abs=0.05)
    output, status = replay(tmp_path, bag, certificate=LIMO)
    assert "0 differ" in output and status == 0


def test_each_of_two_scanners_must_make_sense_and_keep_coming(tmp_path):
    """The plant's scanner looks ahead. The test's looks back, and hangs upside down."""
    (tmp_path / "unseen.yaml").write_text(UNSEEN)
    with one_vehicle(tmp_path, certificate=LIMO, scenario=tmp_path / "unseen.yaml") as (probe, car):
        kind, rear = message_class(messages.TYPES[messages.SCAN]), Lidar(field_of_view=3, beams=90)
        publisher, ranges = probe.node.create_publisher(kind, "/car/rear", 5), [rear.angles * 0]

        def send(odometry):
            if ranges:
                stamp = messages.seconds(odometry.header.stamp)
                publisher.publish(scan_message(make, rear, stamp, ranges[0], "rear"))

        probe.node.create_subscription(message_class(messages.TYPES["odom"]), "/car/odom", send, 1)
        poses = "0.2 0 0; -0.06 0 3.1416 inverted"
        car.start("planner", scans="scan, rear", scan_poses=poses)
        car.start("tracker")
        car.start("plant", real_time_factor=1)

        def told(words):
            found = (s for _, s in probe.statuses if s.node == PLANNER and words in s.message)
            return next(found, None)

        assert probe.until(lambda: told("zero_is_clear"), "a refusal").message.count("`rear`")
        ranges[0] = ranges[0] + math.inf
        probe.state(PLANNER, "driving")
        probe.state("/car/tracker", "tracking")
        ranges.clear()
        since = probe.mark()
        assert "`rear` is" in probe.state(PLANNER, "scans_lost", since=since)[1].message
        summary, trace = car.results()
    assert_safe(summary, trace)
    assert not summary["reached_goal"]


def test_a_speed_of_obstacles_without_scans_is_refused(tmp_path):
    with one_vehicle(tmp_path, certificate=LIMO, obstacle_speed=1.0) as (_, car):
        node = car.processes.start("planner", car.parameters, stderr=subprocess.PIPE, text=True)
        assert "obstacle_speed: needs a topic" in node.communicate(timeout=TIMEOUT)[1]
    assert node.returncode == 2
