"""What the closed loop and the plant's node ask of a simulated vehicle."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol


class Plant(Protocol):
    """A simulated vehicle. Every `period` seconds: `advance`, `measure`, and `apply` the answer."""

    period: float
    time: float
    sizes: Any
    """Of its effects. `sizes.delay` is the longest that a command takes, in seconds."""
    plan: Any
    """The tracker's `course`. Only the `worst` mode needs it, to know which way is out."""
    steering_command: float
    """Radians, as it acts now."""
    frame_error: tuple[float, float, float]
    """What the error of localisation adds to (x, y, yaw), from the odometry's frame to the map."""

    @property
    def acceleration(self) -> float:
        """m/s² that act now."""

    @property
    def state(self) -> Sequence[float]:
        """The true state, in the map."""

    @property
    def wheel_angle(self) -> float | None:
        """The true steering angle, or None where it just is the command."""

    @property
    def notes(self) -> list[str]:
        """Sentences on where this plant is outside what the certificate proves."""

    def measure(self) -> tuple[float, ...]:
        """The odometry's sample of the state now."""

    def apply(self, steering: float, drive: float, stamp: float | None = None, /) -> float:
        """Take `Model.inputs` that answer the sample at `stamp`, and say from when they act."""

    def advance(self, time: float) -> None: ...
