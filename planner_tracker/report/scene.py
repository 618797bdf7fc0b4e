"""The drive seen from above: the part of the world around it, ready to draw."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from PIL import Image, ImageColor
from scipy import ndimage

from planner_tracker.record.scans import returns_of
from planner_tracker.record.trace import Drive
from planner_tracker.report.looks import COLOURS
from planner_tracker.scenario import Goal
from planner_tracker.world import Obstacle, OccupancyGrid
from planner_tracker.world.returns import cell_keys

MAX_VERTICES = 20_000
"""Of the obstacles that are drawn, counting a disc as four. The nearest to the path come first."""
MAX_PIXELS = 1600
"""Along a side of the map's image."""
MAX_OUTLINES = 1500
"""Of the room along a drive."""
MAX_RETURNS = 300
"""Of one scan."""

Box = tuple[float, float, float, float]


class MapImage(NamedTuple):
    """Part of an occupancy map. Row 0 is at the bottom, and `origin` is its outer corner."""

    image: Image.Image
    origin: tuple[float, float, float]
    pixel: float
    """Metres."""
    has_unknown: bool


class Scene:
    """What is drawn under the vehicle. All coordinates are the world's, in metres."""

    def __init__(self, drive: Drive) -> None:
        self.goal, self._tiers = drive.goal, drive.gauge.tiers
        self.goals = [] if drive.goal is None else [*drive.earlier_goals, drive.goal]
        self.uses_heading = drive.gauge.uses_heading
        self.footprint = footprint = drive.model.footprint
        self.poses = np.column_stack([drive["x"], drive["y"], drive["yaw"]])
        self.length = footprint.front + footprint.rear
        self.inflation = drive.gauge.rim
        """The room that a certified plan keeps beside its centre line."""
        names = ("plan_x", "plan_y", "plan_yaw", "tier", "margin", "narrow")
        self._kept = np.column_stack([drive[name] for name in names]) if self._tiers else None
        self.room = self._room()
        """Rings around what was kept free along the path: each tier's outline and margin."""
        self.moving, times = drive.scans.moving, drive["t"]
        self.scans = [
            (scan.stamp, _thinned(returns_of(scan, times, self.poses), self.length / 6))
            for scan in drive.scans.scans
            if len(times) and times[0] <= scan.stamp <= times[-1]
        ]
        """The time of some of the scans, and their returns as x + iy."""
        self.box = self._frame(drive)
        """(x0, y0, x1, y1) that a picture must show."""
        x0, y0, x1, y1 = self.box
        rim = max(x1 - x0, y1 - y0) / 2  # pictures widen the box to fit their own shape
        around = (x0 - rim, y0 - rim, x1 + rim, y1 + rim)
        self.obstacles: list[tuple[Obstacle, float | None]] = []
        """Each with the time at which it became known, or None if it always was."""
        self.omitted = 0
        self.map: MapImage | None = None
        if drive.world is not None:
            self._choose_obstacles(drive, drive.world.obstacles, around)
            if drive.world.grid is not None:
                self.map = _map_image(drive.world.grid, around, self.inflation)

    def arrow(self, goal: Goal) -> np.ndarray | None:
        """The line (n, 2) that shows a goal's heading, if that counts."""
        if goal.yaw is None or not self.uses_heading:
            return None
        shape = np.array([0, 1, 0.75 + 0.15j, 1, 0.75 - 0.15j]) * max(goal.size, self.length / 2)
        placed = shape * np.exp(1j * goal.yaw) + complex(goal.x, goal.y)
        return np.column_stack([placed.real, placed.imag])

    def returns(self) -> np.ndarray:
        """Those of all the scans."""
        points = np.concatenate([np.empty(0, complex), *(points for _, points in self.scans)])
        return _thinned(points, self.length / 6, 50 * MAX_RETURNS)

    def returns_at(self, time: float) -> np.ndarray:
        """Those of the latest scan."""
        earlier = [points for stamp, points in self.scans if stamp <= time]
        return earlier[-1] if earlier else np.empty(0, complex)

    def room_at(self, row: int) -> np.ndarray | None:
        """The ring (n, 2) that was kept free for the vehicle at one sample, if there is one."""
        if self._kept is None or self._kept[row, 3] < 0:
            return None
        x, y, yaw, index, margin, narrow = self._kept[row].tolist()
        tier = self._tiers[int(index)]
        corners = tier.outline_after(narrow) if narrow else tier.outline
        placed = corners @ (1, 1j) * np.exp(1j * yaw) + complex(x, y)
        outline = shapely.polygons(np.column_stack([placed.real, placed.imag]))
        return shapely.get_coordinates(outline.buffer(margin, quad_segs=3))

    def _room(self) -> list[np.ndarray]:
        if self._kept is None:
            return []
        rows = np.flatnonzero(self._kept[:, 3] >= 0)
        kept = self._kept[rows]
        driven = np.hypot(*np.diff(kept[:, :2], axis=0, prepend=kept[:1, :2]).T).cumsum()
        spacing = max(self.length / 12, driven.max(initial=0.0) / MAX_OUTLINES)
        rows = rows[np.diff(driven // spacing, prepend=-1.0, append=math.inf)[1:] > 0]
        rings = [ring for ring in map(self.room_at, rows.tolist()) if ring is not None]
        pairs = [np.concatenate(pair) for pair in zip(rings, rings[1:] + rings[-1:], strict=True)]
        whole = shapely.union_all([shapely.linestrings(pair).convex_hull for pair in pairs])
        parts = shapely.get_parts(whole.simplify(self.length / 300))
        oriented = [shapely.geometry.polygon.orient(part) for part in parts]
        return [np.array(ring.coords) for p in oriented for ring in (p.exterior, *p.interiors)]

    def _frame(self, drive: Drive) -> Box:
        """The path and the goal, and all of the world if that leaves the drive large enough."""
        points = [self.poses[:, :2]]
        for goal in self.goals:
            points.append(np.array([goal.x, goal.y]) + np.array([[-0.5], [0.5]]) * goal.size)
        seen = np.concatenate(points) if any(map(len, points)) else np.zeros((1, 2))
        low, high = seen.min(axis=0) - self.length, seen.max(axis=0) + self.length
        if drive.world is not None and (bounds := drive.world.bounds) is not None:
            wide_low = np.minimum(low, np.array(bounds[:2]) - 2 * self.inflation)
            wide_high = np.maximum(high, np.array(bounds[2:]) + 2 * self.inflation)
            if max(wide_high - wide_low) <= 1.5 * max(high - low):
                low, high = wide_low, wide_high
        return float(low[0]), float(low[1]), float(high[0]), float(high[1])

    def _choose_obstacles(self, drive: Drive, obstacles: tuple[Obstacle, ...], box: Box) -> None:
        cores = np.array([obstacle.core for obstacle in obstacles], dtype=object)
        radii = np.array([obstacle.radius for obstacle in obstacles])
        chosen = np.flatnonzero(shapely.distance(shapely.box(*box), cores) <= radii)
        costs = np.maximum(shapely.get_num_coordinates(cores), 4)
        if costs[chosen].sum() > MAX_VERTICES:
            path = shapely.multipoints(self.poses[:: len(self.poses) // 200 + 1, :2])
            chosen = chosen[np.argsort(shapely.distance(path, cores[chosen]) - radii[chosen])]
            fits = np.cumsum(costs[chosen]) - costs[chosen] < MAX_VERTICES
            chosen, self.omitted = chosen[fits], int(np.count_nonzero(~fits))
        self.obstacles = [(obstacles[i], drive.sightings.get(i)) for i in chosen.tolist()]


def _thinned(points: np.ndarray, cell: float, most: int = MAX_RETURNS) -> np.ndarray:
    points = points[np.sort(np.unique(cell_keys(points, cell), return_index=True)[1])]
    return points[:: len(points) // most + 1]


def _map_image(grid: OccupancyGrid, box: Box, inflation: float) -> MapImage | None:
    """The cells around `box`. A pixel is blocked if any cell in it is, so thin walls stay."""
    x, y, yaw = grid.origin
    axes = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    corners = (shapely.get_coordinates(shapely.box(*box)) - (x, y)) @ axes.T / grid.resolution
    size = grid.cells.shape[::-1]
    low = np.clip(np.floor(corners.min(axis=0)), 0, size).astype(int)
    high = np.clip(np.ceil(corners.max(axis=0)), 0, size).astype(int)
    if (high <= low).any():
        return None
    window = np.s_[low[1] : high[1], low[0] : high[0]]
    free, inflated, unknown, occupied = range(4)
    kinds = grid.blocked[window] * np.where(grid.cells[window] < 0, np.uint8(unknown), occupied)
    coarser = math.ceil(max(kinds.shape) / MAX_PIXELS)
    finer = max(1, MAX_PIXELS // max(kinds.shape))
    for axis in (0, 1):
        kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], coarser), axis)
        kinds = kinds.repeat(finer, axis)
    pixel = grid.resolution * coarser / finer
    # Beyond the map's own edge, but not beyond the window's, space may be blocked.
    open_space = np.pad(kinds == free, 1, constant_values=True)
    if not grid.unknown_is_free:
        edges = (open_space[:, 0], open_space[0], open_space[:, -1], open_space[-1])
        for edge, reached in zip(edges, (*(low == 0), *(high == size)), strict=True):
            edge &= not reached
    if not open_space.all():
        distance = (ndimage.distance_transform_edt(open_space)[1:-1, 1:-1] - 0.5) * pixel
        kinds[(kinds == free) & (distance <= inflation)] = inflated
    image = Image.fromarray(kinds.astype(np.uint8))
    colours = ("#ffffff", COLOURS["inflation"], COLOURS["unknown"], COLOURS["obstacle"])
    image.putpalette([value for colour in colours for value in ImageColor.getrgb(colour)])
    corner = low * grid.resolution @ axes + (x, y)
    return MapImage(image, (float(corner[0]), float(corner[1]), yaw), pixel, unknown in kinds)
