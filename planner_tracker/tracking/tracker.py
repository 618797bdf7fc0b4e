"""The tracker: turns a plan and odometry into commands, and stops the vehicle on any fault."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from planner_tracker.certificate.trust import require_verified
from planner_tracker.motion.states import Command, Fault, TrackerOptions, TrackerState
from planner_tracker.tracking.monitor import Monitor, stale
from planner_tracker.vehicles.seam import model_of

CLOCK_TOLERANCE = 1e-3
"""Seconds by which the clock may run back unnoticed."""


class Tracker:
    """Follows plans. All times are arguments, in seconds of one clock.

    Call `update` for each odometry sample and `tick` at least every `model.watchdog_period`, and
    send every command that they return. While `state.halted`, the planner must be reset.
    Raises Refusal for a certificate that `verify` refuses.
    """

    def __init__(self, certificate: Any, options: TrackerOptions | None = None) -> None:
        self.certificate, self.model = certificate, model_of(certificate)
        require_verified(certificate)
        self.monitor = Monitor(certificate, options)
        self.options = self.monitor.options
        self.control = self.model.control(self.options)
        self.fault: Fault | None = None
        """Why the tracker is halted."""
        self.notes = self.control.notes
        """What users should be told once."""
        self.command = self.model.outgoing(
            self.control.hold(0.0, TrackerState.WAITING_FOR_ODOMETRY)
        )
        """The latest command."""
        self._latched = self._blind = False
        self._now = self._disturbed_at = -math.inf
        self._heard_at: float | None = None

    @property
    def plan(self) -> Any:
        """The plan being followed; None before the first, and after a fault."""
        return self.control.plan

    @property
    def course(self) -> Any:
        """The plan that the bound in force refers to, or None. It may outlast a fault."""
        return self.control.course

    @property
    def envelope(self) -> Any:
        """For a tyre-model certificate: the margins of its run-up and braking."""
        return self.monitor.envelope

    @property
    def state(self) -> TrackerState:
        """The named state."""
        return self.fault.state if self.fault else self.command.state

    @property
    def message(self) -> str:
        """A sentence on the state."""
        return self.fault.message if self.fault else self.control.describe(self.command)

    @property
    def needs_resume(self) -> bool:
        """Whether the tracker stays halted until `resume` is called."""
        return self._latched

    def set_plan(self, plan: Any, now: float) -> Fault | None:
        """Follow `plan` from here on, or return why not. A bad plan halts the tracker."""
        self._check_clock(now)
        fault = self.control.admit(plan, self.monitor.stamp, halted=self.fault is not None)
        if fault:
            self.halt(fault)
        return fault or self.fault

    def update(self, stamp: float, state: Iterable[float], now: float) -> Command:
        """Answer the odometry sample taken at `stamp`, which arrived at `now`.

        `state` is (x, y, yaw, yaw rate, vx, vy) of the model's reference point; the kinematic
        model also takes (x, y, yaw, speed). A sample that is no newer than the last is ignored.
        """
        values = self.model.state_of(state)
        self._check_clock(now)
        monitor, control = self.monitor, self.control
        fault = monitor.check_values(stamp, values, now)
        if fault:
            self._heard_at = now
            self.halt(fault, now, blind=True)
            return self._send(self._stopping(now, None))
        if monitor.stamp is not None and stamp <= monitor.stamp:
            return self.tick(now) or self.command
        self._heard_at = min(stamp, now) if monitor.limits.counts_from_stamp else now
        fault = monitor.check_sample(stamp, values, now, control.driving)
        if fault:
            self.halt(fault, stamp, blind=True)
        control.observe(stamp, values)
        if self.fault and not self._recovered():
            return self._send(self._stopping(stamp, values))
        command, fault = control.follow(stamp, values)
        if fault:
            self.halt(fault, stamp)
            command = self._stopping(stamp, values)._replace(
                level=command.level, margin=command.margin, error=command.error
            )
        return self._send(command)

    def tick(self, now: float) -> Command | None:
        """The watchdog: a command while no odometry comes, and None otherwise."""
        self._check_clock(now)
        if self._heard_at is not None:
            if now - self._heard_at > self.monitor.limits.stale_after:
                self.halt(stale(now - self._heard_at), now, blind=True)
            # A jump of the clock restarts the watchdog, so a blind stop must not wait for that.
            elif not self._blind or (self.command.blind and self.command.state.halted):
                command = self.control.bridge(now)
                return command and self._send(command)
        if self.fault:
            return self._send(self._stopping(now, None))
        return self._send(self.control.hold(now, TrackerState.WAITING_FOR_ODOMETRY))

    def stop(self) -> None:
        """Brake to rest along the plan's path, and stay there until `resume`."""
        self.halt(Fault(TrackerState.STOP_REQUESTED, "stopped on request"))

    def resume(self) -> bool:
        """Take plans again once the vehicle rests and no fault lasts. False if nothing waited."""
        waited, self._latched = self._latched, False
        return waited

    def shutdown_command(self, now: float) -> Command:
        """The last command to send: it brakes, and holds the present curvature."""
        self.stop()
        return self._send(self._stopping(now, None)._replace(speed=0.0, turn_rate=0.0), now)

    def halt(self, fault: Fault, time: float | None = None, blind: bool = False) -> None:
        """Drop the plan and start a controlled stop at `time`, by default the latest stamp.

        A `blind` stop does not steer by the odometry, which is then the thing in doubt.
        """
        if time is None:
            time = self._now if self.monitor.stamp is None else self.monitor.stamp
        self.control.halt(time)
        latch = fault.state is TrackerState.STOP_REQUESTED or (
            fault.state.needs_resume and not self.options.auto_resume
        )
        # The first cause names the stop; once at rest, the name is what still holds the vehicle.
        if self.fault is None or (not self._latched and (latch or not self.control.braking)):
            self.fault = fault
        self._latched |= latch
        self._blind |= blind
        self._disturbed_at = self._now

    def _check_clock(self, now: float) -> None:
        back = self._now - now
        self._now = now
        if back > CLOCK_TOLERANCE:
            self.halt(
                Fault(TrackerState.CLOCK_JUMP, f"the clock jumped back by {back:.3f} s"), blind=True
            )
            self.control.shift_clock(now, back)
            self._heard_at = None if self._heard_at is None else now
            self.monitor.reset()
            if self.state is TrackerState.CLOCK_JUMP:
                self._disturbed_at = -math.inf  # A vehicle found at rest need not wait.

    def _recovered(self) -> bool:
        """End the halt if the vehicle has stood for a while with nothing wrong."""
        if not self.control.is_at_rest():
            self._disturbed_at = self._now
            return False
        if self._latched or self._now - self._disturbed_at < self.control.recovery_time:
            return False
        self.fault, self._blind = None, False
        self.control.release()
        return True

    def _stopping(self, time: float, state: Sequence[float] | None) -> Command:
        assert self.fault is not None
        command = self.control.stopping(time, state, self._blind, self.fault.state)
        return command._replace(blind=command.blind or self._blind or state is None)

    def _send(self, command: Command, now: float | None = None) -> Command:
        self.control.sent(command, self._now if now is None else now)
        self.command = self.model.outgoing(command)
        return self.command
