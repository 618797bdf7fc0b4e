"""Bags are read back as written, and damaged ones give a true part of what was written."""

import random
import shutil
import sqlite3
import struct
import tracemalloc
from contextlib import closing

import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode, Reader, StoragePlugin, Writer

from planner_tracker.bags.reader import BagReader
from planner_tracker.bags.records import Record, Topic, decode, typestore
from planner_tracker.bags.writer import BagWriter
from planner_tracker.errors import InputError

STRING = "std_msgs/msg/String"
both_formats = pytest.mark.parametrize("storage", ["mcap", "sqlite3"])


def serialised(text):
    return b"\0\1\0\0" + struct.pack("<I", len(text) + 1) + text.encode() + b"\0"


def sample(count, topics=("/a", "/car/b"), size=20):
    return [
        (topics[i % len(topics)], 1000 + i, serialised(f"message {i} " * size))
        for i in range(count)
    ]


def write(path, storage, messages):
    with BagWriter(path, storage) as bag:
        for topic, time_ns, data in messages:
            bag.write(topic, STRING, time_ns, data, latched=topic == "/a")
    return path


def read(path, topics=None):
    with BagReader(path) as bag:
        return [(r.topic.name, r.time_ns, r.data) for r in bag.messages(topics)], bag.warnings


def storage_file(path):
    return next(file for file in path.iterdir() if file.name != "metadata.yaml")


def write_compressed(path, plugin, mode, messages):
    writer = Writer(path, version=9, storage_plugin=plugin)
    writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/a", STRING, typestore=typestore())
        for _, time_ns, data in messages:
            writer.write(connection, time_ns, data)
    return path


@both_formats
def test_round_trip_by_directory_metadata_or_file(tmp_path, storage):
    messages = sample(100)
    path = write(tmp_path / "my bag", storage, messages)
    for given in (path, path / "metadata.yaml", storage_file(path)):
        assert read(given) == (messages, [])
    assert read(path, ["/a"])[0] == messages[::2]
    assert read(path, [])[0] == []
    with BagReader(path) as bag:
        assert decode(next(bag.messages())).data == "message 0 " * 20
    with Reader(path) as reader:
        offered = [c.ext.offered_qos_profiles[0].durability.name for c in reader.connections]
    assert offered == ["TRANSIENT_LOCAL", "VOLATILE"]


def test_spare_bytes_after_a_message_are_accepted_and_not_recorded(tmp_path):
    padded = serialised("text") + b"stale memory"
    assert decode(Record(Topic("/a", STRING), 0, padded)).data == "text"
    path = write(tmp_path / "bag", "mcap", [("/a", 1, padded)])
    assert read(path)[0] == [("/a", 1, serialised("text"))]
    with pytest.raises(ValueError, match="not a std_msgs"):
        decode(Record(Topic("/a", STRING), 0, padded[:6]))


@both_formats
def test_a_bag_is_never_overwritten(tmp_path, storage):
    path = write(tmp_path / "bag", storage, sample(4))
    with pytest.raises(InputError, match="exists already"):
        BagWriter(path, storage)
    assert read(path)[0] == sample(4)


@both_formats
def test_an_exception_leaves_a_complete_bag(tmp_path, storage):
    with pytest.raises(KeyboardInterrupt), BagWriter(tmp_path / "bag", storage) as bag:
        bag.write("/a", STRING, *sample(1)[0][1:])
        raise KeyboardInterrupt
    assert read(tmp_path / "bag") == (sample(1), [])


@both_formats
def test_a_killed_recorder_leaves_what_it_flushed(tmp_path, storage):
    messages = sample(20000, topics=("/a",))  # enough for SQLite to spill into a hot journal
    with BagWriter(tmp_path / "bag", storage) as bag:
        for index, message in enumerate(messages):
            bag.write("/a", STRING, *message[1:])
            if index == 49:
                bag.flush()
        shutil.copytree(tmp_path / "bag", tmp_path / "killed")
    before = {file: file.read_bytes() for file in (tmp_path / "killed").iterdir()}
    found, warnings = read(tmp_path / "killed")
    assert len(found) >= 50 and found == messages[: len(found)]
    assert "metadata.yaml is missing" in warnings[0]
    assert before == {file: file.read_bytes() for file in (tmp_path / "killed").iterdir()}


def test_messages_still_in_the_write_ahead_log_are_read(tmp_path):
    messages = sample(3, topics=("/a",))
    path = write(tmp_path / "bag", "sqlite3", messages[:2])
    with closing(sqlite3.connect(storage_file(path))) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("INSERT INTO messages VALUES (3, 1, ?, ?)", messages[2][1:])
        database.commit()
        shutil.copytree(path, tmp_path / "killed")
    assert read(tmp_path / "killed")[0] == messages


