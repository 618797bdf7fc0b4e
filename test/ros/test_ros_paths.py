"""The kinematic model's messages and markers, through rclpy's own serialisation."""

import math
from dataclasses import replace

import numpy as np
import pytest
import ros_support  # noqa: F401  (skips this module where there is no ROS)
import shapely
from path_drives import make_path, shipped, slalom
from rclpy.serialization import deserialize_message, serialize_message

from planner_tracker import messages
from planner_tracker.messages.commands import drive_message
from planner_tracker.messages.world import DELETE
from planner_tracker.motion.path import Path
from planner_tracker.ros.interfaces import make
from planner_tracker.ros.markers import OF_A_STRETCH, Markers
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.seam import model_of
from planner_tracker.world import footprint_corners

CAR = shipped("hunter_se")
REVERSE = [tier for tier in CAR.tiers if tier.direction < 0]


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def a_path():
    return replace(make_path(CAR, slalom(REVERSE[0]), -1, (1, 2, 3), leg=7), stamp=1.8e9 + 0.123)


@pytest.mark.parametrize("path", [a_path(), Path((), "abc", 2.5, leg=3)])
def test_a_path_arrives_without_loss(path):
    assert messages.read_plan(sent(messages.plan_message(make, path))) == path


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [("leg", 8, "agree"), ("leg", math.nan, "whole"), ("x", math.inf, "finite"), ("length", 9, "")],
)
def test_a_damaged_path_is_refused(column, value, cause):
    message = messages.plan_message(make, a_path())
    message.points[0].positions[message.joint_names.index(column)] = value
    with pytest.raises(ValueError, match=f"path.*{cause}"):
        messages.read_plan(sent(message))


@pytest.mark.parametrize("named", [None, 12.3])
def test_a_command_carries_a_signed_speed(named):
    command = messages.Actuation(7, 0, 0.25, 0, 0.5, True, 4, -0.75, 6, 2, False, named)
    reused = messages.command_message(make, messages.Actuation(1, 1, 1, 1, 0, False, speed=0))
    messages.refill_command(reused, command, "base_link")
    assert messages.read_command(sent(reused)) == command
    assert dict(zip(reused.joint_names, reused.points[0].positions, strict=True))["speed"] == -0.75


def test_ackermann_asks_for_the_speed_and_the_angle_at_no_limited_rate():
    pytest.importorskip("ackermann_msgs", reason="needs ackermann_msgs, from a ROS installation")
    drive = sent(drive_message(make, 0.25, -1, 5, "base_link")).drive
    assert (drive.steering_angle, drive.speed) == (0.25, -1)
    assert drive.acceleration == drive.jerk == drive.steering_angle_velocity == 0


def points(marker):
    return np.array([(point.x, point.y) for point in marker.points])


def test_rviz_shows_direction_tier_and_margin_from_the_vehicle_on():
    first, second = REVERSE[0], REVERSE[-1]
    path = make_path(CAR, [(3, 0, [first]), (2, 0, [second])], -1)
    markers, state = Markers(make, model_of(CAR).sketcher()), (-1, 0, 0, 0, -0.3, 0)
    drawn = sent(markers.of_drive(path, 0, state, Goal(-5, 0, 1, 0), None, "odom")).markers
    shown = {(marker.ns, marker.id): marker for marker in drawn}
    assert len(shown) == len(drawn)
    for number, (tier, x) in enumerate([(first, -1), (second, -3)]):
        margin = (tier.corridor(-tier.speed) - CAR.vehicle.footprint.width) / 2
        label = f"{tier.name}: {tier.speed:.2f} m/s, margin {margin:.2f} m"
        assert shown["margin", number].text == label
        assert points(shown["tier", number])[0] == pytest.approx((x, 0), abs=0.25)
        wing, tip = points(shown["direction", number])[:2]
        assert tip[0] < wing[0], "the arrows point the way of travel"
    assert shown["tier", 0].color != shown["tier", 1].color
    tube = shapely.Polygon(points(shown["tube", 0]))
    astray = [(-2, 0.9 * first.position_bound, 0), (-4, -0.9 * second.position_bound, 0)]
    assert tube.contains(shapely.polygons(footprint_corners(astray, CAR.vehicle.footprint))).all()

    at_rest = sent(markers.of_drive(Path((), "", 0), 1, state, None, None, "odom")).markers
    assert [m.action for m in at_rest if m.ns in OF_A_STRETCH] == [DELETE] * 6
