"""The tyre model's control: the proved law, the low-speed law around it, and the stop."""

from __future__ import annotations

import math
from collections.abc import Sequence

from planner_tracker.certificate import Certificate
from planner_tracker.motion.plan import Phase, Plan, Reference
from planner_tracker.motion.states import Command, Fault, TrackerOptions, TrackerState
from planner_tracker.vehicles.tyre.tracking import admission
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of
from planner_tracker.vehicles.tyre.tracking.error_check import ErrorCheck
from planner_tracker.vehicles.tyre.tracking.low_speed import ControlledStop, low_speed_law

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


class TyreControl:
    """Follows plans in time. `tracking_seam.Control` describes each method."""

    def __init__(self, certificate: Certificate, options: TrackerOptions) -> None:
        self.certificate, self.envelope = certificate, envelope_of(certificate)
        self._car = car = certificate.vehicle
        self._age_limit = self.envelope.period + self.envelope.delay
        self.notes: tuple[str, ...] = () if car.uncertainty.period else (self._sampling_note(),)
        self.recovery_time = max(0.5, 2 * car.sample_time, self.envelope.standstill_time)
        self.plan: Plan | None = None
        self.driving = False
        self._check_error = ErrorCheck(certificate)
        self._rest_speed = 0.02 * car.min_speed + 2 * car.uncertainty.velocity
        self._state: Sequence[float] = (0.0,) * 6
        self._stop: ControlledStop | None = None

    @property
    def course(self) -> Plan | None:
        return self.plan

    @property
    def braking(self) -> bool:
        return self._stop is not None and bool(self._stop.speed)

    def describe(self, command: Command) -> str:
        return _DOING[command.state]

    def admit(self, plan: Plan, stamp: float | None, halted: bool) -> Fault | None:
        old = self.plan
        if old is not None and stamp is not None and plan.start > stamp:
            plan = admission.with_lead_in(old, plan, stamp)
        fault = admission.check_plan(plan, self.certificate, self.envelope)
        if fault is None and old is not None and stamp is not None:
            fault = admission.check_succession(old, plan, stamp)
        if not (fault or halted):
            self.plan = plan
        return fault

    def observe(self, stamp: float, state: Sequence[float]) -> None:
        self._state = state

    def is_at_rest(self) -> bool:
        return abs(self._state[4]) <= self._rest_speed

    def follow(self, stamp: float, state: Sequence[float]) -> tuple[Command, Fault | None]:
        plan, certificate, car = self.plan, self.certificate, self._car
        if plan is None or stamp < plan.start or (reference := plan.at(stamp)).phase == Phase.REST:
            self.driving = False
            return self._wait(stamp, state), None
        phase, x_hat, u_hat = reference.phase, reference.x_hat, reference.u_hat
        vector = certificate.error(state, x_hat, u_hat)
        error = tuple(vector.tolist())
        certified = phase == Phase.CERTIFIED
        level = certificate.storage(reference.elapsed, error, u_hat) if certified else math.nan
        margin, fault = self._check_error(plan, stamp, error, level)
        if not self.driving and (fault or not self._at_speed(reference, error[4])):
            fault = admission.refusal(
                stamp,
                f"the vehicle is {math.hypot(*error[:2]):.3f} m, {abs(error[2]):.3f} rad and "
                f"{abs(error[4]):.2f} m/s away from it",
            )
        if fault:
            hold = self.hold(stamp, fault.state)
            return hold._replace(level=level, margin=margin, error=error), fault
        self.driving = True
        if certified:
            steering, push = certificate.control(reference.elapsed, vector, x_hat, u_hat).tolist()
            bound = self.envelope.certified.position
        else:
            steering, push = low_speed_law(car, self.envelope, reference, error)
            bound = self.envelope.margins_at(plan, stamp).position
        x, y, yaw = x_hat
        command = Command(
            stamp,
            _clip(steering, car.max_steering),
            _clip(push, car.max_acceleration),
            reference.speed,
            reference.turn_rate,
            _STATE_OF[phase],
            level,
            margin,
            error,
            (x + car.l_rear * math.cos(yaw), y + car.l_rear * math.sin(yaw), yaw),
            bound,
        )
        return command, None

    def bridge(self, now: float) -> Command | None:
        return None

    def hold(self, time: float, name: TrackerState) -> Command:
        return Command(time, 0.0, -self.envelope.emergency_deceleration, 0.0, 0.0, name)

    def halt(self, time: float) -> None:
        if self._stop is None:
            if self.driving and self.plan is not None:
                self._stop = ControlledStop.along(self._car, self.envelope, self.plan, time)
            else:
                self._stop = ControlledStop.from_state(self._car, self.envelope, self._state, time)
        self.plan, self.driving = None, False

    def stopping(
        self, time: float, state: Sequence[float] | None, blind: bool, name: TrackerState
    ) -> Command:
        assert self._stop is not None
        steering, curvature = self._stop.step(time, None if blind else state)
        speed = self._stop.speed
        if not speed and state is not None and abs(state[4]) <= self._rest_speed:
            steering = 0.0
        return self.hold(time, name)._replace(
            steering=_clip(steering, self._car.max_steering),
            speed=speed,
            turn_rate=curvature * speed,
        )

    def release(self) -> None:
        self._stop = None

    def shift_clock(self, now: float, back: float) -> None:
        assert self._stop is not None
        self._stop.time = now

    def sent(self, command: Command, now: float) -> None:
        """No command depends on an earlier one."""

    def _at_speed(self, reference: Reference, surplus: float) -> bool:
        """Whether the speed is near enough to take up a plan; the envelope limits only the pose."""
        if reference.phase != Phase.RUN_UP:
            return abs(surplus) <= self.certificate.error_bounds[4] + self._rest_speed
        lag = self.envelope.run_up_acceleration * self._age_limit
        return abs(surplus) <= self._car.initial_error[4] + self._rest_speed + lag

    def _wait(self, stamp: float, state: Sequence[float]) -> Command:
        """Hold the brake. A vehicle that still rolls keeps to its arc."""
        name = TrackerState.WAITING_FOR_PLAN if self.plan is None else TrackerState.AT_REST
        command = self.hold(stamp, name)
        if state[4] > self._rest_speed:
            arc = ControlledStop.from_state(self._car, self.envelope, state, stamp)
            steering = _clip(arc.step(stamp, None)[0], self._car.max_steering)
            command = command._replace(steering=steering)
        return command

    def _sampling_note(self) -> str:
        return (
            f"{self.certificate.name} is proved for continuous control: sampling and delay are "
            f"outside its proof. The monitor allows {1e3 * self._age_limit:g} ms for "
            "period plus delay."
        )


def _clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
