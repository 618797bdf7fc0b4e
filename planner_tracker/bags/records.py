"""What a bag is made of: topics and serialised messages."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

from rosbags.typesys import Stores, get_typestore


class Topic(NamedTuple):
    """A recorded topic: its full name and its type, such as ``nav_msgs/msg/Odometry``."""

    name: str
    msgtype: str


class Record(NamedTuple):
    """One message in CDR, with the time in nanoseconds at which the recorder received it."""

    topic: Topic
    time_ns: int
    data: bytes


@cache
def typestore() -> Any:
    """The definitions of the standard messages."""
    return get_typestore(Stores.ROS2_JAZZY)
