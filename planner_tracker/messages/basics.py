"""Times, poses, twists and odometry."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from planner_tracker.messages.topics import ODOMETRY, TYPES

Make = Callable[..., Any]
State = tuple[float, float, float, float, float, float]
"""x, y, yaw, yaw rate, vx and vy of the reference point; velocities are in the body's frame."""


def seconds(stamp: Any) -> float:
    """A Time or a Duration, in seconds."""
    return float((int(stamp.sec) * 10**9 + int(stamp.nanosec)) / 10**9)


def time_message(make: Make, time: float, kind: str = "Time") -> Any:
    """A Time, or with `kind` a Duration, to the nearest nanosecond."""
    sec, nanosec = split_time(time)
    return make(f"builtin_interfaces/msg/{kind}", sec=sec, nanosec=nanosec)


def split_time(time: float) -> tuple[int, int]:
    time = min(max(time, -(2**31)), 2**31 - 1)  # What the message can hold.
    whole = math.floor(time)
    carry, nanosec = divmod(round((time - whole) * 1e9), 10**9)
    return whole + carry, nanosec


def header(make: Make, time: float, frame: str) -> Any:
    return make("std_msgs/msg/Header", stamp=time_message(make, time), frame_id=frame)


def read_yaw(orientation: Any) -> float:
    """The heading of a quaternion of any length, in [−π, π]; NaN if it is all zeros."""
    x, y, z, w = orientation.x, orientation.y, orientation.z, orientation.w
    if not (x or y or z or w):
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def pose_message(make: Make, x: float, y: float, yaw: float) -> Any:
    half = math.remainder(yaw, math.tau) / 2 if math.isfinite(yaw) else math.nan
    return make(
        "geometry_msgs/msg/Pose",
        position=make("geometry_msgs/msg/Point", x=float(x), y=float(y), z=0.0),
        orientation=make(
            "geometry_msgs/msg/Quaternion", x=0.0, y=0.0, z=math.sin(half), w=math.cos(half)
        ),
    )


def twist_message(make: Make, vx: float, vy: float, yaw_rate: float) -> Any:
    return make(
        "geometry_msgs/msg/Twist",
        linear=make("geometry_msgs/msg/Vector3", x=float(vx), y=float(vy), z=0.0),
        angular=make("geometry_msgs/msg/Vector3", x=0.0, y=0.0, z=float(yaw_rate)),
    )


def _moved(state: Sequence[float], ahead: float, left: float) -> State:
    """The state of the point of the same rigid body that lies `ahead` and `left`, in metres."""
    x, y, yaw, yaw_rate, vx, vy = state
    cos, sin = math.cos(yaw), math.sin(yaw)
    return (
        x + ahead * cos - left * sin,
        y + ahead * sin + left * cos,
        yaw,
        yaw_rate,
        vx - yaw_rate * left,
        vy + yaw_rate * ahead,
    )


def read_odometry(message: Any, offset: Sequence[float] = (0.0, 0.0)) -> tuple[float, State]:
    """The stamp and the state. Non-finite numbers pass, for the monitor to name.

    `offset` is the reference point in the message's child frame: metres ahead and to the left.
    """
    pose, twist = message.pose.pose, message.twist.twist
    state = (
        pose.position.x,
        pose.position.y,
        read_yaw(pose.orientation),
        twist.angular.z,
        twist.linear.x,
        twist.linear.y,
    )
    return seconds(message.header.stamp), _moved(state, *offset) if any(offset) else state


def odometry_message(
    make: Make,
    time: float,
    state: Sequence[float],
    frame: str = "odom",
    child_frame: str = "base_link",
    offset: Sequence[float] = (0.0, 0.0),
) -> Any:
    """The odometry from which `read_odometry`, with the same offset, gives `state`."""
    x, y, yaw, yaw_rate, vx, vy = _moved(state, -offset[0], -offset[1]) if any(offset) else state
    return make(
        TYPES[ODOMETRY],
        header=header(make, time, frame),
        child_frame_id=child_frame,
        pose=make(
            "geometry_msgs/msg/PoseWithCovariance",
            pose=pose_message(make, x, y, yaw),
            covariance=[0.0] * 36,
        ),
        twist=make(
            "geometry_msgs/msg/TwistWithCovariance",
            twist=twist_message(make, vx, vy, yaw_rate),
            covariance=[0.0] * 36,
        ),
    )
