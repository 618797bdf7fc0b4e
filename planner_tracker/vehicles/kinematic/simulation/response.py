"""How a push now shows in the error later, by the linearised closed loop.

All is in the direction of travel: the heading error has its sign flipped in reverse.
"""

from __future__ import annotations

from collections import deque
from math import exp
from typing import NamedTuple

import numpy as np

from planner_tracker.certificate.law import Law
from planner_tracker.specs.kinematic import KinematicVehicle

STEPS = 500
SHARE = 0.97
"""Of all that the steering can do to the error, which the window holds."""


class Signs(NamedTuple):
    """For each way to push, the sign that raises the error."""

    sideways: float
    heading: float
    wheels: float
    command: float


OUTWARDS = Signs(1.0, 1.0, 1.0, 1.0)


class Response:
    """Of the error `offset`·y + `heading`·ψ, at a steady true `speed`."""

    def __init__(
        self, car: KinematicVehicle, law: Law, speed: float, offset: float, heading: float
    ) -> None:
        by_offset, by_heading = law.controller["offset"], law.controller["heading"]
        lag, late = sum(car.steering_lag) / 2, car.steering_dead_time + car.period / 2 + car.delay
        slowest = max(by_heading / by_offset, 2 / by_heading, speed * (lag + late))
        self._step = step = 12 * slowest / STEPS
        waiting, kept = round(late / (step / speed)), exp(-step / speed / lag)
        # Three loops at once: each starts with one of y, ψ and the wheels' curvature.
        y, psi, wheels = np.eye(3)
        commands, rows = deque([np.zeros(3)] * waiting), []
        for _ in range(STEPS):
            rows.append(offset * y + heading * psi)
            commands.append(-by_offset * y - by_heading * psi)
            psi = psi + step * wheels
            y = y + step * psi
            wheels = kept * wheels + (1 - kept) * commands.popleft()
        table = np.array(rows)
        effect = np.abs(table[:, 2]).cumsum()
        self.window = step * (int(np.searchsorted(effect, SHARE * effect[-1])) + waiting + 1)
        """Metres before a peak within which a push still counts."""
        delayed = np.concatenate([np.zeros(waiting), table[:, 2]])[:STEPS]
        signs = np.where(np.column_stack([table, delayed]) < 0, -1.0, 1.0)
        self._signs = [Signs(*row) for row in signs.tolist()]

    def at(self, distance: float) -> Signs:
        """`distance` metres before the peak. After it, every push goes on outwards."""
        if distance < 0:
            return OUTWARDS
        return self._signs[min(int(distance / self._step), STEPS - 1)]

    def stretches(self, length: float) -> list[tuple[float, float]]:
        """(metres, sign for the command) of each run of one sign, back from the peak."""
        runs, start = [], 0.0
        for index in range(1, min(STEPS, int(length / self._step))):
            if self._signs[index].command != self._signs[index - 1].command:
                runs.append((index * self._step - start, self._signs[index - 1].command))
                start = index * self._step
        return [*runs, (length - start, self.at(length - self._step).command)]
