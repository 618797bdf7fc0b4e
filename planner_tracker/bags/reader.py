"""Stream the messages of a rosbag2, whole or damaged, in MCAP or sqlite3."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from rosbags.rosbag2 import Reader

from planner_tracker.bags import salvage
from planner_tracker.bags.records import Record, Topic
from planner_tracker.errors import InputError
from planner_tracker.reading.documents import read_yaml

_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # CDR starts with a zero byte, so the two cannot be confused


class BagReader:
    """A bag, given as its directory, its metadata.yaml or one storage file.

    Use it as a context manager, or call :meth:`close`. The bag itself is never changed.

    Attributes:
        topics: the topics by full name.
        warnings: what is missing or damaged; reading the messages can add to it.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.warnings: list[str] = []
        self._scratch = tempfile.TemporaryDirectory()
        try:
            self._files = [
                _StorageFile(self._uncompressed(file), file, self.warnings)
                for file in self._storage_paths()
            ]
        except OSError as error:
            raise InputError(f"{error.filename or path}: {error.strerror}") from None
        self.topics = {topic.name: topic for file in self._files for topic in file.topics}
        if not self.topics:
            raise InputError(" ".join([f"{path}: no topic can be read.", *self.warnings]))

    def messages(self, topics: Collection[str] | None = None) -> Iterator[Record]:
        """The messages on these topics (default: all), in the order of their reception."""
        for file in self._files:
            for record in file.messages(self.topics if topics is None else topics):
                if record.data.startswith(_ZSTD_MAGIC):
                    with suppress(salvage.zstd.ZstdError):  # left for `decode` to reject
                        record = record._replace(data=salvage.zstd.decompress(record.data))
                yield record

    def find(self, name: str, msgtype: str, namespace: str | None = None) -> str:
        """The full name of a topic; raises InputError, listing those present, if there is none.

        A ``name`` with a leading slash is taken as it is. Any other is looked for in
        ``namespace`` or, without one, in the only namespace that has it.
        """
        if name.startswith("/") or namespace is not None:
            name = resolve(name, namespace or "")
            found = [name] if name in self.topics else []
        else:
            found = [topic for topic in self.topics if f"/{topic}".endswith(f"/{name}")]
        typed = sorted(topic for topic in found if self.topics[topic].msgtype == msgtype)
        if len(typed) == 1:
            return typed[0]
        if typed:
            raise InputError(f"{self.path}: has {' and '.join(typed)}; choose a namespace")
        present = "".join(f"\n  {topic} ({kind})" for topic, kind in sorted(self.topics.values()))
        raise InputError(f"{self.path}: no topic {name} of type {msgtype}. The bag has:{present}")

    def require_messages(self, topic: str) -> None:
        """Raise InputError if the topic was recorded, but nothing came on it."""
        if not any(True for _ in self.messages([topic])):
            raise InputError(
                f"{self.path}: the topic {topic} is empty. Nothing was published on it during the "
                "recording, or not in a quality of service that the recorder hears"
            )

    def close(self) -> None:
        """Remove the temporary copies of compressed files."""
        self._scratch.cleanup()

    def __enter__(self) -> BagReader:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _storage_paths(self) -> list[Path]:
        """The storage files, in the order of recording."""
        if not self.path.exists():
            raise InputError(f"{self.path}: no such bag")
        if self.path.suffix == ".bag" and self.path.is_file():
            raise InputError(f"{self.path}: is a ROS 1 bag; `rosbags-convert` makes a rosbag2")
        if self.path.is_file() and self.path.name != "metadata.yaml":
            if not self.path.name.endswith(_SUFFIXES):
                raise InputError(f"{self.path}: not a bag directory, a .mcap or a .db3 file")
            return [self.path]
        directory = self.path if self.path.is_dir() else self.path.parent
        names = {file.name for file in directory.iterdir() if file.name.endswith(_SUFFIXES)}
        names -= {f"{name}.zstd" for name in names}  # a recorder stopped while compressing
        listed = self._listed_names(directory / "metadata.yaml")
        if not names:
            bags = sorted(str(file.parent) for file in directory.glob("*/metadata.yaml"))
            hint = f"; did you mean {bags[0]}?" if bags else ""
            raise InputError(f"{directory}: not a bag, as it has no .mcap or .db3 file{hint}")
        for name in sorted(listed - names):
            self.warnings.append(f"{directory / name} is in metadata.yaml, but is missing.")
        return [directory / name for name in sorted(listed & names or names, key=_natural_order)]

    def _listed_names(self, metadata: Path) -> set[str]:
        """The storage files that metadata.yaml names; all else is known from those files."""
        try:
            information = read_yaml(metadata).section("rosbag2_bagfile_information")
            return {Path(name).name for name in information.raw("relative_file_paths")}
        except (InputError, TypeError):
            state = "cannot be read" if metadata.exists() else "is missing"
            self.warnings.append(f"{metadata} {state}: the recording may have been cut short.")
            return set()

    def _uncompressed(self, path: Path) -> Path:
        if path.suffix != ".zstd":
            return path
        copy = Path(self._scratch.name, path.stem)
        with salvage.zstd.open(path, "rb") as source, copy.open("wb") as target:
            try:
                while block := source.read1(1 << 16):
                    target.write(block)
            except (EOFError, salvage.zstd.ZstdError):
                self.warnings.append(f"{path} is truncated or damaged: only its start unpacks.")
        return copy


