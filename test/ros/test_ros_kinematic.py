"""The same nodes with a certificate of the kinematic model, over real DDS."""

import signal
import subprocess

import numpy as np
import pytest
from ros_support import (
    CONFIG,
    SHUNT,
    TIMEOUT,
    assert_safe,
    assert_shunted,
    one_vehicle,
    read_results,
    replay,
)

from planner_tracker import messages
from planner_tracker.certificate.stopping import WATCHDOG_GRACE, WATCHDOG_PERIOD
from planner_tracker.cli import main
from planner_tracker.messages import world as world_messages
from planner_tracker.ros.interfaces import make

HUNTER = CONFIG / "certificates" / "hunter_se.json"
TRACKER, PLANNER = "/car/tracker", "/car/planner"


def test_goals_are_driven_in_order_as_by_simulate_and_audited_and_replayed(tmp_path):
    (tmp_path / "shunt.yaml").write_text(SHUNT)
    bag, files = tmp_path / "bag", [HUNTER, tmp_path / "shunt.yaml", "--effects", "random"]
    for command in (
        ["run", *files, "--real-time-factor", 0, "--record", bag],
        ["simulate", *files],
        ["audit", HUNTER, bag],
    ):
        assert main(list(map(str, [*command, "--no-report", "-o", tmp_path / command[0]]))) == 0
    assert_shunted(*read_results(tmp_path / "run"))
    ran, simulated = (
        np.array([[float(row[key]) for key in ("t", "x", "y", "vx", "steering")] for row in trace])
        for _, trace in (read_results(tmp_path / name) for name in ("run", "simulate"))
    )
    # A path may reach the tracker one sample later than in `simulate`, which shifts the rest.
    assert ran[-1, 0] == pytest.approx(simulated[-1, 0], abs=2)
    gaps = np.linalg.norm(ran[::10, None, 1:3] - simulated[:, 1:3], axis=2)
    assert gaps.min(axis=1).max() < 0.05
    audited = read_results(tmp_path / "audit")[0]
    assert audited["reached_goal"] and not audited["unchecked_commands"]
    output, status = replay(tmp_path, bag, certificate=HUNTER)
    assert f"compared {audited['samples']} commands with the recorded ones: 0 differ" in output
    assert status == 0


def test_a_goal_pose_behind_lost_odometry_and_a_killed_planner(tmp_path, certificate):
    """The base_link is ahead of the rear axle, and the planner has no file."""
    (tmp_path / "shunt.yaml").write_text(SHUNT)
    parameters = {"certificate": HUNTER, "scenario": tmp_path / "shunt.yaml", "rear_axle_x": -0.3}
    with one_vehicle(tmp_path, **parameters) as (probe, car):
        inputs, commands = probe.collect("/car/reference_input"), probe.collect("/car/command")
        car.start("tracker", "planner", scenario="")
        probe.publisher("/car/obstacles").publish(world_messages.obstacles_message(make, []))
        pose = messages.pose_message(make, -9, 0, 0.1)
        probe.publisher("/car/goal_pose").publish(make(messages.TYPES[messages.GOAL], pose=pose))
        loss = {"odometry_loss_time": 3.5, "odometry_loss_duration": 0.6}
        car.start("plant", until_done=True, patience=2, **loss)
        _, status = probe.state(PLANNER, "driving")
        assert float(status.values["goal_yaw"].split()[0]) == pytest.approx(0.1)
        lost_at, _ = probe.state(TRACKER, "odometry_stale")
        probe.state(TRACKER, "tracking", after=lost_at)
        car.end("planner", signal.SIGKILL)
        summary, trace = car.results(wait=True)
    assert_safe(summary, trace)
    assert float(trace[-1]["x"]) > -8 and summary["phases"]["blind_stop"]["duration"] > 0
    faults = [e["name"] for e in summary["events"] if e["source"] == "tracker" and e["fault"]]
    assert faults == ["odometry_stale"]

    vehicle, sent = certificate("hunter_se").vehicle, map(messages.read_command, commands)
    stop = next(command for command in sent if command.stamp > 3.5)
    allowed = vehicle.period + vehicle.delay + WATCHDOG_GRACE + WATCHDOG_PERIOD
    assert stop.speed == 0 and stop.blind and stop.stamp <= 3.5 - vehicle.period + allowed + 1e-6
    stamps = [messages.seconds(message.header.stamp) for message in inputs]
    assert np.median(np.diff(stamps)) == pytest.approx(0.1)
    assert min(message.twist.linear.x for message in inputs) < -0.1


def test_a_twist_is_refused_with_the_reason(tmp_path):
    with one_vehicle(tmp_path, certificate=HUNTER, command_type="twist_stamped") as (_, car):
        node = car.processes.start("tracker", car.parameters, stderr=subprocess.PIPE, text=True)
        assert "cannot steer at rest" in node.communicate(timeout=TIMEOUT)[1]
    assert node.returncode == 2
