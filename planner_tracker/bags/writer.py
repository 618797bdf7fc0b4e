"""Write a rosbag2 from serialised messages."""

from __future__ import annotations

import sqlite3
import time
from pathlib import Path
from typing import Any

from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError

from planner_tracker.bags.records import Record, Topic, decode, typestore
from planner_tracker.errors import InputError

STORAGES = {"mcap": StoragePlugin.MCAP, "sqlite3": StoragePlugin.SQLITE3}
FLUSH_PERIOD = 1.0
"""Seconds between flushes, which is about what a recorder loses when it is killed."""


class BagWriter:
    """A new bag directory. Use it as a context manager, or call :meth:`close`.

    An existing path is never overwritten. Leaving the context through an exception still
    completes the bag, since the recording of a failed drive is the one that people need.
    """

    def __init__(self, path: str | Path, storage: str = "mcap") -> None:
        if storage not in STORAGES:
            raise InputError(f"{path}: storage {storage!r} is not one of {', '.join(STORAGES)}")
        if storage == "sqlite3" and set("?#%") & set(str(path)):  # rosbags opens it as a URI
            raise InputError(f"{path}: the path of a sqlite3 bag cannot contain ?, # or %")
        try:
            self._writer = Writer(path, version=8, storage_plugin=STORAGES[storage])
            self._writer.open()
        except WriterError:
            raise InputError(f"{path}: exists already, and a bag is never overwritten") from None
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{path}: cannot create the bag: {error}") from None
        self._storage = storage
        self._connections: dict[str, interfaces.Connection] = {}
        self._flushed = time.monotonic()

    def write(
        self, topic: str, msgtype: str, time_ns: int, data: bytes, latched: bool = False
    ) -> None:
        """Append a message of a standard type, in CDR, received at ``time_ns`` nanoseconds.

        ``latched``, on a topic's first message, makes players offer it as transient local.
        """
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, msgtype, typestore=typestore(), offered_qos_profiles=[_offered_qos(latched)]
            )
        # rclpy leaves stale memory in the padding and after the end, which some readers refuse.
        message = decode(Record(Topic(topic, msgtype), time_ns, data))
        clean = typestore().serialize_cdr(message, msgtype)
        self._writer.write(self._connections[topic], int(time_ns), clean)
        if time.monotonic() - self._flushed >= FLUSH_PERIOD:
            self.flush()

    def flush(self) -> None:
        """Hand everything written so far to the operating system."""
        # rosbags has no flush: it keeps a whole sqlite3 bag in one transaction, and a megabyte
        # of an MCAP file in memory.
        storage: Any = self._writer.storage
        if self._storage == "sqlite3":
            storage.conn.commit()
        elif storage.chunk.msgs:
            storage.close_chunk()
            storage.bio.flush()
        self._flushed = time.monotonic()

    def close(self) -> None:
        """Write the index and metadata.yaml. Closing twice is harmless."""
        if self._writer.storage is not None:
            self._writer.close()

    def __enter__(self) -> BagWriter:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _offered_qos(latched: bool) -> interfaces.Qos:
    durability = interfaces.QosDurability
    unlimited = interfaces.QosTime(0, 0)
    return interfaces.Qos(
        history=interfaces.QosHistory.KEEP_LAST,
        depth=10,
        reliability=interfaces.QosReliability.RELIABLE,
        durability=durability.TRANSIENT_LOCAL if latched else durability.VOLATILE,
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
