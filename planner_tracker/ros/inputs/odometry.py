"""The `odom` topic: samples of the vehicle's reference point, or why there are none to use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.serialization import deserialize_message

from planner_tracker import messages
from planner_tracker.messages.odometry import StampCheck, check_message
from planner_tracker.messages.wire import planar_odometry
from planner_tracker.motion.states import TrackerOptions
from planner_tracker.ros.inputs.inlet import mismatch
from planner_tracker.ros.interfaces import NEWEST, message_class
from planner_tracker.ros.node import Base
from planner_tracker.tracking.monitor import LARGEST_VALUE


class Sample(NamedTuple):
    stamp: float
    state: messages.State
    now: float
    """When it arrived."""
    problem: str
    """Why it cannot be used, if the message shows that."""
    change: str
    """Says so if its frames are not those of the sample before."""
    message: Any
    """At least its fields for motion in the plane."""


class OdometryInput:
    """Its one reader hears every publisher, and only the newest message counts."""

    def __init__(self, node: Base, callback: Callable[[Sample], None]) -> None:
        self._node, self._callback = node, callback
        self._simulated = node.simulated
        self._patience = node.settings.get("stale_after", TrackerOptions.stale_after)
        self._stamps = StampCheck(self._patience)
        self.frame: str | None = None
        self.child_frame = "base_link"
        self.problem = ""
        """That of the latest sample."""
        kind = message_class(messages.TYPES[messages.ODOMETRY])
        self.reader = node.create_subscription(
            kind, messages.ODOMETRY, self._take, NEWEST, raw=True
        )

    def catch_up(self) -> None:
        """Call back now, if a message waits."""
        if taken := self.reader.handle.take_message(self.reader.msg_type, True):
            self._take(taken[0])

    def silence(self) -> str:
        """A likely cause if nothing usable comes, or ""."""
        found = self._node.get_publishers_info_by_topic(messages.ODOMETRY)
        return self.problem or mismatch(found, messages.ODOMETRY)

    def _take(self, data: bytes) -> None:
        message = planar_odometry(data) or deserialize_message(data, self.reader.msg_type)
        stamp, state = messages.read_odometry(message, self._node.reference_offset)
        now = self._node.now()
        if now == 0 and stamp > self._patience:
            self.problem = "odometry comes, but nothing on /clock, and use_sim_time is on"
            return
        self.problem = check_message(message, self._stamps, now, self._simulated)
        if not (self.problem or sum(map(abs, state)) < LARGEST_VALUE):
            self.problem = "the odometry is not finite"
        change = "" if self.problem else self._follow_frames(message)
        self._callback(Sample(stamp, state, now, self.problem, change, message))

    def _follow_frames(self, message: Any) -> str:
        frame, child = message.header.frame_id, message.child_frame_id
        before = (self.frame, self.child_frame)
        self.frame, self.child_frame = frame, child
        if before[0] is None or before == (frame, child):
            return ""
        if before[0] != frame:
            return f"the odometry's frame changed from {before[0]!r} to {frame!r}"
        return f"the odometry's child frame changed from {before[1]!r} to {child!r}"
