"""What the tracker checks of a path before it follows it. Obstacles are the planner's to check."""

from __future__ import annotations

import math

import numpy as np

from planner_tracker.certificate import KinematicCertificate
from planner_tracker.motion.path import Path, advance
from planner_tracker.motion.states import Fault, TrackerState
from planner_tracker.vehicles.kinematic.tracking.steering import TOLERANCE

SEAM = 1e-6
"""Metres, radians and 1/m by which two descriptions of one point may differ."""


def refusal(cause: str) -> Fault:
    return Fault(TrackerState.PLAN_REFUSED, f"the path is refused: {cause}")


def check_path(path: Path, certificate: KinematicCertificate) -> Fault | None:
    """Whether it is continuous, and keeps to each tier that it offers."""
    if not isinstance(path, Path) or path.digest != certificate.digest:
        return Fault(
            TrackerState.WRONG_CERTIFICATE,
            f"the plan was made for another certificate than the tracker's {certificate.source}",
        )
    tiers, pieces = certificate.tiers, path.pieces
    if not pieces:
        return None
    if any(len(piece.speeds) != len(tiers) for piece in pieces):
        return refusal(f"each piece needs a speed for each of the {len(tiers)} tiers")
    table = np.array([(*piece[:7], *piece.speeds) for piece in pieces])
    starts, points, sharpness, speeds = table[:, 0], table[:, 2:6], table[:, 6], table[:, 7:]
    ends = advance(points, sharpness, table[:, 1], path.direction)
    gaps = points[1:] - ends[:-1]
    gaps[:, 2] = (gaps[:, 2] + math.pi) % math.tau - math.pi
    for index in np.flatnonzero(np.abs(gaps).max(axis=1, initial=0) > SEAM)[:1]:
        return refusal(f"its pose or curvature jumps at {starts[index + 1]:.3f} m")
    if path.narrow and np.count_nonzero(speeds[starts < path.narrow].any(axis=0)) > 1:
        return refusal(f"it offers several tiers in its first {path.narrow:.3f} m")
    limits = [(tier.speed, tier.curvature, tier.curvature_rate, tier.sharpness) for tier in tiers]
    top, curvature, rate, sharpest = TOLERANCE * np.array(limits).T
    tightest, sharpness = np.maximum(abs(points[:, 3:]), abs(ends[:, 3:])), abs(sharpness[:, None])
    excesses = {
        "speed or direction": (speeds > path.direction * top) | (speeds < 0),
        "curvature": tightest > curvature,
        "curvature rate": (sharpness * speeds > rate) | (sharpness > sharpest),
    }
    offered = speeds != 0
    for name, excess in excesses.items():
        if (excess := excess & offered).any():
            index, tier = np.argwhere(excess)[0]
            return refusal(f"at {starts[index]:.3f} m its {name} is beyond '{tiers[tier].name}'")
    return None


def continues(old: Path, new: Path, low: float, high: float) -> bool:
    """Whether two paths of one leg are the same from `low` to `high`, and both end if one does."""
    if not new.pieces or (old.leg, old.direction) != (new.leg, new.direction):
        return False
    if new.narrow > max(old.narrow, low):
        return False
    low = max(low, old.starts[0])
    if high > old.length:
        if abs(new.length - old.length) > SEAM:
            return False
        high = min(old.length, new.length)
    if new.starts[0] > low or new.length < high:
        return False
    joints = {start for path in (old, new) for start in path.starts if low < start < high}
    first, second = old.at(low), new.at(low)
    turned = math.remainder(first.yaw - second.yaw, math.tau)
    return max(math.dist(first[:2], second[:2]), abs(turned)) <= SEAM and all(
        abs(_curvature(old, place) - _curvature(new, place)) <= SEAM
        for place in (low, *joints, high)
    )


def _curvature(path: Path, distance: float) -> float:
    piece = path.pieces[path.index_at(distance)]
    return piece.curvature + piece.sharpness * (distance - piece.start)
