"""Reads the public TPCAP and BARN worlds, and Nav2 maps, from a folder that is not shipped."""

import os
from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt, label

from planner_tracker import load_certificate
from planner_tracker.certificate import KinematicCertificate
from planner_tracker.reading.files import shipped
from planner_tracker.scenario import Goal, Pose, Scenario
from planner_tracker.world import Disc, Polygon, World
from planner_tracker.world.map_file import load_map

SHARED = Path(os.environ.get("PLANNER_TRACKER_SHARED", Path(__file__).parents[2] / "shared"))
MAPS = {
    "nav2/depot": ("hunter_se", "f1tenth_car", "limo"),
    "nav2/tb3_sandbox": ("limo",),
    "f1tenth/berlin": ("f1tenth_car", "limo"),
    "f1tenth/skirk": ("f1tenth_car", "hunter_se"),
}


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


def poses_on(world: World, certificate: KinematicCertificate, seed: int, count: int) -> list[Pose]:
    """Random poses in the map's largest hall, with no regard to how they can be reached or left.

    A hall is where the vehicle's narrowest corridor fits, with a tenth to spare. Each pose leaves
    the footprint the widest margin of a crawling tier of either direction, with a tenth to spare.
    """
    grid, car, random = world.grid, certificate.vehicle, np.random.default_rng(seed)
    assert grid is not None
    widths = [
        min(tier.corridor() for tier in certificate.tiers if tier.direction == way)
        for way in {tier.direction for tier in certificate.tiers}
    ]
    room = distance_transform_edt(np.pad(~grid.blocked, 1))[1:-1, 1:-1] - 0.5
    halls = label(room * grid.resolution > 0.55 * max(widths))[0]
    cells = np.argwhere(halls == np.bincount(halls[halls > 0]).argmax())[:, ::-1]
    poses: list[Pose] = []
    while len(poses) < count:
        x, y = (random.choice(cells) + random.random(2)) * grid.resolution + grid.origin[:2]
        pose = Pose(float(x), float(y), random.uniform(-np.pi, np.pi))
        if world.clearance(pose, car.footprint)[0] > 0.55 * (max(widths) - car.footprint.width):
            poses.append(pose)
    return poses


def goal_at(pose: Pose, certificate: KinematicCertificate) -> Goal:
    """A square as wide as the vehicle, with the default tolerance on its heading."""
    return Goal(pose.x, pose.y, certificate.vehicle.footprint.width, pose.yaw)


@cache
def vehicle(name: str) -> KinematicCertificate:
    return load_certificate(shipped(f"certificates/{name}.json"))


def outings() -> list[tuple[str, str, World]]:
    """Each map, with each vehicle that has room on it."""
    worlds = {name: nav2_map(name) for name in MAPS}
    return [(car, name, worlds[name]) for name, cars in MAPS.items() for car in cars]
