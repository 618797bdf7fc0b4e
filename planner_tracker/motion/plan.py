"""A plan: where the rear axle is to be at every time from now until it rests."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

TIME_TOLERANCE = 1e-5
"""Seconds within which two instants are the same; Unix times resolve only 2.4e-7 s."""


class Phase(IntEnum):
    """What covers the vehicle's error: the proof in CERTIFIED, the envelope otherwise."""

    REST = 0
    RUN_UP = 1
    CERTIFIED = 2
    BRAKING = 3


class Reference(NamedTuple):
    """The plan at one instant. The pose is the rear axle's, and yaw is not wrapped."""

    phase: Phase
    elapsed: float
    """Seconds into the segment: the `t` of the certificate's controller."""
    x: float
    y: float
    yaw: float
    turn_rate: float
    speed: float
    acceleration: float
    curvature: float
    """1/m, positive to the left; it stays defined as the speed falls to zero."""

    @property
    def x_hat(self) -> tuple[float, float, float]:
        """The planner's state."""
        return self.x, self.y, self.yaw

    @property
    def u_hat(self) -> tuple[float, float]:
        """The planner's input."""
        return self.turn_rate, self.speed


class Segment(NamedTuple):
    """An arc of constant curvature and acceleration; pose, speed and turn rate are at its start.

    Seconds, metres and radians. A segment that starts from rest is straight.
    """

    phase: Phase
    start: float
    duration: float
    x: float
    y: float
    yaw: float
    speed: float = 0.0
    turn_rate: float = 0.0
    acceleration: float = 0.0

    @property
    def end(self) -> float:
        """The time at which the next segment takes over."""
        return self.start + self.duration

    def after(self, elapsed: float) -> Reference:
        """The reference `elapsed` seconds into this segment, in closed form."""
        phase, _, _, x, y, yaw, speed, turn_rate, acceleration = self
        curvature = turn_rate / speed if speed else 0.0
        length = (speed + 0.5 * acceleration * elapsed) * elapsed
        half = 0.5 * curvature * length
        chord = length * math.sin(half) / half if half else length
        if acceleration:
            speed = max(0.0, speed + acceleration * elapsed)
            turn_rate = curvature * speed
        return Reference(
            phase,
            elapsed,
            x + chord * math.cos(yaw + half),
            y + chord * math.sin(yaw + half),
            yaw + 2 * half,
            turn_rate,
            speed,
            acceleration,
            curvature,
        )

    def final(self) -> Reference:
        """The reference at the end of this segment."""
        return self.after(self.duration)


@dataclass(frozen=True)
class Plan:
    """Back-to-back segments in absolute time that end in a stop; then the plan rests for ever.

    The pose is continuous, except that it may move to the measured pose while at rest. A successor
    equals this plan up to `committed_until`, unless an assumption broke and it brakes sooner.
    """

    segments: tuple[Segment, ...]
    digest: str
    """Of the certificate that the plan was made for."""
    committed_until: float
    _starts: tuple[float, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        """Raise ValueError unless the segments are finite, back to back, and end at rest."""
        object.__setattr__(self, "segments", tuple(self.segments))
        if not self.segments:
            raise ValueError("a plan needs at least one segment")
        if not math.isfinite(self.committed_until + sum(map(sum, self.segments))):
            raise ValueError("a plan's numbers must be finite")
        end = self.segments[0].start
        for segment in self.segments:
            if segment.duration < 0 or abs(segment.start - end) > TIME_TOLERANCE:
                raise ValueError(f"the plan's segments are not back to back at t = {end:.3f} s")
            end = segment.start + segment.duration
        if abs(self.segments[-1].final().speed) > 1e-6:
            raise ValueError("a plan must end in a stop")
        object.__setattr__(self, "_starts", tuple(s.start for s in self.segments))

    @classmethod
    def at_rest(cls, time: float, pose: tuple[float, float, float], digest: str) -> Plan:
        """The plan that stays at the rear axle's `pose`."""
        return cls((Segment(Phase.REST, time, 0.0, *pose),), digest, time)

    @property
    def start(self) -> float:
        """The earliest time that the plan describes."""
        return self._starts[0]

    @property
    def end(self) -> float:
        """The time from which the plan rests."""
        return self.segments[-1].end

    def index_at(self, time: float) -> int:
        """The segment that holds `time`; a switching instant belongs to the later one."""
        return max(0, bisect_right(self._starts, time) - 1)

    def at(self, time: float) -> Reference:
        """The reference at `time`. Before its start, the plan gives its first instant."""
        segment = self.segments[self.index_at(time)]
        elapsed = max(0.0, time - segment.start)
        if elapsed >= segment.duration and segment is self.segments[-1]:
            x, y, yaw = segment.final().x_hat
            return Reference(Phase.REST, elapsed - segment.duration, x, y, yaw, 0.0, 0.0, 0.0, 0.0)
        return segment.after(min(elapsed, segment.duration))

    def poses(self, step: float, start: float | None = None, offset: float = 0.0) -> np.ndarray:
        """Rows of (x, y, yaw) at most `step` seconds apart, from `start` to the stop, for drawing.

        They are those of the point `offset` metres ahead of the rear axle.
        """
        first = min(self.start if start is None else max(start, self.start), self.end)
        times = np.linspace(first, self.end, math.ceil((self.end - first) / step) + 1)
        return ahead(np.array([self.at(time).x_hat for time in times.tolist()]), offset)


def ahead(poses: np.ndarray, offset: float | np.ndarray) -> np.ndarray:
    """Poses (..., 3) moved `offset` metres along their own heading."""
    moved = np.array(poses, dtype=float)
    moved[..., 0] += offset * np.cos(moved[..., 2])
    moved[..., 1] += offset * np.sin(moved[..., 2])
    return moved
