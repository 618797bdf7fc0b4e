"""The latest odometry, which tells where each beam of a scan was taken."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from planner_tracker.scenario import Pose
from planner_tracker.world.scans import Scan
from planner_tracker.world.view import Vantage

_HISTORY = 2.0
_LONGEST_GAP = 0.3
"""Seconds of odometry that are kept, and between two samples that may still place a scan."""


class Trail:
    def __init__(self, car: Any) -> None:
        self._car, self._jitter = car, math.sqrt(2) * car.position_jitter
        self._curvature = math.tan(car.linkage.widest + car.steering_slip) / car.wheelbase
        self._samples: deque[tuple[float, float, float, float, float]] = deque()
        self.earliest, self.latest = math.inf, -math.inf
        """The stamps between which a scan can be placed."""

    def add(self, stamp: float, pose: Pose, speed: float) -> None:
        """A sample that is no newer than the last is ignored."""
        samples = self._samples
        if stamp <= self.latest:
            return
        before = samples[-1][3] if samples else pose.yaw
        yaw = before + math.remainder(pose.yaw - before, math.tau)
        samples.append((stamp, pose.x, pose.y, yaw, abs(speed)))
        while samples[0][0] < stamp - _HISTORY:
            samples.popleft()
        self.earliest, self.latest = samples[0][0], stamp

    def vantage(self, scan: Scan, bearings: np.ndarray) -> Vantage:
        """Each beam is turned by the yaw of its own time, and all begin at the sweep's middle."""
        car, (stamps, x, y, yaw, speeds) = self._car, np.array(self._samples).T
        low = max(int(np.searchsorted(stamps, scan.stamp + 1e-6, "right")) - 1, 0)
        high = min(int(np.searchsorted(stamps, scan.stamp + scan.sweep - 1e-6)), len(stamps) - 1)
        gap = float(np.diff(stamps[low : high + 1]).max(initial=0))
        if gap > _LONGEST_GAP:
            raise ValueError(f"the odometry has a gap of {gap:.2f} s at its time")
        speed = float(speeds[low : max(high, low) + 1].max()) + car.speed_jitter
        speed = (speed + car.acceleration * gap) * (1 + car.sideways_slip)
        middle, mount = scan.stamp + scan.sweep / 2, complex(scan.x, scan.y)
        times = scan.sweep * np.linspace(-0.5, 0.5, len(bearings)) * scan.in_order
        yaws = np.interp(middle + times, stamps, yaw)
        angles = bearings + yaws
        if not (np.diff(angles) * scan.step > scan.step**2 / 4).all():
            raise ValueError("the vehicle turned nearly as fast as its beam")
        # Between two samples, a pose is within half the way between them of its interpolation.
        turned = (
            car.yaw_jitter + self._curvature * speed * (gap + scan.sweep * (not scan.in_order)) / 2
        )
        moved = speed * (gap + scan.sweep * (1 + self._curvature * abs(mount))) / 2
        place = complex(np.interp(middle, stamps, x), np.interp(middle, stamps, y))
        origin = place + mount * np.exp(1j * np.interp(middle, stamps, yaw))
        return Vantage(origin, angles, self._jitter + moved + turned * abs(mount), turned)
