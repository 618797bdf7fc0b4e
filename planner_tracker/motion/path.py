"""A plan in space: a path of continuous curvature, driven one way, from rest to rest.

Lengths run in the direction of travel. Yaw is the vehicle's heading, also in reverse, and
curvature is positive where the wheels point left, so yaw changes by direction × curvature a metre.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from cmath import rect
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

MAX_TURN = 0.5
"""Radians: the most that a piece's length times its largest curvature may be."""
_NODES, _WEIGHTS = ((values + shift) / 2 for values, shift in zip(
    np.polynomial.legendre.leggauss(5), (1, 0), strict=True
))  # fmt: skip
_QUADRATURE = tuple(zip(_NODES.tolist(), _WEIGHTS.tolist(), strict=True))


class Point(NamedTuple):
    """A place on a path: the pose of the rear axle's middle, and the curvature in 1/m."""

    x: float
    y: float
    yaw: float
    curvature: float


class Piece(NamedTuple):
    """A clothoid, with the pose and the curvature at its start."""

    start: float
    """Metres from the start of the leg."""
    length: float
    x: float
    y: float
    yaw: float
    curvature: float
    sharpness: float
    """Change of curvature for each metre driven, in 1/m²."""
    speeds: tuple[float, ...] = ()
    """For each tier of the certificate, the highest speed to command here; 0 forbids that tier."""

    @property
    def end(self) -> float:
        return self.start + self.length

    def after(self, distance: float, direction: int) -> Point:
        """The point `distance` metres into this piece. The quadrature is exact to rounding."""
        _, _, x, y, yaw, curvature, sharpness, _ = self
        turn, bend = direction * curvature * distance, direction * sharpness * distance**2 / 2
        chord = 0j
        for node, weight in _QUADRATURE:
            chord += rect(weight, yaw + (turn + bend * node) * node)
        chord *= direction * distance
        return Point(
            x + chord.real, y + chord.imag, yaw + turn + bend, curvature + sharpness * distance
        )

    def cut(self, longest: float, direction: int) -> list[Piece]:
        """The same curve, in equal parts of at most that length."""
        count = math.ceil(self.length / longest)
        part = self.length / count
        return [
            Piece(self.start + k * part, part, *self.after(k * part, direction), *self[6:])
            for k in range(count)
        ]


def advance(
    points: np.ndarray, sharpness: np.ndarray, distance: np.ndarray, direction: int | np.ndarray
) -> np.ndarray:
    """`Piece.after` for arrays: points (..., 4) moved along clothoids. All arguments broadcast."""
    x, y, yaw, curvature = points[..., 0], points[..., 1], points[..., 2], points[..., 3]
    turn, bend = direction * curvature * distance, direction * sharpness * distance**2 / 2
    angles = yaw[..., None] + (turn[..., None] + bend[..., None] * _NODES) * _NODES
    chord = direction * distance * (np.exp(1j * angles) @ _WEIGHTS)
    moved = np.empty((*chord.shape, 4))
    moved[..., 0], moved[..., 1] = x + chord.real, y + chord.imag
    moved[..., 2], moved[..., 3] = yaw + turn + bend, curvature + sharpness * distance
    return moved


@dataclass(frozen=True)
class Path:
    """Back-to-back pieces of one leg. With no pieces, the vehicle is to stop and stay.

    A successor of the same `leg` goes on where this one is committed. Another leg starts at rest.
    """

    pieces: tuple[Piece, ...]
    digest: str
    """Of the certificate that the path was made for."""
    stamp: float
    """Seconds: when it was made."""
    leg: int = 0
    direction: int = 1
    """1 forwards, −1 in reverse."""
    stop: float = 0.0
    """Metres along the leg at which to come to rest. What follows is room for the stop's error."""
    narrow: float = 0.0
    """Metres along the leg up to which it counts on `Tier.outline_after`. If that is not 0, its
    pose at 0 must be one that was measured at this rest, and it offers one tier up to there."""
    expires: float = math.inf
    """Seconds: a sample that is stamped later than this is answered with zero speed."""
    starts: tuple[float, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        """Raise ValueError unless the pieces are finite, short and back to back."""
        object.__setattr__(self, "pieces", tuple(self.pieces))
        object.__setattr__(self, "starts", tuple(piece.start for piece in self.pieces))
        numbers = sum(sum(piece[:7]) + sum(piece.speeds) for piece in self.pieces)
        if not math.isfinite(self.stamp + self.stop + self.narrow + numbers):
            raise ValueError("a path's numbers must be finite")
        if math.isnan(self.expires):
            raise ValueError("a path's expiry must be a time")
        if self.direction not in (1, -1):
            raise ValueError("a path's direction must be 1 or -1")
        end = self.starts[0] if self.pieces else self.stop
        for start, length, _, _, _, curvature, sharpness, _ in self.pieces:
            if length <= 0 or abs(start - end) > 1e-9:
                raise ValueError(f"the path's pieces are not back to back at {end:.3f} m")
            if length * max(abs(curvature), abs(curvature + sharpness * length)) > MAX_TURN:
                raise ValueError(f"the piece at {start:.3f} m turns by more than {MAX_TURN} rad")
            end = start + length
        if self.stop > end:
            raise ValueError("a path must hold its stop")

    @property
    def length(self) -> float:
        """Metres along the leg at which the last piece ends."""
        return self.pieces[-1].end if self.pieces else 0.0

    def index_at(self, distance: float) -> int:
        """The piece that holds `distance`; the first and the last go on beyond their ends."""
        return max(0, bisect_right(self.starts, distance) - 1)

    def at(self, distance: float) -> Point:
        """The point `distance` metres along the leg."""
        piece = self.pieces[self.index_at(distance)]
        return piece.after(distance - piece.start, self.direction)

    def points(self, distances: np.ndarray) -> np.ndarray:
        """`at` for an array of distances: rows of (x, y, yaw, curvature)."""
        table = np.array([piece[:7] for piece in self.pieces])
        rows = table[np.maximum(np.searchsorted(table[:, 0], distances, "right") - 1, 0)]
        return advance(rows[..., 2:6], rows[..., 6], distances - rows[..., 0], self.direction)

    def project(self, x: float, y: float, near: float) -> tuple[float, float, Point]:
        """The nearest point that is reached from the distance `near`, as a path may cross itself.

        Returns its distance along the leg, the metres by which (x, y) is to the left of its
        heading, and the point. Beyond an end of the path, it is that end.
        """
        low, high = self.starts[0], self.length
        distance = min(max(near, low), high)
        for _ in range(50):
            point = self.at(distance)
            cos, sin, dx, dy = math.cos(point.yaw), math.sin(point.yaw), x - point.x, y - point.y
            left, ahead = cos * dy - sin * dx, cos * dx + sin * dy
            step = self.direction * ahead / max(1 - point.curvature * left, 0.3)
            moved = min(max(distance + step, low), high)
            if abs(moved - distance) < 1e-7:
                break
            distance = moved
        return distance, left, point
