"""`planner-tracker audit` passes sound drives, and names each fault at its time."""

import json
import math
import subprocess
import sys
from dataclasses import replace

import pytest
from bag_drives import record, write_bag
from driving import left_turn

from planner_tracker.bags import audit as audit_module
from planner_tracker.bags import thinning
from planner_tracker.bags.audit import AuditOptions, audit_bag
from planner_tracker.cli import main
from planner_tracker.messages import COMMAND, DIAGNOSTICS, ODOMETRY, PLAN
from planner_tracker.motion.effects import Effects, Shove
from planner_tracker.motion.plan import Phase
from planner_tracker.reading.files import shipped

CAR = "paper_car_sampled"


@pytest.fixture(scope="module")
def car(certificate):
    return certificate(CAR)


@pytest.fixture(scope="module")
def plan(car):
    return left_turn(car, time=1.0)


@pytest.fixture(scope="module")
def midway(plan):
    """The stamp of a sample one second into the certified phase, off the planner's steps."""
    return round(next(s.start for s in plan.segments if s.phase == Phase.CERTIFIED), 1) + 1.03


@pytest.fixture(scope="module")
def sound(car, plan):
    return record(car, plan)


@pytest.fixture
def audit(car, tmp_path):
    return lambda log, **keywords: audit_bag(car, write_bag(tmp_path / "bag", log, **keywords))


@pytest.fixture
def command(certificate_path, tmp_path, capsys):
    """Run the command; gives its status, all that it printed, and the summary."""

    def run(bag, *options, name=CAR):
        out = tmp_path / "out"
        status = main(["audit", str(certificate_path(name)), str(bag), "-o", str(out), *options])
        summary = json.loads((out / "summary.json").read_text()) if status < 2 else None
        return status, "".join(capsys.readouterr()), summary

    return run


def altered(log, topic, change, start, end=math.inf):
    """The log with `change` applied to one topic for a while; None drops the message."""
    entries = (
        (t, name, change(content) if name == topic and start - 1e-6 <= t < end - 1e-6 else content)
        for t, name, content in log
    )
    return [entry for entry in entries if entry[2] is not None]


def assert_first(result, name, t, tolerance=0.011):
    assert not result.passed
    assert (result.findings[0].name, result.findings[0].t) == (
        name,
        pytest.approx(t, abs=tolerance),
    )
    assert name in result.verdict


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_sound_drive_passes(command, sound, tmp_path, storage):
    status, text, summary = command(write_bag(tmp_path / "bag", sound, storage))
    assert status == 0 and "holds estimates" in text and "warning" not in text
    assert summary["findings"] == [] and summary["unchecked_commands"] == 0
    assert summary["samples"] == sum(topic == ODOMETRY for _, topic, _ in sound)
    assert summary["certified_samples"] == pytest.approx(300, abs=1)
    assert 0 < summary["max_position_error"] < summary["position_bound"]
    assert summary["max_sample_age"] == pytest.approx(0.012)
    levels = [c.level for _, topic, c in sound if topic == COMMAND and not math.isnan(c.level)]
    assert summary["max_level"] == pytest.approx(max(levels))
    assert summary["verdict"] in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_worst_effects_on_a_unix_clock_raise_no_alarm(certificate, tmp_path):
    robust = certificate("paper_car_robust")
    plan = left_turn(robust, pose=(5e5, 4e6, 3.1), time=1.8e9)
    log = record(robust, plan, Effects("worst"), delay=lambda t: 0.0199)
    result = audit_bag(robust, write_bag(tmp_path / "bag", log))
    assert result.findings == [] and result.passed


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_shove_is_flagged_at_its_time(command, car, plan, midway, tmp_path, storage):
    shove = Shove(midway - 0.005 - (plan.start - 0.2), 2.0)
    log = record(car, plan, Effects("none", shove=shove))
    status, text, summary = command(write_bag(tmp_path / "bag", log, storage), "--no-report")
    assert status == 1 and f"broke at t = {midway:.3f} s: left_funnel" in text
    assert [finding["name"] for finding in summary["findings"]] == ["left_funnel"]
    assert summary["first_escape"] == pytest.approx(midway)


def test_a_drift_that_the_tracker_did_not_report_is_found(audit, car, sound, midway):
    def drifted(sample):
        stamp, (x, y, *rest) = sample
        return stamp, (x, y + (stamp - midway) * car.position_bound * 2, *rest)

    result = audit(altered(sound, ODOMETRY, drifted, midway))
    times = {finding.name: finding.t for finding in reversed(result.findings)}
    assert midway < times["left_funnel"] <= times["left_bound"] < midway + 1.1
    assert f"left its bound at t = {times['left_bound']:.3f} s" in result.verdict


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda c: c._replace(steering=c.steering + 1e-4), "wrong_command"),
        (lambda c: c._replace(acceleration=9.0), "input_limit"),
        (lambda c: c._replace(steering=math.nan), "input_limit"),
        (lambda c: c._replace(delay=0.025), "delay_too_long"),
    ],
)
def test_one_bad_command_is_found(audit, sound, midway, change, name):
    result = audit(altered(sound, COMMAND, change, midway, midway + 0.01))
    found = {finding.name: finding for finding in result.findings}
    assert not result.passed and found[name].count == 1 and "kept its bound" in result.verdict
    assert found[name].t == pytest.approx(midway, abs=0.021)


