"""Waiting for a few subscriptions alone. An executor goes through all that its node has."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation


class Waiter:
    def __init__(self, node: Any) -> None:
        self._context, self._size = node.context, 0
        self._set: Any = None

    def wait(self, subscriptions: Sequence[Any], seconds: float) -> list[bool]:
        """Whether each has a message, as soon as one has or the time is up."""
        if len(subscriptions) != self._size:
            self._size = len(subscriptions)
            self._set = rclpy_implementation.WaitSet(
                self._size, 0, 0, 0, 0, 0, self._context.handle
            )
        self._set.clear_entities()
        places = [self._set.add_subscription(one.handle) for one in subscriptions]
        self._set.wait(round(max(0.0, seconds) * 1e9))
        return [self._set.is_ready("subscription", place) for place in places]
