"""What RViz shows: obstacles, inflation, goal, route, plan, tube, footprint and reserved stop."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely

from planner_tracker import messages
from planner_tracker.messages.world import ADD, DELETE, LINE_LIST, LINE_STRIP, marker
from planner_tracker.motion.plan import Phase, Plan, ahead
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.world import World, footprint_corners

COLOURS = {
    "obstacles": (0.9, 0.4, 0.0, 1.0),
    "inflation": (0.95, 0.8, 0.2, 1.0),
    "goal": (0.0, 0.7, 0.4, 1.0),
    "route": (0.6, 0.6, 0.6, 0.8),
    "plan": (0.2, 0.6, 1.0, 1.0),
    "tube": (0.2, 0.6, 1.0, 0.5),
    "reserved_stop": (0.9, 0.2, 0.2, 1.0),
    "footprint": (1.0, 1.0, 1.0, 1.0),
}
STEP = 0.1
"""Seconds between the drawn poses of a plan."""


class Markers:
    """Builds MarkerArrays with one marker namespace for each key of COLOURS."""

    def __init__(self, make: messages.Make, inflation: Inflation) -> None:
        self._make, self._inflation, self._car = make, inflation, inflation.car

    def of_world(self, world: World, frame: str) -> Any:
        """The inflation is what the centre line of a certified plan must keep clear of."""
        grown = self._inflation.certified + self._car.footprint.width / 2
        return self._array(frame, obstacles=world.outlines(), inflation=world.outlines(grown))

    def of_drive(
        self,
        plan: Plan,
        now: float,
        pose: Sequence[float],
        goal: Goal | None,
        route: np.ndarray | None,
        frame: str,
    ) -> Any:
        """The tube is the ground that the grown footprint sweeps from `now` to the stop."""
        car = self._car
        poses = plan.poses(STEP, now, car.l_rear)
        times = np.linspace(min(max(now, plan.start), plan.end), plan.end, len(poses))
        segments = [plan.segments[plan.index_at(time)] for time in times.tolist()]
        corners = footprint_corners(poses, car.footprint)
        grown = [self._inflation.of(segment) for segment in segments]
        tube = shapely.union_all(shapely.buffer(shapely.polygons(corners), grown, quad_segs=2))
        braking = np.array([segment.phase == Phase.BRAKING for segment in segments])
        square = []
        if goal is not None:
            square = [_closed(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * goal.size / 2)]
            square[0] += (goal.x, goal.y)
        return self._array(
            frame,
            goal=square,
            route=[] if route is None else [ahead(route, car.l_rear)[:: len(route) // 200 + 1, :2]],
            plan=[poses[:, :2]],
            tube=[np.array(ring.coords) for ring in shapely.get_rings(shapely.get_parts(tube))],
            reserved_stop=[poses[braking, :2], _closed(corners[-1])],
            footprint=[_closed(footprint_corners(pose[:3], car.footprint)[0])],
        )

    def _array(self, frame: str, **drawings: Iterable[np.ndarray]) -> Any:
        markers = [self._lines(frame, name, lines) for name, lines in drawings.items()]
        return self._make(messages.TYPES[messages.MARKERS], markers=markers)

    def _lines(self, frame: str, name: str, lines: Iterable[np.ndarray]) -> Any:
        lines = [line for line in lines if len(line) > 1]
        if len(lines) == 1:
            kind, points = LINE_STRIP, lines[0].tolist()
        else:
            kind = LINE_LIST
            points = [p for line in lines for p in np.repeat(line, 2, axis=0)[1:-1].tolist()]
        scale = (self._car.footprint.width / 20, 0, 0)
        action = ADD if points else DELETE
        return marker(self._make, frame, name, kind, COLOURS[name], scale, points, action=action)


def _closed(corners: np.ndarray) -> np.ndarray:
    return np.vstack([corners, corners[:1]])
