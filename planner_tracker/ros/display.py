"""Publishes the planner's markers and its way as a nav_msgs/Path, while someone listens."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from planner_tracker import messages
from planner_tracker.motion.plan import ahead
from planner_tracker.planning.planner import Planner
from planner_tracker.ros.interfaces import LATCHED, make
from planner_tracker.ros.markers import Markers
from planner_tracker.ros.node import Base
from planner_tracker.vehicles.sketch import Sketcher
from planner_tracker.world import World

MAX_POSES = 200


class Display:
    def __init__(self, node: Base, sketcher: Sketcher) -> None:
        self._markers = Markers(make, sketcher)
        self._sketcher, self._path = sketcher, node.publisher(messages.PATH)
        self._drive = node.publisher(messages.MARKERS)
        self._world = node.publisher(messages.WORLD_MARKERS, LATCHED)
        self._painter = ThreadPoolExecutor(1)
        self._painting: Future[None] | None = None
        self._painted: World | None = None

    def draw(
        self, planner: Planner, plan: Any, now: float, state: Sequence[float], frame: str
    ) -> None:
        if self._drive.get_subscription_count():
            drawing = self._markers.of_drive(plan, now, state, planner.goal, planner.route, frame)
            self._drive.publish(drawing)
        if self._path.get_subscription_count():
            self._path.publish(self._way(plan, planner.route, now, state, frame))
        world, idle = planner.world, self._painting is None or self._painting.done()
        if world is not self._painted and idle and self._world.get_subscription_count():
            # Inflating a large map takes seconds, which a planning step cannot spare.
            self._painted = world
            self._painting = self._painter.submit(
                lambda: self._world.publish(self._markers.of_world(world, frame))
            )

    def _way(
        self, plan: Any, route: np.ndarray | None, now: float, state: Sequence[float], frame: str
    ) -> Any:
        """The route from where it is committed, and the plan up to there."""
        poses = self._sketcher.poses(plan, now, state)
        if route is not None and len(route):
            route = ahead(route, self._sketcher.reference_offset)
            joint = np.hypot(*(poses[:, :2] - route[0, :2]).T).argmin()
            poses = np.vstack([poses[:joint], route])
        header = messages.header(make, now, frame)
        shown = np.linspace(0, len(poses) - 1, min(len(poses), MAX_POSES)).round().astype(int)
        stamped = [
            make(
                messages.TYPES[messages.GOAL],
                header=header,
                pose=messages.pose_message(make, *pose),
            )
            for pose in poses[shown].tolist()
        ]
        return make(messages.TYPES[messages.PATH], header=header, poses=stamped)

    def close(self) -> None:
        self._painter.shutdown(cancel_futures=True)
