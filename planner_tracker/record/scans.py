"""The part of a drive's record that concerns its lidar, and the things that move."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from planner_tracker.world.moving import MovingDisc
from planner_tracker.world.scans import Scan, ScanTrust

MAX_SCANS = 300


@dataclass
class ScanRecord:
    """Times are on the drive's clock."""

    moving: tuple[MovingDisc, ...] = ()
    contact_speed: float = ScanTrust().contact_speed
    """m/s up to which the vehicle counts as at rest when one of those touches it."""
    scans: list[Scan] = field(default_factory=list)
    """Thinned evenly, to at most `MAX_SCANS`."""
    count: int = 0
    """Of all scans."""
    _gap: float = 0.0
    _latest: dict[str, float] = field(default_factory=dict)

    def add(self, scan: Scan, offset: float = 0.0) -> None:
        """`offset` leads from its stamp to the drive's clock."""
        self.count, stamp = self.count + 1, scan.stamp + offset
        if stamp < self._latest.get(scan.source, -math.inf) + self._gap:
            return
        self._latest[scan.source] = stamp
        self.scans.append(replace(scan, stamp=stamp, ranges=scan.ranges.astype("f4")))
        if len(self.scans) > MAX_SCANS:
            sources = [[s for s in self.scans if s.source == name] for name in self._latest]
            self.scans = sorted((s for own in sources for s in own[::2]), key=lambda s: s.stamp)
            span = self.scans[-1].stamp - self.scans[0].stamp
            self._gap = span * len(sources) / len(self.scans)


def returns_of(scan: Scan, times: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """Where a scan's beams ended, as x + iy, for a vehicle that drove these poses (n, 3)."""
    beams = np.flatnonzero(np.isfinite(scan.ranges))
    taken = scan.stamp + scan.sweep * beams / (len(scan.ranges) - 1)
    low, high = np.searchsorted(times, (scan.stamp, scan.stamp + scan.sweep))
    near = slice(max(low - 1, 0), high + 1)
    x, y = (np.interp(taken, times[near], poses[near, axis]) for axis in (0, 1))
    yaw = np.interp(taken, times[near], np.unwrap(poses[near, 2]))
    local = scan.ranges[beams] * np.exp(1j * (scan.first + scan.step * beams))
    return np.asarray(x + 1j * y + (complex(scan.x, scan.y) + local) * np.exp(1j * yaw))
