"""How far the kinematic model goes before it rests.

The formulas use only + − × / and comparisons, so the checker evaluates them on exact numbers.
"""

from typing import Any, NamedTuple

WATCHDOG_GRACE = 0.05
"""Seconds beyond period plus delay after which the odometry counts as lost."""
WATCHDOG_PERIOD = 0.02
"""The most seconds between two looks of the watchdog."""


class Brakes(NamedTuple):
    """The speed loop at its worst."""

    lag: Any
    """Seconds."""
    deceleration: Any
    """m/s²."""
    reaction: Any
    """Seconds from a sample's stamp until a zero speed acts, also if no other sample comes."""

    def run_out(self, speed: Any) -> Any:
        """Metres from when a zero command acts. Its slope is the larger of lag and v/braking."""
        knee = self.deceleration * self.lag
        if speed <= knee:
            return speed * self.lag
        return (speed * speed + knee * knee) / (2 * self.deceleration)

    def distance(self, speed: Any) -> Any:
        """Metres from the last sample that was answered with a speed, if none exceeds `speed`."""
        return speed * self.reaction + self.run_out(speed)
