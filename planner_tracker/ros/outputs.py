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

COASTING = 0.02
"""Metres that a speed loop is left to roll out by itself, with a set point of zero."""
FADING = 0.12
"""Seconds in which braking fades out before rest, so that late odometry cannot overdo it."""
FADING_BLIND = 0.02
"""The same for the tracker's own stop, whose speed is reckoned and so not late."""


def target_speed(command: Command, measured_speed: float, response_time: float) -> float:
    """The set point at which a first-order speed loop gives the commanded acceleration.

    With a set point of zero such a loop coasts for speed times `response_time`, so firm braking
    needs a negative one. That fades to zero while the vehicle still rolls forwards. A stop does
    not rely on the measured speed, which may be in doubt.
    """
    halted = command.state.halted
    if halted and command.error:  # The sample that was in doubt; the stop starts at its speed.
        return max(0.0, command.speed)
    speed = max(0.0, measured_speed if command.error else command.speed)
    fading = FADING_BLIND if halted or command.blind else FADING
    surplus = max(0.0, round(speed * response_time - COASTING, 9))
    lowest = -surplus * max(0.0, 1 / fading - 1 / response_time)
    return max(speed + command.acceleration * response_time, lowest + 0.0)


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
