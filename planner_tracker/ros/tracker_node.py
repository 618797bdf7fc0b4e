"""The tracker node: odometry and plans in, commands and diagnostics out."""

from __future__ import annotations

import uuid
from typing import Any

from rclpy.duration import Duration
from std_srvs.srv import Trigger

from planner_tracker import messages
from planner_tracker.errors import InputError
from planner_tracker.motion.states import Command, Fault, TrackerOptions, TrackerState
from planner_tracker.record.trace import STATES
from planner_tracker.ros.interfaces import LATCHED, NEWEST, RELIABLE, make, message_class
from planner_tracker.ros.node import Base
from planner_tracker.ros.outputs import OUTPUTS, output_message, target_speed
from planner_tracker.tracking.tracker import Tracker

WATCHDOG_PERIOD = 0.05
"""Seconds. It is also the period of the commands while no odometry comes."""


class TrackerNode(Base):
    """Answers each odometry message at once, so it runs at the odometry's rate."""

    def __init__(self) -> None:
        super().__init__("tracker")
        settings = self.settings
        options = TrackerOptions(
            settings["stale_after"], settings["overrun_time"], settings["auto_resume"]
        )
        self.tracker = Tracker(self.load_certificate(), options)
        for note in self.tracker.notes:
            self.get_logger().warning(note)
        self._speed = 0.0
        self._frame: str | None = None
        self._child_frame = "base_link"
        self._reported: tuple[TrackerState, bool] | None = None
        self._overruns = 0
        self._instance = uuid.uuid4().hex[:8]

        self._message = messages.command_message(make, messages.Actuation(0, 0, 0, 0, 0, False))
        self._commands = self.publisher(messages.COMMAND)
        self._output = self._output_publisher(settings["command_type"])
        self.subscribe(messages.ODOMETRY, self._on_odometry, NEWEST)
        self.subscribe(messages.PLAN, self._on_plan, LATCHED)
        self.create_service(Trigger, "~/stop", self._on_stop)
        self.create_service(Trigger, "~/resume", self._on_resume)
        self.every(WATCHDOG_PERIOD, self._watch)

    def _output_publisher(self, kind: str) -> Any:
        if kind not in OUTPUTS:
            return None
        topic, type_name = OUTPUTS[kind]
        try:
            return self.create_publisher(message_class(type_name), topic, RELIABLE)
        except ImportError:
            raise InputError(
                f"parameters of {self.get_fully_qualified_name()}: command_type: {kind} needs the "
                f"ROS package {type_name.partition('/')[0]}, which is not installed"
            ) from None

    def _on_odometry(self, message: Any) -> None:
        stamp, state = messages.read_odometry(message, self.centre_of_mass)
        now = self.now()
        if now == 0 and stamp > self.tracker.options.stale_after:
            return  # Simulated time, of which nothing has been heard yet.
        frame = message.header.frame_id
        if self._frame not in (None, frame):
            cause = f"the odometry's frame changed from {self._frame!r} to {frame!r}"
            self.tracker.halt(Fault(TrackerState.ODOMETRY_JUMP, cause), blind=True)
        self._frame, self._child_frame = frame, message.child_frame_id
        command = self.tracker.update(stamp, state, now)
        if command.stamp == stamp:
            self._speed = state[4]
        self._send(command, now, answers=command.stamp == stamp)

    def _on_plan(self, message: Any) -> None:
        try:
            if self._frame not in (None, message.header.frame_id):
                raise ValueError(
                    f"it is in frame {message.header.frame_id!r}, "
                    f"and the odometry in {self._frame!r}"
                )
            plan = messages.read_plan(message)
        except ValueError as error:
            self.tracker.halt(Fault(TrackerState.PLAN_REFUSED, f"the plan is refused: {error}"))
        else:
            self.tracker.set_plan(plan, self.now())
        self._report_change()

    def _watch(self) -> None:
        now = self.now()
        if command := self.tracker.tick(now):
            self._send(command, now, answers=False)

    def _on_stop(self, _: Any, response: Any) -> Any:
        self.tracker.stop()
        self._report_change()
        response.success, response.message = True, "stopping; call resume to drive on"
        return response

    def _on_resume(self, _: Any, response: Any) -> Any:
        response.success = self.tracker.resume()
        response.message = (
            "driving on once the vehicle rests and no fault lasts"
            if response.success
            else f"nothing waits for resume; the state is {self.tracker.state.value}"
        )
        return response

    def _send(self, command: Command, now: float, answers: bool) -> None:
        if self._output is not None:
            kind, car = self.settings["command_type"], self.tracker.certificate.vehicle
            speed = target_speed(command, self._speed, self.settings["speed_response_time"])
            self._output.publish(
                output_message(make, kind, command, speed, car.wheelbase, now, self._child_frame)
            )
        actuation = messages.Actuation(
            command.stamp,
            max(0.0, now - command.stamp),
            command.steering,
            command.acceleration,
            command.level,
            answers,
            STATES.index(command.state),
        )
        messages.refill_command(self._message, actuation, self._child_frame)
        self._commands.publish(self._message)
        self._report_change()

    def _report_change(self) -> None:
        if (self.tracker.state, self.tracker.plan is not None) != self._reported:
            self.heartbeat()

    def heartbeat(self) -> None:
        tracker, state = self.tracker, self.tracker.state
        overruns = tracker.monitor.overruns
        message, level = tracker.message, messages.OK
        if state.halted:
            level = messages.WARN if state is TrackerState.STOP_REQUESTED else messages.ERROR
        elif overruns > self._overruns:
            level = messages.WARN
            message += f"; {overruns - self._overruns} samples were later than certified"
        elif state is TrackerState.WAITING_FOR_ODOMETRY and self.now() == 0:
            message += ", or nothing on /clock"
        self._reported, self._overruns = (state, tracker.plan is not None), overruns
        values = {
            "margin": f"{tracker.command.margin:.4f}",
            "level": f"{tracker.command.level:.4f}",
            "halted": state.halted,
            "has_plan": tracker.plan is not None,
            "needs_resume": tracker.needs_resume,
            "overruns": overruns,
            "instance": self._instance,
            "certificate": tracker.certificate.digest,
            "centre_of_mass": "{!r} {!r}".format(*self.centre_of_mass),
        }
        self.report(max(self.now(), tracker.command.stamp), level, state.value, message, values)

    def finish(self) -> None:
        now = self.now()
        self._send(self.tracker.shutdown_command(now), now, answers=False)
        for publisher in filter(None, (self._output, self._commands)):
            publisher.wait_for_all_acked(Duration(seconds=0.5))
