"""The drive seen from above: the part of the world around it, ready to draw."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from PIL import Image, ImageColor
from scipy import ndimage

from planner_tracker.record.trace import Drive
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.world import Obstacle, OccupancyGrid

COLOURS = {
    "obstacle": "#4d5560",
    "unknown": "#c4c8ce",
    "inflation": "#f6dcd5",
    "goal": "#009e73",
    "plan": "#1b1f24",
    "certified": "#0072b2",
    "unproved": "#e69f00",
    "halted": "#8a919b",
    "limit": "#c8360c",
}
MAX_VERTICES = 20_000
"""Of the obstacles that are drawn, counting a disc as four. The nearest to the path come first."""
MAX_PIXELS = 1600
"""Along a side of the map's image."""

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
        certificate, self.goal = drive.certificate, drive.goal
        self.footprint = footprint = certificate.vehicle.footprint
        self.poses = np.column_stack([drive["x"], drive["y"], drive["yaw"]])
        self.length = footprint.front + footprint.rear
        self.inflation = Inflation(certificate).certified + footprint.width / 2
        """The room that a certified plan keeps beside its centre line."""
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

    def _frame(self, drive: Drive) -> Box:
        """The path and the goal, and all of the world if that leaves the drive large enough."""
        points = [self.poses[:, :2]]
        if (goal := self.goal) is not None:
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
