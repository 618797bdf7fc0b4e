"""What the record of a drive, and the report on it, ask of a vehicle model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from planner_tracker.motion.states import Command, TrackerState

if TYPE_CHECKING:
    from planner_tracker.certificate.tier import Tier

NO_PLAN = -1
"""The phase of a sample that is held to no plan."""
AGAINST = (
    *("plan_x", "plan_y", "plan_yaw", "plan_turn_rate", "plan_speed"),
    *("e1", "e2", "e3", "e4", "e5", "e6", "position_error", "level"),
    *("position_limit", "heading_limit"),
)
"""What every gauge says of a sample. `plan_x` and `plan_y` are of the reference point."""

Columns = Callable[[str], np.ndarray]
"""Gives a column of the record by its name."""


class Cover(NamedTuple):
    """What limits the error in one phase of motion."""

    name: str
    title: str
    """For people."""
    covered_by: str
    envelope: bool = False
    """Whether the limit is a tested one, outside the certificate's claim."""


class Limit(NamedTuple):
    """A column to chart, and the limit on its size, if there is one."""

    column: str
    title: str
    unit: str
    size: float | None = None
    signed: bool = False


class Gauge(Protocol):
    """Holds the samples of one drive to their plans. It shares no state with the tracker."""

    columns: tuple[str, ...]
    """Its own, which follow AGAINST."""
    phases: dict[int, Cover]
    """Those in which the vehicle moves."""
    tiers: Sequence[Tier]
    """What its `tier` column indexes; none if it has no such column."""
    limits: dict[str, Limit]
    """Further charts, by name."""
    level_limit: float
    entries: list[tuple[float, float]]
    """E₀'s level and the funnel's level at each start of a certified phase."""
    rest_speed: float
    """m/s below which a sample is at rest."""
    top_speed: float
    uses_heading: bool
    """Whether a goal's heading counts."""

    @property
    def rim(self) -> float:
        """Metres that a plan keeps, at least, between its centre line and an obstacle."""

    def measure(
        self,
        t: float,
        state: Sequence[float],
        wheel_angle: float | None,
        plan: Any,
        tracker_state: TrackerState,
        command: Command | None,
    ) -> tuple[int, tuple[float, ...]]:
        """The phase, and the values of AGAINST and `columns`; NaN where there is none."""

    def outside(self, column: Columns) -> np.ndarray:
        """For each sample, whether it breaks a limit on the vehicle's place."""

    def summary(self, column: Columns) -> dict[str, Any]:
        """The model's own keys of summary.json."""

    def lines(self, plan: Any, time: float, pose: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """Points (n, 2) of a plan from here on: those to drive, and those of its stop."""
