"""Where other frames lie in the odometry's, by tf2 where that is installed."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from rclpy.time import Time

from planner_tracker.messages.world import Placement

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class Frames:
    """An empty frame name means the odometry's frame."""

    def __init__(self, node: Any) -> None:
        self.odometry = ""
        """The name of the odometry's frame."""
        self._buffer = tf2_ros.Buffer() if tf2_ros else None
        self._listener = tf2_ros.TransformListener(self._buffer, node) if tf2_ros else None

    def lookup(self, frame: str, time: float) -> Placement:
        """As of `time` if tf2 knows that, and otherwise the latest. Raises ValueError."""
        source, target = frame.lstrip("/"), self.odometry.lstrip("/")
        if source in ("", target):
            return Placement()
        mismatch = f"it is in frame {frame!r}, the odometry is in {self.odometry!r}"
        if self._buffer is None:
            raise ValueError(f"{mismatch}, and tf2_ros is not installed")
        for moment in (Time(seconds=max(time, 0.0)), Time()):
            with suppress(tf2_ros.TransformException):
                found = self._buffer.lookup_transform(target, source, moment).transform
                return Placement.read(found.translation, found.rotation)
        raise ValueError(f"{mismatch}, and tf2 knows no transform between them")

    def transform(self, target: str, source: str) -> Any:
        """The latest TransformStamped that places `source` in `target`. Raises ValueError."""
        missing = f"no transform from {target!r} to {source!r} is known"
        if self._buffer is None:
            raise ValueError(f"{missing}, as tf2_ros is not installed")
        try:
            return self._buffer.lookup_transform(target.lstrip("/"), source.lstrip("/"), Time())
        except tf2_ros.TransformException:
            raise ValueError(missing) from None

    def forget(self) -> None:
        """Drop all but the static transforms: after a jump back, tf2 would ignore new ones."""
        if self._buffer is not None:
            self._buffer.clear()