def test_commands_that_skip_samples_or_end_are_found(audit, car, sound, midway, tmp_path):
    skipping = altered(sound, COMMAND, lambda _: None, midway, midway + 0.05)
    assert_first(audit(skipping), "rate_too_low", midway + 0.02)
    ending = write_bag(tmp_path / "ending", altered(sound, COMMAND, lambda _: None, midway))
    assert_first(audit_bag(car, ending), "no_command", midway + 0.02)


@pytest.mark.parametrize(
    ("fault", "name", "after"),
    [
        (lambda state: None, "odometry_stale", 0.02),
        (lambda state: (math.nan, *state[1:]), "odometry_invalid", 0),
        (lambda state: (state[0] + 2, *state[1:]), "odometry_jump", 0),
    ],
)
def test_faults_of_the_odometry_are_named(audit, car, plan, midway, fault, name, after):
    log = record(car, plan, act=lambda t, _, state: fault(state) if t > midway - 1e-6 else state)
    result = audit(log)
    assert_first(result, name, midway + after)
    assert [finding.name for finding in result.findings] == [name]


def test_odometry_that_the_recorder_lost_is_not_vouched_for(audit, car, sound, midway, tmp_path):
    result = audit(altered(sound, ODOMETRY, lambda _: None, midway, midway + 0.05))
    assert result.passed and "5 commands lack their odometry" in " ".join(result.drive.notes)
    late = write_bag(tmp_path / "late", altered(sound, ODOMETRY, lambda _: None, 0, midway))
    assert "% of the driving is unchecked" in audit_bag(car, late).verdict
    ending = write_bag(tmp_path / "ending", altered(sound, ODOMETRY, lambda _: None, midway))
    assert_first(audit_bag(car, ending), "odometry_stale", midway + 0.02)


def test_a_requested_stop_breaks_nothing(audit, car, plan, midway):
    def stop(t, tracker, state):
        if t > midway - 1e-6:
            tracker.stop()
        return state

    result = audit(record(car, plan, act=stop))
    assert result.passed and f"on request at t = {midway:.3f}" in " ".join(result.drive.notes)


def test_plans_outside_the_certificate_are_found(car, sound, plan, midway, tmp_path):
    def too_fast(window):
        *head, step, stop = window.segments
        return replace(window, segments=(*head, step._replace(speed=9.0), stop))

    def displaced(window):
        return replace(window, segments=[s._replace(y=s.y + 0.01) for s in window.segments])

    for change, cause in ((too_fast, "outside the certified"), (displaced, "does not continue")):
        bag = write_bag(
            tmp_path / change.__name__, altered(sound, PLAN, change, midway, plan.end - 2)
        )
        result = audit_bag(car, bag)
        assert_first(result, "plan_refused", midway + 0.07)
        assert cause in result.verdict


def test_another_certificate_is_named(command, sound, tmp_path):
    status, text, summary = command(write_bag(tmp_path / "bag", sound), name="paper_car")
    assert status == 1 and "wrong_certificate" in text
    assert {finding["name"] for finding in summary["findings"]} == {"wrong_certificate"}


def test_a_certificate_for_continuous_control_is_qualified(certificate, tmp_path):
    ideal = certificate("paper_car")
    result = audit_bag(
        ideal, write_bag(tmp_path / "bag", record(ideal, left_turn(ideal, time=1.0)))
    )
    assert result.passed and "needs continuous control" in result.verdict


def test_the_planner_s_broken_assumption_counts(audit, sound, midway):
    report = ("planner", "assumption_broken", "a new obstacle is in the way", {})
    assert_first(audit([*sound, (midway, DIAGNOSTICS, report)]), "assumption_broken", midway)


def test_no_certified_driving_shows_nothing(command, sound, plan, tmp_path):
    early = [entry for entry in sound if entry[0] < plan.start + 0.3]
    status, text, summary = command(write_bag(tmp_path / "bag", early))
    assert status == 1 and "shows nothing" in text and summary["findings"] == []


def test_a_bag_may_start_in_mid_drive_and_its_topics_may_lag(audit, sound, midway):
    lag = {ODOMETRY: 0.7, COMMAND: 0.3}
    late = [(t + lag.get(topic, 0), topic, content) for t, topic, content in sound if t > midway]
    result = audit(late)
    assert result.findings == [] and result.passed


