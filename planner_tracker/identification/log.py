"""A logged drive as it was recorded: odometry and commands, each with its own times."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

ODOMETRY = ("stamp", "received", "x", "y", "yaw", "speed")
COMMANDS = ("stamp", "received", "steering", "speed")


@dataclass
class Log:
    """Seconds, metres and radians. `received` is on the recorder's clock, which may be another."""

    source: str
    odometry: np.ndarray
    """Rows of ODOMETRY, of the rear axle's middle."""
    commands: np.ndarray
    """Rows of COMMANDS. The stamp is NaN for a message that has none."""
    turn_rates: bool = False
    """Whether the commands hold a yaw rate in place of the steering angle, as a Twist does."""
    notes: list[str] = field(default_factory=list)


def at_rear_axle(rows: np.ndarray, turn_rate: np.ndarray, ahead: float, left: float) -> np.ndarray:
    """Rows of ODOMETRY, moved to the point that lies `ahead` and `left` in the vehicle's frame."""
    rows = rows.copy()
    cos, sin = np.cos(rows[:, 4]), np.sin(rows[:, 4])
    rows[:, 2] += ahead * cos - left * sin
    rows[:, 3] += ahead * sin + left * cos
    if left:
        rows[:, 5] -= turn_rate * left
    return rows
