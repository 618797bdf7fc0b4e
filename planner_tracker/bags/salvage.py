"""Read what is left of a storage file that `rosbags` refuses, such as one that was cut short.

Both readers go through the file in the order in which it was written, yield each topic before its
first message, and stop silently at the first damage.
"""

from __future__ import annotations

import io
import os
import shutil
import sqlite3
import struct
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO

import lz4.frame

from planner_tracker.bags.records import Record, Topic

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MCAP_MAGIC = b"\x89MCAP0\r\n"
SQLITE_MAGIC = b"SQLite format 3\x00"
MAX_RECORD_BYTES = 1 << 29
"""A longer MCAP record is taken for a damaged length field."""

_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x03, 0x04, 0x05, 0x06, 0x0F
_DECOMPRESSORS = {"zstd": zstd.ZstdDecompressor, "lz4": lz4.frame.LZ4FrameDecompressor}


def salvage_mcap(path: Path) -> Iterator[Topic | Record]:
    """Topics and messages of an MCAP file, with no use of its index."""
    schemas: dict[int, str] = {}
    channels: dict[int, Topic] = {}
    damage = (struct.error, ValueError, KeyError, EOFError, RuntimeError, zstd.ZstdError)
    with path.open("rb") as file, suppress(*damage):
        file.seek(len(MCAP_MAGIC))
        for opcode, body in _mcap_records(file):
            (key,) = struct.unpack_from("<H", body)
            if opcode == _SCHEMA:
                schemas[key] = _string(body, 2)
            elif opcode == _CHANNEL:
                (schema,) = struct.unpack_from("<H", body, 2)
                channels[key] = Topic(_string(body, 4), schemas.get(schema, ""))
                yield channels[key]
            elif opcode == _MESSAGE:
                yield Record(channels[key], struct.unpack_from("<Q", body, 6)[0], body[22:])


def _mcap_records(file: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, bytes]]:
    """The whole records of the data section, with chunks unpacked; raises at damage."""
    head = file.read(9)
    while head:
        opcode, length = struct.unpack("<BQ", head)
        if opcode == _DATA_END:
            return
        if opcode == 0 or length > MAX_RECORD_BYTES:
            raise ValueError("not a record")
        body, head = file.read(length), file.read(9)
        if opcode == _CHUNK and not in_chunk:
            yield from _mcap_records(io.BytesIO(_unpack_chunk(body, length)), in_chunk=True)
        elif len(body) < length or head[:1] == b"\0":
            # A power cut can leave zeros in place of a file's end, from inside this record on.
            raise EOFError
        else:
            yield opcode, body


def _unpack_chunk(body: bytes, length: int) -> bytes:
    """The records in a chunk of ``length`` bytes, of which ``body`` may be only the start."""
    size, checksum = struct.unpack_from("<QI", body, 16)
    compression = _string(body, 28)
    records = body[40 + len(compression) :]
    if compression:
        records = _DECOMPRESSORS[compression]().decompress(records, min(size, MAX_RECORD_BYTES))
    if len(body) == length and checksum and zlib.crc32(records) != checksum:
        raise ValueError("wrong checksum")
    return records


def _string(body: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length].decode()


def sqlite_journals(path: Path) -> list[Path]:
    """The non-empty journals beside a database, which mean that its writer did not finish."""
    candidates = (path.with_name(path.name + suffix) for suffix in ("-wal", "-journal"))
    return [journal for journal in candidates if journal.is_file() and journal.stat().st_size]


def sqlite_page_size(path: Path) -> int:
    """Bytes in a page of the database, from its header."""
    with path.open("rb") as file:
        size = int.from_bytes(file.read(18)[16:], "big")
    return 65536 if size <= 1 else size


def salvage_sqlite(path: Path) -> Iterator[Topic | Record]:
    """Topics and messages of a database, read from a copy because recovery writes to it."""
    with tempfile.TemporaryDirectory() as directory, suppress(sqlite3.Error):
        copy = Path(directory, path.name)
        for source in (path, *sqlite_journals(path)):
            shutil.copyfile(source, Path(directory, source.name))
        # SQLite would fill a partial page with zeros, and return those as message data.
        size = copy.stat().st_size
        os.truncate(copy, size - size % sqlite_page_size(copy))
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA writable_schema = ON")  # accepts a file with missing pages
            rows = database.execute("SELECT id, name, type FROM topics")
            topics = {key: Topic(str(name), str(msgtype)) for key, name, msgtype in rows}
            yield from topics.values()
            query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
            for key, time_ns, data in database.execute(query):
                if key not in topics or not isinstance(data, bytes) or not isinstance(time_ns, int):
                    return
                yield Record(topics[key], time_ns, data)
