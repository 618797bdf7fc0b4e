"""The calibration drive on a real vehicle. It lasts one command, and takes no ROS parameters."""

from __future__ import annotations

import math
import signal
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from planner_tracker import messages
from planner_tracker.errors import InputError, Refusal
from planner_tracker.identification.log import Log
from planner_tracker.identification.recipe import CalibrationDriver
from planner_tracker.messages.commands import drive_message
from planner_tracker.messages.odometry import check_clock, check_orientation
from planner_tracker.ros.interfaces import NEWEST, RELIABLE, make, message_class
from planner_tracker.ros.outputs import OUTPUTS
from planner_tracker.specs.kinematic import KinematicVehicle

START_PATIENCE = 10.0
STALE = 0.3
"""Seconds without a fresh sample that end the drive."""
_STOPS = 10
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Wiring(NamedTuple):
    command_type: str
    odometry: str
    commands: str | None
    rear_axle: Sequence[float]
    simulated: bool


class _Calibration(Node):
    def __init__(self, driver: CalibrationDriver, car: KinematicVehicle, wiring: Wiring) -> None:
        simulated = Parameter("use_sim_time", value=wiring.simulated)
        super().__init__("calibration", parameter_overrides=[simulated])
        self._driver, self._car, self._wiring = driver, car, wiring
        self.samples: list[tuple[float, ...]] = []
        self.commands: list[tuple[float, ...]] = []
        self.cause = ""
        self._steering, self._frame, self._heard = 0.0, "", time.monotonic()
        topic, kind = OUTPUTS[wiring.command_type]
        try:
            self._output = self.create_publisher(
                message_class(kind), wiring.commands or topic, RELIABLE
            )
            odometry = message_class(messages.TYPES[messages.ODOMETRY])
            self.create_subscription(odometry, wiring.odometry, self._on_odometry, NEWEST)
        except ImportError:
            raise InputError(f"drive: needs the ROS package {kind.partition('/')[0]}") from None
        except rclpy.exceptions.InvalidTopicNameException as error:
            raise InputError(str(error)) from None

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _on_odometry(self, message: Any) -> None:
        now, self._frame = self._now(), message.child_frame_id
        stamp, (x, y, yaw, _, speed, _) = messages.read_odometry(message, self._wiring.rear_axle)
        is_new = not self.samples or stamp > self.samples[-1][0]
        if self.cause or not (now and is_new and self._output.get_subscription_count()):
            return
        self._heard = time.monotonic()
        self.cause = check_clock(stamp, now, self._wiring.simulated) or check_orientation(message)
        if not self.cause and now - stamp > STALE:
            self.cause = f"the odometry comes {now - stamp:.2f} s late"
        if self.cause:
            return
        try:
            self._steering, wanted = self._driver.step(stamp, x, y, yaw, speed)
        except Refusal as refusal:
            self.cause = str(refusal)
            return
        self.send(wanted)
        # A Twist cannot steer at rest, so its log holds what was really asked.
        steering = self._steering if self.sends_angles else self._turn_rate(wanted)
        self.samples.append((stamp, now, x, y, yaw, speed))
        self.commands.append((stamp, self._now(), steering, wanted))

    @property
    def sends_angles(self) -> bool:
        return self._wiring.command_type == "ackermann"

    def _turn_rate(self, speed: float) -> float:
        return speed * math.tan(self._steering) / self._car.wheelbase

    def send(self, speed: float) -> None:
        kind, now = self._wiring.command_type, self._now()
        if self.sends_angles:
            message = drive_message(make, self._steering, speed, now, self._frame)
        else:
            message = messages.twist_message(make, speed, 0.0, self._turn_rate(speed))
            if kind == "twist_stamped":
                header = messages.header(make, now, self._frame)
                message = make(OUTPUTS[kind][1], header=header, twist=message)
        self._output.publish(message)

    def watch(self) -> None:
        silence = time.monotonic() - self._heard
        if self.cause or silence < (STALE if self.samples else START_PATIENCE):
            return
        if not self._output.get_subscription_count():
            self.cause = f"nothing listens on {self._output.topic_name}"
        elif not self._now():
            self.cause = "nothing comes on /clock"
        elif not (self.samples and self._wiring.simulated and self._is_paused()):
            self.cause = f"no odometry on {self._wiring.odometry} for {silence:.1f} s"

    def _is_paused(self) -> bool:
        return self._now() - self.samples[-1][0] < STALE


def drive(driver: CalibrationDriver, car: KinematicVehicle, wiring: Wiring) -> tuple[Log, str]:
    """The log, and why the drive ended early, or "". However it ends, zero speed is sent last."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node, executor = _Calibration(driver, car, wiring), SingleThreadedExecutor()
        executor.add_node(node)

        def interrupt(*_: object) -> None:
            node.cause = "interrupted"

        handlers = {number: signal.signal(number, interrupt) for number in _SIGNALS}
        try:
            while not (node.cause or driver.finished):
                executor.spin_once(timeout_sec=0.05)
                node.watch()
        finally:
            for _ in range(_STOPS if node.samples else 0):
                node.send(0.0)
                time.sleep(0.02)
            for number, handler in handlers.items():
                signal.signal(number, handler)
            node.destroy_node()
    finally:
        rclpy.try_shutdown()
    rows = np.reshape(node.samples, (-1, 6)), np.reshape(node.commands, (-1, 4))
    return Log("calibration", *rows, turn_rates=not node.sends_angles), node.cause
