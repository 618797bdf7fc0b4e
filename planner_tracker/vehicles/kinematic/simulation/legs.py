"""Legs at the edge of what the tiers allow, laid out around the places where errors are to peak."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from planner_tracker.certificate.kinematic import KinematicCertificate
from planner_tracker.certificate.law import levers
from planner_tracker.certificate.tier import Tier
from planner_tracker.motion.path import MAX_TURN, Path, Piece
from planner_tracker.vehicles.kinematic.simulation.response import Response
from planner_tracker.vehicles.kinematic.tracking.entry import ProvedSet
from planner_tracker.vehicles.kinematic.tracking.steering import Fix, aim

AIMS = ("position", "heading", "front", "rear", "blind")
MISHAPS = ("none", "stop", "lost", "gap")
"""Nothing, a stop on request, the end of the odometry, and a gap too short for the watchdog."""


class Leg(NamedTuple):
    """A recipe. The error is pushed to the left; the other side is the mirror image."""

    tiers: tuple[int, ...]
    """Of one direction, in the order of their use. Each has a peak, where the next may begin."""
    aim: str = "position"
    pace: float = 1.0
    """The share of each tier's speed."""
    bend: float = 0.0
    """The curvature at a peak, from −1 to 1 of the limit."""
    ramp: float = 1.0
    """From −1 to 1 of the sharpness that the pace allows, with the push or against it."""
    rebounds: bool = True
    """Whether a ramp turns round at the limit of the curvature, or stays there."""
    mishap: str = "stop"
    moment: float = 1.05
    """Where the mishap comes, as a share of the way to the last peak."""
    edge: float | None = None
    """Start as far off the leg as the entry test allows: 0 in offset alone, and 1 in heading."""
    uneven: bool = False
    """Whether the second half of the leg allows only half the speed."""


class Peak(NamedTuple):
    distance: float
    """Metres after the pose at which the leg starts."""
    response: Response


class _Stretch(NamedTuple):
    length: float
    sharpness: float
    tiers: tuple[Tier, ...]


