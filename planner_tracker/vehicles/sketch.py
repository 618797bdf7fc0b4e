"""Where a plan goes from the vehicle on, in terms that need no knowledge of the model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from planner_tracker.specs.tyre import Footprint


class Stretch(NamedTuple):
    """A part of a path with one fastest tier."""

    poses: np.ndarray
    tier: int
    name: str
    speed: float
    """m/s: the most that is allowed, negative in reverse."""
    margin: float
    """Metres that this tier keeps beside the footprint, at its wider end."""


class Sketch(NamedTuple):
    """Poses (n, 3) are those of the model's reference point."""

    poses: np.ndarray
    ground: np.ndarray
    """Shapely polygons that together hold the footprint, from here to rest."""
    stop: np.ndarray
    """The poses of the stop that the plan ends in. The last is that of the rest."""
    stretches: Sequence[Stretch] = ()


class Sketcher(Protocol):
    """`state` is the odometry's at `now`."""

    footprint: Footprint
    reference_offset: float
    """Metres by which the reference point is ahead of the rear axle's middle."""
    clearance: float
    """Metres that the centre line of a plan keeps from obstacles, at least."""

    def poses(self, plan: Any, now: float, state: Sequence[float]) -> np.ndarray:
        """Those that are still ahead, closely spaced; one, if the plan rests."""

    def sketch(self, plan: Any, now: float, state: Sequence[float]) -> Sketch: ...
