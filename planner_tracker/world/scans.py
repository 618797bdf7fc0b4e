"""A planar lidar, its scans, and what is assumed when safety rests on them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

LIDAR = "the lidar"
"""What messages call a scanner that has no other name."""
MAX_BEAMS = 100_000
MAX_SWEEP = 0.5
"""Seconds."""


@dataclass(frozen=True)
class ScanTrust:
    """The figures that docs/lidar.md assumes. Raises ValueError, naming an impossible one."""

    range_error: float = 0.02
    """Metres by which a return may be too far."""
    thinnest: float = 0.0
    """Metres: the thinnest obstacle to cover. 0 chooses it from the beams' spacing."""
    drift: float = 0.01
    yaw_drift: float = 0.001
    """Metres, and radians, by which the odometry may drift in a metre of driving."""
    clear_at_start: float = 0.0
    """Metres around the footprint that are free at the start, if more than a start needs."""
    contact_speed: float = 0.02
    """m/s below which the vehicle counts as at rest when something touches it."""
    timeout: float = 0.5
    """Seconds after which a scan is too old to drive by."""

    def __post_init__(self) -> None:
        for name, low, high in (
            ("range_error", 0, 1),
            ("thinnest", 0, 10),
            ("drift", 0, 0.2),
            ("yaw_drift", 0, 0.1),
            ("clear_at_start", 0, 100),
            ("contact_speed", 0.001, 0.5),
            ("timeout", 0.02, 10),
        ):
            if not low <= getattr(self, name) <= high:
                raise ValueError(
                    f"{name}: must be {low:g} to {high:g}, not {getattr(self, name):g}"
                )


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep, in the frame of the rear axle's middle. Raises ValueError if it makes no sense.

    A range is infinite where nothing is within `reach`, and NaN where the beam shows nothing.
    """

    stamp: float
    """Seconds: when the first beam was taken."""
    ranges: np.ndarray
    first: float
    step: float
    """Radians: the first beam's direction, and from each beam to the next, counter-clockwise."""
    reach: float
    x: float = 0.0
    y: float = 0.0
    sweep: float = 0.0
    """Seconds from the first beam to the last."""
    source: str = LIDAR
    in_order: bool = True
    """False if the sweep may run either way, from an end of the driver's array."""
    splice: int = 0
    """The beam before which the ends of the driver's array were joined; 0 if they were not."""

    def __post_init__(self) -> None:
        count = len(self.ranges)
        if not 3 <= count <= MAX_BEAMS:
            raise ValueError(f"it has {count:,} beams, and needs 3 to {MAX_BEAMS:,}")
        if not math.isfinite(self.stamp + self.first + self.step + self.x + self.y):
            raise ValueError("its stamp, its angles and its place must be finite")
        if not 0 < abs(self.step) * (count - 2) <= math.tau + 1e-3:
            span = abs(self.step) * (count - 1)
            raise ValueError(f"its beams span {span:g} rad; that must be above 0 and at most 2π")
        if not 0 < self.reach < math.inf:
            raise ValueError(f"its greatest range must be positive and finite, not {self.reach:g}")
        if not 0 <= self.sweep <= MAX_SWEEP:
            raise ValueError(f"its sweep takes {self.sweep:g} s; the most is {MAX_SWEEP:g} s")

    @cached_property
    def all_round(self) -> bool:
        return abs(self.step) * (len(self.ranges) + 1.5) >= math.tau

    @property
    def bearings(self) -> np.ndarray:
        """Of the beams, from the vehicle's heading."""
        return self.first + self.step * np.arange(len(self.ranges))

    def covers(self, bearings: np.ndarray) -> np.ndarray:
        """Whether each of these directions of the vehicle is within the field of view."""
        turned = (bearings - self.first) * math.copysign(1, self.step) % math.tau
        return np.asarray((turned <= abs(self.step) * (len(self.ranges) - 1)) | self.all_round)


def read_ranges(
    values: ArrayLike, nearest: float, reach: float, zero_is_clear: bool = False
) -> np.ndarray:
    """A driver's ranges as `Scan` has them. Anything at `reach` or beyond is no return.

    Zero may mean "too near" as well as "too far", so it shows nothing unless the user knows.
    """
    ranges = np.array(values, dtype=float)
    if ranges.ndim != 1:
        raise ValueError(f"its ranges must be one row of numbers, not of shape {ranges.shape}")
    ranges[(ranges >= reach * (1 - 1e-6)) | ((ranges == 0) & zero_is_clear)] = math.inf
    ranges[(ranges <= 0) | (ranges < nearest)] = math.nan
    return ranges


@dataclass(frozen=True)
class Lidar:
    """A scenario's scanner, placed from the rear axle's middle. Metres, radians and seconds."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    range: float = 10.0
    field_of_view: float = math.tau
    beams: int = 1080
    period: float = 0.05
    sweep: float = 0.0
    zero_is_clear: bool = False
    trust: ScanTrust = field(default_factory=ScanTrust)

    @property
    def angles(self) -> np.ndarray:
        """Of the beams, from the vehicle's heading: counter-clockwise, with both ends."""
        return self.yaw + self.field_of_view * np.linspace(-0.5, 0.5, self.beams)

    def scan(self, stamp: float, values: ArrayLike) -> Scan:
        """Raises ValueError unless there is a range for each beam."""
        ranges = read_ranges(values, 0.0, self.range, self.zero_is_clear)
        if len(ranges) != self.beams:
            raise ValueError(f"it has {len(ranges):,} ranges, and `lidar.beams` is {self.beams:,}")
        first, step = self.yaw - self.field_of_view / 2, self.field_of_view / (self.beams - 1)
        return Scan(stamp, ranges, first, step, self.range, self.x, self.y, self.sweep)
