"""Odometry straight from its bytes. rclpy takes longer to build the message than the tracker does
to answer it, and both nodes hear every sample."""

from __future__ import annotations

import struct
from types import SimpleNamespace as Fields
from typing import Any

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_START = 4
"""Bytes that name the encoding. Alignment counts from their end."""
_STAMP, _LENGTH = struct.Struct("<iI"), struct.Struct("<I")
_MOTION = struct.Struct("<2d8x4d288x2d24xd288x")
"""x and y, the orientation, vx and vy, and the yaw rate."""


def planar_odometry(data: bytes) -> Any | None:
    """The fields of a nav_msgs/Odometry that describe motion in the plane, under their own names.

    None if the bytes are in another encoding than the usual one, or are no such message.
    """
    if not data.startswith(_LITTLE_ENDIAN_CDR):
        return None
    try:
        sec, nanosec = _STAMP.unpack_from(data, _START)
        frame, end = _text(data, _START + _STAMP.size)
        child, end = _text(data, end)
        x, y, i, j, k, w, vx, vy, turn = _MOTION.unpack_from(data, end + (_START - end) % 8)
    except (struct.error, UnicodeDecodeError):
        return None
    pose = Fields(position=Fields(x=x, y=y), orientation=Fields(x=i, y=j, z=k, w=w))
    return Fields(
        header=Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=frame),
        child_frame_id=child,
        pose=Fields(pose=pose),
        twist=Fields(twist=Fields(linear=Fields(x=vx, y=vy), angular=Fields(z=turn))),
    )


def _text(data: bytes, at: int) -> tuple[str, int]:
    """The string at the next multiple of four, and where it ends."""
    at += -at % 4 + _LENGTH.size
    end = at + _LENGTH.unpack_from(data, at - _LENGTH.size)[0]
    return data[at:end].partition(b"\0")[0].decode(), end
