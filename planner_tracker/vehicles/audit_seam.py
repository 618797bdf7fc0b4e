"""What an audit asks of a vehicle model. Times are seconds on the bag's clock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from planner_tracker.motion.states import Command

COMMAND_TOLERANCE = 1e-6
"""In the units of a command, for another computer's rounding."""

Find = Callable[[float, str, str], None]
"""Takes the time, the name and the sentence of a finding."""


class Sample(NamedTuple):
    """One odometry sample, and what the tracker did about it."""

    stamp: float
    state: Sequence[float]
    command: Command
    """The one that answers it, or else the latest."""
    answered: bool
    following: bool
    """Whether the tracker was following a plan, or gave it up for this sample's error."""
    plan_stamp: float | None
    """Of the last path that the tracker had been given."""


class Examined(NamedTuple):
    """How a sample lies against its plan."""

    plan: Any = None
    errors: tuple[float, ...] = ()
    """The position error, the heading error and the level; none while the plan rests."""
    certified: bool = False
    """Whether a proved bound applies."""
    checked: bool = False
    """Whether all was known that decides the command."""


class Examiner(Protocol):
    """Holds one recorded drive to the model's law and bounds, and goes on after a fault."""

    exception: str
    """An assumption that no real drive meets, as the end of "except that ...", or ""."""

    def take_plan(self, plan: Any) -> None: ...

    def take_up_plans(self, stamp: float, before: float | None, driving: bool) -> list[Any]:
        """Check the plans that take over at this sample, and return those that may."""

    def forget_plans(self) -> None:
        """The clock has jumped back."""

    def check_size(self, command: Command) -> None:
        """Whether any command, also of a stop, is within the vehicle's limits."""

    def figures(self, age: float) -> list[Any]:
        """At the end: an `identification.watch.Use` for each figure that a log can show."""

    def examine(self, sample: Sample) -> Examined: ...
