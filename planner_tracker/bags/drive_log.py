"""The odometry and the commands of a bag, as arrays.

Only a few numbers of each message are wanted, so they are read straight from its CDR bytes. That
is several times faster than decoding it, and needs no definition of `ackermann_msgs`.
"""

from __future__ import annotations

import math
import struct
from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from planner_tracker import messages
from planner_tracker.bags import context
from planner_tracker.bags.reader import BagReader
from planner_tracker.bags.records import Record, decode, typestore
from planner_tracker.bags.writer import BagWriter
from planner_tracker.errors import InputError
from planner_tracker.identification.log import Log, at_rear_axle
from planner_tracker.messages import COMMAND, ODOMETRY, TYPES
from planner_tracker.messages.odometry import ZERO_QUATERNION

Reader = Callable[[Record], Sequence[float]]
_ORDERS = {b"\0\0": ">", b"\0\1": "<"}
_ARRAYS = {"covariance", "positions", "velocities", "accelerations", "effort"}
_BODY = 4
"""Bytes before a message's fields, from which their alignment counts."""


def _after_texts(data: bytes, order: str, place: int, count: int) -> int:
    for _ in range(count):
        place += -place % 4
        place += 4 + struct.unpack_from(order + "I", data, _BODY + place)[0]
    return place


def _numbers(data: bytes, texts: int | None, layout: str, size: int) -> tuple[float, ...]:
    """The stamp, and the numbers that follow so many strings. With None, there is no header."""
    order, stamp, place = _ORDERS[data[:2]], math.nan, 0
    if texts is not None:
        seconds, nanoseconds = struct.unpack_from(order + "iI", data, _BODY)
        stamp, place = seconds + nanoseconds / 1e9, _after_texts(data, order, 8, texts)
    return stamp, *struct.unpack_from(order + layout, data, _BODY + place + -place % size)


def _ackermann(texts: int | None) -> Reader:
    return lambda record: _numbers(record.data, texts, "f4xf", 4)


def _twist(texts: int | None) -> Reader:
    def read(record: Record) -> Sequence[float]:
        stamp, speed, turn_rate = _numbers(record.data, texts, "d32xd", 8)
        return stamp, turn_rate, speed

    return read


def _own() -> Reader:
    """The first table of each shape is decoded, which checks its columns and finds their place."""
    places: dict[tuple[bytes, int], int] = {}

    def read(record: Record) -> Sequence[float]:
        data, order = record.data, _ORDERS[record.data[:2]]
        if (shape := (data[:2] + data[12:16], len(data))) not in places:
            message = decode(record)
            if messages.read_command(message).speed is None:
                cause = "holds the accelerations of the tyre model, and no speeds"
                raise InputError(f"{record.topic.name} {cause}")
            place = _after_texts(data, order, 8, 1)
            place = _after_texts(data, order, place + -place % 4 + 4, len(message.joint_names))
            place += -place % 4 + 8  # The counts of the points and of the first one's positions.
            places[shape] = _BODY + place + -place % 8
        seconds, nanoseconds = struct.unpack_from(order + "iI", data, _BODY)
        steering, speed = struct.unpack_from(order + "d32xd", data, places[shape])
        return seconds + nanoseconds / 1e9, steering, speed

    return read


_COMMANDS: dict[str, Callable[[], Reader]] = {
    "ackermann_msgs/msg/AckermannDriveStamped": partial(_ackermann, 1),
    "ackermann_msgs/msg/AckermannDrive": partial(_ackermann, None),
    "geometry_msgs/msg/TwistStamped": partial(_twist, 1),
    "geometry_msgs/msg/Twist": partial(_twist, None),
    TYPES[COMMAND]: _own,
}