def test_a_clock_that_jumps_back_starts_a_new_drive(audit, car, sound, midway, tmp_path):
    def again(first):
        return [*first, *((t + 100, topic, content) for t, topic, content in sound)]

    result = audit(again(sound))
    assert result.passed and result.drive.details["certified_samples"] == pytest.approx(600, abs=2)
    assert sorted(result.drive["t"]) == list(result.drive["t"])
    cut = write_bag(tmp_path / "cut", again([entry for entry in sound if entry[0] < midway]))
    assert_first(audit_bag(car, cut), "clock_jump", midway)


def test_two_vehicles_need_a_namespace(command, sound, midway, tmp_path):
    faulty = altered(sound, COMMAND, lambda c: c._replace(steering=0.5), midway)
    bag = write_bag(tmp_path / "bag", {"/one": sound, "/fleet/two": faulty})
    status, text, _ = command(bag)
    assert status == 2 and "/fleet/two/reference_plan and /one/reference_plan" in text
    assert command(bag, "--namespace", "one", "--no-report")[0] == 0
    assert command(bag, "--namespace", "/fleet/two", "--no-report")[0] == 1


def test_a_missing_topic_lists_those_present(command, sound, tmp_path):
    bag = write_bag(tmp_path / "bag", sound, names={ODOMETRY: "/odometry/filtered"})
    status, text, _ = command(bag)
    assert status == 2 and "no topic /odom" in text
    assert "/odometry/filtered (nav_msgs/msg/Odometry)" in text and "/command" in text
    assert command(bag, "--odometry", "/odometry/filtered", "--no-report")[0] == 0


def test_the_centre_of_mass_comes_from_the_bag_or_the_user(audit, car, sound, tmp_path):
    assert audit(sound, offset=(1.5, 0.1)).passed
    silent = [entry for entry in sound if entry[1] != DIAGNOSTICS]
    bag = write_bag(tmp_path / "silent", silent, offset=(1.5, 0.1))
    guessed = audit_bag(car, bag)
    assert not guessed.passed and "--centre-of-mass" in " ".join(guessed.drive.notes)
    assert audit_bag(car, bag, AuditOptions(centre_of_mass=(1.5, 0.1))).passed


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_truncated_bag_gives_what_can_be_read(command, sound, tmp_path, storage):
    bag = write_bag(tmp_path / "bag", sound, storage)
    (bag / "metadata.yaml").unlink()
    (file,) = bag.iterdir()
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 5])
    status, text, summary = command(bag, "--no-report")
    assert status == 0 and "warning:" in text and "truncated" in text
    assert "what can be read" in summary["verdict"] and "ends in mid-drive" in text
    assert 0 < summary["certified_samples"] < 300


def test_a_long_bag_is_thinned_but_keeps_its_largest_errors(car, sound, tmp_path, monkeypatch):
    bag = write_bag(tmp_path / "bag", sound)
    whole = audit_bag(car, bag).drive
    monkeypatch.setattr(thinning, "ROWS_PER_STAGE", 30)
    monkeypatch.setattr(audit_module, "LOOK_AHEAD", 20)
    result = audit_bag(car, bag)
    assert result.passed and len(result.drive) < len(whole) / 4
    assert result.drive.details["samples"] == len(whole)
    short, full = result.drive.summary(), whole.summary()
    assert short["max_level"] == full["max_level"]
    for name, phase in full["phases"].items():
        assert short["phases"][name] == pytest.approx(phase)


def test_audit_needs_no_ros(certificate_path, sound, tmp_path):
    bag = write_bag(tmp_path / "bag", sound)
    arguments = ["audit", str(certificate_path(CAR)), str(bag), "-o", str(tmp_path), "--no-report"]
    program = (
        "import sys; sys.modules.update(rclpy=None, nav_msgs=None, sympy=None, cvxpy=None);"
        f"from planner_tracker.cli import main; sys.exit(main({arguments!r}))"
    )
    subprocess.run([sys.executable, "-c", program], check=True, cwd=shipped().parent, timeout=120)


def test_a_shove_in_a_bag_recorded_over_dds(command, certificate_path, tmp_path):
    pytest.importorskip("rclpy", reason="recording with `run` needs ROS 2")
    bag, scenario = tmp_path / "bag", shipped("scenarios/paper.yaml")
    arguments = [certificate_path(CAR), scenario, "-o", tmp_path / "run", "--record", bag]
    arguments += ["--shove", "5", "2", "--real-time-factor", "0", "--no-report"]
    assert main(["run", *map(str, arguments)]) == 1
    status, _, summary = command(bag)
    assert status == 1
    assert [finding["name"] for finding in summary["findings"]] == ["left_funnel"]
    assert summary["findings"][0]["t"] == pytest.approx(5.0, abs=0.011)
    driven = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["min_clearance"] == pytest.approx(driven["min_clearance"], abs=1e-3)
    assert summary["solve_time"]["median"] > 0 and summary["reached_goal"] is False
