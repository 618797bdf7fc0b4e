"""`audit` on the kinematic model, and the causes that it names for either model."""

import cmath
from dataclasses import replace

import pytest
from bag_drives import record, record_path, write_bag
from driving import left_turn
from path_drives import make_path, shipped, slalom
from rosbags.rosbag2 import Reader, Writer

from planner_tracker import InputError, messages
from planner_tracker.bags.audit import AuditOptions, audit_bag
from planner_tracker.bags.playback import in_trackers_order
from planner_tracker.bags.reader import BagReader
from planner_tracker.bags.records import decode, typestore
from planner_tracker.messages import COMMAND, ODOMETRY, PLAN
from planner_tracker.motion.effects import Effects

CAR = shipped("hunter_se")
MIDWAY = 3.04


def a_path(direction=1):
    tiers = [tier for tier in CAR.tiers if tier.direction == direction]
    tier = max(tiers, key=lambda tier: tier.curvature_rate)
    return make_path(CAR, [(0.5, 0, [tier]), *slalom(tier, 1)], direction)


@pytest.fixture(scope="module")
def sound():
    return record_path(CAR, a_path(), 5)


@pytest.fixture
def audit(tmp_path):
    return lambda log, car=CAR, **more: audit_bag(car, write_bag(tmp_path / "bag", log, **more))


def changed(log, topic, change, since=MIDWAY):
    return [(t, name, change(c) if name == topic and t >= since else c) for t, name, c in log]


def names(result):
    return {finding.name for finding in result.findings}


@pytest.mark.parametrize(("direction", "start"), [(1, 0.0), (-1, 1.8e9)])
def test_a_drive_with_the_worst_effects_passes(audit, direction, start):
    result = audit(record_path(CAR, a_path(direction), 5, start=start))
    summary = result.drive.summary()
    assert result.passed, result.verdict
    assert summary["certified_samples"] > 100 and not summary["unchecked_commands"]
    assert summary["within_bound"] and summary["tiers"][0]["distance"] > 0.5


def test_a_bag_may_begin_in_mid_drive_and_have_its_paths_late(audit, sound):
    late = [(t + 0.03 * (topic == PLAN), topic, c) for t, topic, c in sound if t > 2]
    result = audit(late)
    assert result.passed and "unchecked" in result.verdict


@pytest.mark.parametrize(
    ("topic", "change", "name"),
    [
        (COMMAND, lambda c: c._replace(steering=c.steering + 1e-4), "wrong_command"),
        (COMMAND, lambda c: c._replace(speed=1.2 * abs(CAR.tiers[c.tier].speed)), "wrong_command"),
        (COMMAND, lambda c: c._replace(speed=-c.speed), "wrong_command"),
        (COMMAND, lambda c: c._replace(tier=-1), "wrong_command"),
        (COMMAND, lambda c: c._replace(steering=0.5), "input_limit"),
        (COMMAND, lambda c: c._replace(delay=0.05), "delay_too_long"),
        (ODOMETRY, lambda c: (c[0], (c[1][0], c[1][1] + 1, *c[1][2:])), "left_bound"),
        (PLAN, lambda c: replace(c, digest="another"), "wrong_certificate"),
    ],
)
def test_each_fault_is_named_at_its_time(audit, sound, topic, change, name):
    found = [f for f in audit(changed(sound, topic, change)).findings if f.name == name]
    assert found and found[0].t == pytest.approx(MIDWAY, abs=0.11)


def test_lost_odometry_is_a_finding_and_a_stop_on_request_is_none(audit, tmp_path):
    lost = record_path(CAR, a_path(), 5, lambda t, _, estimate: None if t > MIDWAY else estimate)
    assert "odometry_stale" in names(audit(lost))

    def stop(t, tracker, estimate):
        if t == MIDWAY:
            tracker.stop()
        return estimate

    stopped = audit_bag(CAR, write_bag(tmp_path / "other", record_path(CAR, a_path(), 5, stop)))
    assert stopped.passed and any("on request" in note for note in stopped.drive.notes)


