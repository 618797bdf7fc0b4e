"""The proved steering law. Steering stands as its tangent: the wheelbase times the curvature."""

from __future__ import annotations

import math
from typing import NamedTuple

from planner_tracker.certificate.law import Law
from planner_tracker.motion.path import Path, Point

TOLERANCE = 1 + 1e-9
"""On a path's curvature, sharpness and speeds, for the rounding of whoever made it."""


class Fix(NamedTuple):
    """A measured pose against the nearest point of a path."""

    distance: float
    """Metres along the leg."""
    offset: float
    heading: float
    """Radians, with the sign flipped in reverse, so that a positive one raises the offset."""
    point: Point
    away: float
    """Metres from the point. It is more than the offset only beyond an end of the path."""


class Aim(NamedTuple):
    """A law's answer to a fix."""

    command: float
    forward: float
    """The part of it that is the path's own steering, a preview ahead."""
    seen: float
    """Metres along the leg up to which the path decided it; infinite if the path's end did."""


def locate(path: Path, x: float, y: float, yaw: float, near: float) -> Fix:
    distance, offset, point = path.project(x, y, near)
    heading = path.direction * math.remainder(yaw - point.yaw, math.tau)
    return Fix(distance, offset, heading, point, math.hypot(x - point.x, y - point.y))


def aim(law: Law, wheelbase: float, path: Path, fix: Fix) -> Aim:
    """The path's curvature a preview ahead, the feedback, and what cancels the path's own term."""
    gains, curvature = law.controller, fix.point.curvature
    ahead, seen = _preview(law, path, fix)
    feedback = -gains["offset"] * fix.offset - gains["heading"] * fix.heading
    feedback += curvature * (math.cos(fix.heading) / max(1 - curvature * fix.offset, 0.3) - 1)
    return Aim(wheelbase * (ahead + feedback), wheelbase * ahead, seen)


def _preview(law: Law, path: Path, fix: Fix) -> tuple[float, float]:
    """The curvature that a vehicle at the law's highest speeds would reach, and where.

    It stays as it is from the path's end on, and from where the law does not cover the path.
    """
    limits, seconds = law.limits, law.controller["preview"]
    distance, curvature = fix.distance, fix.point.curvature
    most = TOLERANCE * limits["curvature"]
    for index in range(path.index_at(distance), len(path.pieces)):
        start, length, _, _, _, _, sharpness, _ = path.pieces[index]
        if abs(sharpness) > TOLERANCE * limits["sharpness"]:
            return curvature, start + length
        speed = min(limits["speed"], limits["curvature_rate"] / max(abs(sharpness), 1e-12))
        step = min(speed * seconds, start + length - distance)
        distance, curvature = distance + step, curvature + sharpness * step
        if abs(curvature) > most:
            return math.copysign(most, curvature), distance
        if step == speed * seconds:
            return curvature, distance
        seconds -= step / speed
    return curvature, math.inf
