"""The tracker's publisher of the message that `command_type` names."""

from __future__ import annotations

from typing import Any

from planner_tracker.errors import InputError
from planner_tracker.messages.commands import drive_message
from planner_tracker.motion.states import Command
from planner_tracker.ros.interfaces import RELIABLE, installed, make, message_class
from planner_tracker.ros.node import Base
from planner_tracker.ros.outputs import OUTPUTS, output_message, target_speed


class VehicleOutput:
    """Raises InputError for a message that is not installed, or that the proof does not cover."""

    def __init__(self, node: Base, certificate: Any, commands_speed: bool) -> None:
        self._kind = kind = node.settings["command_type"]
        self._response_time = node.settings["speed_response_time"]
        self._car, self._commands_speed = certificate.vehicle, commands_speed
        topic, type_name = OUTPUTS[kind]
        where = f"parameters of {node.get_fully_qualified_name()}: command_type: {kind}"
        if commands_speed and kind != "ackermann" and self._car.steers_at_rest:
            raise InputError(
                f"{where} cannot steer at rest, since a Twist holds a yaw rate, and the proof of "
                f"{certificate.name} turns the wheels before the vehicle moves. "
                "Synthesize it with `steering: {at_rest: false}`, or use `ackermann` or `command`"
            )
        if not installed(type_name):
            package = type_name.partition("/")[0]
            raise InputError(f"{where} needs the ROS package {package}, which is not installed")
        self.publisher = node.create_publisher(message_class(type_name), topic, RELIABLE)

    def send(self, command: Command, measured_speed: float, now: float, frame: str) -> None:
        kind, speed = self._kind, command.speed
        if not self._commands_speed:
            speed = target_speed(command, measured_speed, self._response_time)
        if self._commands_speed and kind == "ackermann":
            message = drive_message(make, command.steering, speed, now, frame)
        else:
            message = output_message(make, kind, command, speed, self._car.wheelbase, now, frame)
        self.publisher.publish(message)
