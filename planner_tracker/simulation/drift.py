"""Odometry that drifts against the map, and a localiser that corrects it in jumps."""

from __future__ import annotations

import math
from cmath import rect
from collections.abc import Sequence
from random import Random
from typing import Any

from planner_tracker.motion.effects import Effects
from planner_tracker.vehicles.plant_seam import Plant

TURN_PER_DRIFT = 0.1
"""Radians in a metre by which the heading drifts, for a drift of the whole distance."""
FIX_PERIOD = 1.0
"""Seconds between two corrections."""


class DriftingPlant:
    """Wraps a plant that moves in the odometry's frame. Its `state` is in the map, with which
    that frame agrees at first.

    Each true step is off by the share `drift` of its length, in a direction that the seed draws.
    """

    def __init__(
        self, plant: Plant, drift: float, errors: tuple[float, float], effects: Effects
    ) -> None:
        """`errors` are the localiser's: metres on each axis, and radians."""
        self._plant, self._random = plant, Random(effects.seed)
        self._slip = rect(drift, self._random.uniform(0, math.tau))
        self._turning = drift * TURN_PER_DRIFT * self._random.choice((-1, 1))
        scale = 0.0 if effects.mode == "none" else effects.scale
        self._errors, self._worst = [size * scale for size in errors], effects.mode == "worst"
        self._own = self._own_pose()
        self._place, self._turn = self._own[0], 0.0
        self._fixed_at, self._frame = -math.inf, (0.0, 0.0, 0.0)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plant, name)

    @property
    def state(self) -> tuple[float, ...]:
        yaw = self._own[1] + self._turn
        return self._place.real, self._place.imag, yaw, *self._plant.state[3:]

    @property
    def frame_error(self) -> tuple[float, float, float]:
        error = self._place - self._own[0]
        return error.real, error.imag, self._turn

    def advance(self, time: float) -> None:
        self._plant.advance(time)
        before, self._own = self._own, self._own_pose()
        step = self._own[0] - before[0]
        self._place += step * rect(1, self._turn) * (1 + self._slip)
        self._turn += self._turning * abs(step)

    def localise(self) -> Sequence[float]:
        """The odometry's origin in the map, as tf has it in `map` → `odom`.

        It is drawn anew after `FIX_PERIOD`, and whenever its error would exceed the stated one.
        """
        (position, yaw), (x, y, turn) = self._errors, self._frame
        off = complex(x, y) + self._own[0] * rect(1, turn) - self._place
        beyond = max(abs(off.real), abs(off.imag)) > position or abs(turn - self._turn) > yaw
        if beyond or self._plant.time >= self._fixed_at + FIX_PERIOD:
            draw = self._random
            shares = [draw.choice((-1, 1)) if self._worst else draw.uniform(-1, 1) for _ in "xyw"]
            turn = self._turn + 0.95 * yaw * shares[2]
            origin = self._place + 0.95 * position * complex(*shares[:2])
            origin -= self._own[0] * rect(1, turn)
            self._fixed_at, self._frame = self._plant.time, (origin.real, origin.imag, turn)
        return self._frame

    def _own_pose(self) -> tuple[complex, float]:
        x, y, yaw = (self._plant.state[axis] - self._plant.frame_error[axis] for axis in range(3))
        return complex(x, y), yaw
