"""The topics that say what is in the way, and whether enough has come on them to drive."""

from __future__ import annotations

import math
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from planner_tracker import messages
from planner_tracker.ros.inputs import Report
from planner_tracker.ros.inputs.inlet import publisher_name
from planner_tracker.ros.interfaces import LATCHED
from planner_tracker.ros.node import Base
from planner_tracker.ros.surroundings import Surroundings

NO_WORLD = (
    messages.WARN,
    "waiting_for_world",
    "give a scenario or a map, or publish `map` or `obstacles`",
)
CHANGES = QoSProfile(depth=2000)
"""Each message on `obstacles` may be the only word of an obstacle, so a burst must fit."""
READING_TIME = 0.05
"""Seconds of a planning step that such a burst may take."""


class WorldInput:
    def __init__(self, node: Base, surroundings: Surroundings) -> None:
        self._node, self._surroundings = node, surroundings
        self._timeout = node.settings["obstacles_timeout"]
        self._obstacles_at = -math.inf
        self._warned = False
        self._map = node.listen(messages.MAP, surroundings.take_map, LATCHED)
        self._updates = node.listen(messages.MAP_UPDATES, surroundings.take_map_update, CHANGES)
        self._keep_out = node.listen(messages.KEEP_OUT, surroundings.take_keep_out, LATCHED)
        self._obstacles = node.listen(messages.OBSTACLES, self._take_obstacles, CHANGES)

    def _take_obstacles(self, message: Any) -> None:
        self._surroundings.take_obstacles(message)
        self._obstacles_at = self._node.now()

    def obstruction(self, now: float) -> Report | None:
        """Why the vehicle must stay, if something that should be known may not be."""
        for inlet in (self._map, self._updates, self._keep_out, self._obstacles):
            inlet.look()
            if inlet.mismatch:
                return messages.ERROR, "input_refused", inlet.mismatch
        self._map.catch_up(READING_TIME)
        for inlet in (self._updates, self._obstacles):
            if not inlet.catch_up(READING_TIME):
                cause = f"`{inlet.topic}` come faster than they are read"
                return messages.ERROR, "obstacles_stale", cause
        if cause := self._missing():
            return (*NO_WORLD[:2], cause)
        if 0 < self._timeout < abs(now - self._obstacles_at):
            silent = f"nothing has come on `obstacles` for {self._timeout:g} s"
            return messages.ERROR, "obstacles_stale", silent
        return None

    def _missing(self) -> str:
        for inlet in (self._map, self._keep_out):
            if inlet.publishers and not inlet.heard:
                offer = f"{publisher_name(inlet.publishers[0])} offers `{inlet.topic}`"
                return f"{offer}, but none has come; send it again, or transient local"
        for info in () if self._obstacles.heard else self._obstacles.publishers:
            silent = f"{publisher_name(info)} offers `obstacles`, but nothing has come"
            if info.qos_profile.reliability != ReliabilityPolicy.RELIABLE:
                return f"{silent}; being best effort, it must repeat them, even if there are none"
            if not self._warned and self._surroundings.informed and not self._timeout:
                self._warned = True
                self._node.get_logger().warning(
                    f"{silent}. What it sent before this node started is lost, unless it is "
                    "transient local; `obstacles_timeout` makes the vehicle wait for it"
                )
        return "" if self._surroundings.informed else NO_WORLD[2]
