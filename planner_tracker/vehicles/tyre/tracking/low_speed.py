"""The law for run-up and braking, and the controlled stop. Neither is covered by the proof."""

from __future__ import annotations

import math
from collections.abc import Sequence

from planner_tracker.certificate import Certificate
from planner_tracker.motion.plan import Phase, Plan, Reference, Segment
from planner_tracker.specs.tyre import Vehicle
from planner_tracker.vehicles.tyre.tracking.envelope import Envelope, envelope_of


def steering_for(
    car: Vehicle, curvature: float, speed: float, left: float, heading: float, preview: float
) -> float:
    """The angle that holds `curvature` and removes an error, critically damped over distance.

    `left` (m) and `heading` (rad) are the rear axle's errors. Nothing divides by the speed.
    """
    correction = 2 * heading / preview + left / preview**2
    return car.steering_per_curvature(speed) * (curvature - correction)


def low_speed_law(
    car: Vehicle, envelope: Envelope, reference: Reference, error: Sequence[float]
) -> tuple[float, float]:
    """Steering and acceleration in RUN_UP and BRAKING, not clipped.

    A run-up is steered by κ, as in a straight certified step at the least speed.
    """
    if reference.phase != Phase.RUN_UP:
        return _damped_law(car, envelope, reference, error)
    steering, push = envelope.certificate.control(
        reference.elapsed % car.sample_time, error, reference.x_hat, (0.0, car.min_speed)
    ).tolist()
    return steering, push + reference.acceleration


def laws(
    certificate: Certificate, reference: Reference, error: Sequence[float]
) -> list[tuple[float, float]]:
    """What a recorded tracker may have commanded: older ones ran up by the law of braking."""
    arguments = (certificate.vehicle, envelope_of(certificate), reference, error)
    return [low_speed_law(*arguments), _damped_law(*arguments)]


def _damped_law(
    car: Vehicle, envelope: Envelope, reference: Reference, error: Sequence[float]
) -> tuple[float, float]:
    ahead, left, heading, _, surplus, _ = error
    running_up = reference.phase == Phase.RUN_UP
    steering = steering_for(
        car,
        reference.curvature,
        reference.speed,
        left - car.l_rear * math.sin(heading),
        heading,
        envelope.run_up_preview if running_up else envelope.braking_preview,
    )
    feed_forward = reference.acceleration - car.l_rear * reference.turn_rate**2
    bandwidth = envelope.bandwidth
    return steering, feed_forward - bandwidth**2 * ahead - 2 * bandwidth * surplus


class ControlledStop:
    """Brakes at a constant rate along a path, steering by a measured or a reckoned state.

    It brakes harder than any plan, so on a plan's path it rests before that plan would have.
    """

    def __init__(
        self, car: Vehicle, envelope: Envelope, arcs: list[Segment], speed: float, time: float
    ) -> None:
        """Each of `arcs` is driven at 1 m/s, so that its duration is its length."""
        self._car, self._envelope, self._arcs = car, envelope, arcs
        self._index, self._distance = 0, 0.0
        self.time = time
        """Of the latest step. Set it after a jump of the clock."""
        self.speed = speed
        """m/s that the vehicle should have by now."""

    @classmethod
    def along(cls, car: Vehicle, envelope: Envelope, plan: Plan, time: float) -> ControlledStop:
        """The stop from `time` on the path of `plan`."""
        arcs: list[Segment] = []
        for segment in plan.segments[plan.index_at(time) :]:
            if arcs and segment.phase == Phase.REST:
                break
            first = segment.after(min(max(time - segment.start, 0.0), segment.duration))
            length = (first.speed + segment.final().speed) / 2 * (segment.duration - first.elapsed)
            arcs.append(Segment(Phase.BRAKING, 0.0, length, *first.x_hat, 1.0, first.curvature))
        return cls(car, envelope, arcs, plan.at(time).speed, time)

    @classmethod
    def from_state(
        cls, car: Vehicle, envelope: Envelope, state: Sequence[float], time: float
    ) -> ControlledStop:
        """The stop on the arc that the vehicle is driving, for want of a plan."""
        x, y, yaw, yaw_rate, vx, _ = state
        rear = (x - car.l_rear * math.cos(yaw), y - car.l_rear * math.sin(yaw), yaw)
        tightest = car.max_steering / car.wheelbase
        curvature = max(-tightest, min(tightest, yaw_rate / max(vx, car.min_speed / 4)))
        arc = Segment(Phase.BRAKING, 0.0, 0.0, *rear, 1.0, curvature)
        return cls(car, envelope, [arc], max(vx, 0.0), time)

    def step(self, time: float, state: Sequence[float] | None) -> tuple[float, float]:
        """Steering, not clipped, and the path's curvature at `time`. `state` is None if unknown."""
        car, envelope = self._car, self._envelope
        if time > self.time:
            expected = envelope.emergency_deceleration
            slower = max(0.0, self.speed - expected * (time - self.time))
            self._distance += (self.speed**2 - slower**2) / (2 * expected)
            self.time, self.speed = time, slower
        point, left, heading, speed = self._point(), 0.0, 0.0, self.speed
        if state is not None:
            x, y, yaw, _, speed, _ = state
            x, y = x - car.l_rear * math.cos(yaw), y - car.l_rear * math.sin(yaw)
            cos, sin = math.cos(point.yaw), math.sin(point.yaw)
            self._distance += (x - point.x) * cos + (y - point.y) * sin
            point = self._point()
            left = (y - point.y) * math.cos(point.yaw) - (x - point.x) * math.sin(point.yaw)
            heading = math.remainder(yaw - point.yaw, math.tau)
        speed = min(abs(speed), car.max_speed)
        preview = envelope.braking_preview
        return steering_for(car, point.curvature, speed, left, heading, preview), point.curvature

    def _point(self) -> Reference:
        """The path at the distance driven; its last arc goes on for ever."""
        arcs = self._arcs
        while self._index + 1 < len(arcs) and self._distance > arcs[self._index].duration:
            self._distance -= arcs[self._index].duration
            self._index += 1
        return arcs[self._index].after(self._distance)
