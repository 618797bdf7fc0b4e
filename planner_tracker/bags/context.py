"""What a bag says around a drive: the nodes' diagnostics, the obstacles and the map."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from planner_tracker import messages
from planner_tracker.bags.reader import BagReader, resolve
from planner_tracker.bags.records import Record, Topic, decode
from planner_tracker.messages import NodeStatus
from planner_tracker.messages import world as world_messages
from planner_tracker.world import Obstacle, World


def optional_topic(bag: BagReader, name: str, namespace: str) -> list[str]:
    """The full name of one of our topics in a list, which is empty if the bag lacks it."""
    topic = Topic(resolve(name, namespace), messages.TYPES[name])
    return [topic.name] if bag.topics.get(topic.name) == topic else []


def statuses(message: Any, namespace: str) -> Iterator[tuple[str, NodeStatus]]:
    """("planner" or "tracker", its entry) for the entries of a DiagnosticArray on one vehicle."""
    for status in messages.read_status(message):
        role = status.values.get("role")
        if role in ("planner", "tracker") and status.node.rpartition("/")[0] == namespace.rstrip(
            "/"
        ):
            yield role, status


def numbers(status: NodeStatus, key: str, count: int) -> list[float] | None:
    """A diagnostic value that consists of `count` finite numbers, or None."""
    with suppress(ValueError):
        values = [float(word) for word in status.values.get(key, "").split()]
        if len(values) == count and all(map(math.isfinite, values)):
            return values
    return None


def recorded_centre_of_mass(
    bag: BagReader, namespace: str, point: str = "centre of mass"
) -> list[float] | None:
    """Where the tracker took its reference point to be, if the bag has its diagnostics."""
    for record in bag.messages(optional_topic(bag, messages.DIAGNOSTICS, namespace)):
        with suppress(ValueError):
            for role, status in statuses(decode(record), namespace):
                if role == "tracker":
                    return numbers(status, point.replace(" ", "_"), 2)
    return None


def recorded_world(bag: BagReader, namespace: str, frame: str) -> World | None:
    """The last map, and each obstacle as it was last added; None if the bag has neither topic.

    Raises ValueError for one that is unreadable, or that is not in the odometry's `frame`.
    """
    map_topic = optional_topic(bag, messages.MAP, namespace)
    topics = map_topic + optional_topic(bag, messages.OBSTACLES, namespace)
    obstacles: dict[tuple[str, int], Obstacle] = {}
    last_map: Record | None = None
    for record in bag.messages(topics):
        if record.topic.name in map_topic:
            last_map = record
            continue
        world_messages.apply_markers(
            obstacles,
            decode(record),
            lambda marker: world_messages.read_obstacle(_in_frame(marker, frame)),
        )
    grid = world_messages.read_grid(_in_frame(decode(last_map), frame)) if last_map else None
    return World(obstacles.values(), grid) if topics else None


def _in_frame(message: Any, frame: str) -> Any:
    if message.header.frame_id not in ("", frame):
        raise ValueError(f"frame {message.header.frame_id!r} is not the odometry's, {frame!r}")
    return message
