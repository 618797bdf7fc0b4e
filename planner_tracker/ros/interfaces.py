"""rclpy's message classes by name, and the quality of service of each topic."""

import importlib
from functools import cache
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

RELIABLE = QoSProfile(depth=50)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Hears reliable and best-effort publishers alike, and never works through a backlog."""


@cache
def message_class(name: str) -> Any:
    """The class of a type such as `nav_msgs/msg/Odometry`. Raises ImportError if it is absent."""
    module, _, kind = name.rpartition("/")
    return getattr(importlib.import_module(module.replace("/", ".")), kind)


def installed(name: str) -> bool:
    """Whether there is a class of that type."""
    try:
        message_class(name)
    except (ImportError, AttributeError):
        return False
    return True


def make(type_name: str, /, **fields: Any) -> Any:
    """An rclpy message, for the builders in `planner_tracker.messages`."""
    if type_name == "diagnostic_msgs/msg/DiagnosticStatus":
        fields["level"] = bytes([fields["level"]])
    return message_class(type_name)(**fields)
