"""Where a car should be by now, from its last good sample and the commands since."""

from __future__ import annotations

import math
from collections.abc import Sequence

from planner_tracker.motion.plan import Phase, Segment
from planner_tracker.specs.tyre import Vehicle


class Reckoning:
    """Dead reckoning of a car that rolls as its wheels point, and takes each command at once."""

    def __init__(self, car: Vehicle) -> None:
        self._car = car
        self._inputs = (0.0, 0.0)
        self.fix(0.0, (0.0,) * 6)

    def fix(self, time: float, state: Sequence[float], yaw: float | None = None) -> None:
        """Start again from a sample. `yaw` stands in for one that is measured too poorly."""
        self.time = time
        """Of the reckoned state. Set it after a jump of the clock."""
        self._state = (state[0], state[1], state[2] if yaw is None else yaw, *state[3:])

    def command(self, time: float, steering: float, acceleration: float) -> None:
        """These inputs act from `time` on."""
        self.at(time)
        self._inputs = (steering, acceleration)

    def at(self, time: float) -> Sequence[float]:
        """(x, y, yaw, yaw rate, vx, vy) of the centre of mass. Time never runs back."""
        if time > self.time:
            car, (steering, push) = self._car, self._inputs
            x, y, yaw, _, speed, _ = self._state
            speed, duration = max(speed, 0.0), time - self.time
            if push < 0:
                duration = min(duration, speed / -push)
            length = (speed + push * duration / 2) * duration
            curvature = steering / car.steering_per_curvature(speed)
            rear = (x - car.l_rear * math.cos(yaw), y - car.l_rear * math.sin(yaw), yaw)
            x, y, yaw = Segment(Phase.BRAKING, 0, 0, *rear, 1.0, curvature).after(length).x_hat
            speed = max(0.0, speed + push * duration)
            turn = curvature * speed
            ahead = (x + car.l_rear * math.cos(yaw), y + car.l_rear * math.sin(yaw))
            self.time, self._state = time, (*ahead, yaw, turn, speed, car.l_rear * turn)
        return self._state
