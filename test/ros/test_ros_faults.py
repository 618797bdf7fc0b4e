"""Nodes that die, restart, start late or disagree, as plain processes over real DDS."""

import signal

from ros_support import (
    CONFIG,
    TIMEOUT,
    assert_odometry_loss_was_survived,
    assert_planner_loss_was_survived,
    assert_safe,
    one_vehicle,
)

from planner_tracker import messages

TRACKER, PLANNER = "/car/tracker", "/car/planner"


def test_a_killed_planner_leaves_a_plan_that_stops(tmp_path):
    with one_vehicle(tmp_path, until_done=True, patience=3) as (probe, car):
        car.start()
        probe.state(TRACKER, "tracking")
        car.end("planner", signal.SIGKILL)
        assert_planner_loss_was_survived(*car.results(wait=True))


def test_lost_odometry_stops_the_vehicle_until_it_is_back(tmp_path):
    with one_vehicle(tmp_path, until_done=True) as (probe, car):
        car.start(odometry_loss_time=5, odometry_loss_duration=3)
        _, status = probe.state(TRACKER, "odometry_stale")
        assert status.level == messages.ERROR
        assert_odometry_loss_was_survived(*car.results(wait=True), start=5, duration=3)


def test_a_failed_drive_sets_the_plants_status_with_no_output_folder(tmp_path):
    with one_vehicle(tmp_path, until_done=True) as (_, car):
        del car.parameters["output"]
        car.start(shove_time=3, shove_speed=2)
        assert car.children["plant"].wait(TIMEOUT) == 1
        assert not (car.folder / "summary.json").exists()


def test_stop_and_resume_by_service(tmp_path):
    with one_vehicle(tmp_path) as (probe, car):
        car.start("tracker")
        assert not probe.call(f"{TRACKER}/resume").success
        car.start("planner", "plant")
        _, status = probe.state(TRACKER, "tracking")
        assert 0 < float(status.values["margin"]) <= 1
        assert probe.call(f"{TRACKER}/stop").success
        stopped_at, _ = probe.state(TRACKER, "stop_requested")
        _, status = probe.state(TRACKER, "stop_requested", after=stopped_at + 4)
        assert status.values["needs_resume"] == "True"
        assert probe.call(f"{TRACKER}/resume").success
        probe.state(PLANNER, "arrived")
        summary, trace = car.results()
    assert_safe(summary, trace)
    assert summary["reached_goal"]
    held = [row for row in trace if stopped_at + 3 < float(row["t"]) < stopped_at + 4]
    assert held and all(abs(float(row["vx"])) < 0.05 for row in held)


def test_nodes_start_in_any_order_and_survive_each_others_restart(tmp_path):
    with one_vehicle(tmp_path, patience=0.5, start_patience=0, auto_resume=True) as (probe, car):
        odometry = probe.collect("/car/odom")
        car.start("plant", real_time_factor=4)
        probe.until(lambda: odometry, "odometry")
        car.start("planner")
        probe.state(PLANNER, "waiting_for_tracker")
        car.start("tracker")
        for role in ("planner", "tracker"):
            probe.state(TRACKER, "tracking", since=probe.mark())
            car.end(role, signal.SIGKILL)
            car.start(role)
            probe.state(TRACKER, "at_rest", since=probe.mark())
        probe.state(PLANNER, "arrived")
        summary, _ = car.results()
    assert summary["reached_goal"] and summary["min_clearance"] > 0


def test_a_restarted_plant_sets_the_clock_back_and_the_drive_starts_again(tmp_path):
    with one_vehicle(tmp_path, until_done=True) as (probe, car):
        car.start()
        probe.state(TRACKER, "tracking")
        car.end("plant")
        car.start("plant")
        summary, trace = car.results(wait=True)
    assert_safe(summary, trace)
    assert summary["reached_goal"]


def test_a_planner_with_another_certificate_is_not_obeyed(tmp_path):
    with one_vehicle(tmp_path, until_done=True) as (probe, car):
        car.start("planner", certificate=CONFIG / "certificates" / "paper_car.json")
        car.start("tracker", "plant")
        _, status = probe.state(TRACKER, "wrong_certificate")
        summary, _ = car.results(wait=True)
    assert status.level == messages.ERROR
    assert summary["distance"] < 0.01


def test_the_tracker_sends_a_stop_when_it_shuts_down(tmp_path):
    with one_vehicle(tmp_path, command_type="twist") as (probe, car):
        commands = probe.collect("/car/command")
        twists = probe.collect("/car/cmd_vel", "geometry_msgs/msg/Twist")
        car.start()
        probe.until(lambda: twists and twists[-1].linear.x > 2 and commands, "a drive")
        assert car.end("tracker", signal.SIGTERM) == 0
        probe.until(lambda: twists[-1].linear.x == 0, "a twist of zero")
        probe.until(lambda: not messages.read_command(commands[-1]).answers_odometry, "a command")
    assert messages.read_command(commands[-1]).acceleration < -1
