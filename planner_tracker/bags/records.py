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


def decode(record: Record) -> Any:
    """The message of a standard type, with the fields that it has in rclpy.

    Raises:
        ValueError: the type is unknown or the bytes do not hold such a message.
    """
    # `deserialize_cdr` refuses spare bytes at the end, which ROS itself writes and accepts.
    try:
        kind = typestore().get_msgdef(record.topic.msgtype)
        read = {b"\0\0": kind.deserialize_cdr_be, b"\0\1": kind.deserialize_cdr_le}[record.data[:2]]
        return read(record.data[4:], 0, kind.cls, typestore())[0]
    except Exception as error:  # damaged bytes can raise almost anything
        raise ValueError(f"not a {record.topic.msgtype}") from error
