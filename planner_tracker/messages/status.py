"""The nodes' entries on `/diagnostics`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from planner_tracker.messages.basics import Make, header
from planner_tracker.messages.topics import DIAGNOSTICS, TYPES

OK, WARN, ERROR = 0, 1, 2
"""Levels of a diagnostic status."""


class NodeStatus(NamedTuple):
    """One node's entry on `/diagnostics`."""

    node: str
    """Its full name, such as `/car1/tracker`."""
    level: int
    state: str
    message: str
    values: Mapping[str, str]


def status_message(make: Make, time: float, status: NodeStatus) -> Any:
    """A DiagnosticArray of one entry. `make` gets its level as an int; rclpy wants a byte."""
    pairs = {"state": status.state, **status.values}
    entry = make(
        "diagnostic_msgs/msg/DiagnosticStatus",
        level=status.level,
        name=status.node,
        message=status.message,
        hardware_id="planner_tracker",
        values=[make("diagnostic_msgs/msg/KeyValue", key=k, value=v) for k, v in pairs.items()],
    )
    return make(TYPES[DIAGNOSTICS], header=header(make, time, ""), status=[entry])


def read_status(message: Any) -> list[NodeStatus]:
    """The entries of a DiagnosticArray that come from this package's nodes."""
    found = []
    for entry in message.status:
        if entry.hardware_id == "planner_tracker":
            values = {pair.key: pair.value for pair in entry.values}
            level = entry.level[0] if isinstance(entry.level, bytes) else int(entry.level)
            state = values.pop("state", "")
            found.append(NodeStatus(entry.name, level, state, entry.message, values))
    return found
