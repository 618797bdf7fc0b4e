"""Tells from the odometry alone when a leg is over, and where the vehicle rests.

A crawl may be slower than the speed's jitter, so this goes by the way made and by the clock.
"""

from __future__ import annotations

import math
from typing import Any

from planner_tracker.scenario import Pose
from planner_tracker.vehicles.kinematic.planning.leg import Leg
from planner_tracker.vehicles.kinematic.planning.limits import Limits


class RestWatch:
    def __init__(self, certificate: Any, limits: Limits, commit_time: float) -> None:
        self._car = car = limits.car
        crawl = float(limits.crawl.min())
        self._slow = 1.5 * car.speed_jitter + crawl / 2
        self._jitter = 2 * max(tier.along_jitter for tier in limits.tiers) + 1e-3 * car.wheelbase
        self._near = limits.overrun + self._jitter / 2
        self._settling = certificate.rest_time(float(limits.crawl.max()))
        self._arriving = self._near / crawl + self._settling
        self._waiting = certificate.longest_wait + 2 * self._jitter / crawl + 2 * commit_time
        self.farthest_off = 2 * certificate.position_bound + self._jitter
        """Metres from its path beyond which the vehicle is plainly not following it."""
        self.anchor = Pose(0.0, 0.0, 0.0)
        """A pose that was measured at this rest. It stays while later ones agree with it."""
        self.reset()

    def reset(self) -> None:
        self.is_slow = self.is_ready = False
        self._slow_since = self._near_since = math.inf
        self._mark = (0.0, math.inf)

    def depart(self, now: float) -> None:
        self.reset()
        self._mark = (0.0, now)

    def observe(self, now: float, pose: Pose, speed: float, leg: Leg | None) -> bool:
        """Take a measurement. Returns whether there is no leg, or none that is still driven."""
        self.is_slow = abs(speed) <= self._slow
        self._slow_since = min(self._slow_since, now) if self.is_slow else math.inf
        over = leg is None or self._is_over(now, leg)
        if not (self.is_ready and self._agrees(pose)):
            self.anchor = pose
        self.is_ready = over and now - self._slow_since >= self._settling
        return over

    def _is_over(self, now: float, leg: Leg) -> bool:
        if not leg.path.pieces:
            return now - self._slow_since >= self._settling
        if leg.place > self._mark[0] + self._jitter:
            self._mark = (leg.place, now)
        if (leg.complete or leg.closed) and leg.place > leg.path.stop - self._near:
            self._near_since = min(self._near_since, now)
        stands = now - self._mark[1] > self._waiting or now - self._near_since > self._arriving
        return stands and now - self._slow_since >= self._settling

    def _agrees(self, pose: Pose) -> bool:
        car, anchor = self._car, self.anchor
        moved = max(abs(pose.x - anchor.x), abs(pose.y - anchor.y))
        turned = abs(math.remainder(pose.yaw - anchor.yaw, math.tau))
        return moved <= 2 * car.position_jitter + 1e-6 and turned <= 2 * car.yaw_jitter + 1e-6
