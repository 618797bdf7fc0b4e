"""The scans of a recorded drive: for its report, and whether it was driven as they allowed."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from planner_tracker import messages
from planner_tracker.bags import context
from planner_tracker.bags.reader import BagReader
from planner_tracker.bags.records import Topic, decode
from planner_tracker.messages.scans import Mount, read_scan
from planner_tracker.record.trace import Drive
from planner_tracker.world.moving import outside
from planner_tracker.world.scans import Scan

_PREFIX = "scanner "
_GRACE = 0.5
"""Seconds beyond the timeout: a planning step, a plan's life, and a scan that the recorder lost."""
_SEARCHED = 30.0
"""Seconds of diagnostics after the first scanner's in which others may still appear."""


class ScanAudit:
    """Places each topic as the planner's diagnostics say. `topics` is empty for other drives."""

    def __init__(
        self, bag: BagReader, namespace: str, drive: Drive, find: Callable[[float, str, str], None]
    ) -> None:
        self._drive, self._find = drive, find
        self._mounts: dict[str, Mount] = {}
        self._timeout, self._speed = math.inf, 0.0
        kind = messages.TYPES[messages.SCAN]
        if any(topic.msgtype == kind for topic in bag.topics.values()):
            self._read_diagnostics(bag, namespace)
        self.topics = [name for name in self._mounts if bag.topics.get(name) == Topic(name, kind)]
        for name in self._mounts.keys() - self.topics:
            drive.notes.append(f"The planner drove by {name}, which is not in the bag.")
        self._latest = dict.fromkeys(self.topics, -math.inf)
        self._moving = (-math.inf, 0.0)
        """The latest sample's stamp, and the least speed that it allows."""

    def _read_diagnostics(self, bag: BagReader, namespace: str) -> None:
        until = math.inf
        for record in bag.messages(context.optional_topic(bag, messages.DIAGNOSTICS, namespace)):
            if record.time_ns / 1e9 > until:
                return
            with suppress(ValueError):
                for _, status in context.statuses(decode(record), namespace):
                    if limits := context.numbers(status, "scan_limits", 3):
                        self._timeout, self._speed, self._drive.scans.contact_speed = limits
                        until = min(until, record.time_ns / 1e9 + _SEARCHED)
                    for key in filter(lambda key: key.startswith(_PREFIX), status.values):
                        count = min(len(status.values[key].split()), len(Mount._fields))
                        if mount := context.numbers(status, key, count):
                            self._mounts[key.removeprefix(_PREFIX)] = Mount(*mount)

    def read(self, topic: str, message: Any) -> Scan:
        """Raises ValueError."""
        return read_scan(message, self._mounts[topic], topic)

    def take_sample(self, stamp: float, speed: float) -> None:
        self._moving = stamp, abs(speed) - self._drive.model.odometry_errors.speed

    def take_scan(self, scan: Scan, offset: float) -> None:
        """`offset` leads from stamps to the drive's clock."""
        self._latest[scan.source] = scan.stamp + scan.sweep
        self._drive.scans.add(scan, offset)
        stamp, speed = self._moving
        if speed <= self._drive.scans.contact_speed or abs(stamp - scan.stamp) > 0.1 + scan.sweep:
            return
        beams, footprint = np.flatnonzero(np.isfinite(scan.ranges)), self._drive.model.footprint
        points = scan.ranges[beams] * np.exp(1j * (scan.first + scan.step * beams))
        apart = outside(points + complex(scan.x, scan.y), footprint)
        nearest = float(apart[apart > 0].min(initial=math.inf))
        details = self._drive.details
        if nearest < details.get("nearest_return", math.inf):
            details["nearest_return"] = nearest
        # The margin is what a moving thing covers in well over a planning step.
        if scan.all_round and nearest < self._speed * self._drive.certificate.sample_time / 2:
            near = f"a return was {nearest:.3f} m from the vehicle while it drove"
            cause = f"so something moved faster than obstacle_speed, {self._speed:g} m/s"
            self._find(scan.stamp + offset, "obstacle_too_near", f"{near}, {cause}")

    def take_command(self, command: messages.Actuation, offset: float) -> None:
        for topic, heard in self._latest.items() if command.speed else ():
            if command.stamp > heard + self._timeout + _GRACE:
                silent = f"the bag has no scan on {topic} for over {self._timeout:g} s"
                self._find(
                    command.stamp + offset, "scan_stale", f"a speed is commanded, but {silent}"
                )
