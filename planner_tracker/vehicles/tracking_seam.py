"""What the tracker and its monitor ask of a vehicle model.

A state is (x, y, yaw, yaw rate, vx, vy) of the model's reference point, with the velocities in the
body's frame. Times are seconds on the tracker's clock.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from planner_tracker.motion.states import Command, Fault, TrackerState


class OdometryLimits(NamedTuple):
    """What the monitor holds a stream of odometry to."""

    period: float
    delay: float
    """Seconds, as certified."""
    stale_after: float
    """Seconds without a sample after which the watchdog stops the vehicle."""
    counts_from_stamp: bool
    """Whether those count from the last sample's stamp, and not from its arrival."""
    position_jump: float
    heading_jump: float
    """Metres and radians between two samples that the velocities need not explain."""
    acceleration: float
    """m/s²: the most that the speed is expected to change."""
    free_curvature: float = 0.0
    """1/m of turning that the yaw rate need not explain, for a model that reads none."""
    limits_each: bool = False
    """Whether the proof needs `period` and `delay` each by itself, and not only their sum."""


class Control(Protocol):
    """One vehicle's control law and its stop. The tracker decides which of the two acts.

    Each new, usable sample goes first to `observe`, and then to `follow` or, from `halt` until
    `release`, to `stopping`. Every command that leaves the tracker then comes back through `sent`.
    """

    notes: tuple[str, ...]
    """What users should be told once."""
    recovery_time: float
    """Seconds that a halted vehicle must be at rest, with nothing wrong, before it drives on."""

    @property
    def plan(self) -> Any:
        """The plan being followed; None before the first, and from `halt` on."""

    @property
    def course(self) -> Any:
        """The plan that the bound in force refers to, or None. It may outlast a `halt`."""

    @property
    def driving(self) -> bool:
        """Whether the vehicle is on a plan, so that its pose must not jump."""

    @property
    def braking(self) -> bool:
        """Whether a halt is still bringing the vehicle to rest."""

    def describe(self, command: Command) -> str:
        """A sentence on a command of `follow` or `hold`."""

    def admit(self, plan: Any, stamp: float | None, halted: bool) -> Fault | None:
        """Say why the plan must not be followed, or else take it, unless `halted`.

        `stamp` is that of the latest sample.
        """

    def observe(self, stamp: float, state: Sequence[float]) -> None:
        """Take a sample that is finite and newer than the last. It may be late, or have jumped."""

    def is_at_rest(self) -> bool:
        """Whether the vehicle rests, as of the latest sample."""

    def follow(self, stamp: float, state: Sequence[float]) -> tuple[Command, Fault | None]:
        """The answer to a sample, with a plan or without.

        With a fault the tracker halts, and keeps only the command's level, margin and error.
        """

    def bridge(self, now: float) -> Command | None:
        """The command while a sample is overdue but not yet stale; None if the last may go on."""

    def hold(self, time: float, name: TrackerState) -> Command:
        """The command that keeps a vehicle at rest before any odometry has come."""

    def halt(self, time: float) -> None:
        """Drop the plan and begin to stop at `time`. During a stop, this changes nothing."""

    def stopping(
        self, time: float, state: Sequence[float] | None, blind: bool, name: TrackerState
    ) -> Command:
        """The stop's command. `state` is None without a sample, and in doubt if `blind`."""

    def release(self) -> None:
        """End the halt. The vehicle rests, and will be given a new plan."""

    def shift_clock(self, now: float, back: float) -> None:
        """The clock has jumped `back` seconds, to `now`. This follows a blind `halt`."""

    def sent(self, command: Command, now: float) -> None:
        """The tracker has handed this command out at `now`."""
