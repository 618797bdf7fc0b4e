"""Places scans by the odometry, and keeps what they have shown."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np
import shapely

from planner_tracker.planning.trail import Trail
from planner_tracker.scenario import Pose
from planner_tracker.vehicles.sight_seam import Clearing, Horizons
from planner_tracker.world.free_space import FreeSpace
from planner_tracker.world.moving import outside
from planner_tracker.world.returns import Returns
from planner_tracker.world.scans import LIDAR, Scan, ScanTrust
from planner_tracker.world.view import Vantage, View

THINNEST = 0.1
"""Metres: the thinnest obstacle that is covered by default, if the beams are dense enough."""
_RESTART = 0.5
"""Seconds by which the stamps must go back to be those of another run."""
_MEMORY = 3.0
"""Horizons from the vehicle at which free space is forgotten."""
_LASTING = 1.5
"""Seconds for which a return must stay to be taken for a standing obstacle, if things move."""
_AROUND_THE_WAY = np.linspace(-0.3, 0.3, 13)
"""Radians that must be in view for a direction of travel to count as watched."""


class Sight:
    """Give it every odometry sample and every scan, and call `look` before each planning step."""

    def __init__(
        self, car: Any, horizons: Horizons, trust: ScanTrust, obstacle_speed: float
    ) -> None:
        self._car, self._horizons, self.trust = car, horizons, trust
        self.obstacle_speed = obstacle_speed
        self.tolerance = 0.02 * car.footprint.width
        self._jitter = math.sqrt(2) * car.position_jitter
        self._stride = max(car.footprint.width / 2, 20 * self._jitter)
        self._radius = max(_MEMORY * horizons.standing, self._horizon)
        self.drift = trust.drift + trust.yaw_drift * self._radius
        self.sources: set[str] = set()
        """The scanners that the vehicle drives by. Each that has been heard is added."""
        self.forget()

    def forget(self) -> None:
        """Begin anew, as after the odometry's frame has moved."""
        footprint = self._car.footprint
        self._trail = Trail(self._car)
        self._waiting: dict[str, deque[Scan]] = {}
        self._faults: dict[str, str] = {}
        self._changed_at: dict[str, complex] = {}
        self.views: dict[str, View] = {}
        self.free: FreeSpace | None = None
        self._mark = (0j, 0.0)
        """The place and the distance driven at which the free region last shrank."""
        self.settled_at = math.inf
        """The time from which what stands around the start has been told from what moves."""
        self._kept_at = complex(math.inf)
        farthest = footprint.width / 2 / max(self._car.yaw_jitter, 1e-3)
        self.returns = Returns(
            footprint.width / 6,
            _LASTING * (self.obstacle_speed > 0),
            max(farthest, self._horizons.moving),
        )

    def locate(self, stamp: float, pose: Pose, speed: float) -> None:
        """Take a sample of the odometry. One from long ago begins another run."""
        if stamp <= self._trail.latest - _RESTART:
            self.forget()
        self._trail.add(stamp, pose, speed)

    def take(self, scan: Scan) -> None:
        self.sources.add(scan.source)
        self._waiting.setdefault(scan.source, deque(maxlen=16)).append(scan)

    def refuse(self, source: str, cause: str) -> None:
        """That scanner sent something that is no scan. Its next good one ends the fault."""
        self.sources.add(source)
        self._waiting.pop(source, None)
        self._faults[source] = cause

    def look(self, now: float, pose: Pose) -> tuple[np.ndarray, int]:
        """Use each scanner's latest scan. Returns the new obstacle points, and how many went."""
        found, gone, fresh = [np.empty(0, complex)], 0, False
        for source, waiting in self._waiting.items():
            if (scan := self._latest(waiting)) is None:
                continue
            try:
                self.views[source] = view = self._view(scan)
            except ValueError as error:
                self._faults[source] = str(error)
                continue
            self._faults.pop(source, None)
            self.settled_at = min(self.settled_at, now + 1.2 * _LASTING * bool(self.obstacle_speed))
            new, dropped = self.returns.see(view)
            found.append(new)
            gone, fresh = gone + dropped, True
        all_heard = self.views and self.sources <= self.views.keys()
        if self.free is not None or (all_heard and not self._needs_no_memory):
            self._remember(now, pose, fresh)
        return np.concatenate(found), gone

    def problem(self, now: float) -> str:
        """Why the scans cannot be driven by; "" if they can."""
        for source in sorted(self.sources) or [LIDAR]:
            if cause := self._faults.get(source):
                return f"a scan of {source} makes no sense: {cause}"
            view, waiting = self.views.get(source), self._waiting.get(source)
            if view and now - view.scan.stamp - view.scan.sweep <= self.trust.timeout:
                continue
            if waiting and abs(ahead := waiting[-1].stamp - now) > self.trust.timeout:
                return f"the scans of {source} are stamped {ahead:+.2f} s from the odometry's clock"
            if view is None:
                return f"no scan has come from {source}"
            return f"the last usable scan of {source} is {now - view.scan.stamp:.1f} s old"
        return ""

    def clearing(self, until: float) -> Clearing:
        """What the scans vouch for, if there is no `problem`. Among moving things, only `until`."""
        views, free = list(self.views.values()), self.free
        oldest = min(view.scan.stamp + view.scan.sweep for view in views)
        moving = self.obstacle_speed > 0
        frontiers = tuple(
            (view.frontier, self._error(view, until) + view.edge_error, view.scan.stamp)
            for view in (views if moving else ())
        )
        until = until if moving else max(until, oldest + self.trust.timeout)
        if free is None:
            return Clearing(views[0].polygon, None, 0.0, self.drift, frontiers, until)
        barred = self.unwatched if moving else ()
        return Clearing(free.region, free.region, self.owed, self.drift, frontiers, until, barred)

    @property
    def owed(self) -> float:
        """Metres that drift has taken from the free region, which it does not show yet."""
        return (self.free.owed if self.free else 0.0) + 2 * self._stride * self.drift

    def watches(self, points: np.ndarray) -> np.ndarray:
        """Whether each point, x + iy from the rear axle, is well within a field of view."""
        watched = np.zeros(len(points), dtype=bool)
        for scan in (view.scan for view in self.views.values()):
            bearings = np.angle(points - complex(scan.x, scan.y))
            watched |= scan.covers(bearings - 0.2) & scan.covers(bearings + 0.2)
        return watched

    @property
    def unwatched(self) -> tuple[int, ...]:
        """The directions of travel, 1 and −1, in which no scanner looks."""
        scans = [view.scan for view in self.views.values()]
        return tuple(
            way
            for way, bearing in ((1, 0.0), (-1, math.pi))
            if not np.any([scan.covers(bearing + _AROUND_THE_WAY) for scan in scans], axis=0).all()
        )

    @property
    def lost_room(self) -> float:
        """Metres by which the free region may end short of an obstacle close by."""
        errors = self._jitter + self._car.yaw_jitter * self._car.body_radius + self.tolerance
        return float(1.25 * errors + self.trust.range_error + self._horizons.blur)

    @property
    def start_room(self) -> tuple[float, float]:
        """Metres that are assumed free at the start: beside the footprint, and at its ends."""
        more = 4 * self.tolerance + self._jitter + self.drift * (6 * self._stride)
        beside, behind = self._horizons.beside + more, self._horizons.behind + more
        return max(beside, self.trust.clear_at_start), max(behind, self.trust.clear_at_start)

    def thinnest(self, step: float, reach: float) -> float:
        """Metres: the thinnest obstacle that is covered, with beams `step` radians apart."""
        return self.trust.thinnest or max(THINNEST, 1.1 * abs(step) * min(reach, self._horizon))

    def assumptions(self, scan: Scan) -> tuple[str, ...]:
        """Sentences on what is assumed of a scanner like this one's."""
        trust, (beside, ends) = self.trust, self.start_room
        has_seam = scan.all_round or scan.splice > 0
        closing = self.obstacle_speed + has_seam * self._car.max_speed
        thinnest = self.thinnest(scan.step, scan.reach) + closing * scan.sweep
        said = [
            f"Obstacles must show in the scans of {scan.source}, and be at least {thinnest:.2f} m "
            f"thick. At the start, {beside:.2f} m beside the vehicle and {ends:.2f} m beyond its "
            "ends are taken to be free, where no scan shows otherwise."
        ]
        if self.obstacle_speed:
            blind = "" if scan.all_round else ", and by what comes from where no scanner looks"
            said.append(
                f"The vehicle is slower than {trust.contact_speed:g} m/s before anything that "
                f"moves at up to {self.obstacle_speed:g} m/s can touch it. It may be hit while it "
                f"stands{blind}."
            )
        return tuple(said)

    @property
    def _horizon(self) -> float:
        return self._horizons.moving if self.obstacle_speed else self._horizons.standing

    @property
    def _needs_no_memory(self) -> bool:
        """What keeps clear of all that may move keeps clear of all that stands."""
        all_round = all(view.scan.all_round for view in self.views.values())
        return self.obstacle_speed > 0 and all_round

    def _error(self, view: View, now: float) -> float:
        """With the most that the odometry can have drifted since."""
        car = self._car
        speed = (1 + car.speed_error) * max(car.max_speed, car.reverse_speed)
        return float(view.error + self.drift * speed * max(now - view.scan.stamp, 0))

    def _latest(self, waiting: deque[Scan]) -> Scan | None:
        """The newest scan that the odometry has caught up with."""
        latest = self._trail.latest + 1e-6
        ready = [scan for scan in waiting if scan.stamp + scan.sweep <= latest]
        if not ready:
            return None
        scan = max(ready, key=lambda scan: scan.stamp)
        for old in ready:
            waiting.remove(old)
        last = self.views.get(scan.source)
        is_new = last is None or scan.stamp > last.scan.stamp
        return scan if is_new and scan.stamp >= self._trail.earliest - 1e-6 else None

    def _view(self, scan: Scan) -> View:
        footprint, mount = self._car.footprint, complex(scan.x, scan.y)
        if outside(np.array(mount), footprint) > footprint.width:
            raise ValueError(
                f"its scanner at ({scan.x:g}, {scan.y:g}) is far outside the footprint"
            )
        ranges = scan.ranges.astype(float)
        if len(near := np.flatnonzero(ranges <= self._car.body_radius + abs(mount))):
            points = mount + ranges[near] * np.exp(1j * scan.bearings[near])
            ranges[near[outside(points, footprint) == 0]] = math.nan
        if (useless := np.count_nonzero(np.isnan(ranges)) / len(ranges)) > 0.5:
            raise ValueError(
                f"{useless:.0%} of its beams are invalid, zero or end on the vehicle; if 0 means "
                "that nothing is in range, set zero_is_clear"
            )
        vantage = self._trail.vantage(scan)
        self._require_life(scan, ranges, vantage)
        thinnest, error = self.thinnest(scan.step, scan.reach), self.trust.range_error
        return View(scan, ranges, vantage, error, thinnest, self._horizon, self.tolerance)

    def _require_life(self, scan: Scan, ranges: np.ndarray, vantage: Vantage) -> None:
        """A driver that hangs may go on sending its last ranges under new stamps."""
        last = self.views.get(scan.source)
        if last is None or not np.array_equal(scan.ranges, last.scan.ranges, equal_nan=True):
            self._changed_at[scan.source] = vantage.origin
            return
        ahead = np.abs(np.sin(scan.bearings)) < max(abs(scan.step), 0.02)
        moved = abs(vantage.origin - self._changed_at[scan.source])
        if moved > self._stride and np.isfinite(ranges[ahead]).any():
            raise ValueError(f"its ranges have not changed in {moved:.2f} m of driving")

    def _remember(self, now: float, pose: Pose, fresh: bool) -> None:
        place, driven = complex(pose.x, pose.y), self._trail.driven
        if self.free is None:
            self.free = FreeSpace(self._assumed(pose), self.drift, self._radius, self.tolerance)
            for view in self.views.values():
                self.free.refute(view)
            self._mark = place, driven
        elif (moved := max(abs(place - self._mark[0]), driven - self._mark[1])) > self._stride:
            self.free.travel(moved + 2 * self._jitter, place)
            self._mark = place, driven
        if fresh:
            keep = abs(place - self._kept_at) > self._stride / 4
            self._kept_at = place if keep else self._kept_at
            self.free.see([(view, self._error(view, now)) for view in self.views.values()], keep)

    def _assumed(self, pose: Pose) -> shapely.Geometry:
        """The box around the footprint and the scanners that is taken to be free at the start."""
        footprint, (beside, ends) = self._car.footprint, self.start_room
        along = [footprint.front, -footprint.rear, *(v.scan.x for v in self.views.values())]
        across = [footprint.width / 2, *(abs(v.scan.y) for v in self.views.values())]
        back, front, side = min(along) - ends, max(along) + ends, max(across) + beside
        corners = np.array([back, front, front, back]) + 1j * side * np.array([-1, -1, 1, 1])
        corners = complex(pose.x, pose.y) + corners * np.exp(1j * pose.yaw)
        return shapely.polygons(np.column_stack([corners.real, corners.imag]))
