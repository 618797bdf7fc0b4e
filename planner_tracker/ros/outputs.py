"""A tracker command in the message that a vehicle's own controller takes."""

from __future__ import annotations

import math
from typing import Any

from planner_tracker.messages import Make, header, twist_message
from planner_tracker.motion.states import Command

OUTPUTS = {
    "ackermann": ("drive", "ackermann_msgs/msg/AckermannDriveStamped"),
    "twist_stamped": ("cmd_vel", "geometry_msgs/msg/TwistStamped"),
    "twist": ("cmd_vel", "geometry_msgs/msg/Twist"),
}
"""The topic and the type for each `command_type`."""

LEAST_ACCELERATION = 1e-3
"""m/s². To AckermannDrive, an acceleration of zero means "as fast as possible"."""


def target_speed(command: Command, measured_speed: float, response_time: float) -> float:
    """The set point at which a first-order speed loop gives the commanded acceleration.

    It is never negative. A stop does not rely on the measured speed, which may be in doubt.
    """
    if command.state.halted or not command.error:
        return max(0.0, command.speed)
    return max(0.0, measured_speed + command.acceleration * response_time)


def output_message(
    make: Make, kind: str, command: Command, speed: float, wheelbase: float, now: float, frame: str
) -> Any:
    """The message for `command_type` `kind`, asking for `speed` at the rear axle."""
    if kind == "ackermann":
        body = make(
            "ackermann_msgs/msg/AckermannDrive",
            steering_angle=float(command.steering),
            speed=float(speed),
            acceleration=float(max(abs(command.acceleration), LEAST_ACCELERATION)),
        )
        return make(OUTPUTS[kind][1], header=header(make, now, frame), drive=body)
    # Steering controllers turn this yaw rate back into the same steering angle.
    twist = twist_message(make, speed, 0.0, speed * math.tan(command.steering) / wheelbase)
    if kind == "twist":
        return twist
    return make(OUTPUTS[kind][1], header=header(make, now, frame), twist=twist)
