"""A bag's messages in the order in which the recorded tracker acted on them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from planner_tracker import messages
from planner_tracker.bags.records import Record, decode

LOOK_AHEAD = 2000
"""Messages that are read ahead, to find the command that answers an odometry sample."""


def in_trackers_order(records: Iterable[Record], roles: Mapping[str, str]) -> Iterator[Record]:
    """`roles` maps each recorded topic to ODOMETRY, PLAN, COMMAND or SCAN.

    A path acts from when it arrives, and a recorder may get it earlier or later than the tracker
    did. So each goes just before the first sample whose answer names it, and a sample that got no
    answer is left out. A bag whose commands name no paths stays as it is.
    """
    order, ahead = _Order(roles), deque[tuple[Record, float | None]]()
    for record in records:
        ahead.append((record, order.note(record)))
        if len(ahead) > LOOK_AHEAD:
            yield from order.release(*ahead.popleft())
    for entry in ahead:
        yield from order.release(*entry)


class _Order:
    def __init__(self, roles: Mapping[str, str]) -> None:
        self._roles = roles
        self._paths: dict[float | None, Record] = {}
        self._named: dict[float | None, float | None] = {}
        """By the stamp of each answered sample, that of the path which the tracker had."""
        self._given: float | None = None

    def note(self, record: Record) -> float | None:
        """Remember paths and answers. Returns the stamp of a sample or a path."""
        role = self._roles[record.topic.name]
        if role == messages.SCAN:
            return None
        with suppress(ValueError):  # The player says what is wrong with it.
            message = decode(record)
            if role == messages.ODOMETRY:
                return messages.seconds(message.header.stamp)
            if role == messages.PLAN:
                stamp = messages.plan_stamp(messages.read_plan(message))
                _remember(self._paths, stamp, record)
                return stamp
            command = messages.read_command(message)
            if command.answers_odometry and command.speed is not None:
                _remember(self._named, command.stamp, command.plan_stamp)
        return None

    def release(self, record: Record, stamp: float | None) -> Iterator[Record]:
        if stamp is None or not self._named:
            yield record
        elif self._roles[record.topic.name] == messages.ODOMETRY and stamp in self._named:
            named = self._named[stamp]
            if named not in (None, self._given) and named in self._paths:
                self._given = named
                yield self._paths[named]._replace(time_ns=record.time_ns)
            yield record


def _remember(table: dict[Any, Any], key: float | None, value: Any) -> None:
    table[key] = value
    if len(table) > 2 * LOOK_AHEAD:
        del table[next(iter(table))]
