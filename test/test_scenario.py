"""Scenarios and Nav2 maps, as people type and save them."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from planner_tracker.errors import InputError
from planner_tracker.reading.files import shipped
from planner_tracker.scenario import Goal, load_scenario
from planner_tracker.world import Disc
from planner_tracker.world.map_file import load_map

MAPS = Path(__file__).resolve().parents[2] / "shared" / "maps"
SCENARIO = """\
start: {x: 0, y: 15, yaw: 0.001}
goal: {x: 32.5, y: -2.5, size: 5}
obstacles:
  - {x: 12.5, y: 10, radius: 3}
  - {polygon: [[0, 0], [4, 0], [4, 1]]}
sensing_range: 20
"""
MAP = """\
image: map.png
resolution: 0.5
origin: [1, 2, 0]
negate: 0
occupied_thresh: 0.6
free_thresh: 0.2
"""


def write_map(folder, pixels, text=MAP, dtype=np.uint8):
    Image.fromarray(np.array(pixels, dtype=dtype)).save(folder / "map.png")
    (folder / "map.yaml").write_text(text)
    return folder / "map.yaml"


def test_the_shipped_paper_scenario_is_the_papers():
    scenario = load_scenario(shipped("scenarios/paper.yaml"))
    assert (scenario.start, scenario.goal) == ((0, 15, 0), Goal(32.5, -2.5, 5))
    centres = [(-5, -2.5), (12.5, 10), (30, 7.5), (15, -15)]
    assert list(scenario.world.obstacles) == [Disc(x, y, 3) for x, y in centres]


@pytest.mark.parametrize(
    "content",
    [
        SCENARIO.encode("utf-8-sig"),
        SCENARIO.encode("utf-16"),
        SCENARIO.replace("\n", "\r\n").encode(),
        SCENARIO.replace("0.001", "1e-3").replace("size: 5", "size: '5.0'").encode(),
        SCENARIO.replace("[4, 1]]", '["4", 1e0], [0, 0]]').encode(),
    ],
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "scenario.yaml").write_bytes(content)
    scenario = load_scenario(tmp_path / "scenario.yaml")
    assert (scenario.start, scenario.goal) == ((0, 15, 0.001), Goal(32.5, -2.5, 5))
    disc, polygon = scenario.world.obstacles
    assert (disc, polygon.vertices) == (Disc(12.5, 10, 3), ((0, 0), (4, 0), (4, 1)))
    assert scenario.sensing_range == 20


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("obstacles", "obstacels", "obstacels: unknown key; did you mean 'obstacles'"),
        ("radius", "raduis", r"obstacles\[0\].raduis: .*'radius'"),
        ("yaw: 0.001", "yaw: 90", "start.yaw: .*degrees"),
        ("x: 32.5", "x: 32,5", "goal.x: .*decimal comma"),
        ("[4, 1]", "[4,5, 1]", r"polygon\[2\]: .*decimal comma"),
        ("size: 5", "size: 5, size: 6", "size: duplicate key"),
        (", size: 5", "", "goal.size: missing"),
        ("size: 5", "size: 5, yaw: 90", "goal.yaw: .*degrees"),
        ("size: 5", "size: 5, yaw: 1, yaw_tolerance: 5", "goal.yaw_tolerance: .*degrees"),
        ("size: 5", "size: 5, yaw: 1, yaw_tolerance: 0", "goal.yaw_tolerance: must be positive"),
        ("size: 5", "size: 5, yaw_tolerance: 0.1", "goal.yaw_tolerance: needs a `yaw`"),
        ("goal: {", "goals: []\ngoal: {", "goals: stands instead of `goal`"),
        ("goal: {x: 32.5, y: -2.5, size: 5}", "goals: []", "goals: needs 1 to"),
        ("radius: 3", "radius: -3", "radius: must be positive"),
        ("x: 0,", "x: .nan,", "start.x: must be finite"),
        ("x: 0,", "x: 1e30,", "start.x: must be at most"),
        ("[4, 0], [4, 1]", "[4, 1], [4, 0], [0, 1]", "polygon: its edges cross"),
        ("[4, 0], ", "", "polygon: .*three"),
        ("{polygon", "{radius: 1, polygon", "radius: belongs to a disc"),
        ("sensing_range: 20", "map: nowhere.yaml", "map: .*nowhere.yaml is no file"),
        ("sensing_range: 20", "sensing_range: " + "[" * 50 + "]" * 50, "nested"),
    ],
)
def test_mistakes_in_a_scenario_are_named(tmp_path, old, new, message):
    (tmp_path / "scenario.yaml").write_text(SCENARIO.replace(old, new))
    with pytest.raises(InputError, match=f"scenario.yaml: .*{message}"):
        load_scenario(tmp_path / "scenario.yaml")


def test_the_first_row_is_the_top_and_thresholds_are_inclusive(tmp_path):
    grid, warnings = load_map(write_map(tmp_path, [[102, 103, 0], [204, 203, 255]]))
    assert grid.cells.tolist() == [[0, -1, 0], [100, -1, 100]]
    points = np.array([[1.25, 2.25], [1.75, 2.25], [1.25, 2.75], [0.9, 2.25]])
    assert grid.covers(points).tolist() == [False, True, True, True]
    assert warnings == ()


@pytest.mark.parametrize(
    ("change", "pixels", "dtype", "cells"),
    [
        ("negate: true", [[0, 128, 255]], np.uint8, [0, -1, 100]),
        ("negate: 0\nmode: scale", [[0, 153, 255]], np.uint8, [100, 50, 0]),
        ("negate: 0\nmode: raw", [[0, 37, 101]], np.uint8, [0, 37, -1]),
        ("negate: 0", [[0, 32768, 65535]], np.uint16, [100, -1, 0]),
        ("negate: 0", [[[255, 0, 0], [255, 255, 0]]], np.uint8, [100, 0]),
        ("negate: 0", [[[255, 255], [255, 254]]], np.uint8, [0, -1]),
    ],
)
def test_modes_depths_colours_and_alpha(tmp_path, change, pixels, dtype, cells):
    grid, _ = load_map(write_map(tmp_path, pixels, MAP.replace("negate: 0", change), dtype))
    assert grid.cells.tolist() == [cells]
    assert grid.blocked.tolist() == [[cell != 0 for cell in cells]]


def test_unknown_cells_are_free_only_on_request_and_grey_read_as_free_warns(tmp_path):
    write_map(tmp_path, [[205, 150]])
    (tmp_path / "scenario.yaml").write_text(SCENARIO + "map: map.yaml\nunknown_is_free: yes\n")
    scenario = load_scenario(tmp_path / "scenario.yaml")
    assert not scenario.world.grid.blocked.any()
    assert "grey 205" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("map.png", "other.png", "image: cannot read .*other.png"),
        ("map.png", "map.yaml", "image: .*is no PGM"),
        ("map.png", "huge.pgm", "image: .*the limit"),
        ("map.png", "cut.pgm", "image: .*damaged"),
        ("0.5", "0,5", "resolution: .*decimal comma"),
        ("0.5", "0", "resolution: must be at least"),
        ("2, 0]", "2, 90]", "origin: .*degrees"),
        ("0.2", "0.7", "free_thresh: must be below"),
        ("0.6", "65", "occupied_thresh: must be at most 1"),
        ("free_thresh", "free_threshold", "free_threshold: .*'free_thresh'"),
    ],
)
def test_mistakes_in_a_map_are_named(tmp_path, old, new, message):
    (tmp_path / "huge.pgm").write_bytes(b"P5 11000 11000 255\n")
    (tmp_path / "cut.pgm").write_bytes(b"P5 10 10 255\nabc")
    with pytest.raises(InputError, match=f"map.yaml: {message}"):
        load_map(write_map(tmp_path, [[0]], MAP.replace(old, new)))


@pytest.mark.skipif(not MAPS.is_dir(), reason="the public maps in ../shared/maps are absent")
def test_nav2s_own_maps(tmp_path):
    sandbox, warnings = load_map(MAPS / "nav2/tb3_sandbox.yaml")
    assert (sandbox.cells.shape, sandbox.cells[0, 0], warnings) == ((384, 384), -1, ())
    assert "read as free" in load_map(MAPS / "nav2/depot.yaml")[1][0]
    turned, _ = load_map(MAPS / "nav2/testmap.yaml")
    assert turned.corners[1] == pytest.approx([2 + np.cos(1), 3 + np.sin(1)])
    for suffix in ("pgm", "bmp"):
        text = (MAPS / "nav2/testmap.yaml").read_text()
        image = MAPS / f"nav2/testmap.{suffix}"
        (tmp_path / "map.yaml").write_text(text.replace("testmap.png", str(image)))
        assert (load_map(tmp_path / "map.yaml")[0].cells == turned.cells).all()


def test_goals_keep_their_order_and_a_heading_counts_across_the_wrap(tmp_path):
    path = tmp_path / "chain.yaml"
    path.write_text(
        "start: {x: 0, y: 0, yaw: 0}\n"
        "goals: [{x: 9, y: 0, size: 1}, {x: 0, y: 0, size: 1, yaw: 3.1, yaw_tolerance: 0.1}]\n"
    )
    scenario = load_scenario(path)
    first, last = scenario.goals
    assert (first.x, scenario.goal) == (9, last)
    assert first.contains(9, 0, 2.0) and last.contains(0, 0) and last.contains(0, 0, -3.1)
    assert not last.contains(0, 0, 2.9) and not last.contains(0.6, 0, 3.1)
