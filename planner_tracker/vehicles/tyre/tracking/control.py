"""The tyre model's control: the proved law, the low-speed law around it, and the stop."""

from __future__ import annotations

import math
from collections.abc import Sequence

from planner_tracker.certificate import Certificate
from planner_tracker.motion.plan import TIME_TOLERANCE, Phase, Plan, Reference
from planner_tracker.motion.states import Command, Fault, TrackerOptions, TrackerState
from planner_tracker.vehicles.tyre.tracking import admission
from planner_tracker.vehicles.tyre.tracking.envelope import BRIDGED, WATCHDOG_PERIOD, envelope_of
from planner_tracker.vehicles.tyre.tracking.error_check import ErrorCheck
from planner_tracker.vehicles.tyre.tracking.low_speed import ControlledStop, low_speed_law
from planner_tracker.vehicles.tyre.tracking.reckoning import Reckoning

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
_OFF_THE_PLAN = (TrackerState.LEFT_FUNNEL, TrackerState.LEFT_ENVELOPE)


class TyreControl:
    """Follows plans in time. `tracking_seam.Control` describes each method."""

    def __init__(self, certificate: Certificate, options: TrackerOptions) -> None:
        self.certificate, self.envelope = certificate, envelope_of(certificate)
        self.envelope.require_entry()
        self._car = car = certificate.vehicle
        self._age_limit = self.envelope.period + self.envelope.delay
        self.notes: tuple[str, ...] = () if car.uncertainty.period else (self._sampling_note(),)
        if options.stale_after > BRIDGED:
            self.notes += (
                f"stale_after is above {BRIDGED:g} s, so a stop after a loss of odometry can take "
                "more room than the plan leaves for it.",
            )
        self.recovery_time = max(0.5, 2 * car.sample_time, self.envelope.standstill_time)
        self.plan: Plan | None = None
        self.driving = False
        self._check_error = ErrorCheck(certificate)
        self._rest_speed = 0.02 * car.min_speed + 2 * car.uncertainty.velocity
        self._state: Sequence[float] = (0.0,) * 6
        self._stop: ControlledStop | None = None
        self._reckoning = Reckoning(car)
        self._last = self.hold(0.0, TrackerState.WAITING_FOR_ODOMETRY)
        self._answering, self._overdue_at = False, math.inf
        self._ending: tuple[Reference, float] | None = None
        """Where the plan's stop ends, and its margin, until the vehicle rests."""

    @property
    def course(self) -> Plan | None:
        return self.plan

    @property
    def braking(self) -> bool:
        return self._stop is not None and bool(self._stop.speed)

    def describe(self, command: Command) -> str:
        if command.blind:
            return "the odometry is overdue; steering by dead reckoning, outside the proof"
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
        self._state, self._answering = state, True

    def is_at_rest(self) -> bool:
        return abs(self._state[4]) <= self._rest_speed

    def follow(self, stamp: float, state: Sequence[float]) -> tuple[Command, Fault | None]:
        plan, certificate, car = self.plan, self.certificate, self._car
        if plan is None or stamp < plan.start or (reference := plan.at(stamp)).phase == Phase.REST:
            self.driving = False
            self._reckoning.fix(stamp, state)
            return self._wait(stamp, state), self._rolls_on(state)
        phase, x_hat, u_hat = reference.phase, reference.x_hat, reference.u_hat
        vector = certificate.error(state, x_hat, u_hat)
        error = tuple(vector.tolist())
        certified = phase == Phase.CERTIFIED
        level = certificate.storage(reference.elapsed, error, u_hat) if certified else math.nan
        margin, fault = self._check_error(plan, stamp, error, level)
        if not self.driving and (fault or not self._may_join(reference, error, level)):
            fault = admission.refusal(
                stamp,
                f"the vehicle is {math.hypot(*error[:2]):.3f} m, {abs(error[2]):.3f} rad and "
                f"{abs(error[4]):.2f} m/s away from it",
            )
        trusted = fault is not None or self.envelope.trusts_yaw
        self._reckoning.fix(stamp, state, None if trusted else reference.yaw)
        if fault:
            hold = self.hold(stamp, fault.state)
            return hold._replace(level=level, margin=margin, error=error), fault
        self.driving, self._ending = True, None
        if certified:
            steering, push = certificate.control(reference.elapsed, vector, x_hat, u_hat).tolist()
            bound = self.envelope.certified.position
        else:
            steering, push = low_speed_law(car, self.envelope, reference, error)
            bound = self.envelope.margins_at(plan, stamp).position
            if phase == Phase.BRAKING:
                self._ending = (plan.segments[plan.index_at(stamp)].final(), bound)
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

    def hold(self, time: float, name: TrackerState) -> Command:
        return Command(time, 0.0, -self.envelope.emergency_deceleration, 0.0, 0.0, name)

    def halt(self, time: float) -> None:
        if self._stop is None:
            if self.driving and self.plan is not None:
                self._stop = ControlledStop.along(self._car, self.envelope, self.plan, time)
            else:
                state = self._reckoning.at(time)
                self._stop = ControlledStop.from_state(self._car, self.envelope, state, time)
            self._stop.speed = max(0.0, self._reckoning.at(time)[4])
        self.plan, self.driving, self._ending = None, False, None

    def stopping(
        self, time: float, state: Sequence[float] | None, blind: bool, name: TrackerState
    ) -> Command:
        assert self._stop is not None
        if state is not None and not blind and (self.envelope.trusts_yaw or name in _OFF_THE_PLAN):
            self._reckoning.fix(time, state)
        steering, curvature = self._stop.step(time, self._reckoning.at(time))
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
        self._stop.time = self._reckoning.time = now
        self._overdue_at -= back

    def sent(self, command: Command, now: float) -> None:
        self._last = command
        self._reckoning.command(command.stamp, command.steering, command.acceleration)
        if self._answering:
            unsure = self._car.uncertainty
            certified = command.stamp + unsure.period + unsure.delay
            self._overdue_at = max(certified, now + self.envelope.silence) + TIME_TOLERANCE
        self._answering = False

    def bridge(self, now: float) -> Command | None:
        last, car, envelope = self._last, self._car, self.envelope
        if now <= self._overdue_at or not (self.driving or last.speed):
            return None
        if self._stop is not None:
            return self.stopping(now, None, True, last.state)._replace(blind=True)
        state, push = self._reckoning.at(now), -envelope.emergency_deceleration
        if self.driving and self.plan is not None:
            path = ControlledStop.along(car, envelope, self.plan, now)
            soon = self.plan.at(now + WATCHDOG_PERIOD + car.uncertainty.delay)
            if soon.phase in (Phase.RUN_UP, Phase.CERTIFIED):
                push = self.plan.at(now).acceleration
        else:
            path = ControlledStop.from_state(car, envelope, state, now)
        steering, curvature = path.step(now, state)
        steering = _clip(steering, car.max_steering)
        return Command(now, steering, push, state[4], curvature * state[4], last.state, blind=True)

    def _may_join(self, reference: Reference, error: Sequence[float], level: float) -> bool:
        """Whether a plan may be taken up here, given that the monitor has no objection."""
        certificate, surplus = self.certificate, abs(error[4])
        if reference.phase == Phase.CERTIFIED:
            # No run-up vouches for this entry, so every state that the estimate allows must be in.
            allowed = 2 - math.sqrt(certificate.measured_level_limit)
            return not certificate.system.unmeasured and math.sqrt(max(level, 0.0)) <= allowed
        if reference.phase == Phase.BRAKING:
            return surplus <= certificate.error_bounds[4] + self._rest_speed
        lag = self.envelope.run_up_acceleration * self._age_limit
        starting = reference.acceleration > 0 and reference.elapsed <= BRIDGED
        return starting and surplus <= self._car.initial_error[4] + self._rest_speed + lag

    def _rolls_on(self, state: Sequence[float]) -> Fault | None:
        """The fault of a vehicle that leaves the margin of a stop after the plan has ended."""
        if self._ending is None:
            return None
        end, margin = self._ending
        if self.is_at_rest():
            self._ending = None
        apart = math.hypot(*self.certificate.error(state, end.x_hat, end.u_hat)[:2])
        if self._ending is None or apart <= margin + math.sqrt(2) * self._car.uncertainty.position:
            return None
        return Fault(
            TrackerState.LEFT_ENVELOPE,
            f"the vehicle rolls on at {state[4]:.2f} m/s, {apart:.3f} m from where the plan ended, "
            f"and the envelope allows {margin:.3f} m; it does not brake as commanded",
        )

    def _wait(self, stamp: float, state: Sequence[float]) -> Command:
        """Hold the brake. A vehicle that still rolls keeps to its arc."""
        name = TrackerState.WAITING_FOR_PLAN if self.plan is None else TrackerState.AT_REST
        command = self.hold(stamp, name)
        if state[4] > self._rest_speed:
            arc = ControlledStop.from_state(self._car, self.envelope, state, stamp)
            steering = _clip(arc.step(stamp, None)[0], self._car.max_steering)
            command = command._replace(steering=steering, speed=state[4])
        return command

    def _sampling_note(self) -> str:
        return (
            f"{self.certificate.name} is proved for continuous control: sampling and delay are "
            f"outside its proof. The monitor allows {1e3 * self._age_limit:g} ms for "
            "period plus delay."
        )


def _clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
