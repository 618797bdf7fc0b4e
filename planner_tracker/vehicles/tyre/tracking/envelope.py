"""The room that starting and stopping need, where the certificate's proof does not apply.

Nothing here is proved. The margins follow from the linearised error dynamics, as docs/tracking.md
argues term by term, and `falsify` drives the full model against them.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from planner_tracker.certificate import Certificate
from planner_tracker.errors import Refusal
from planner_tracker.motion.plan import TIME_TOLERANCE, Phase, Plan
from planner_tracker.motion.states import TrackerOptions
from planner_tracker.vehicles.tyre.tracking.run_up import RunUp

DEFAULT_PERIOD = 0.02
DEFAULT_DELAY = 0.03
"""Seconds assumed of the odometry where the certificate covers no sampling."""

WATCHDOG_PERIOD = 0.01
"""Seconds: the longest between two calls of the tracker's `tick`."""
BRIDGED = TrackerOptions.stale_after
"""Seconds without odometry that plans leave room for, before the brake comes on."""

SAFETY_FACTOR = 1.25
"""On the growth of the error, for what the linear argument leaves out."""


class Margins(NamedTuple):
    """How far the vehicle may be from the plan during one phase."""

    position: float
    """Metres, of the centre of mass: the counterpart of the certificate's position bound."""
    heading: float
    """Radians."""


class _Start(NamedTuple):
    """Bounds on the errors when a phase begins, in SI units."""

    position: float
    heading: float
    yaw_rate: float
    speed: float


