"""What the tracker is doing, by name, and the settings of its monitor."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from planner_tracker.errors import InputError

HALT_PATIENCE = 5.0
"""Seconds for which a halted vehicle at rest may still recover, before its drive counts as over."""


class TrackerState(Enum):
    """The named states; docs/tracking.md says what leads to each and what ends it."""

    WAITING_FOR_ODOMETRY = "waiting_for_odometry"
    WAITING_FOR_PLAN = "waiting_for_plan"
    AT_REST = "at_rest"
    RUN_UP = "run_up"
    TRACKING = "tracking"
    BRAKING = "braking"

    STOP_REQUESTED = "stop_requested"
    LEFT_FUNNEL = "left_funnel"
    LEFT_ENVELOPE = "left_envelope"
    ODOMETRY_JUMP = "odometry_jump"
    ODOMETRY_STALE = "odometry_stale"
    ODOMETRY_INVALID = "odometry_invalid"
    RATE_TOO_LOW = "rate_too_low"
    DELAY_TOO_LONG = "delay_too_long"
    CLOCK_JUMP = "clock_jump"
    WRONG_CERTIFICATE = "wrong_certificate"
    PLAN_REFUSED = "plan_refused"

    # Bags hold a state as its index, so new ones go last.
    TURNING_WHEELS = "turning_wheels"

    @property
    def halted(self) -> bool:
        """Whether the tracker has dropped its plan, so that the planner must start from rest."""
        return self not in _NORMAL

    @property
    def needs_resume(self) -> bool:
        """Whether the halt lasts until someone resumes. The others end with their cause."""
        return self in _LATCHED


_NORMAL = (
    TrackerState.TRACKING,
    TrackerState.RUN_UP,
    TrackerState.BRAKING,
    TrackerState.AT_REST,
    TrackerState.WAITING_FOR_PLAN,
    TrackerState.WAITING_FOR_ODOMETRY,
    TrackerState.TURNING_WHEELS,
)
_LATCHED = (
    TrackerState.STOP_REQUESTED,
    TrackerState.LEFT_FUNNEL,
    TrackerState.LEFT_ENVELOPE,
    TrackerState.ODOMETRY_JUMP,
)


class Fault(NamedTuple):
    """A reason to stop, and a sentence with its figures."""

    state: TrackerState
    message: str


class Command(NamedTuple):
    """The tracker's answer to one odometry sample, or to the lack of one."""

    stamp: float
    """Seconds: that of the odometry, or the present if there is none."""
    steering: float
    """Radians at the front wheels, positive to the left."""
    acceleration: float
    """m/s², the tyre model's input. A negative value brakes and holds, and must never reverse."""
    speed: float
    """m/s, negative in reverse: the kinematic model's input, and the tyre model's reference."""
    turn_rate: float
    """rad/s that go with `speed`."""
    state: TrackerState
    level: float = math.nan
    """V of the measured error while TRACKING."""
    margin: float = math.nan
    """The unused share of the limit that the monitor applies: 1 on the plan, 0 at the limit."""
    error: tuple[float, ...] = ()
    """The measured error, while a plan is being driven."""
    reference: tuple[float, float, float] | None = None
    """The (x, y, yaw) at which the model's reference point should be; None without a plan."""
    position_bound: float = math.nan
    """Metres: the bound in force, on the distance from the plan."""
    tier: int = -1
    """The index of the tier in force, or −1."""
    leg: int = -1
    """Of the path that `reference` lies on, or −1."""
    blind: bool = False
    """Whether this belongs to a stop that does not steer by the odometry."""


@dataclass(frozen=True)
class TrackerOptions:
    """Settings of the monitor. None of them changes a command before a fault."""

    stale_after: float = 0.2
    """Seconds without odometry, or of one sample's delay, that stop the vehicle at once.

    A kinematic certificate sets this time itself, since its stopping distance depends on it.
    """
    overrun_time: float = 0.25
    """Seconds for which timing may be worse than certified; 0 stops at the first overrun."""
    auto_resume: bool = False
    """Drive on after every fault once at rest, also after those that otherwise need `resume`."""

    def __post_init__(self) -> None:
        if not 0 < self.stale_after < math.inf:
            raise InputError(f"stale_after: must be positive seconds, not {self.stale_after:g}")
        if not 0 <= self.overrun_time < math.inf:
            raise InputError(f"overrun_time: must be 0 or more seconds, not {self.overrun_time:g}")
