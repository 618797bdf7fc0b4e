"""How far the tiers' outlines, swept along a path, surely keep from a set of discs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from planner_tracker.certificate.tier import Tier
from planner_tracker.motion.path import Piece, advance
from planner_tracker.world.view import points_on


class Stations:
    """Poses at most `step` apart on the pieces, but none before `behind` metres along the leg."""

    def __init__(self, pieces: Sequence[Piece], way: int, behind: float, step: float) -> None:
        self.way, self.step = way, step
        rows: list[tuple[float, ...]] = []
        self.firsts: list[int] = []
        """The number of each piece's first station."""
        for start, length, x, y, yaw, curvature, sharpness, _ in pieces:
            low = min(max(behind - start, 0.0), length - 1e-9)
            count = math.ceil((length - low) / step)
            half = (length - low) / count / 2
            bend = max(abs(curvature), abs(curvature + sharpness * length))
            self.firsts.append(len(rows))
            rows += [
                (x, y, yaw, curvature, sharpness, low + (2 * number + 1) * half, half, bend)
                for number in range(count)
            ]
        table = np.array(rows)
        poses = advance(table[:, :4], table[:, 4], table[:, 5], way)
        self.places, self.turns = poses[:, 0] + 1j * poses[:, 1], np.exp(-1j * poses[:, 2])
        self.halves, self.bends = table[:, 6], table[:, 7]
        """Metres of path, on each side, that a pose stands for; and the most curvature there."""
        self.driven = np.array([piece.end for piece in pieces]) - behind
        """Metres from `behind` to each piece's end."""


class Outlines:
    """Those of all tiers. Each holds the path's point."""

    def __init__(self, tiers: Sequence[Tier]) -> None:
        self.radius = max(float(np.hypot(*tier.outline.T).max()) for tier in tiers)
        self._shapes = {
            way: np.array([_sides(t.outline) for t in tiers if t.direction == way]).T[:, :, None]
            for way in {tier.direction for tier in tiers}
        }

    def points_near(
        self, stations: Stations, lines: shapely.Geometry, within: float, spacing: float
    ) -> np.ndarray:
        """All of the lines `within` so far of an outline is within half the spacing of these."""
        around, places = self.radius + stations.step + within + spacing, stations.places
        low = places.real.min() - around, places.imag.min() - around
        high = places.real.max() + around, places.imag.max() + around
        return points_on(shapely.clip_by_rect(lines, *low, *high), spacing)

    def room(
        self, stations: Stations, points: np.ndarray, errors: np.ndarray, enough: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Metres (pieces, tiers) from the discs of radius `errors`, up to `enough`; and for each
        piece the centre that is nearest to its narrowest outline."""
        nose, tail, widest, along, across, offset = self._shapes[stations.way]
        count = len(stations.firsts)
        if not len(points):
            return np.full((count, len(nose)), enough), np.zeros(count, complex)
        away = points - stations.places[:, None]
        gaps = np.sqrt(away.real**2 + away.imag**2) - errors
        # No outline is farther from the nearest disc than its station is, so these cannot matter.
        station, point = np.nonzero(
            gaps <= (gaps.min(axis=1) + self.radius + stations.halves)[:, None]
        )
        local, half = away[station, point] * stations.turns[station], stations.halves[station]
        ahead, beside = local.real, np.abs(local.imag)
        beyond = np.maximum(np.maximum(ahead - nose, tail - ahead) - half, 0)
        boxed = np.sqrt(beyond**2 + np.maximum(beside - widest, 0) ** 2)
        slanted = along * ahead + across * beside - offset - np.abs(along) * half
        # Within `half` of a station, the outline slides along its heading and turns a little.
        turned = half * stations.bends[station] * (self.radius + half)
        apart = np.maximum(boxed, slanted) - (errors[point] + turned)
        firsts, best = np.searchsorted(station, stations.firsts), apart[widest.argmin()]
        ends = zip(firsts.tolist(), [*firsts[1:].tolist(), len(best)], strict=True)
        nearest = points[point[[low + best[low:high].argmin() for low, high in ends]]]
        return np.minimum(np.minimum.reduceat(apart, firsts, axis=1).T, enough), nearest


def _sides(outline: np.ndarray) -> tuple[float, ...]:
    """A box (nose, tail, half width) that holds the outline, and a half plane along its taper."""
    x, y = outline[:, 0], np.abs(outline[:, 1])
    slope = (y[x.argmax()] - y[x.argmin()]) / (x.max() - x.min())
    along, across = -slope / math.hypot(1, slope), 1 / math.hypot(1, slope)
    return x.max(), x.min(), y.max(), along, across, (along * x + across * y).max()