class Layout:
    """The shape of a leg, before it is anchored."""

    def __init__(self, certificate: KinematicCertificate, leg: Leg) -> None:
        self.leg, self._certificate = leg, certificate
        self.tiers = tiers = [certificate.tiers[index] for index in leg.tiers]
        self.direction = tiers[0].direction
        self._limit = (1 - 1e-6) * min(tier.curvature for tier in tiers)
        self._sharpest = min(tier.sharpness for tier in tiers)
        self._stretches: list[_Stretch] = []
        self._curvature = leg.bend * self._limit
        self.peaks: list[Peak] = []
        self.turn = 0.0
        """Radians from the start to the last peak."""
        self._lay_out()

    def _speed(self, tier: Tier) -> float:
        return max(self.leg.pace * abs(tier.speed), tier.crawl)

    def _lay_out(self) -> None:
        """Backwards from the last peak, so that each ramp is timed to the peak that follows it."""
        car, leg, tiers = self._certificate.vehicle, self.leg, self.tiers
        at_peak, behind, sections = self._curvature, 0.0, []
        for index, tier in reversed(list(enumerate(tiers))):
            speed = self._speed(tier)
            response = _response(self._certificate, tier.index, speed, leg.aim)
            length = response.window + speed * (speed / (2 * car.acceleration) + car.speed_lag[1])
            shared = 2 * tiers[index - 1].reach(self._speed(tiers[index - 1])) if index else 0.0
            for metres, sign in response.stretches(length):
                self._ramp(-metres, sign, (tier,))
            if index:
                self._ramp(-shared - response.window / 2, 1.0, (tier, tiers[index - 1]))
            elif not car.steers_at_rest:
                length = abs(self._curvature) / self._sharpest + 1e-3
                self._stretches += [
                    _Stretch(length, self._curvature / length, (tier,)),
                    _Stretch(tier.reach(speed), 0.0, (tier,)),
                ]
                self._curvature = 0.0
            sections.append((behind, response))
            behind = sum(stretch.length for stretch in self._stretches)
        self.peaks = [Peak(behind - back, response) for back, response in reversed(sections)]
        self._stretches.reverse()
        self._first = curvature = self._curvature
        for length, sharpness, _ in self._stretches:
            self.turn += self.direction * (curvature + sharpness * length / 2) * length
            curvature += sharpness * length
        self._curvature = at_peak
        self._ramp(2.5 * tiers[-1].reach(self._speed(tiers[-1])), -1.0, (tiers[-1],))

    def _ramp(self, metres: float, sign: float, tiers: tuple[Tier, ...]) -> None:
        """Add that much path, behind what there is if `metres` is negative."""
        way, left = math.copysign(1.0, metres), abs(metres)
        allowed = min(self._sharpest, *(t.curvature_rate / self._speed(t) for t in tiers))
        sharpness = sign * self.leg.ramp * allowed
        while left > 1e-6:
            slope = way * sharpness
            room = self._limit - math.copysign(1.0, slope) * self._curvature
            length = min(left, room / abs(slope)) if slope else left
            if length > 1e-6:
                self._stretches.append(_Stretch(length, sharpness, tiers))
                self._curvature += slope * length
                left -= length
            sharpness = -sharpness if self.leg.rebounds else 0.0

    def path(self, pose: Sequence[float], number: int, stamp: float) -> tuple[Path, float]:
        """The leg for a measured pose, and the metres along it at which that pose is."""
        path, origin = self._through(pose, number, stamp)
        if self.leg.edge is None:
            return path, origin
        tier, angle = self.tiers[0], self.leg.edge * math.pi / 2
        car = tier.vehicle
        proved = ProvedSet(car, self._certificate.laws[tier.law])
        offset = math.cos(angle) * tier.position_bound
        heading = math.sin(angle) * tier.heading_bound
        low, high = 0.0, 2.0
        for _ in range(12):
            size = (low + high) / 2
            fix = Fix(origin, size * offset, size * heading, path.at(origin), abs(size * offset))
            first = aim(proved.law, car.wheelbase, path, fix)
            if car.steers_at_rest:
                admitted = proved.will_admit(fix, first)
            else:
                admitted = proved.admits(
                    fix, first, (-1e-3, 1e-3), (1 + car.speed_error) * tier.crawl
                )
            low, high = (size, high) if admitted else (low, size)
        yaw, aside = pose[2] - self.direction * low * heading, low * offset
        anchor = pose[0] + aside * math.sin(yaw), pose[1] - aside * math.cos(yaw), yaw
        return self._through(anchor, number, stamp)

    def _through(self, pose: Sequence[float], number: int, stamp: float) -> tuple[Path, float]:
        certificate, direction = self._certificate, self.direction
        lead_in, overrun = self.tiers[0].lead_in, self.tiers[-1].overrun
        stretches = (
            _Stretch(lead_in, 0.0, (self.tiers[0],)),
            *self._stretches,
            _Stretch(overrun, 0.0, (self.tiers[-1],)),
        )
        point = Piece(0, 0, pose[0], pose[1], pose[2], self._first, 0).after(-lead_in, direction)
        pieces, distance = [], 0.0
        for length, sharpness, tiers in stretches:
            share = 0.5 if self.leg.uneven and distance > self.peaks[-1].distance / 2 else 1.0
            speeds = tuple(
                min(max(share * self._speed(tier), tier.crawl), tier.speed_limit(sharpness))
                * (tier in tiers)
                for tier in certificate.tiers
            )
            count = math.ceil(length * self._limit / (0.9 * MAX_TURN))
            for _ in range(count):
                pieces.append(Piece(distance, length / count, *point, sharpness, speeds))
                point, distance = pieces[-1].after(length / count, direction), pieces[-1].end
        stop = distance - overrun
        return Path(tuple(pieces), certificate.digest, stamp, number, direction, stop), lead_in


@lru_cache(maxsize=64)
def _response(certificate: KinematicCertificate, index: int, speed: float, target: str) -> Response:
    car, tier = certificate.vehicle, certificate.tiers[index]
    if target == "heading":
        weights = 0.0, 1.0
    elif target == "blind":
        leading = car.footprint.front if tier.direction > 0 else car.footprint.rear
        weights = 1.0, tier.stopping_distance(speed) + leading
    else:
        weights = 1.0, levers(car).get(target if tier.direction > 0 else f"reverse_{target}", 0.0)
    return Response(car, certificate.laws[tier.law], (1 + car.speed_error) * speed, *weights)