class _StorageFile:
    """One MCAP or sqlite3 file: read by `rosbags` while that works, and salvaged from there on.

    Damaged bytes make `rosbags` raise almost any type of exception, hence the broad handlers.
    """

    def __init__(self, path: Path, shown_as: Path, warnings: list[str]) -> None:
        self._path, self._shown_as, self._warnings = path, shown_as, warnings
        is_mcap = path.suffix == ".mcap"
        self._salvage = salvage.salvage_mcap if is_mcap else salvage.salvage_sqlite
        self._whole = True
        self.topics: list[Topic] = []
        with path.open("rb") as file:
            magic = file.read(16)
        if not magic.startswith(salvage.MCAP_MAGIC if is_mcap else salvage.SQLITE_MAGIC):
            kind = "MCAP" if is_mcap else "sqlite3"
            warnings.append(f"{shown_as} is {f'not in {kind} format' if magic else 'empty'}.")
            return
        if not is_mcap and (
            salvage.sqlite_journals(path) or path.stat().st_size % salvage.sqlite_page_size(path)
        ):
            self._mark_damaged()  # rosbags would open it, and return stale or zeroed data
        else:
            try:
                with Reader(path) as reader:
                    self.topics = [Topic(c.topic, c.msgtype) for c in reader.connections]
            except Exception:
                self._mark_damaged()
        if not self._whole:
            self.topics = [item for item in self._salvage(path) if isinstance(item, Topic)]

    def messages(self, names: Collection[str]) -> Iterator[Record]:
        """The messages on the named topics."""
        wanted = {topic.name: topic for topic in self.topics if topic.name in names}
        if not wanted:
            return
        latest = -1
        if self._whole:
            try:
                with Reader(self._path) as reader:
                    connections = [c for c in reader.connections if c.topic in wanted]
                    for connection, latest, data in reader.messages(connections):
                        yield Record(wanted[connection.topic], latest, bytes(data))
                return
            except Exception:
                self._mark_damaged()
        for item in self._salvage(self._path):
            if isinstance(item, Record) and item.topic.name in wanted and item.time_ns > latest:
                yield item

    def _mark_damaged(self) -> None:
        self._whole = False
        self._warnings.append(
            f"{self._shown_as} is truncated or damaged: it is read up to the first fault."
        )


def resolve(name: str, namespace: str) -> str:
    """The full name that a node in ``namespace`` gives to a topic."""
    if name.startswith("/"):
        return name
    return "/" + "/".join(part for part in (*namespace.split("/"), name) if part)


def _natural_order(name: str) -> list[str]:
    """A sort key that puts bag_2 before bag_10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
