"""The point of a path that is nearest to a moving vehicle.

This judges the tracker, so it shares no geometry with it: it integrates the pieces by another
rule than `Piece.after`, and projects by another than `Path.project`.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from cmath import rect

from planner_tracker.motion.path import Path, Piece

_SIMPSON = tuple((n / 8, weight / 24) for n, weight in enumerate((1, 4, 2, 4, 2, 4, 2, 4, 1)))
_TOLERANCE = 1e-6
"""Metres."""


class Foot:
    """Moves along with the vehicle, so that a path may cross itself."""

    def __init__(self, path: Path, place: complex, yaw: float, near: float) -> None:
        """Begin at the start of `path` if the vehicle is that `near` to it, or else search."""

        def apart(piece: Piece) -> float:
            chord = rect(path.direction * piece.length, piece.yaw)
            relative = (place - complex(piece.x, piece.y)) / chord
            aside = abs(relative - min(max(relative.real, 0.0), 1.0)) * piece.length
            return aside + near * abs(math.remainder(yaw - piece.yaw, math.tau))

        first = path.pieces[0]
        self.piece = first if apart(first) <= near else min(path.pieces, key=apart)
        self.distance = self.piece.start
        """Metres along the leg."""
        self._settle(path)

    def move(self, path: Path, place: complex) -> complex:
        """Go to the point nearest to `place`, and return that place in the point's own frame."""
        low, high = path.starts[0], path.length
        for count in range(200):
            relative = (place - self.point) * rect(1.0, -self.yaw)
            bend = self.curvature
            along = relative.real
            if abs(bend) > 1e-9:  # exactly onto the circle that touches the path here
                along = math.atan2(bend * along, 1 - bend * relative.imag) / bend
            step = path.direction * max(-self.piece.length, min(self.piece.length, along))
            distance = min(max(self.distance + step, low), high)
            if count and abs(distance - self.distance) < _TOLERANCE:
                break
            self.distance = distance
            self._settle(path)
        return relative

    def _settle(self, path: Path) -> None:
        self.piece = piece = path.pieces[max(0, bisect_right(path.starts, self.distance) - 1)]
        length, yaw = self.distance - piece.start, piece.yaw
        turn = path.direction * piece.curvature * length
        bend = path.direction * piece.sharpness * length * length / 2
        chord = 0j
        for node, weight in _SIMPSON:
            chord += rect(weight, yaw + node * (turn + node * bend))
        self.point = complex(piece.x, piece.y) + path.direction * length * chord
        self.yaw = yaw + turn + bend
        self.curvature = piece.curvature + piece.sharpness * length
