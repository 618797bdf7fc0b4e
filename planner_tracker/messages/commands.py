"""The tracker's commands on `command`."""

from __future__ import annotations

import math
from array import array
from typing import Any, NamedTuple

from planner_tracker.messages.basics import Make, header, seconds, split_time
from planner_tracker.messages.tables import read_rows, table
from planner_tracker.motion.states import Command, TrackerState

_STATES = tuple(TrackerState)
_COLUMNS = ("steering", "acceleration", "level", "answers_odometry", "state")
_SPEED_COLUMNS = (*_COLUMNS, "speed", "tier", "leg", "blind", "plan_stamp")


class Actuation(NamedTuple):
    """What the `command` topic carries."""

    stamp: float
    """Seconds: the stamp of the odometry that this answers, or else the time of sending."""
    delay: float
    """Seconds from `stamp` until the command was sent."""
    steering: float
    """Radians of the front wheels, positive to the left."""
    acceleration: float
    """m/s², negative to brake; braking never asks for reverse. Unused if there is a speed."""
    level: float
    """In the funnel, as the tracker measured it; NaN outside the certified phase."""
    answers_odometry: bool
    """False for a command of the watchdog or of a shutdown."""
    state: int = 0
    """The tracker's state, as an index into `planner_tracker.record.trace.STATES`."""
    speed: float | None = None
    """m/s, negative in reverse. None, with all that follows, if the acceleration is the input."""
    tier: int = -1
    """The index of the tier in force, or −1."""
    leg: int = -1
    """Of the path that is being driven, or −1."""
    blind: bool = False
    """Whether this belongs to a stop that does not steer by the odometry."""
    plan_stamp: float | None = None
    """Of the last path that the tracker had been given, which a replay needs to know."""

    @classmethod
    def of(
        cls, command: Command, now: float, answers: bool, speed: bool, plan_stamp: float | None
    ) -> Actuation:
        """A command that is sent at `now`. `speed` says whether its speed is the input."""
        stamp, state = command.stamp, _STATES.index(command.state)
        inputs = (command.steering, command.acceleration)
        shared = (stamp, max(0.0, now - stamp), *inputs, command.level, answers, state)
        if not speed:
            return cls(*shared)
        return cls(*shared, command.speed, command.tier, command.leg, command.blind, plan_stamp)

    def to_command(self) -> Command:
        """What this holds of the tracker's command. Raises ValueError for an unknown state."""
        if not 0 <= self.state < len(_STATES):
            raise ValueError(f"{self.state} is no state of the tracker")
        return Command(
            self.stamp,
            self.steering,
            self.acceleration,
            math.nan if self.speed is None else self.speed,
            math.nan,
            _STATES[self.state],
            self.level,
            tier=self.tier,
            leg=self.leg,
            blind=self.blind,
        )


def _row(command: Actuation) -> tuple[Any, ...]:
    if command.speed is None:
        return command[2:7]
    return (*command[2:-1], math.nan if command.plan_stamp is None else command.plan_stamp)


def command_message(make: Make, command: Actuation, frame: str = "base_link") -> Any:
    columns = _COLUMNS if command.speed is None else _SPEED_COLUMNS
    return table(make, command.stamp, frame, columns, [(command.delay, _row(command))])


def refill_command(message: Any, command: Actuation, frame: str) -> None:
    """Overwrite an rclpy `command_message` of the same kind, which is faster than making one."""
    head, point = message.header, message.points[0]
    head.frame_id = frame
    head.stamp.sec, head.stamp.nanosec = split_time(command.stamp)
    point.time_from_start.sec, point.time_from_start.nanosec = split_time(command.delay)
    point.positions = array("d", _row(command))


def read_command(message: Any) -> Actuation:
    has_speed = "speed" in message.joint_names
    row = read_rows(message, _SPEED_COLUMNS if has_speed else _COLUMNS, "command")[0]
    steering, acceleration, level, answers, state = row[: len(_COLUMNS)]
    if not state.is_integer():
        raise ValueError("not a command: its state must be a whole number")
    stamp, delay = seconds(message.header.stamp), seconds(message.points[0].time_from_start)
    shared = (stamp, delay, steering, acceleration, level, bool(answers), int(state))
    if not has_speed:
        return Actuation(*shared)
    speed, tier, leg, blind, plan = row[len(_COLUMNS) : len(_SPEED_COLUMNS)]
    if not (tier.is_integer() and leg.is_integer()):
        raise ValueError("not a command: its tier and its leg must be whole numbers")
    named = None if math.isnan(plan) else plan
    return Actuation(*shared, speed, int(tier), int(leg), bool(blind), named)


def drive_message(make: Make, steering: float, speed: float, now: float, frame: str) -> Any:
    """An AckermannDriveStamped whose rates are zero, which means "as fast as the vehicle can"."""
    body = make(
        "ackermann_msgs/msg/AckermannDrive", steering_angle=float(steering), speed=float(speed)
    )
    return make(
        "ackermann_msgs/msg/AckermannDriveStamped", header=header(make, now, frame), drive=body
    )
