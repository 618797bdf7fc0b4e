"""Which plans the tracker follows: those that its certificate and its envelope cover.

Obstacles are the planner's business; the tracker does not know of them.
"""

from __future__ import annotations

import math

from planner_tracker.certificate import Certificate
from planner_tracker.motion.plan import TIME_TOLERANCE, Phase, Plan, Reference, Segment
from planner_tracker.motion.states import Fault, TrackerState
from planner_tracker.specs.tyre import Vehicle
from planner_tracker.vehicles.tyre.tracking.envelope import Envelope

POSE_TOLERANCE = 1e-4
"""Metres and radians, for the rounding of Unix times."""
INPUT_TOLERANCE = 1e-9
"""For rounding only: a solver's slack on the certificate's limits is the planner's to remove."""
SPEED_TOLERANCE = 1e-4
"""m/s and rad/s, where a ramp's end depends on its duration."""

_MAY_FOLLOW = {
    Phase.REST: (Phase.REST, Phase.BRAKING),
    Phase.RUN_UP: (Phase.REST, Phase.RUN_UP),
    Phase.CERTIFIED: (Phase.RUN_UP, Phase.CERTIFIED),
    Phase.BRAKING: (Phase.RUN_UP, Phase.CERTIFIED, Phase.BRAKING),
}


def check_plan(plan: Plan, certificate: Certificate, envelope: Envelope) -> Fault | None:
    """Why the plan, taken alone, must not be followed; None if it may."""
    if plan.digest != certificate.digest:
        return Fault(
            TrackerState.WRONG_CERTIFICATE,
            f"the planner uses certificate {plan.digest[:12]!r}, "
            f"and the tracker {certificate.digest[:12]!r} ({certificate.name})",
        )
    car = certificate.vehicle
    before: Segment | None = None
    ramp_end = -math.inf
    for segment in plan.segments:
        cause = _outside_limits(segment, car, envelope)
        if not cause and before is not None:
            cause = _bad_join(before, segment, car)
        if segment.phase == Phase.RUN_UP and segment.acceleration:
            ramp_end = segment.end
        settled = segment.start - ramp_end >= envelope.settling_time - TIME_TOLERANCE
        if segment.phase == Phase.CERTIFIED and not (cause or settled):
            cause = f"its run-up settles for less than {envelope.settling_time:g} s"
        if cause:
            return refusal(segment.start, cause)
        before = segment
    return None


def check_succession(old: Plan, new: Plan, stamp: float) -> Fault | None:
    """Whether `new` is where `old` is at `stamp`, the last instant that the tracker acted on."""
    was, now = old.at(stamp), new.at(stamp)
    if was.phase == Phase.REST:
        return None
    if (
        was.phase != now.phase
        or (was.phase == Phase.CERTIFIED and abs(was.elapsed - now.elapsed) > TIME_TOLERANCE)
        or _apart(was, now) > POSE_TOLERANCE
        or math.dist(was.u_hat, now.u_hat) > SPEED_TOLERANCE
    ):
        return refusal(stamp, "it does not continue the plan being driven")
    return None


def with_lead_in(old: Plan, new: Plan, stamp: float) -> Plan:
    """`new`, which starts after `stamp`, preceded by what `old` does from `stamp` until then."""
    head = [s for s in old.segments[old.index_at(stamp) :] if s.start < new.start - TIME_TOLERANCE]
    if not head:
        return new
    if old.end < new.start - TIME_TOLERANCE:
        head.append(Segment(Phase.REST, old.end, 0.0, *old.at(old.end).x_hat))
    head[-1] = head[-1]._replace(duration=new.start - head[-1].start)
    return Plan((*head, *new.segments), new.digest, new.committed_until)


def refusal(time: float, cause: str) -> Fault:
    """The fault of a plan that is wrong at `time`."""
    return Fault(TrackerState.PLAN_REFUSED, f"the plan is refused at t = {time:.2f} s: {cause}")


def _apart(one: Reference, other: Reference | Segment) -> float:
    turned = math.remainder(one.yaw - other.yaw, math.tau)
    return math.hypot(one.x - other.x, one.y - other.y, turned)


def _outside_limits(segment: Segment, car: Vehicle, envelope: Envelope) -> str:
    speed, turn_rate, acceleration = segment.speed, abs(segment.turn_rate), segment.acceleration
    last_speed = speed + acceleration * segment.duration
    if segment.phase == Phase.CERTIFIED:
        if acceleration or abs(segment.duration - car.sample_time) > TIME_TOLERANCE:
            return f"a certified step must hold its input for {car.sample_time:g} s"
        if not car.min_speed - INPUT_TOLERANCE <= speed <= car.max_speed + INPUT_TOLERANCE:
            return f"{speed:g} m/s is outside the certified {car.min_speed:g} to {car.max_speed:g}"
        if turn_rate > car.max_turn_rate + INPUT_TOLERANCE:
            return f"{turn_rate:g} rad/s is above the certified {car.max_turn_rate:g}"
    elif segment.phase == Phase.RUN_UP:
        if turn_rate or speed < 0 or last_speed > car.min_speed + SPEED_TOLERANCE:
            return f"a run-up must go straight ahead at up to {car.min_speed:g} m/s"
        if not 0 <= acceleration <= envelope.run_up_acceleration + SPEED_TOLERANCE:
            return f"a run-up may gain speed at up to {envelope.run_up_acceleration:g} m/s²"
    elif segment.phase == Phase.BRAKING:
        if abs(acceleration + envelope.braking_deceleration) > SPEED_TOLERANCE:
            return f"braking must lose speed at {envelope.braking_deceleration:g} m/s²"
        if (
            last_speed < -SPEED_TOLERANCE
            or speed > car.max_speed + SPEED_TOLERANCE
            or turn_rate > car.max_turn_rate * min(1, speed / car.min_speed) + SPEED_TOLERANCE
        ):
            return "braking must go from a certified speed and curvature down to rest"
    elif segment.phase != Phase.REST or speed or turn_rate or acceleration:
        return "it moves in no known phase"
    return ""


def _bad_join(before: Segment, after: Segment, car: Vehicle) -> str:
    if before.phase not in _MAY_FOLLOW[after.phase]:
        return f"{Phase(after.phase).name} cannot follow {Phase(before.phase).name}"
    end = before.final()
    turn_step, speed_step = abs(after.turn_rate - end.turn_rate), abs(after.speed - end.speed)
    if after.phase == Phase.CERTIFIED:
        if turn_step > car.max_turn_rate_step + INPUT_TOLERANCE:
            return f"the turn rate steps by {turn_step:g}, above {car.max_turn_rate_step:g} rad/s"
        if speed_step > car.max_speed_step + INPUT_TOLERANCE:
            return f"the speed steps by {speed_step:g}, above {car.max_speed_step:g} m/s"
    elif max(turn_step, speed_step) > SPEED_TOLERANCE:
        return "the speed or the turn rate steps outside the certified phase"
    if Phase.REST not in (before.phase, after.phase) and _apart(end, after) > POSE_TOLERANCE:
        return "the pose jumps"
    return ""