def test_the_other_models_bag_and_reference_point_are_refused(certificate, sound, tmp_path):
    bag, tyre = write_bag(tmp_path / "paths", sound, offset=(-0.3, 0)), certificate("paper_car")
    assert audit_bag(CAR, bag, AuditOptions(rear_axle=(-0.3, 0))).passed
    with pytest.raises(InputError, match="--rear-axle"):
        audit_bag(CAR, bag, AuditOptions(centre_of_mass=(-0.3, 0)))
    assert "wrong_certificate" in names(audit_bag(tyre, bag))
    plans = write_bag(tmp_path / "plans", record(tyre, left_turn(tyre, time=1.0))[:200])
    assert "wrong_certificate" in names(audit_bag(CAR, plans))


def to_the_world_frame(message):
    linear = message.twist.twist.linear
    twist = complex(linear.x, linear.y) * cmath.rect(1, 2.0)
    place = complex(message.pose.pose.position.x, message.pose.pose.position.y) * cmath.rect(1, 2.0)
    yaw = messages.read_yaw(message.pose.pose.orientation)
    twist *= cmath.rect(1, yaw)
    message.pose.pose.position.x, message.pose.pose.position.y = place.real, place.imag
    turn = cmath.rect(1, (yaw + 2.0) / 2)
    message.pose.pose.orientation.z, message.pose.pose.orientation.w = turn.imag, turn.real
    linear.x, linear.y = twist.real, twist.imag


def no_orientation(message):
    message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.0


def no_stamp(message):
    message.header.stamp.sec = message.header.stamp.nanosec = 0


@pytest.mark.parametrize(
    ("alter", "cause"),
    [
        (to_the_world_frame, "twist is in the world frame"),
        (no_orientation, "zero quaternion"),
        (no_stamp, "stamps are zero"),
    ],
)
def test_the_verdict_names_what_is_wrong_with_the_odometry(audit, sound, alter, cause):
    result = audit(sound, alter=alter)
    assert not result.passed and cause in result.verdict


def test_the_verdict_names_simulated_stamps_on_the_systems_clock(audit, sound):
    refusing = messages.Actuation(0, 0, 0, 0, 0, False, 0, 0.0)
    log = changed(sound, COMMAND, lambda c: refusing._replace(stamp=c.stamp + 1.8e9), since=0)
    assert "use_sim_time is off" in audit(log).verdict


def test_an_empty_odometry_topic_is_named(sound, tmp_path):
    whole = write_bag(tmp_path / "whole", sound[:30])
    with Reader(whole) as reader, Writer(tmp_path / "bag", version=8) as bag:
        copies = {
            c.topic: bag.add_connection(c.topic, c.msgtype, typestore=typestore())
            for c in reader.connections
        }
        for connection, time, data in reader.messages():
            if connection.topic != "/odom":
                bag.write(copies[connection.topic], time, data)
    with pytest.raises(InputError, match="the topic /odom is empty"):
        audit_bag(CAR, tmp_path / "bag")


def test_a_replay_gives_each_path_when_the_tracker_had_it(tmp_path):
    log = record_path(CAR, a_path(), 0.3, effects=Effects("none"))
    log = [(t + 0.05 * (topic == PLAN), topic, content) for t, topic, content in log]
    log = [entry for entry in log if entry[:2] != (0.06, COMMAND)]
    roles = {f"/{topic}": topic for topic in (ODOMETRY, PLAN, COMMAND)}
    with BagReader(write_bag(tmp_path / "bag", log)) as bag:
        played = [
            (roles[one.topic.name][0], round(100 * messages.seconds(decode(one).header.stamp)))
            for one in in_trackers_order(bag.messages(), roles)
            if one.topic.name != "/command"
        ]
    expected = [("o", 0), ("r", 0), ("o", 2), ("o", 4), ("o", 8), ("o", 10), ("r", 10), ("o", 12)]
    assert played[:8] == expected
