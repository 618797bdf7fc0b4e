"""One tier of a kinematic certificate: what a plan may ask, and the room that it must keep."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner_tracker.certificate.stopping import Brakes
from planner_tracker.specs.kinematic import KinematicVehicle


@dataclass(frozen=True, eq=False)
class Tier:
    """Every bound holds at each speed from rest to `speed`, against the path's nearest point.

    Methods take and give speeds as commanded, and without their sign.
    """

    vehicle: KinematicVehicle
    brakes: Brakes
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
        return min(abs(self.speed) / 2, 0.03 + 0.015 * self.vehicle.wheelbase)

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
        return self.along_jitter + self.progress * self.stopping_distance(speed)

    @cached_property
    def lead_in(self) -> float:
        """Metres of path that a leg must have behind the measured pose at which it starts."""
        return 3 * self.along_jitter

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
        """The convex polygon (n, 2) that holds the footprint, in the frame of the path's point.

        A corner at (a, b) is at a·cos ψ − b·sin ψ ahead, and at y + a·sin ψ + b·cos ψ to the left.
        """
        footprint, heading = self.vehicle.footprint, self.heading_bound
        half, swing = footprint.width / 2, footprint.width / 2 * heading
        front, rear = half + self.front_bound, half + self.rear_bound
        inward = (heading**2 / 2) * (footprint.front if front > rear else footprint.rear)
        shoulder = min(2 * swing + inward, footprint.front + footprint.rear)
        nose, tail = footprint.front + swing, -footprint.rear - swing
        wide = (nose - shoulder, front) if front > rear else (tail + shoulder, rear)
        side = np.array([(nose, front), wide, (tail, rear)])
        return np.concatenate([side, side[::-1] * (1, -1)])

    def margin(self, speed: float) -> float:
        """Metres to keep all around `outline` on a piece that allows this speed.

        That is the error of localisation, and what the vehicle may stray if the odometry ends
        and it stops with its steering command held. It rises with the speed.
        """
        car, length = self.vehicle, self.stopping_distance(speed)
        bend = min(self.sharpness, self.curvature_rate / max(speed, 1e-9)) * length
        slope = self.heading_bound + car.sideways_slip + self.position_bound * self.curvature
        turned = (self.blind_curvature + bend / 2) * length
        strayed = (slope + (self.blind_curvature / 2 + bend / 6) * length) * length
        misplaced = math.sqrt(2) * car.map_position
        return strayed + misplaced + car.body_radius * (turned + car.map_yaw)

    def corridor(self, speed: float | None = None) -> float:
        """Metres: the narrowest straight corridor at that speed, by default at a crawl."""
        side = max(self.front_bound, self.rear_bound) + self.margin(speed or self.crawl)
        return self.vehicle.footprint.width + 2 * side
