"""The world in which routes are sought: what scans have found is in the way, and all else is free.

No guarantee rests on it. It is drawn so that the gate will let a route through it pass.
"""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy.spatial import Delaunay, QhullError, cKDTree

from planner_tracker.planning.sight import Sight
from planner_tracker.scenario import Goal, Pose
from planner_tracker.specs.tyre import Footprint
from planner_tracker.vehicles.sight_seam import Horizons
from planner_tracker.world import World
from planner_tracker.world.moving import outside
from planner_tracker.world.overlay import Overlay
from planner_tracker.world.returns import cell_keys

_MOST_SNAGS = 50


class Hope:
    def __init__(self, sight: Sight, horizons: Horizons, footprint: Footprint, lag: float) -> None:
        """`lag` is the seconds from a scan until a plan that rests on it expires."""
        self._sight, self._horizons, self._footprint = sight, horizons, footprint
        lean = sight.lost_room + sight.returns.cell / 2
        berths = [berth + sight.obstacle_speed * lag for berth in horizons.berths]
        wide = [lean + 1.1 * berth for berth in berths] if sight.obstacle_speed else []
        self._radii = wide or [lean + footprint.width / 3, lean]
        """Of the disc around a return: the first that leaves a route is used."""
        self._choice = 0
        self._snags: list[tuple[complex, float]] = []
        """Where the gate held the vehicle up, and the radius to keep from there."""

    @property
    def radius(self) -> float:
        return self._radii[self._choice]

    @property
    def is_narrowest(self) -> bool:
        return self._choice + 1 == len(self._radii)

    def narrow(self) -> bool:
        """Let routes pass nearer to obstacles. False if they pass as near as is of any use."""
        if not self.is_narrowest:
            self._choice += 1
            return True
        had, self._snags = bool(self._snags), []
        return had

    def widen(self) -> None:
        self._choice, self._snags = 0, []

    def avoid(self, point: complex, radius: float) -> None:
        """Keep routes this far from a point, and farther each time that it is named again."""
        cell = self._sight.returns.cell
        again = [size for other, size in self._snags if abs(other - point) < 2 * cell]
        self._snags = [*self._snags[-_MOST_SNAGS:], (point, max([radius, *again]) + cell / 3)]

    def world(self, known: World, pose: Pose, goal: Goal | None, room: float) -> World:
        """`known` and the returns, with `room` metres left around the footprint for a start."""
        sight, radius, least = self._sight, self.radius, self._radii[-1]
        points = sight.returns.points
        if radius > 6 * sight.returns.cell:
            points = points[np.unique(cell_keys(points, radius / 5), return_index=True)[1]]
        away = self._from_body(points, pose)
        # A route that may come nearer than the vehicle is now would do so again at each search.
        nearer = self._footprint.width if sight.obstacle_speed else 0.4 * (away - room)
        radii = np.clip(away - room - nearer, least, radius)
        if sight.obstacle_speed:
            lane = self._footprint.width + room
            radii = np.minimum(radii, _between(points, least, radius, lane))
        if goal is not None:
            body = math.hypot(self._footprint.front, self._footprint.width / 2) + 2 * room
            radii = np.minimum(
                radii, np.maximum(np.abs(points - goal.x - 1j * goal.y) - body, least)
            )
        radii = np.maximum(np.minimum(radii, away - room), 1e-6)
        if self._snags:
            snags, sizes = (np.array(column) for column in zip(*self._snags, strict=True))
            points, radii = np.append(points, snags), np.append(radii, sizes)
        discs = np.column_stack([points.real, points.imag, points.real, points.imag, radii])
        border = self._border(pose) if sight.unwatched else np.empty((0, 5))
        edges = np.vstack([discs, self._alongside(border, pose)])
        world = Overlay(known, edges=edges, name="what the lidar has found, or not seen")
        world.padding += radius
        world.tolerance = (
            max(sight.returns.cell / 2, min(0.6 * (radius - least), self._footprint.width))
            + known.tolerance
        )
        world.unseen = {way: self._walled(world, border) for way in sight.unwatched}
        return world

    def _border(self, pose: Pose) -> np.ndarray:
        """The free region's edges, each with the radius that it will lose before the vehicle is
        there."""
        sight = self._sight
        if sight.free is None:
            return np.empty((0, 5))
        rings = shapely.get_rings(shapely.get_parts(sight.free.region))
        rings = shapely.segmentize(rings, self._footprint.width)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        ends = np.hstack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]]
        away = self._from_body((ends[:, :2] + ends[:, 2:]) @ (0.5, 0.5j), pose)
        lost = self._horizons.blur + sight.owed + np.minimum(away / 8, 3 * sight.tolerance)
        return np.column_stack([ends, lost + 1.35 * sight.drift * away])

    def _alongside(self, border: np.ndarray, pose: Pose) -> np.ndarray:
        """Those edges beside the body, which driving on will not bring into view."""
        local = (border[:, :4].reshape(-1, 2, 2) @ (1, 1j) - complex(*pose[:2])).T
        local = local * np.exp(-1j * pose.yaw)
        footprint, watched = self._footprint, self._sight.watches(local.mean(axis=0))
        level = (local.real.max(axis=0) > -footprint.rear) & ~watched
        return np.asarray(border[level & (outside(local, footprint).min(axis=0) < footprint.width)])

    def _walled(self, world: World, border: np.ndarray) -> World | None:
        """The world for a direction that nobody watches: the free region's border is a wall."""
        if self._sight.obstacle_speed:
            return None
        return Overlay(world, edges=border, name="space that the lidar has not seen")

    def _from_body(self, points: np.ndarray, pose: Pose) -> np.ndarray:
        local = (points - complex(pose.x, pose.y)) * np.exp(-1j * pose.yaw)
        return outside(local, self._footprint)


def _between(points: np.ndarray, least: float, most: float, lane: float) -> np.ndarray:
    """Radii from `least` to `most` that leave `lane` metres around the middle of each gap.

    Else a door that can be passed slowly would count as shut, and all other ways be tried first.
    """
    plane = np.column_stack([points.real, points.imag])
    try:
        triangles = Delaunay(plane - plane[:1]).simplices
    except (QhullError, ValueError):  # Too few points, or all on one line: there is no gap.
        return np.full(len(points), most)
    ends = np.stack([plane[triangles], plane[np.roll(triangles, 1, axis=1)]]).reshape(2, -1, 2)
    middles, halves = ends.mean(axis=0), np.hypot(*(ends[0] - ends[1]).T) / 2
    narrow = (halves > least + lane / 2) & (halves < most + lane)
    middles, halves = middles[narrow], halves[narrow]
    middles = middles[cKDTree(plane).query(middles)[0] > 0.97 * halves]
    return np.asarray(np.clip(cKDTree(middles).query(plane)[0] - lane, least, most))
