"""The tracker node: odometry and plans in, commands and diagnostics out."""

from __future__ import annotations

import math
import uuid
from time import monotonic
from typing import Any

from rclpy.duration import Duration
from std_srvs.srv import Trigger

from planner_tracker import messages
from planner_tracker.certificate import stopping
from planner_tracker.messages.odometry import WORLD_TWIST, TwistCheck
from planner_tracker.messages.plans import ANOTHER_MODEL
from planner_tracker.motion.states import Command, Fault, TrackerOptions, TrackerState
from planner_tracker.ros.drivers import PRESETS
from planner_tracker.ros.inputs.odometry import OdometryInput, Sample
from planner_tracker.ros.interfaces import LATCHED, make
from planner_tracker.ros.node import Base
from planner_tracker.ros.outputs import OUTPUTS
from planner_tracker.ros.parameters import offset_name
from planner_tracker.ros.vehicle_output import VehicleOutput
from planner_tracker.ros.waiting import Waiter
from planner_tracker.tracking.tracker import Tracker

WATCHDOG_PERIOD = stopping.WATCHDOG_PERIOD / 2
"""Seconds, at most. It is half of what a stopping distance allows, since a timer may be late."""
SERVICE_PERIOD = 0.03
"""Seconds between turns of the services and the heartbeat, at most."""
NOTHING = (math.nan,) * 6
"""Stands for a sample that must not be used."""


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
        if preset := PRESETS.get(settings["driver"]):
            self.get_logger().warning(f"{settings['driver']}: {preset.advice}")
        self._model = model = self.tracker.model
        self._speed = 0.0
        self._twist = TwistCheck(model.odometry_errors)
        self._problem = ""
        """What is wrong with the odometry's messages, of which the tracker sees only numbers."""
        self._plan_stamp: float | None = None
        self._early: Any = None
        """A path that has overtaken the sample that it was made from."""
        self._reported: tuple[object, ...] = ()
        self._overruns = 0
        self._instance = uuid.uuid4().hex[:8]

        first = messages.Actuation.of(self.tracker.command, 0, False, model.commands_speed, None)
        self._message = messages.command_message(make, first)
        self._commands = self.publisher(messages.COMMAND)
        self._output = None
        if settings["command_type"] in OUTPUTS:
            self._output = VehicleOutput(self, self.tracker.certificate, model.commands_speed)
        # The executor serves these in order, and a plan that came first must count first.
        self._plans = self.listen(messages.PLAN, self._on_plan, LATCHED)
        self._odometry = OdometryInput(self, self._on_odometry)
        self._deactivated = False
        """Whether the tracker is stopped only because this node is not active."""
        self._in_charge = False
        """Whether the vehicle's driver gets the commands."""
        if not settings["autostart"]:
            self.on_activity()
        self.create_service(Trigger, "~/stop", self._on_stop)
        self.create_service(Trigger, "~/resume", self._on_resume)
        self._watchdog_period = min(model.watchdog_period, WATCHDOG_PERIOD)

    def work(self) -> None:
        """On the wall clock, all else takes its turn just after an answer, when none is due."""
        if self.simulated:
            self.every(self._watchdog_period, self._watch)
            return super().work()
        waiter, watched, served = Waiter(self), -math.inf, -math.inf
        while not self.stopping:
            readers = [self._odometry.reader, *self._plans.readers]
            sample, *plans = waiter.wait(readers, watched + self._watchdog_period - monotonic())
            if any(plans):
                self._plans.catch_up(0)
            if sample:
                self._odometry.catch_up()
            if monotonic() >= watched + self._watchdog_period:
                watched = monotonic()
                self._watch()
            if monotonic() >= served + (SERVICE_PERIOD / 2 if sample else SERVICE_PERIOD):
                served = monotonic()
                self.executor.spin_once(timeout_sec=0)

    def _on_odometry(self, sample: Sample) -> None:
        if sample.change:
            self.tracker.halt(Fault(TrackerState.ODOMETRY_JUMP, sample.change), blind=True)
        if self._early is not None and self._early.stamp != sample.stamp:
            self._admit(self._early)
        self._problem = sample.problem or self._twist.check(sample.message)
        state = NOTHING if self._problem else sample.state
        command = self.tracker.update(sample.stamp, state, sample.now)
        answers = command.stamp == sample.stamp
        if answers:
            self._speed = state[4]
        self._send(command, sample.now, answers)
        if self._early is not None:
            self._admit(self._early)

    def _on_plan(self, message: Any) -> None:
        try:
            if self._odometry.frame not in (None, message.header.frame_id):
                raise ValueError(
                    f"it is in frame {message.header.frame_id!r}, "
                    f"and the odometry in {self._odometry.frame!r}"
                )
            plan = messages.read_plan(message)
        except ValueError as error:
            self.tracker.halt(Fault(TrackerState.PLAN_REFUSED, f"the plan is refused: {error}"))
            self._report_change()
        else:
            made, latest = messages.plan_stamp(plan), self.tracker.monitor.stamp
            # So that a simulated drive does not depend on which process runs first.
            if self.simulated and made is not None and (latest is None or made > latest):
                self._early = plan
            else:
                self._admit(plan)

    def _admit(self, plan: Any) -> None:
        self._plan_stamp, self._early = messages.plan_stamp(plan), None
        if isinstance(plan, self._model.plan_type):
            self.tracker.set_plan(plan, self.now())
        else:
            self.tracker.halt(ANOTHER_MODEL)
        self._report_change()

    def _watch(self) -> None:
        now = self.now()
        if command := self.tracker.tick(now):
            self._send(command, now, answers=False)

    def on_activity(self) -> None:
        if not self.is_active:
            self._deactivated |= not self.tracker.needs_resume
            self.tracker.stop()
        elif self._deactivated:
            self._deactivated = False
            self.tracker.resume()

    def _on_stop(self, _: Any, response: Any) -> Any:
        self._deactivated = False
        self.tracker.stop()
        self._report_change()
        response.success, response.message = True, "stopping; call resume to drive on"
        return response

    def _on_resume(self, _: Any, response: Any) -> Any:
        if not self.is_active:
            response.success, response.message = False, "this node is not active"
            return response
        response.success = self.tracker.resume() or self._problem == WORLD_TWIST
        self._twist.reset()
        response.message = (
            "driving on once the vehicle rests and no fault lasts"
            if response.success
            else f"nothing waits for resume; the state is {self.tracker.state.value}"
        )
        return response

    def _send(self, command: Command, now: float, answers: bool) -> None:
        frame, by_speed = self._odometry.child_frame, self._model.commands_speed
        self._in_charge = self.is_active or (self._in_charge and self._may_move())
        if self._output is not None and self._in_charge:
            self._output.send(command, self._speed, now, frame)
        actuation = messages.Actuation.of(command, now, answers, by_speed, self._plan_stamp)
        messages.refill_command(self._message, actuation, frame)
        self._commands.publish(self._message)
        self._report_change()

    def _may_move(self) -> bool:
        """An inactive node brings the vehicle to rest, and then leaves its driver to others."""
        return self.tracker.monitor.stamp is not None and not self.tracker.control.is_at_rest()

    def _news(self) -> tuple[object, ...]:
        return self.tracker.state, self.tracker.plan is not None, self._problem[:30]

    def _report_change(self) -> None:
        if self._news() != self._reported:
            self.heartbeat()

    def _sentence(self) -> str:
        """The tracker's, with what only the messages show."""
        state, message = self.tracker.state, self.tracker.message
        if state is TrackerState.WAITING_FOR_ODOMETRY:
            clock = ", or nothing on /clock" * (self.now() == 0)
            return self._odometry.silence() or message + clock
        if state is TrackerState.WAITING_FOR_PLAN:
            return self._plans.mismatch or message
        if self._problem and state is not TrackerState.ODOMETRY_INVALID:
            return f"{self._problem}. Before that was known: {message}"
        return self._problem or message

    def heartbeat(self) -> None:
        tracker, state = self.tracker, self.tracker.state
        overruns = tracker.monitor.overruns
        message, level = self._sentence(), messages.OK
        if state.halted:
            level = messages.WARN if state is TrackerState.STOP_REQUESTED else messages.ERROR
        elif overruns > self._overruns:
            level = messages.WARN
            message += f"; {overruns - self._overruns} samples were later than certified"
        self._reported, self._overruns = self._news(), overruns
        values = {
            "margin": f"{tracker.command.margin:.4f}",
            "level": f"{tracker.command.level:.4f}",
            "position_bound": f"{tracker.command.position_bound:.4f}",
            "tier": tracker.command.tier,
            "halted": state.halted,
            "has_plan": tracker.plan is not None,
            "needs_resume": tracker.needs_resume or self._problem == WORLD_TWIST,
            "overruns": overruns,
            "instance": self._instance,
            "certificate": tracker.certificate.digest,
            offset_name(self._model.reference_point): "{!r} {!r}".format(*self.reference_offset),
        }
        self.report(max(self.now(), tracker.command.stamp), level, state.value, message, values)

    def finish(self) -> None:
        now = self.now()
        self._send(self.tracker.shutdown_command(now), now, answers=False)
        outputs = [self._output.publisher] if self._output else []
        for publisher in (*outputs, self._commands):
            publisher.wait_for_all_acked(Duration(seconds=0.5))