class Envelope:
    """How a plan must start and stop, and the margins that it must then keep.

    A run-up is straight and starts at the measured pose, once the vehicle has stood for
    `standstill_time`. It gains speed at `run_up_acceleration` up to the least certified speed and
    holds that for `settling_time`. Braking may start after any certified step, keeps its
    curvature, and loses speed at `braking_deceleration`.
    """

    def __init__(self, certificate: Certificate) -> None:
        self.certificate = certificate
        self._car = car = certificate.vehicle
        unsure = car.uncertainty
        self.period = unsure.period or DEFAULT_PERIOD
        """Seconds between odometry samples."""
        self.delay = unsure.delay if unsure.period else DEFAULT_DELAY
        """Seconds from a sample until its command acts."""
        self._latency = self.period + self.delay
        self.silence = unsure.period or 1.5 * DEFAULT_PERIOD
        """Seconds after a sample's arrival from which the next can be overdue."""
        overdue = self.silence + unsure.delay
        self.longest_hold = overdue + WATCHDOG_PERIOD + unsure.delay
        """Seconds from its stamp for which the command of the last sample of all can act."""
        self.trusts_yaw = unsure.yaw <= certificate.heading_bound
        """Whether the measured yaw says more of the true one than the plan's yaw does."""
        # Stiff enough that a steady disturbance uses at most half of the funnel's length.
        needed = math.sqrt(2 * unsure.longitudinal_acceleration / certificate.error_bounds[0])
        self.bandwidth = min(max(4.0, needed), 0.25 / self._latency)
        """rad/s at which the low-speed law removes an error along the path."""

        authority = car.max_acceleration - unsure.longitudinal_acceleration
        self.run_up_acceleration = 0.5 * authority
        self.braking_deceleration = 0.6 * authority
        self.emergency_deceleration = 0.8 * authority + unsure.longitudinal_acceleration
        """m/s², all positive. The last is what the tracker's own controlled stop commands."""

        straightening = car.max_steering / unsure.steering_rate if unsure.steering_rate else 0.0
        self.least_settling_time = self._whole_steps(2.0 / self.bandwidth)
        self.entry = RunUp(
            certificate, self.run_up_acceleration, self.least_settling_time, self._latency
        )
        self.settling_time = self.entry.settling_time
        self.standstill_time = self._whole_steps(
            0.2 + self._latency + straightening + 3 * unsure.steering_lag
        )
        """Seconds from the end of braking until the vehicle stands with its wheels straight."""

        initial = car.initial_error
        at_rest = _Start(
            max(initial[:2]) + math.sqrt(2) * unsure.position,
            initial[2] + unsure.yaw,
            *initial[3:5],
        )
        self._after_step = _end_of_step(certificate)
        self.run_up_preview = self._preview(at_rest, car.min_speed)
        self.braking_preview = self._preview(self._after_step, car.max_speed)
        """Metres over which the low-speed law removes a lateral error."""

        self.certified = Margins(certificate.position_bound, certificate.heading_bound)
        ahead, left, heading, yaw_rate, surplus = self.entry.extents[:5].tolist()
        on_the_way = _Start(math.hypot(ahead, left), heading, yaw_rate, surplus)
        self.run_up = Margins(
            max(self.certified.position, max(initial[:2]) + SAFETY_FACTOR * on_the_way.position),
            max(self.certified.heading, initial[2] + SAFETY_FACTOR * on_the_way.heading),
        )
        self._broken_off = self._stop(on_the_way._replace(**self.run_up._asdict()), 0.0, 0.0)
        self.braking = self.braking_margins(car.max_speed, car.max_turn_rate)
        """For the worst stop; `braking_margins` gives those of a particular one."""
        self._remembered = lru_cache(maxsize=8)(self.braking_margins)

    def braking_margins(self, speed: float, turn_rate: float) -> Margins:
        """For a stop that starts from this input. They never fall as either figure grows."""
        return self._stop(self._after_step, speed, abs(turn_rate))

    def require_entry(self) -> None:
        """Refuse a certificate whose proof a run-up from rest may not reach."""
        if self.entry.objection:
            raise Refusal(f"{self.certificate.source}: {self.entry.objection}")

    def margins_at(self, plan: Plan, time: float) -> Margins:
        """The limits on the error at one instant of a plan; none apply at rest."""
        index = plan.index_at(time)
        phase = plan.segments[index].phase if time < plan.end else Phase.REST
        if phase == Phase.BRAKING:
            while index and plan.segments[index - 1].phase == Phase.BRAKING:
                index -= 1
            before = plan.segments[max(index - 1, 0)]
            if before.phase == Phase.RUN_UP and (
                before.acceleration or before.duration < self.settling_time - TIME_TOLERANCE
            ):
                return self._broken_off
            return self._remembered(plan.segments[index].speed, plan.segments[index].turn_rate)
        if phase == Phase.REST:
            return Margins(math.inf, math.inf)
        return self.certified if phase == Phase.CERTIFIED else self.run_up

    def _whole_steps(self, duration: float) -> float:
        step = self._car.sample_time
        return round(math.ceil(duration / step - 1e-9) * step, 12)

    def _weakest(self) -> tuple[float, float, float, float]:
        """The largest mass and inertia, and the least stiffness of each axle."""
        car, unsure = self._car, self._car.uncertainty
        return (
            car.mass * (1 + unsure.mass),
            car.yaw_inertia * (1 + unsure.inertia),
            car.stiffness_front * (1 - unsure.stiffness),
            car.stiffness_rear * (1 - unsure.stiffness),
        )

    def _response(self, speed: float) -> float:
        """Seconds from a sample until the yaw rate has answered a small command."""
        car = self._car
        mass, inertia, front, rear = self._weakest()
        turning = front * car.l_front**2 + rear * car.l_rear**2
        tyres = speed * max(mass / (front + rear), inertia / turning)
        return self._latency + car.uncertainty.steering_lag + tyres

    def _slew(self, start: _Start, preview: float) -> float:
        """Seconds that the rate limit needs for the law's first correction."""
        rate = self._car.uncertainty.steering_rate
        curvature = start.heading / preview + start.position / preview**2
        return self._car.wheelbase * curvature / rate if rate else 0.0

    def _preview(self, start: _Start, speed: float) -> float:
        """Far enough that the steering has answered well before the distance is driven."""
        preview = max(self._car.l_rear, 3 * speed * self._response(speed))
        while preview < speed * (3 * self._response(speed) + self._slew(start, preview)) - 1e-9:
            preview *= 1.02
        return preview

    def _stop(self, start: _Start, speed: float, turn_rate: float) -> Margins:
        """Of a planned stop from this input, or from the least speed if that is more."""
        car, unsure = self._car, self._car.uncertainty
        speed, acceleration = max(speed, car.min_speed), self.braking_deceleration
        preview, distance = self.braking_preview, speed**2 / (2 * acceleration)
        estimate = math.sqrt(2) * unsure.position

        # Along the path: a late change of acceleration adds to the speed error, which then runs
        # out against the larger of the damping and what the brakes have in reserve.
        reserve = car.max_acceleration - unsure.longitudinal_acceleration - acceleration
        surplus = start.speed + acceleration * self._latency
        linear = min(surplus, reserve / (2 * self.bandwidth))
        along = (
            (surplus**2 - linear**2) / (2 * reserve)
            + linear / (2 * self.bandwidth)
            + unsure.longitudinal_acceleration / self.bandwidth**2
            + 2 * unsure.velocity / self.bandwidth
            + estimate
        )

        # Across it: until the steering answers, the errors run on.
        dead_time = self._response(speed) + self._slew(start, preview) / 2
        turned = start.heading + start.yaw_rate * dead_time
        drift = speed * start.heading * dead_time

        # Whatever the law does not know of acts as a false slip angle or a false curvature.
        mass, inertia, front, rear = self._weakest()
        sideways = mass * (unsure.lateral_acceleration + speed * turn_rate)
        twist = inertia * unsure.yaw_acceleration
        rear_slip = (sideways * car.l_front + twist) / (car.wheelbase * rear)
        front_slip = (sideways * car.l_rear + twist) / (car.wheelbase * front)
        false_curvature = (unsure.steering_offset + max(front_slip, rear_slip)) / car.wheelbase
        offset = preview**2 * false_curvature + 2 * preview * (rear_slip + unsure.yaw) + estimate

        # The law's answers to these, up to the distance driven, in previews.
        length = (distance + start.position + along) / preview
        pulse = min(length, 1.0) * math.exp(-min(length, 1.0))
        step = 1 - math.exp(-length)
        across = drift + pulse * (1 - car.l_rear / preview) ** 2 * preview * turned + step * offset
        swing = (
            turned
            - start.heading
            + pulse * (start.position + drift + 2 * offset) / preview
            + turn_rate / car.min_speed * along
        )
        return Margins(
            start.position + SAFETY_FACTOR * math.hypot(along, across),
            start.heading + SAFETY_FACTOR * swing,
        )


def _end_of_step(certificate: Certificate) -> _Start:
    """The funnel's extent at t = Ts, where braking takes over and the funnel is narrowest."""
    box = _Start(certificate.position_bound, *certificate.error_bounds[2:5].tolist())
    try:
        extents = certificate.storage.extents(certificate.sample_time)
    except ValueError:  # Some V is no ellipsoid; the bound over the whole funnel serves.
        return box
    return _Start(*np.minimum(box, (math.hypot(*extents[:2]), *extents[2:5])).tolist())


_known: dict[str, Envelope] = {}


def envelope_of(certificate: Certificate) -> Envelope:
    """The envelope of a car's certificate. The last few are remembered by their digests."""
    if certificate.digest not in _known:
        if len(_known) >= 16:
            del _known[next(iter(_known))]
        _known[certificate.digest] = Envelope(certificate)
    return _known[certificate.digest]
