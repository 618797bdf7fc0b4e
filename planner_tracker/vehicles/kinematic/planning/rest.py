"""Tells from the odometry alone when a leg is over, and where the vehicle rests.

A crawl may be slower than the speed's jitter. So a leg that seems over is withdrawn, and the
vehicle counts as at rest once the speed loop has had the time that the certificate gives it.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from planner_tracker.scenario import Pose
from planner_tracker.vehicles.kinematic.planning.leg import Leg
from planner_tracker.vehicles.kinematic.planning.limits import Limits

_SAMPLES = 12
_NEARLY = 0.7
"""Of the time to a sure rest: enough to end in a goal, or to offer a leg that has room."""


class RestWatch:
    def __init__(self, certificate: Any, limits: Limits, commit_time: float) -> None:
        self._car = car = limits.car
        crawl, jitter = float(limits.crawl.min()), max(t.along_jitter for t in limits.tiers)
        self._slow = 1.5 * car.speed_jitter + crawl / 2
        self._settling = certificate.rest_time(max(2 * car.speed_jitter, float(limits.crawl.max())))
        self._settling += commit_time / 2
        self._way = 2 * jitter + 1e-3 * car.wheelbase
        self._there = crawl * car.speed_lag[0] / 2
        self._near = limits.stop_error + jitter
        self._arriving = (self._near + jitter) / crawl
        self._stalling = 2.5 * self._way / crawl + commit_time
        self._starting = self._stalling + certificate.longest_wait + self._settling
        self.farthest_off = 2 * certificate.position_bound + self._way
        """Metres from its path beyond which the vehicle is plainly not following it."""
        self.anchor = Pose(0.0, 0.0, 0.0)
        """A pose that was measured at this rest. It stays while later ones agree with it."""
        self.samples: deque[Pose] = deque(maxlen=_SAMPLES)
        """The latest measured poses that agree with it."""
        self.reset()

    def reset(self) -> None:
        self.is_slow = self.is_ready = self.is_sure = False
        self._near_since = self._idle_since = math.inf
        self._mark = (0.0, math.inf)

    def excuse_delay(self) -> None:
        self._mark, self._near_since = (0.0, math.inf), math.inf

    def is_over(self, now: float, leg: Leg) -> bool:
        """Whether the vehicle has reached the leg's stop, or makes no more way along it."""
        if leg.place > self._mark[0] + self._way or self._mark[1] == math.inf:
            self._mark = (leg.place, now)
        left = leg.path.stop - leg.place if leg.complete or leg.closed else math.inf
        if left < self._near:
            self._near_since = min(self._near_since, now)
        stalled = now - self._mark[1] > (
            self._stalling if self._mark[0] > 2 * self._way else self._starting
        )
        return left < self._there or now - self._near_since > self._arriving or stalled

    def observe(self, now: float, pose: Pose, speed: float, idle: bool) -> None:
        """Take a measurement. `idle` says that the published path asks for no motion."""
        self.is_slow = abs(speed) <= self._slow
        self._idle_since = min(self._idle_since, now) if idle and self.is_slow else math.inf
        if not (self.is_sure and self._agrees(pose, self.anchor)):
            self.anchor = pose
        self.samples.append(pose)
        while not self._agrees(self.samples[0], pose):
            self.samples.popleft()
        self.is_ready = now >= self._idle_since + _NEARLY * self._settling
        self.is_sure = now >= self._idle_since + self._settling

    def _agrees(self, pose: Pose, other: Pose) -> bool:
        car, moved = self._car, max(abs(pose.x - other.x), abs(pose.y - other.y))
        turned = abs(math.remainder(pose.yaw - other.yaw, math.tau))
        slack = 1e-3 * car.wheelbase
        return moved <= 2 * car.position_jitter + slack and turned <= 2 * car.yaw_jitter + 1e-3
