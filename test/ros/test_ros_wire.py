"""The quick reading of odometry, against rclpy's own."""

import numpy as np
import pytest
from ros_support import rclpy  # noqa: F401

# isort: split
from rclpy.serialization import deserialize_message, serialize_message

from planner_tracker import messages
from planner_tracker.messages.wire import planar_odometry
from planner_tracker.ros.interfaces import make


def serialised(seed, frame="odom", child="base_link"):
    """A message in which every number differs, with its bytes."""
    random = np.random.default_rng(seed)
    message = messages.odometry_message(make, random.uniform(-10, 2e9), [0] * 6, frame, child)
    pose, twist = message.pose.pose, message.twist.twist
    for part in (pose.position, pose.orientation, twist.linear, twist.angular):
        for name in part.get_fields_and_field_types():
            setattr(part, name, random.normal())
    message.pose.covariance, message.twist.covariance = random.normal(size=(2, 36))
    return message, serialize_message(message)


@pytest.mark.parametrize("length", range(9))
def test_it_reads_what_rclpy_does_at_every_alignment(length):
    for other in range(9):
        message, data = serialised(
            9 * length + other, "o" * length, "ü" * (other % 2) + "b" * other
        )
        quick, full = planar_odometry(data), deserialize_message(data, type(message))
        assert messages.read_odometry(quick, (1, 2)) == messages.read_odometry(full, (1, 2))
        assert quick.header.frame_id == full.header.frame_id
        assert quick.child_frame_id == full.child_frame_id


def test_other_bytes_are_left_to_rclpy():
    data = serialised(0)[1]
    assert planar_odometry(b"\0\0" + data[2:]) is None
    assert planar_odometry(data.replace(b"odom", b"\xffdom")) is None
    assert not any(planar_odometry(data[:end]) for end in range(len(data) - 8))
