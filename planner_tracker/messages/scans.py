"""`sensor_msgs/LaserScan`, as real drivers send it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from planner_tracker.messages.basics import Make, header, seconds
from planner_tracker.messages.topics import SCAN, TYPES
from planner_tracker.world.scans import MAX_BEAMS, Lidar, Scan, read_ranges

MAX_TILT = 0.03
"""Radians by which a scanner's plane may differ from the ground's."""


class Mount(NamedTuple):
    """Where a scanner is on the vehicle, and how to read it."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    side: float = 1.0
    """−1 if it hangs upside down, so that its angles run clockwise."""
    field_of_view: float = math.tau
    """Radians around its own x axis, beyond which beams are left out."""
    zero_is_clear: float = 0.0
    in_order: float = 1.0
    """0 if the driver's `time_increment` may not tell when each beam was taken."""

    @classmethod
    def read(cls, position: Any, q: Any) -> Mount:
        """From a transform of tf. Raises ValueError unless the scanner's plane is level."""
        upright, inverted = math.hypot(q.z, q.w), math.hypot(q.x, q.y)
        tilt = 2 * math.atan2(min(upright, inverted), max(upright, inverted))
        if not tilt <= MAX_TILT:
            raise ValueError(f"its scanner is tilted by {tilt:.3f} rad, and must be level")
        if inverted > upright:
            return cls(position.x, position.y, 2 * math.atan2(q.y, q.x), -1.0)
        return cls(position.x, position.y, 2 * math.atan2(q.z, q.w))

    def __str__(self) -> str:
        return " ".join(repr(float(value)) for value in self)


def read_scan(message: Any, mount: Mount, source: str) -> Scan:
    """`mount` is from the rear axle's middle. Raises ValueError for a scan that makes no sense."""
    stamp, step, pace = (
        seconds(message.header.stamp),
        message.angle_increment,
        message.time_increment,
    )
    if not 0 <= message.range_min < message.range_max:
        raise ValueError(f"its ranges run from {message.range_min:g} to {message.range_max:g} m")
    ranges = read_ranges(
        message.ranges, message.range_min, message.range_max, bool(mount.zero_is_clear)
    )
    angles = message.angle_min + float(step) * np.arange(len(ranges))
    # Drivers disagree on whether `angle_max` is the last beam's, or one further.
    if len(angles) and not abs(angles[-1] - message.angle_max) <= 2.5 * abs(step) + 1e-3:
        raise ValueError(
            f"its {len(ranges)} beams end at {angles[-1]:.3f} rad, and angle_max is "
            f"{message.angle_max:.3f}"
        )
    times = float(pace) * np.arange(len(ranges))
    if pace < 0:  # The driver has turned the array round, and the stamp is still of its first.
        ranges, angles, times, step = ranges[::-1], angles[::-1], times[::-1], -step
    within = np.abs((angles + math.pi) % math.tau - math.pi) <= mount.field_of_view / 2
    if not len(kept := np.flatnonzero(within)):
        raise ValueError("it has no beam within the field of view")
    begin, end, splice = kept[0], kept[-1] + 1, 0
    first, last = (times[begin], times[end - 1]) if mount.in_order else (times[0], times[-1])
    if not (mount.in_order or pace):
        last = message.scan_time
    if mount.field_of_view < math.tau and (gaps := np.flatnonzero(np.diff(kept) > 1)).size:
        # The view straddles the array's ends, so its two parts are a sweep apart.
        begin, end, circle = kept[gaps[0] + 1], kept[gaps[0]] + 1, round(math.tau / abs(step))
        unscanned = np.full(min(max(circle - len(ranges), 0), MAX_BEAMS), math.nan)
        tail = np.append(ranges[begin:circle], unscanned)
        ranges, splice = np.append(tail, ranges[:end]), len(tail)
    else:
        ranges = ranges[begin:end]
    return Scan(
        stamp + float(first),
        ranges,
        mount.yaw + mount.side * float(angles[begin]),
        mount.side * float(step),
        float(message.range_max),
        mount.x,
        mount.y,
        float(last - first),
        source,
        in_order=bool(mount.in_order) and not splice,
        splice=splice,
    )


def scan_message(make: Make, lidar: Lidar, stamp: float, ranges: np.ndarray, frame: str) -> Any:
    """A sweep of a scenario's lidar."""
    return make(
        TYPES[SCAN],
        header=header(make, stamp, frame),
        angle_min=-lidar.field_of_view / 2,
        angle_max=lidar.field_of_view / 2,
        angle_increment=lidar.field_of_view / (lidar.beams - 1),
        time_increment=lidar.sweep / (lidar.beams - 1),
        scan_time=float(lidar.period),
        range_min=0.0,
        range_max=float(lidar.range),
        ranges=ranges.tolist(),
        intensities=[],
    )
