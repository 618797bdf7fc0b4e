"""Publishes the planner's markers, for as long as someone listens."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from planner_tracker import messages
from planner_tracker.planning.planner import Planner
from planner_tracker.ros.interfaces import LATCHED, make
from planner_tracker.ros.markers import Markers
from planner_tracker.ros.node import Base
from planner_tracker.vehicles.sketch import Sketcher
from planner_tracker.world import World


class Display:
    def __init__(self, node: Base, sketcher: Sketcher) -> None:
        self._markers = Markers(make, sketcher)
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
        world, idle = planner.world, self._painting is None or self._painting.done()
        if world is not self._painted and idle and self._world.get_subscription_count():
            # Inflating a large map takes seconds, which a planning step cannot spare.
            self._painted = world
            self._painting = self._painter.submit(
                lambda: self._world.publish(self._markers.of_world(world, frame))
            )

    def close(self) -> None:
        self._painter.shutdown(cancel_futures=True)
