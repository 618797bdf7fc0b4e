"""Reads the public TPCAP and BARN worlds, and Nav2 maps, from a folder that is not shipped."""

import os
from pathlib import Path

import numpy as np

from planner_tracker.scenario import Goal, Pose, Scenario
from planner_tracker.world import Disc, Polygon, World
from planner_tracker.world.map_file import load_map

SHARED = Path(os.environ.get("PLANNER_TRACKER_SHARED", Path(__file__).parents[2] / "shared"))
MAPS = ("nav2/depot", "nav2/tb3_sandbox", "f1tenth/berlin", "f1tenth/skirk")


def cases(folder: Path) -> list[Path]:
    """The folder's CSV files, by their number."""
    return sorted(folder.glob("*.csv"), key=lambda path: (len(path.name), path.name))


def tpcap(path: Path) -> Scenario:
    """The start is moved to the origin, since some cases lie billions of metres from it."""
    values = np.array(path.read_text().strip().split(","), dtype=float)
    origin, count = values[:2], int(values[6])
    corners = values[7 + count :].reshape(-1, 2) - origin
    rings = np.split(corners, np.cumsum(values[7 : 7 + count].astype(int))[:-1])
    world = World(Polygon(tuple(map(tuple, ring))) for ring in rings)
    x, y = (values[3:5] - origin).tolist()
    goal = Goal(x, y, 0.3, float(values[5]), 0.05)
    return Scenario(Pose(0.0, 0.0, float(values[2])), goal, world, source=path.stem)


def barn(path: Path) -> Scenario:
    centres = np.loadtxt(path, delimiter=",", skiprows=1).tolist()
    world = World(Disc(x, y, 0.075) for x, y in centres)
    return Scenario(Pose(-2.25, 3.0, 1.57), Goal(-2.25, 13.0, 1.4), world, source=path.stem)


def nav2_map(name: str, shared: Path = SHARED) -> World:
    return World((), load_map(shared / "maps" / f"{name}.yaml", False)[0])