def read_log(
    path: str | Path,
    odometry: str | None = None,
    commands: str | None = None,
    rear_axle: Sequence[float] | None = None,
) -> Log:
    """A topic need not be named if it is the only one that fits.

    `rear_axle` is metres ahead and left in the odometry's child frame. By default it is what a
    tracker in the bag used, or else the frame's origin.
    """
    with BagReader(path) as bag:
        odometry = _choose(bag, odometry, [TYPES[ODOMETRY]], "odometry")
        commands = _choose(bag, commands, list(_COMMANDS), "commands")
        kind, notes = bag.topics[commands].msgtype, []
        readers: dict[str, Reader] = {
            odometry: lambda record: _numbers(record.data, 2, "2d8x4d288xd32xd", 8),
            commands: _COMMANDS[kind](),
        }
        rows = {topic: array("d") for topic in readers}
        unreadable = dict.fromkeys(readers, 0)
        for record in bag.messages(readers):
            topic = record.topic.name
            try:
                rows[topic].extend((record.time_ns / 1e9, *readers[topic](record)))
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            except (KeyError, ValueError, struct.error):
                unreadable[topic] += 1
        for topic, count in unreadable.items():
            if not rows[topic]:
                raise InputError(f"{path}: no message on {topic} can be read")
            if count:
                notes.append(f"{count} messages on {topic} cannot be read.")
        if rear_axle is None and kind == TYPES[COMMAND]:
            namespace = commands.removesuffix(COMMAND)
            rear_axle = context.recorded_centre_of_mass(bag, namespace, "rear axle")
        notes += bag.warnings
    received, stamp, x, y, qx, qy, qz, qw, speed, turn_rate = np.reshape(rows[odometry], (-1, 10)).T
    if not (turned := np.any([qx, qy, qz, qw], axis=0)).any():
        raise InputError(f"{path}: {ZERO_QUATERNION}")
    with np.errstate(all="ignore"):
        yaw = np.arctan2(2 * (qw * qz + qx * qy), qw * qw + qx * qx - qy * qy - qz * qz)
        samples = np.column_stack([stamp, received, x, y, np.where(turned, yaw, math.nan), speed])
        samples = at_rear_axle(samples, turn_rate, *(rear_axle or (0.0, 0.0)))
    told = np.reshape(rows[commands], (-1, 4))[:, [1, 0, 2, 3]]
    return Log(str(path), samples, told, "Twist" in kind, notes)


def _choose(bag: BagReader, name: str | None, kinds: list[str], what: str) -> str:
    topics = sorted(topic for topic, kind in bag.topics.values() if kind in kinds)
    if name is not None:
        exact = [topic for topic in topics if topic.lstrip("/") == name.lstrip("/")]
        topics = exact or [topic for topic in topics if topic.endswith(f"/{name}")]
    else:
        # The planner's own topics have the types of commands, and are none.
        ours = (messages.PLAN, messages.PLANNER_INPUT)
        topics = [topic for topic in topics if topic.rpartition("/")[2] not in ours]
        tables = [topic for topic in topics if bag.topics[topic].msgtype == TYPES[COMMAND]]
        topics = [t for t in topics if t not in tables or t.rpartition("/")[2] == COMMAND]
    if not topics:
        named = f" named {name}" if name else ""
        present = "".join(f"\n  {topic} ({kind})" for topic, kind in sorted(bag.topics.values()))
        raise InputError(
            f"{bag.path}: no topic{named} holds {what}, as {' or '.join(kinds)}. "
            f"The bag has:{present}"
        )
    spoken = []
    for topic in topics:
        with suppress(InputError):
            bag.require_messages(topic)
            spoken.append(topic)
    if not spoken:
        bag.require_messages(topics[0])
    if len(spoken) > 1:
        raise InputError(f"{bag.path}: has {' and '.join(spoken)}; choose one with --{what}")
    return spoken[0]


def write_log(log: Log, path: str | Path) -> None:
    """A bag with the topic `odom`, and with `command` or, for yaw rates, `cmd_vel`."""
    entries = []
    for stamp, received, x, y, yaw, speed in log.odometry.tolist():
        message = messages.odometry_message(_make, stamp, (x, y, yaw, 0.0, speed, 0.0))
        entries.append((received, ODOMETRY, message))
    for stamp, sent, steering, speed in log.commands.tolist():
        if log.turn_rates:
            entries.append((sent, "cmd_vel", messages.twist_message(_make, speed, 0.0, steering)))
        else:
            told = messages.Actuation(stamp, sent - stamp, steering, 0.0, math.nan, True, 0, speed)
            entries.append((sent, COMMAND, messages.command_message(_make, told)))
    with BagWriter(path) as bag:
        for time, topic, message in sorted(entries, key=lambda entry: entry[0]):
            data = bytes(typestore().serialize_cdr(message, message.__msgtype__))
            bag.write(f"/{topic}", message.__msgtype__, round(time * 1e9), data)


def _make(type_name: str, /, **fields: Any) -> Any:
    arrays = {name: np.array(fields[name], dtype=float) for name in _ARRAYS & fields.keys()}
    return typestore().types[type_name](**{**fields, **arrays})
