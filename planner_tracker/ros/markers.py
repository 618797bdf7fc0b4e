"""What RViz shows: the world, the goal, the route, and the plan with its tube and its tiers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import shapely

from planner_tracker import messages
from planner_tracker.messages.world import ADD, DELETE, LINE_LIST, LINE_STRIP, TEXT, marker
from planner_tracker.motion.plan import ahead
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.sketch import Sketcher, Stretch
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.vehicles.tyre.sketch import STEP as STEP
from planner_tracker.vehicles.tyre.sketch import TyreSketcher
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
TIER_COLOURS = (
    (0.35, 0.7, 0.9, 1.0),
    (0.0, 0.75, 0.55, 1.0),
    (0.95, 0.9, 0.25, 1.0),
    (0.9, 0.6, 0.0, 1.0),
    (0.8, 0.5, 0.65, 1.0),
)
"""In the order of a certificate's tiers, and then again."""
OF_A_STRETCH = ("tier", "direction", "margin")
"""The namespaces of a path's stretches: a band, arrows, and a label with speed and margin."""


class Markers:
    """Builds MarkerArrays with a marker namespace for each key of COLOURS and OF_A_STRETCH."""

    def __init__(self, make: messages.Make, inflation: Sketcher | Inflation) -> None:
        """Takes a model's sketcher, or the margins that the tyre model's is made of."""
        sketcher = TyreSketcher(inflation) if isinstance(inflation, Inflation) else inflation
        self._make, self._sketcher, self._footprint = make, sketcher, sketcher.footprint
        self._most_stretches = 0

    def of_world(self, world: World, frame: str) -> Any:
        """The inflation is what the centre line of a certified plan must keep clear of."""
        inflation = world.outlines(self._sketcher.clearance)
        return self._array(frame, [], obstacles=world.outlines(), inflation=inflation)

    def of_drive(
        self,
        plan: Any,
        now: float,
        pose: Sequence[float],
        goal: Goal | None,
        route: np.ndarray | None,
        frame: str,
    ) -> Any:
        """The tube is the ground that the grown footprint sweeps from `now` to the stop."""
        sketch, footprint = self._sketcher.sketch(plan, now, pose), self._footprint
        tube = shapely.get_rings(shapely.get_parts(shapely.union_all(sketch.ground)))
        routes = [] if route is None else [ahead(route, self._sketcher.reference_offset)]
        return self._array(
            frame,
            self._stretches(sketch.stretches, frame),
            goal=[] if goal is None else _goal(goal),
            route=[poses[:: len(poses) // 200 + 1, :2] for poses in routes],
            plan=[sketch.poses[:, :2]],
            tube=[np.array(ring.simplify(footprint.width / 200).coords) for ring in tube],
            reserved_stop=[sketch.stop[:, :2], _body(sketch.stop[-1], footprint)],
            footprint=[_body(pose, footprint)],
        )

    def _stretches(self, stretches: Sequence[Stretch], frame: str) -> list[Any]:
        width, markers = self._footprint.width, []
        for number, (poses, tier, name, speed, margin) in enumerate(stretches):
            colour = TIER_COLOURS[tier % len(TIER_COLOURS)]
            arrows = _arrows(poses[::8], np.sign(speed) * width / 4)
            text = f"{name}: {speed:.2f} m/s, margin {margin:.2f} m"
            label = {"at": poses[len(poses) // 2], "text": text, "id": number}
            markers += [
                self._lines(frame, "tier", [poses[:, :2]], colour, width / 6, number),
                self._lines(frame, "direction", arrows, colour, width / 20, number),
                marker(self._make, frame, "margin", TEXT, colour, (0, 0, width / 3), **label),
            ]
        # Each message deletes all that ever were, since RViz may miss one.
        self._most_stretches = max(self._most_stretches, len(stretches))
        gone = range(len(stretches), self._most_stretches)
        for number, name in product(gone, OF_A_STRETCH):
            markers.append(self._lines(frame, name, [], TIER_COLOURS[0], width, number))
        return markers

    def _array(self, frame: str, more: list[Any], **drawings: Iterable[np.ndarray]) -> Any:
        width = self._footprint.width / 20
        markers = [
            self._lines(frame, ns, each, COLOURS[ns], width) for ns, each in drawings.items()
        ]
        return self._make(messages.TYPES[messages.MARKERS], markers=markers + more)

    def _lines(
        self,
        frame: str,
        name: str,
        lines: Iterable[np.ndarray],
        colour: Sequence[float],
        width: float,
        number: int = 0,
    ) -> Any:
        lines = [line for line in lines if len(line) > 1]
        if len(lines) == 1:
            kind, points = LINE_STRIP, lines[0].tolist()
        else:
            kind = LINE_LIST
            points = [p for line in lines for p in np.repeat(line, 2, axis=0)[1:-1].tolist()]
        fields: dict[str, Any] = {"action": ADD if points else DELETE, "id": number}
        return marker(self._make, frame, name, kind, colour, (width, 0, 0), points, **fields)


def _goal(goal: Goal) -> list[np.ndarray]:
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * goal.size / 2
    poses = np.array([] if goal.yaw is None else [(goal.x, goal.y, goal.yaw)]).reshape(-1, 3)
    return [square + np.array([goal.x, goal.y]), *_arrows(poses, goal.size / 3)]


def _arrows(poses: np.ndarray, size: float) -> list[np.ndarray]:
    """A chevron at each pose. It points backwards if `size` is negative."""
    shape = size * np.array([-1 + 0.7j, 0, -1 - 0.7j])
    points = (poses[:, :2] @ (1, 1j))[:, None] + np.exp(1j * poses[:, 2:]) * shape
    return list(np.stack([points.real, points.imag], axis=-1))


def _body(pose: Any, footprint: Any) -> np.ndarray:
    corners = footprint_corners(pose[:3], footprint)[0]
    return np.vstack([corners, corners[:1]])