@both_formats
@pytest.mark.parametrize("zeros", [False, True])
def test_a_truncated_bag_gives_a_proportionate_prefix(tmp_path, storage, zeros):
    messages = sample(6000)
    path = write(tmp_path / "bag", storage, messages)
    whole = storage_file(path).read_bytes()
    generator = random.Random(1)
    for _ in range(8):
        keep = generator.randrange(len(whole) // 10, len(whole) * 9 // 10)
        if zeros:
            keep -= keep % 4096  # a file system loses whole blocks
        storage_file(path).write_bytes(whole[:keep].ljust(len(whole) if zeros else 0, b"\0"))
        found, warnings = read(path)
        assert found == messages[: len(found)]
        assert len(found) > 0.7 * len(messages) * keep / len(whole)
        assert len(warnings) == 1 and "truncated or damaged" in warnings[0]


@both_formats
def test_random_damage_never_raises_anything_but_an_input_error(tmp_path, storage):
    path = write(tmp_path / "bag", storage, sample(40, size=1))
    whole = storage_file(path).read_bytes()
    generator = random.Random(2)
    readable = 0
    for _ in range(100):
        keep = generator.choice([len(whole), generator.randrange(len(whole))])
        damaged = bytearray(whole[:keep])
        for _ in range(min(len(damaged), 10)):
            damaged[generator.randrange(len(damaged))] = generator.randrange(256)
        storage_file(path).write_bytes(damaged)
        try:
            readable += bool(read(path)[0])
        except InputError as error:
            assert str(path) in str(error)
    assert readable > 10


@pytest.mark.parametrize(
    ("plugin", "mode"),
    [
        (StoragePlugin.MCAP, CompressionMode.STORAGE),
        (StoragePlugin.MCAP, CompressionMode.FILE),
        (StoragePlugin.SQLITE3, CompressionMode.FILE),
        (StoragePlugin.SQLITE3, CompressionMode.MESSAGE),
    ],
)
def test_compressed_bags_whole_and_truncated(tmp_path, plugin, mode):
    messages = sample(6000, topics=("/a",))
    path = write_compressed(tmp_path / "bag", plugin, mode, messages)
    assert read(path) == (messages, [])
    whole = storage_file(path).read_bytes()
    storage_file(path).write_bytes(whole[: len(whole) // 3])
    found, warnings = read(path)
    assert found and found == messages[: len(found)]
    assert "truncated" in warnings[0]


def test_a_split_bag_is_read_in_order_and_a_lost_part_is_named(tmp_path):
    messages = sample(12, topics=("/a",))
    split = tmp_path / "split"
    split.mkdir()
    for index, message in enumerate(messages):
        part = write(tmp_path / f"bag_{index}", "mcap", [message])
        shutil.move(storage_file(part), split)
    names = ", ".join(f"bag_{index}.mcap" for index in range(12))
    (split / "metadata.yaml").write_text(
        f"rosbag2_bagfile_information:\n  relative_file_paths: [{names}]\n"
    )
    assert read(split) == (messages, [])
    (split / "bag_3.mcap").unlink()
    found, warnings = read(split)
    assert found == messages[:3] + messages[4:]
    assert "bag_3.mcap is in metadata.yaml, but is missing" in warnings[0]


def test_topics_are_found_by_namespace(tmp_path):
    topics = ("/one/odom", "/two/odom", "/two/plan", "/two/wheel_odom")
    with BagReader(write(tmp_path / "bag", "mcap", sample(4, topics))) as bag:
        assert bag.find("plan", STRING) == "/two/plan"
        assert bag.find("odom", STRING, "one") == bag.find("odom", STRING, "/one/") == "/one/odom"
        assert bag.find("/two/odom", STRING, "one") == "/two/odom"
        with pytest.raises(InputError, match="/one/odom and /two/odom; choose a namespace"):
            bag.find("odom", STRING)
        for name, msgtype in (("cmd", STRING), ("plan", "nav_msgs/msg/Path")):
            with pytest.raises(InputError, match=f"no topic {name}") as refusal:
                bag.find(name, msgtype)
            assert all(topic in str(refusal.value) for topic in topics)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mcap", b"", "is empty"),
        ("a.db3", b"hello", "not in sqlite3 format"),
        ("a.bag", b"#ROSBAG V2.0", "ROS 1 bag"),
        ("a.csv", b"t,x", "not a bag directory"),
    ],
)
def test_what_is_not_a_bag_is_named(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        BagReader(tmp_path / name)


def test_a_wrong_directory_is_named(tmp_path):
    write(tmp_path / "bag", "mcap", sample(2))
    with pytest.raises(InputError, match=r"did you mean .*bag\?"):
        BagReader(tmp_path)
    with pytest.raises(InputError, match="no such bag"):
        BagReader(tmp_path / "absent")


@both_formats
@pytest.mark.parametrize("cut", [0, 5000])
def test_reading_streams(tmp_path, storage, cut):
    path = write(tmp_path / "bag", storage, sample(3000, size=1000))
    size = storage_file(path).stat().st_size
    with storage_file(path).open("r+b") as file:
        file.truncate(size - cut)
    tracemalloc.start()
    with BagReader(path) as bag:
        count = sum(1 for _ in bag.messages())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count > 2900 and peak < size / 4
