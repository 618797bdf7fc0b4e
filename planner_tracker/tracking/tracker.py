"""The tracker: turns a plan and odometry into commands, and stops the vehicle on any fault."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from planner_tracker.certificate import Certificate
from planner_tracker.motion.plan import Phase, Plan, Reference
from planner_tracker.motion.states import Command, Fault, TrackerOptions, TrackerState
from planner_tracker.tracking.monitor import Monitor, stale
from planner_tracker.vehicles.tyre.tracking import admission
from planner_tracker.vehicles.tyre.tracking.low_speed import ControlledStop, low_speed_law

CLOCK_TOLERANCE = 1e-3
"""Seconds by which the clock may run back unnoticed."""

_DOING = {
    TrackerState.WAITING_FOR_ODOMETRY: "no odometry has come yet",
    TrackerState.WAITING_FOR_PLAN: "holding the brake until a plan comes",
    TrackerState.AT_REST: "the plan rests",
    TrackerState.RUN_UP: "gaining speed, within the envelope and outside the proof",
    TrackerState.TRACKING: "inside the funnel",
    TrackerState.BRAKING: "braking, within the envelope and outside the proof",
}
_STATE_OF = {
    Phase.RUN_UP: TrackerState.RUN_UP,
    Phase.CERTIFIED: TrackerState.TRACKING,
    Phase.BRAKING: TrackerState.BRAKING,
}


class Tracker:
    """Follows plans. All times are arguments, in seconds of one clock.

    Call `update` for each odometry sample and `tick` regularly, and send every command that they
    return. A command depends only on the plans and on the odometry with its stamps; `now` serves
    only to find faults. While `state.halted`, the planner must be reset.
    """

    def __init__(self, certificate: Certificate, options: TrackerOptions | None = None) -> None:
        self.certificate = certificate
        self.monitor = Monitor(certificate, options)
        self.options, self.envelope = self.monitor.options, self.monitor.envelope
        self._car = car = certificate.vehicle
        self.plan: Plan | None = None
        """The plan being followed; None before the first, and after a fault."""
        self.fault: Fault | None = None
        """Why the tracker is halted."""
        self.notes = () if car.uncertainty.period else (self._sampling_note(),)
        """What users should be told once."""
        self.command = self._hold(0.0, TrackerState.WAITING_FOR_ODOMETRY)
        """The latest command."""
        self._rest_speed = 0.02 * car.min_speed + 2 * car.uncertainty.velocity
        self._recovery_time = max(0.5, 2 * car.sample_time, self.envelope.standstill_time)
        self._state: Sequence[float] = (0.0,) * 6
        self._stop: ControlledStop | None = None
        self._driving = self._latched = self._blind = False
        self._now = self._disturbed_at = -math.inf
        self._heard_at: float | None = None

    @property
    def state(self) -> TrackerState:
        """The named state."""
        return self.fault.state if self.fault else self.command.state

    @property
    def message(self) -> str:
        """A sentence on the state."""
        return self.fault.message if self.fault else _DOING[self.command.state]

    @property
    def needs_resume(self) -> bool:
        """Whether the tracker stays halted until `resume` is called."""
        return self._latched

    def set_plan(self, plan: Plan, now: float) -> Fault | None:
        """Follow `plan` from here on, or return why not. A bad plan halts the tracker."""
        self._check_clock(now)
        stamp, old = self.monitor.stamp, self.plan
        if old is not None and stamp is not None and plan.start > stamp:
            plan = admission.with_lead_in(old, plan, stamp)
        fault = admission.check_plan(plan, self.certificate, self.envelope)
        if fault is None and old is not None and stamp is not None:
            fault = admission.check_succession(old, plan, stamp)
        if fault:
            self.halt(fault)
        elif self.fault is None:
            self.plan = plan
        return fault or self.fault

    def update(self, stamp: float, state: Iterable[float], now: float) -> Command:
        """Answer the odometry sample taken at `stamp`, which arrived at `now`.

        `state` is (x, y, yaw, yaw rate, vx, vy) of the centre of mass. A sample that is no
        newer than the last one is ignored.
        """
        self._check_clock(now)
        values = tuple(map(float, state))
        monitor = self.monitor
        fault = monitor.check_values(stamp, values, now)
        if fault:
            self._heard_at = now
            self.halt(fault, now, blind=True)
            return self._stopping(now, None)
        if monitor.stamp is not None and stamp <= monitor.stamp:
            return self.tick(now) or self.command
        self._heard_at = now
        fault = monitor.check_sample(stamp, values, now, self._driving)
        if fault:
            self.halt(fault, stamp, blind=True)
        self._state = values
        if self.fault and not self._recovered(values[4]):
            return self._stopping(stamp, values)
        return self._follow(stamp, values)

    def tick(self, now: float) -> Command | None:
        """The watchdog: a stop command while no odometry comes, and None otherwise."""
        self._check_clock(now)
        if self._heard_at is not None:
            if now - self._heard_at <= self.options.stale_after:
                return None
            self.halt(stale(now - self._heard_at), now, blind=True)
        if self.fault:
            return self._stopping(now, None)
        self.command = self._hold(now, TrackerState.WAITING_FOR_ODOMETRY)
        return self.command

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
        return self._stopping(now, None)._replace(speed=0.0, turn_rate=0.0)

    def halt(self, fault: Fault, time: float | None = None, blind: bool = False) -> None:
        """Drop the plan and start a controlled stop at `time`, by default the latest stamp.

        A `blind` stop does not steer by the odometry, which is then the thing in doubt.
        """
        if time is None:
            time = self._now if self.monitor.stamp is None else self.monitor.stamp
        if self._stop is None:
            if self._driving and self.plan is not None:
                self._stop = ControlledStop.along(self._car, self.envelope, self.plan, time)
            else:
                self._stop = ControlledStop.from_state(self._car, self.envelope, self._state, time)
        latch = fault.state is TrackerState.STOP_REQUESTED or (
            fault.state.needs_resume and not self.options.auto_resume
        )
        # The first cause names the stop; once at rest, the name is what still holds the vehicle.
        if self.fault is None or (not self._latched and (latch or not self._stop.speed)):
            self.fault = fault
        self._latched |= latch
        self._blind |= blind
        self.plan, self._driving, self._disturbed_at = None, False, self._now

    def _check_clock(self, now: float) -> None:
        back = self._now - now
        self._now = now
        if back > CLOCK_TOLERANCE:
            self.halt(
                Fault(TrackerState.CLOCK_JUMP, f"the clock jumped back by {back:.3f} s"), blind=True
            )
            assert self._stop is not None
            self._stop.time = now
            self._heard_at = None if self._heard_at is None else now
            self.monitor.reset()
            if self.state is TrackerState.CLOCK_JUMP:
                self._disturbed_at = -math.inf  # A vehicle found at rest need not wait.

    def _recovered(self, speed: float) -> bool:
        """End the halt if the vehicle has stood for a while with nothing wrong."""
        if abs(speed) > self._rest_speed:
            self._disturbed_at = self._now
        if self._latched or self._now - self._disturbed_at < self._recovery_time:
            return False
        self.fault, self._stop, self._blind = None, None, False
        return True

    def _follow(self, stamp: float, state: Sequence[float]) -> Command:
        plan, certificate = self.plan, self.certificate
        if plan is None or stamp < plan.start or (reference := plan.at(stamp)).phase == Phase.REST:
            self._driving = False
            return self._wait(stamp, state)
        phase, x_hat, u_hat = reference.phase, reference.x_hat, reference.u_hat
        vector = certificate.error(state, x_hat, u_hat)
        error = tuple(vector.tolist())
        certified = phase == Phase.CERTIFIED
        level = certificate.storage(reference.elapsed, error, u_hat) if certified else math.nan
        margin, fault = self.monitor.check_error(plan, stamp, error, level)
        if not self._driving and (fault or not self._at_speed(reference, error[4])):
            fault = admission.refusal(
                stamp,
                f"the vehicle is {math.hypot(*error[:2]):.3f} m, {abs(error[2]):.3f} rad and "
                f"{abs(error[4]):.2f} m/s away from it",
            )
        if fault:
            self.halt(fault, stamp)
            self.command = self._stopping(stamp, state)._replace(
                level=level, margin=margin, error=error
            )
            return self.command
        self._driving = True
        if certified:
            steering, push = certificate.control(reference.elapsed, vector, x_hat, u_hat).tolist()
        else:
            steering, push = low_speed_law(self._car, self.envelope, reference, error)
        self.command = Command(
            stamp,
            _clip(steering, self._car.max_steering),
            _clip(push, self._car.max_acceleration),
            reference.speed,
            reference.turn_rate,
            _STATE_OF[phase],
            level,
            margin,
            error,
        )
        return self.command

    def _at_speed(self, reference: Reference, surplus: float) -> bool:
        """Whether the speed is near enough to take up a plan; the envelope limits only the pose."""
        if reference.phase != Phase.RUN_UP:
            return abs(surplus) <= self.certificate.error_bounds[4] + self._rest_speed
        lag = self.envelope.run_up_acceleration * self.monitor.age_limit
        return abs(surplus) <= self._car.initial_error[4] + self._rest_speed + lag

    def _wait(self, stamp: float, state: Sequence[float]) -> Command:
        """Hold the brake. A vehicle that still rolls keeps to its arc."""
        name = TrackerState.WAITING_FOR_PLAN if self.plan is None else TrackerState.AT_REST
        self.command = self._hold(stamp, name)
        if state[4] > self._rest_speed:
            arc = ControlledStop.from_state(self._car, self.envelope, state, stamp)
            steering = _clip(arc.step(stamp, None)[0], self._car.max_steering)
            self.command = self.command._replace(steering=steering)
        return self.command

    def _stopping(self, time: float, state: Sequence[float] | None) -> Command:
        assert self._stop is not None and self.fault is not None
        steering, curvature = self._stop.step(time, None if self._blind else state)
        speed = self._stop.speed
        if not speed and state is not None and abs(state[4]) <= self._rest_speed:
            steering = 0.0
        self.command = self._hold(time, self.fault.state)._replace(
            steering=_clip(steering, self._car.max_steering),
            speed=speed,
            turn_rate=curvature * speed,
        )
        return self.command

    def _hold(self, time: float, state: TrackerState) -> Command:
        return Command(time, 0.0, -self.envelope.emergency_deceleration, 0.0, 0.0, state)

    def _sampling_note(self) -> str:
        return (
            f"{self.certificate.name} is proved for continuous control: sampling and delay are "
            f"outside its proof. The monitor allows {1e3 * self.monitor.age_limit:g} ms for "
            "period plus delay."
        )


def _clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
