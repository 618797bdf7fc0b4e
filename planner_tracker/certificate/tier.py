"""One tier of a kinematic certificate: what a plan may ask, and the room that it must keep."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from planner_tracker.certificate.blind import BlindStop
from planner_tracker.certificate.departure import Departure
from planner_tracker.certificate.law import crawl, creep, jitter
from planner_tracker.certificate.stopping import Brakes
from planner_tracker.specs.kinematic import KinematicVehicle


@dataclass(frozen=True, eq=False)
class Tier:
    """Every bound holds at each speed from rest to `speed`, against the path's nearest point.

    Methods take and give speeds as commanded, and without their sign.
    """

    vehicle: KinematicVehicle
    brakes: Brakes
    departure: Departure
    blind: BlindStop
    index: int
    """Its place in `certificate.tiers`, and in a piece's `speeds`."""
    law: str
    """The name of its control law, which a tier in reverse shares with one forwards."""
    speed: float
    """m/s: the highest command, negative in reverse."""
    curvature: float
    """1/m: the most that a plan may ask."""
    curvature_rate: float
    """1/(m·s): the most that sharpness times speed may be."""
    sharpness: float
    """1/m²: the most that a plan's curvature may change in a metre, however slow."""
    position_bound: float
    """Metres from the rear axle's middle to the path."""
    heading_bound: float
    """Radians."""
    front_bound: float
    rear_bound: float
    """Metres by which the footprint's front end, and its rear end, may be to a side."""
    blind_curvature: float
    """1/m by which the vehicle's own may differ from the path's, where the odometry was lost."""
    along_jitter: float
    """Metres by which the odometry may misplace the vehicle along the path."""
    progress: float
    """The most metres of path that a metre of driving covers, on the inside of a turn."""
    _margins: dict[float, float] = field(default_factory=dict, init=False, repr=False)

    @property
    def direction(self) -> int:
        return 1 if self.speed > 0 else -1

    @property
    def name(self) -> str:
        return self.law if self.speed > 0 else f"{self.law}, reverse"

    @property
    def turning_radius(self) -> float:
        """Metres: the least that a plan may ask."""
        return 1 / self.curvature

    @cached_property
    def crawl(self) -> float:
        """m/s at which a stop is approached. No piece should ask for less."""
        return min(abs(self.speed) / 2, crawl(self.vehicle))

    def speed_limit(self, sharpness: float) -> float:
        """The highest speed on a piece of that sharpness; 0 if it is too sharp."""
        if abs(sharpness) > self.sharpness:
            return 0.0
        return min(abs(self.speed), self.curvature_rate / max(abs(sharpness), 1e-12))

    def stopping_distance(self, speed: float) -> float:
        """Metres driven after the last sample that was answered with at most this speed."""
        return float(self.brakes.distance((1 + self.vehicle.speed_error) * speed))

    def reach(self, speed: float) -> float:
        """Metres of path, from the measured place, that the tracker needs to command this speed."""
        return 2 * self.along_jitter + self.progress * self.stopping_distance(speed)

    @cached_property
    def lead_in(self) -> float:
        """Metres of path that a leg must have behind the measured pose at which it starts."""
        return 4 * self.along_jitter

    @cached_property
    def overrun(self) -> float:
        """Metres of path that a leg must have beyond its stop, for the vehicle to get there."""
        return self.reach(1.5 * self.crawl)

    @cached_property
    def stop_error(self) -> float:
        """Metres along the path by which a stop is expected to miss its place. It is no proof."""
        return self.along_jitter + self.stopping_distance(self.crawl) / 2

    @cached_property
    def outline(self) -> np.ndarray:
        """The convex polygon (n, 2) that holds the footprint, in the frame of the path's point."""
        return self._outline(self.heading_bound, self.front_bound, self.rear_bound)

    def outline_after(self, distance: float) -> np.ndarray:
        """A smaller `outline`, up to `distance` metres after a pose that was measured at rest.

        The error starts within the jitter, and the proof limits how fast it can grow. A path that
        counts on this says so in `Path.narrow`.
        """
        car, (offset, heading) = self.vehicle, self.departure.errors(distance)
        heading = min(heading, self.heading_bound)
        front = min(offset + car.footprint.front * heading, self.front_bound)
        rear = min(offset + car.footprint.rear * heading, self.rear_bound)
        taper = abs(self.front_bound - self.rear_bound)  # `margin` allows for no more.
        return self._outline(heading, max(front, rear - taper), max(rear, front - taper))

    def _outline(self, heading: float, at_front: float, at_rear: float) -> np.ndarray:
        """A corner at (a, b) is a·cos ψ − b·sin ψ ahead, and y + a·sin ψ + b·cos ψ to the left."""
        footprint = self.vehicle.footprint
        half, swing = footprint.width / 2, footprint.width / 2 * heading
        front, rear = half + at_front, half + at_rear
        inward = (heading**2 / 2) * (footprint.front if front > rear else footprint.rear)
        shoulder = min(2 * swing + inward, footprint.front + footprint.rear + 2 * swing)
        nose, tail = footprint.front + swing, -footprint.rear - swing
        wide = (nose - shoulder, front) if front > rear else (tail + shoulder, rear)
        side = np.array([(nose, front), wide, (tail, rear)])
        return np.concatenate([side, side[::-1] * (1, -1)])

    def margin(self, speed: float) -> float:
        """Metres to keep all around `outline` on a piece that allows this speed.

        That is the error of localisation, and what the vehicle may stray if the odometry ends
        and it stops with its steering command held. It rises with the speed.
        """
        if (margin := self._margins.get(speed)) is None:
            car, sharpness = self.vehicle, self.curvature_rate / max(speed, 1e-9)
            margin = self.blind.excess(
                (1 + car.speed_error) * speed,
                self.stopping_distance(speed),
                min(self.sharpness, sharpness),
            )
            margin += math.sqrt(2) * car.map_position + car.body_radius * car.map_yaw + self._creep
            if len(self._margins) > 4096:
                self._margins.clear()
            self._margins[speed] = margin
        return margin

    @cached_property
    def _creep(self) -> float:
        """Metres by which a corner may still move once the vehicle counts as at rest."""
        car = self.vehicle
        turned = jitter(car)[1] - car.yaw_jitter
        return creep(car) * (1 + car.slips()[0]) + car.body_radius * turned

    def corridor(self, speed: float | None = None) -> float:
        """Metres: the narrowest straight corridor at that speed, by default at a crawl."""
        side = max(self.front_bound, self.rear_bound) + self.margin(speed or self.crawl)
        return self.vehicle.footprint.width + 2 * side
