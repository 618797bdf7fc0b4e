"""The independent check of a path. It shares no code with the search or the MPC.

Each speed above zero on a piece is a promise: that tier has the path's direction, its limits on
curvature and sharpness hold, and its outline, grown by its margin, touches nothing on the way.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from planner_tracker.certificate.tier import Tier
from planner_tracker.motion.path import Path, Piece, advance
from planner_tracker.world import World

ROUNDING = 1e-5
"""Metres that are taken off every distance."""
_CONTINUITY = 1e-7
_BULGE = 0.003
"""Of the vehicle's width: the most by which a corner may leave the chord between two poses."""
_REMEMBERED = 2000


class Violation(NamedTuple):
    cause: str
    distance: float
    """Metres along the leg to the start of the piece."""


class Checker:
    def __init__(self, tiers: Sequence[Tier]) -> None:
        self._tiers = tuple(tiers)
        self._bulge = _BULGE * tiers[0].vehicle.footprint.width
        self._widest = max(tier.margin(abs(tier.speed)) for tier in tiers)
        corners = np.abs(np.concatenate([tier.outline for tier in tiers]))
        self.radius = float(np.hypot(*corners.T).max())
        """Metres from a point of a path that hold every tier's outline."""
        ends = np.concatenate([tier.outline[:, 0] for tier in tiers])
        side, nose, tail = corners[:, 1].max(), ends.max(), ends.min()
        self._around_all = np.array([nose, nose, tail, tail]) + 1j * side * np.array([1, -1, -1, 1])
        self._halves = np.array([_halves(tier.outline) for tier in tiers])
        self._world: World | None = None
        self._known: dict[tuple[float, ...], np.ndarray] = {}

    def vet(self, path: Path, world: World, first: int = 0) -> Violation | None:
        """The first promise that the pieces from `first` on do not keep, if any."""
        pieces = path.pieces[first:]
        for before, piece in zip(path.pieces[max(first - 1, 0) :], path.pieces[max(first, 1) :]):  # noqa: B905
            end = before.after(before.length, path.direction)
            if max(abs(a - b) for a, b in zip(end, piece[2:6], strict=True)) > _CONTINUITY:
                return Violation("the pose or the curvature jumps", piece.start)
        for piece, rooms in zip(
            pieces, self.room(pieces, path.direction, world, path.narrow), strict=True
        ):
            if len(piece.speeds) != len(self._tiers) or min(piece.speeds) < 0:
                return Violation("it needs a speed of 0 or more for each tier", piece.start)
            if path.narrow and piece.start < path.narrow and np.count_nonzero(piece.speeds) > 1:
                return Violation("its narrow start offers several tiers", piece.start)
            for tier, speed, room in zip(self._tiers, piece.speeds, rooms, strict=True):
                if speed and (cause := _broken(piece, path.direction, tier, speed, room)):
                    return Violation(f"{cause} in tier {tier.name}", piece.start)
        return None

    def room(
        self, pieces: Sequence[Piece], direction: int, world: World, narrow: float = 0.0
    ) -> np.ndarray:
        """Metres (pieces, tiers) that each tier's outline surely keeps from all obstacles.

        It is 0 for a tier of the other direction, and says little beyond the widest margin. Pieces
        that end within `narrow` have the smaller outlines that `Path.narrow` stands for.
        """
        if world is not self._world or len(self._known) > _REMEMBERED:
            self._world, self._known = world, {}
        keys = [
            (*p[1:7], direction, max(p.end, 0) if narrow and p.end <= narrow else math.inf)
            for p in pieces
        ]
        new = [key for key in keys if key not in self._known]
        for after in {key[-1] for key in new}:
            group = [key for key in new if key[-1] == after]
            rooms = self._measure(np.array(group), direction, world, after)
            self._known.update(zip(group, rooms, strict=True))
        return np.array([self._known[key] for key in keys]).reshape(len(keys), len(self._tiers))

    def _measure(self, table: np.ndarray, direction: int, world: World, after: float) -> np.ndarray:
        """Rows of `table` are length, x, y, yaw, curvature and sharpness."""
        tiers = [number for number, tier in enumerate(self._tiers) if tier.direction == direction]
        room = np.zeros((len(table), len(self._tiers)))
        roughly = self._swept(table, direction, self._around_all[None], world, math.inf)
        room[:, tiers] = roughly
        near = np.flatnonzero(roughly[:, 0] <= self._widest)
        if len(near) and tiers:
            parts = self._halves[tiers]
            if after < math.inf:
                parts = np.array([_halves(self._tiers[n].outline_after(after)) for n in tiers])
            parts = parts.reshape(2 * len(tiers), -1)
            finely = self._swept(table[near], direction, parts, world, self._bulge)
            room[near[:, None], tiers] = finely.reshape(len(near), -1, 2).min(axis=2)
        return room

    def _swept(
        self, table: np.ndarray, direction: int, shapes: np.ndarray, world: World, bulge: float
    ) -> np.ndarray:
        """The room (pieces, shapes) of convex shapes, whose corners are complex numbers.

        A point of the body at distance r has an acceleration of at most |κ| + (|σ| + κ²)·r by the
        metre. So over a step h it stays within h²/8 times that of the chord between its two places,
        and those chords lie in the convex hull of the shape's two places.
        """
        length, curvature, sharpness = table[:, 0], table[:, 4], table[:, 5]
        bend = np.maximum(np.abs(curvature), np.abs(curvature + sharpness * length))
        whole = length**2 / 8 * (bend + (np.abs(sharpness) + bend**2) * np.abs(shapes).max())
        steps = np.maximum(np.ceil(np.sqrt(whole / bulge)), 1).astype(np.intp)
        piece, firsts = np.repeat(np.arange(len(table)), steps), np.cumsum(steps) - steps
        number = (np.arange(len(piece)) - firsts[piece])[:, None] + (0, 1)
        along = number * (length / steps)[piece, None]
        points = advance(table[piece, None, 1:5], sharpness[piece, None], along, direction)
        place, heading = points[..., 0] + 1j * points[..., 1], np.exp(1j * points[..., 2])
        corners = place[:, None, :, None] + heading[:, None, :, None] * shapes[:, None]
        corners = corners.reshape(len(piece) * len(shapes), -1)
        hulls = shapely.convex_hull(shapely.linestrings(corners.real, corners.imag))
        strays = np.repeat((whole / steps**2)[piece], len(shapes)) + ROUNDING
        reach = self._widest + ROUNDING + strays
        room = np.minimum(world.distances(hulls, reach), reach) - strays
        return np.minimum.reduceat(room.reshape(len(piece), -1), firsts)


def _broken(piece: Piece, direction: int, tier: Tier, speed: float, room: float) -> str:
    if tier.direction != direction:
        return "it goes the wrong way"
    last = piece.curvature + piece.sharpness * piece.length
    if max(abs(piece.curvature), abs(last)) > tier.curvature:
        return "it turns too tightly"
    if speed > tier.speed_limit(piece.sharpness):
        return "it is too fast"
    return "" if room > tier.margin(speed) else "it is too near an obstacle"


def _halves(outline: np.ndarray) -> np.ndarray:
    """The corners (2, n) of the parts before and behind the rear axle.

    A body turns about that axle, so a hull of the whole would cut far into the inside of a turn.
    """
    shape, far = shapely.Polygon(outline), 2 * np.abs(outline).max()
    cut = shapely.intersection(shape, shapely.box([0, -far], -far, [far, 0], far))
    rings = [shapely.get_coordinates(part)[:-1] @ (1, 1j) for part in cut]
    return np.array([np.resize(ring if len(ring) else 0j, len(outline) + 2) for ring in rings])
