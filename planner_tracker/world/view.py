"""What one scan shows to be free, in the odometry's frame. docs/lidar.md has the argument."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import minimum_filter1d

from planner_tracker.world.scans import Scan

_WIDEST_GAP = 0.5
"""Radians between two usable beams, beyond which the space between them is unseen."""
_FRINGE = 0.1
"""Radians at each end of a field of view within which unusable beams only make it narrower."""
_AT_THE_LIDAR = 1e-4


class Vantage(NamedTuple):
    """Where the odometry puts a scan, and how wrong that may be for any of its beams."""

    origin: complex
    angles: np.ndarray
    position_error: float
    yaw_error: float
    turn: float = 0.0
    """Radians by which the vehicle may have turned during the sweep, that `angles` do not show."""


class View:
    """`ranges` are the scan's, without those of the vehicle's own body. Points are x + iy.

    Free space is followed as far as `horizon`, and its outline to within `tolerance`.
    """

    def __init__(
        self,
        scan: Scan,
        ranges: np.ndarray,
        vantage: Vantage,
        range_error: float,
        thinnest: float,
        horizon: float,
        tolerance: float,
    ) -> None:
        self.scan, self.origin, self.horizon = scan, vantage.origin, horizon
        self._vantage, self._range_error, self._tolerance = vantage, range_error, tolerance
        self.error = vantage.position_error + tolerance
        """Metres by which `polygon` may reach beyond what is free."""
        self.edge_error = 0.0 if scan.all_round else vantage.yaw_error * horizon
        """Metres more for `frontier`, where it runs along the edges of the field of view."""
        order = slice(None, None, 1 if scan.step > 0 else -1)
        angles, ranges = vantage.angles[order], ranges[order]
        beams = self._beams(angles, ranges)
        self._angles, self._ranges = angles, ranges = angles[beams], ranges[beams]
        self._rays = np.cos(angles) + 1j * np.sin(angles)
        self._spread = math.ceil(vantage.yaw_error / (angles[1:] - angles[:-1]).min()) + 1
        self._wedge, gaps = self._wedges(np.minimum(ranges, scan.reach) - range_error)
        # An obstacle's corner may reach between two beams by √2 times their gap.
        free = np.minimum(self._wedge, thinnest / gaps) * (1 - math.sqrt(2) * gaps)
        self._free = np.minimum(np.maximum(self._least_around(free), _AT_THE_LIDAR), horizon)

    @cached_property
    def hits(self) -> np.ndarray:
        returned = np.isfinite(self._ranges)
        return np.asarray(self.origin + self._rays[returned] * self._ranges[returned])

    def _beams(self, angles: np.ndarray, ranges: np.ndarray) -> slice:
        """Without those that repeat a direction, and the unusable ones at the fringes."""
        step = abs(self.scan.step)
        end = int(np.searchsorted(angles, angles[0] + math.tau - step / 10))
        if self.scan.all_round:
            return slice(end)
        most, usable = min(int(_FRINGE / step), (end - 3) // 2) + 1, ~np.isnan(ranges[:end])
        return slice(usable[:most].argmax(), end - usable[::-1][:most].argmax())

    def _wedges(self, ranges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the wedge after each beam: the lesser range of the usable beams around it, and their
        angle apart."""
        usable = np.flatnonzero(~np.isnan(ranges))
        if not len(usable):
            return np.zeros(len(ranges)), np.full(len(ranges), _WIDEST_GAP)
        scan, angles, ends = self.scan, self._angles[usable], ranges[usable]
        gaps = np.append(angles[1:], angles[0] + math.tau if scan.all_round else math.inf) - angles
        if turn := self._vantage.turn:  # It stretches the whole sweep, and opens it at its seam.
            gaps *= 1 + turn / (abs(scan.step) * len(ranges))
            gaps[-1] += turn
            if scan.splice:
                seam = self._vantage.angles[scan.splice - 1 : scan.splice + 1].mean()
                gaps[np.searchsorted(angles, seam) - 1] += turn
        clear = np.minimum(ends, np.append(ends[1:], ends[0])) * (gaps < _WIDEST_GAP)
        before = np.cumsum(~np.isnan(ranges)) - 1
        if not scan.all_round:
            before[-1] = before[-2]
        return np.maximum(clear, 0)[before], np.minimum(gaps, _WIDEST_GAP)[before]

    def _least_around(self, values: np.ndarray) -> np.ndarray:
        mode = "wrap" if self.scan.all_round else "nearest"
        return np.asarray(minimum_filter1d(values, 2 * self._spread + 1, mode=mode))

    def _far_side(self, beams: slice) -> np.ndarray:
        points = self.origin + self._rays[beams] * self._free[beams]
        line = shapely.linestrings(_as_rows(points))
        return _as_points(shapely.simplify(line, self._tolerance, preserve_topology=False))

    @cached_property
    def _all_of_it(self) -> np.ndarray:
        return self._far_side(slice(None))

    @cached_property
    def polygon(self) -> shapely.Geometry:
        """No covered obstacle was farther than `error` inside this."""
        if self.scan.all_round:
            ring = self._all_of_it
        elif len(self._rays) > 2 * self._spread + 1:
            ring = np.append(self._far_side(slice(self._spread, -self._spread)), self.origin)
        else:
            return shapely.Polygon()
        if len(ring) < 3:
            return shapely.Polygon()
        polygon = shapely.polygons(_as_rows(ring))
        return polygon if polygon.is_valid else areas_of(shapely.make_valid(polygon))

    @cached_property
    def frontier(self) -> shapely.Geometry:
        """A line: all in the field of view that was not seen free lay beyond it."""
        line = self._all_of_it
        if self.scan.all_round:
            line = np.append(line, line[0])
        else:
            first, last = self.origin + self._rays[[0, -1]] * self.horizon
            line = np.concatenate([[first], line, [last]])
        return shapely.linestrings(_as_rows(line))

    def error_at(self, points: np.ndarray) -> np.ndarray:
        """Metres by which a return at each of these points may be misplaced."""
        turned = self._vantage.yaw_error * np.abs(points - self.origin)
        return np.asarray(turned + self._vantage.position_error + self._range_error)

    @cached_property
    def _clear(self) -> np.ndarray:
        return self._least_around(self._wedge)

    def sees_through(self, points: np.ndarray) -> np.ndarray:
        """Whether the beams around each point went on beyond it."""
        away = points - self.origin
        # What an outermost beam found must not stay for want of a beam on its other side.
        slack = 0.0 if self.scan.all_round else 2 * self._vantage.yaw_error + 1e-9
        first, last = self._angles[0] - slack, self._angles[-1] + slack
        angles = (np.angle(away) - first) % math.tau + first
        beam = np.maximum(np.searchsorted(self._angles, angles, "right") - 1, 0)
        within = (angles <= last) | self.scan.all_round
        return np.asarray(within & (np.abs(away) < self._clear[beam]))


def areas_of(shape: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points that an overlay may leave."""
    if shape.geom_type in ("Polygon", "MultiPolygon"):
        return shape
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def points_on(lines: shapely.Geometry, spacing: float) -> np.ndarray:
    """Points, x + iy, such that no part of the lines is farther than half the spacing from one."""
    return _as_points(shapely.segmentize(lines, spacing))


def _as_rows(points: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(points).view(float).reshape(-1, 2)


def _as_points(shape: shapely.Geometry) -> np.ndarray:
    return np.asarray(shapely.get_coordinates(shape).view(complex)[:, 0])
