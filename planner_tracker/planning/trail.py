"""The latest odometry, which tells where each beam of a scan was taken."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from cmath import rect
from collections import deque
from itertools import pairwise
from operator import itemgetter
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
        self._curvature = math.tan(car.linkage.widest + car.slips()[1]) / car.wheelbase
        self._samples: deque[tuple[float, float, float, float, float]] = deque()
        self.earliest, self.latest = math.inf, -math.inf
        """The stamps between which a scan can be placed."""
        self.driven = 0.0
        """Metres so far, at speeds beyond the jitter."""

    def add(self, stamp: float, pose: Pose, speed: float) -> None:
        """A sample that is no newer than the last is ignored."""
        samples = self._samples
        if stamp <= self.latest:
            return
        if samples and abs(speed) > self._car.speed_jitter:
            self.driven += abs(speed) * min(stamp - self.latest, _LONGEST_GAP)
        before = samples[-1][3] if samples else pose.yaw
        yaw = before + math.remainder(pose.yaw - before, math.tau)
        samples.append((stamp, pose.x, pose.y, yaw, abs(speed)))
        while samples[0][0] < stamp - _HISTORY:
            samples.popleft()
        self.earliest, self.latest = samples[0][0], stamp

    def vantage(self, scan: Scan) -> Vantage:
        """Each beam is turned by the yaw of its own time, and all begin at the sweep's middle."""
        car, samples, stamp = self._car, self._samples, itemgetter(0)
        low = max(bisect_right(samples, scan.stamp + 1e-6, key=stamp) - 1, 0)
        high = min(
            bisect_left(samples, scan.stamp + scan.sweep - 1e-6, key=stamp), len(samples) - 1
        )
        during = [samples[index] for index in range(low, max(high, low) + 1)]
        gap = max((later[0] - earlier[0] for earlier, later in pairwise(during)), default=0.0)
        if gap > _LONGEST_GAP:
            raise ValueError(f"the odometry has a gap of {gap:.2f} s at its time")
        stamps, x, y, yaw, speeds = np.array(during).T
        speed = float(speeds.max()) + car.speed_jitter
        speed = (speed + car.acceleration * gap) * (1 + car.slips()[0])
        middle, mount = scan.stamp + scan.sweep / 2, complex(scan.x, scan.y)
        heading = float(np.interp(middle, stamps, yaw))
        # Between two samples, a pose is within half the way between them of its interpolation.
        turned, angles, hidden = (
            car.yaw_jitter + self._curvature * speed * gap / 2,
            scan.bearings,
            0.0,
        )
        if scan.sweep and scan.in_order:
            times = np.linspace(scan.stamp, scan.stamp + scan.sweep, len(angles))
            angles = angles + np.interp(times, stamps, yaw)
            if not (np.diff(angles) * scan.step > scan.step**2 / 4).all():
                raise ValueError("the vehicle turned nearly as fast as its beam")
        else:
            angles = angles + heading
            if scan.sweep:
                hidden = min(np.ptp(yaw) + 2 * turned, self._curvature * speed * scan.sweep)
                turned += np.abs(yaw - heading).max()
        misfit = abs(scan.step) / 2 * bool(scan.splice)
        moved = speed * (gap + scan.sweep * (1 + self._curvature * abs(mount))) / 2
        place = complex(np.interp(middle, stamps, x), np.interp(middle, stamps, y))
        error = self._jitter + moved + turned * abs(mount)
        origin = place + mount * rect(1.0, heading)
        return Vantage(origin, angles, error, turned + misfit, hidden + misfit)
