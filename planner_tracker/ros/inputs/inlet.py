"""A subscription that hears publishers of every reliability and durability.

DDS connects no reliable reader to a best-effort writer and no transient-local reader to a volatile
one, and gives a volatile reader nothing that came before it. So each kind of publisher that appears
gets a reader of its own kind.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from planner_tracker import messages
from planner_tracker.ros.interfaces import installed, message_class

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_TYPES = messages.TYPES | messages.OPTIONAL_TYPES
MEMORY = 4000
"""Messages that are remembered, to know one that a second reader brings."""


class Inlet:
    """Calls back once for each message, in order. Call `look` often, to find new publishers.

    `qos` is that of the first reader, and gives the depth of all.
    """

    def __init__(
        self,
        node: Any,
        topic: str,
        callback: Callable[[Any], None],
        qos: QoSProfile,
        like: str = "",
    ) -> None:
        self._node, self.topic, self._callback, self._depth = node, topic, callback, qos.depth
        self._like, self._type = like, _TYPES[like or topic]
        self._installed = installed(self._type)
        self._cursors: dict[tuple[Any, Any], int] = {}
        """For each reader, the number in `_delivered` of the last message that it brought."""
        self._readers: dict[tuple[Any, Any], Any] = {}
        self._delivered: dict[int, int] = {}
        self._count = 0
        self.publishers: list[Any] = []
        """The TopicEndpointInfo of each that has the right type, as of the last `look`."""
        self.mismatch = ""
        """Names a publisher that can never be heard, for its type."""
        self._read(qos.reliability, qos.durability)

    @property
    def heard(self) -> bool:
        return self._count > 0

    @property
    def readers(self) -> list[Any]:
        return list(self._readers.values())

    def look(self) -> None:
        found = self._node.get_publishers_info_by_topic(self.topic)
        self.publishers = [info for info in found if info.topic_type == self._type]
        self.mismatch = mismatch(found, self.topic, self._like)
        if self.publishers and not self._installed:
            offer = f"{publisher_name(self.publishers[0])} publishes `{self.topic}`"
            self.mismatch = f"{offer}, and {self._type.partition('/')[0]} is not installed here"
        for info in self.publishers:
            self._read(info.qos_profile.reliability, info.qos_profile.durability)

    def catch_up(self, seconds: float) -> bool:
        """Call back now for all that waits, as the executor takes one message a turn.

        False if that much wall time was not enough.
        """
        deadline = time.monotonic() + seconds
        for kind, reader in list(self._readers.items()):
            with reader.handle:
                while taken := reader.handle.take_message(reader.msg_type, True):
                    late = time.monotonic() > deadline
                    self._take(kind, taken[0])
                    if late:
                        return False
        return True

    def _read(self, reliability: Any, durability: Any) -> None:
        if reliability != ReliabilityPolicy.RELIABLE:
            reliability = ReliabilityPolicy.BEST_EFFORT
        if durability != DurabilityPolicy.TRANSIENT_LOCAL:
            durability = DurabilityPolicy.VOLATILE
        kind = (reliability, durability)
        if self._installed and kind not in self._cursors:
            self._cursors[kind] = 0
            self._readers[kind] = self._node.create_subscription(
                message_class(self._type),
                self.topic,
                lambda data: self._take(kind, data),
                QoSProfile(depth=self._depth, reliability=reliability, durability=durability),
                raw=True,
                event_callbacks=SubscriptionEventCallbacks(incompatible_qos=lambda _: self.look()),
            )

    def _take(self, reader: tuple[Any, Any], data: bytes) -> None:
        """Drop a message that another reader brought first, unless an older one has come since."""
        key = hash(data)
        number = self._delivered.get(key, 0)
        if number > self._cursors[reader]:
            self._cursors[reader] = number
            return
        self._count += 1
        self._delivered.pop(key, None)
        self._delivered[key] = self._cursors[reader] = self._count
        if len(self._delivered) > MEMORY:
            del self._delivered[next(iter(self._delivered))]
        self._callback(deserialize_message(data, message_class(self._type)))


def publisher_name(info: Any) -> str:
    """The node behind a TopicEndpointInfo."""
    known = "UNKNOWN" not in info.node_name
    return f"{info.node_namespace.rstrip('/')}/{info.node_name}" if known else "a node"


def mismatch(publishers: list[Any], topic: str, like: str = "") -> str:
    """A sentence on a publisher whose type is not this topic's, or ""."""
    wanted = _TYPES[like or topic]
    for info in publishers:
        if info.topic_type != wanted:
            return f"{publisher_name(info)} publishes `{topic}` as {info.topic_type}, not {wanted}"
    return ""
