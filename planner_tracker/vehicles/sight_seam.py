"""What planning by lidar asks of a vehicle model."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import shapely

from planner_tracker.scenario import Pose


class Horizons(NamedTuple):
    """The vehicle's needs, in metres. No guarantee rests on them."""

    standing: float
    moving: float
    """From the vehicle: how far free space is of use, among things that stand and that move."""
    beside: float
    behind: float
    """Around the footprint: what must be free for a start."""
    blur: float
    """By which the gate may understate the room."""
    berths: tuple[float, ...]
    """From what may move, beyond the usual margin: for a fair speed, a slow one and a crawl."""


class Clearing(NamedTuple):
    """What the scans vouch for, in the odometry's frame."""

    ground: shapely.Geometry
    """Tells the free side of the borders below from the other."""
    region: shapely.Geometry | None
    owed: float
    """No standing obstacle is farther than `owed` inside `region`. None if `frontiers` show it."""
    drift: float
    """Metres by which all of this may move for each metre that is driven."""
    frontiers: tuple[tuple[shapely.Geometry, float, float], ...]
    """A line, its error and its time, for each scanner: anything that moves was beyond it."""
    until: float
    """The time after which the vehicle is not to be driven on this evidence."""
    barred: tuple[int, ...] = ()
    """The directions of travel, 1 and −1, from which something might come unseen."""


class Passage(NamedTuple):
    """A plan that is safe to publish, and what cuts it short."""

    plan: Any
    hindrance: complex | None = None
    """x + iy of the point that it ends before."""
    may_move: bool = False
    """Whether that would be no hindrance if it were known to stand."""
    holds: bool = False
    """Whether it is so near that the vehicle gets no farther."""
    refusal: str = ""
    """Why no later scan will let this plan pass either."""


class Gate(Protocol):
    horizons: Horizons

    def admit(self, plan: Any, pose: Pose, now: float, clearing: Clearing) -> Passage:
        """Slow and shorten the plan to what is free. Call it at every step, with its pose."""
