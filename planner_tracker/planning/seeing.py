"""The planner for a vehicle with a lidar: it hopes in unseen space, and drives only in seen."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from planner_tracker.certificate.loading import AnyCertificate
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.status import PlannerState, Status
from planner_tracker.planning.hope import Hope
from planner_tracker.planning.planner import Planner
from planner_tracker.planning.sight import Sight
from planner_tracker.scenario import Goal, Pose
from planner_tracker.vehicles.planning_seam import Clock
from planner_tracker.vehicles.sight_seam import Passage
from planner_tracker.world import World
from planner_tracker.world.scans import Lidar, ScanTrust

SCAN_PATIENCE = 5.0
"""Seconds without a usable scan after which the planner reports a failure."""
PATIENCE = {False: (6.0, 45.0), True: (60.0, 180.0)}
"""Seconds without a route, and without making way, until the same; by whether things move."""
_REDRAW = (0.3, 2.0)
"""Seconds between two drawings of the hopeful world: if the route needs one, and if not."""
_BLINK = 1.0
"""Seconds without a usable scan after which the plan is dropped. Until then it is only void."""
_BRIEF = 6000
"""The search's limit while routes could still be allowed nearer to obstacles."""
_YIELDING = 15.0
"""Seconds for which the vehicle keeps its plan while it waits for something to pass."""
_HELD = 0.5
"""Seconds for which a standing hindrance holds the vehicle before it seeks another way."""


class SeeingPlanner(Planner):
    """Give `sight` each scan, and `locate` each sample. `set_world` gives what else is known.

    Raises InputError for a model that cannot plan by lidar.
    """

    def __init__(
        self,
        certificate: AnyCertificate,
        options: PlannerOptions | None = None,
        trust: ScanTrust | None = None,
        obstacle_speed: float = 0.0,
    ) -> None:
        super().__init__(certificate, options)
        trust = trust or ScanTrust()
        self._gate = gate = self._model.gate(obstacle_speed, trust.contact_speed)
        self.sight = Sight(certificate.vehicle, gate.horizons, trust, obstacle_speed)
        self._lasts = certificate.sample_time + self.options.commit_time / 4
        footprint = self._model.footprint
        self._length = footprint.front + footprint.rear
        lag = self._lasts + certificate.sample_time / 2
        self._hope = Hope(self.sight, gate.horizons, footprint, lag)
        self.scan_time = 0.0
        """Wall seconds that the last step spent on taking in scans."""
        self._drawn: World | None = None
        self._drawn_from: tuple[World, Goal | None] | None = None
        self._drawn_at = self._retried_at = -math.inf
        self._changed = self._urgent = self._held = False
        self._blind_since = self._held_since = self._failing_since = math.inf
        self._mark: tuple[complex, float] | None = None
        self._widened_at = 0j
        self._judged: object = None

    def set_goals(self, goals: Iterable[Goal]) -> None:
        goals = tuple(goals)
        if goals != self.goals or self.status.finished:
            self._hope.widen()
            self._mark, self._failing_since = None, math.inf
        super().set_goals(goals)

    def reset(self) -> None:
        super().reset()
        self._passed: Any = None
        """The last plan that the gate let through."""

    def locate(self, stamp: float, state: Sequence[float]) -> None:
        self.sight.locate(stamp, Pose(*state[:3]), state[4])

    def frame_moved(self) -> None:
        self.sight.forget()
        self._hope.widen()
        self._drawn_from = None

    def assumptions(self, lidar: Lidar | None) -> tuple[str, ...]:
        return () if lidar is None else self.sight.assumptions(lidar.scan(0, np.ones(lidar.beams)))

    def step(self, now: float, state: Iterable[float], clock: Clock | None = None) -> Any:
        began, state = time.perf_counter(), self._model.state_of(state)
        if now < self._now - 1e-3:
            self._drawn_at = self._retried_at = -math.inf
            self._mark, self._blind_since = None, math.inf
            self._failing_since = self._held_since = math.inf
            self.reset()
        pose = Pose(*state[:3])
        if not math.isfinite(sum(state)):
            return self._stand(now, "the odometry is not finite")
        found, gone = self.sight.look(now, pose)
        self.scan_time = time.perf_counter() - began
        self._changed |= bool(gone or len(found))
        if self.status.state is not PlannerState.ARRIVED and (cause := self.sight.problem(now)):
            return self._stand(now, cause)
        self._blind_since = math.inf
        self._redraw(now, pose, found)
        plan = super().step(now, state, clock)
        if self.status.state is PlannerState.ARRIVED:
            return plan
        passage = self._gate.admit(plan, pose, now, self.sight.clearing(now + self._lasts))
        self._passed = passage.plan
        self._react(now, pose, passage)
        self.step_time = time.perf_counter() - began
        return passage.plan

    def search(self, seconds: float | None = None) -> None:
        if self._blind_since == math.inf and self._drawn_at >= self.sight.settled_at:
            super().search(seconds)

    def _stand(self, now: float, cause: str) -> Any:
        self._mark, self._blind_since = None, min(self._blind_since, now)
        if now > self._blind_since + _BLINK:
            self.reset()
        self._now = now
        lost = now - self._blind_since > SCAN_PATIENCE
        self.status = Status(
            PlannerState.SCANS_LOST if lost else PlannerState.WAITING_FOR_SCAN, cause
        )
        return self._model.expiring(self._passed or self._motions.current(now), now, -math.inf)

    def _hoped(self) -> World:
        return self._drawn or super()._hoped()

    def _redraw(self, now: float, pose: Pose, found: np.ndarray) -> None:
        known, route = super()._hoped(), self._navigator.route
        if route is None or route.abandoned:
            self._urgent |= self._changed
        elif len(found) and not self._urgent:
            ahead = route.states[:, 0] + 1j * route.states[:, 1]
            near = self._hope.radius + self._length + self.route_clearance
            self._urgent = bool((np.abs(found[:, None] - ahead) < near).any())
        wait = _REDRAW[0] if self._urgent else _REDRAW[1] if self._changed else math.inf
        resting = self._navigator.departure is not None
        if self._drawn_at < self.sight.settled_at <= now:
            self._drawn_from = None
        if self._drawn_from == (known, self.goal) and now < self._drawn_at + wait * (1 + resting):
            return
        room = self._gate.horizons.behind + self.route_clearance
        self._drawn = self._hope.world(known, pose, self.goal, room)
        self._drawn_from, self._drawn_at = (known, self.goal), now
        self._changed = self._urgent = False
        limit = self.options.search_limit
        self._navigator.search_limit = limit if self._hope.is_narrowest else min(limit, _BRIEF)

    def _react(self, now: float, pose: Pose, passage: Passage) -> None:
        """The world may still change, so wait and try again before a failure is reported."""
        place, hope = complex(pose.x, pose.y), self._hope
        if passage.refusal:
            self.reset()
            self.status = self._give_up(PlannerState.NO_ROUTE, pose, passage.refusal)
            self._failing_since = -math.inf
        if self._mark is None or abs(place - self._mark[0]) > self._length or self.goal is None:
            self._mark = (place, now)
        if abs(place - self._widened_at) > 2 * self._gate.horizons.standing and self._under_way:
            hope.widen()
            self._widened_at = place
        route = self._navigator.route
        if route is not self._judged and route and self._under_way and self._comes_back(place):
            self._navigator.route = None  # Stop, instead of driving on into a dead end to turn.
        self._judged = route
        if self._under_way != self._held:
            self._held, self._drawn_from = self._under_way, None if self._held else self._drawn_from
        without_route, without_way = PATIENCE[self.sight.obstacle_speed > 0]
        self._restarts = min(self._restarts, 0 if self.sight.obstacle_speed else self._restarts)
        stuck = now - self._mark[1] > without_way
        if self.status.failed:
            self._fail_or_wait(now, stuck or now - self._failing_since > without_route, place)
            return
        if self._navigator.route is not None:
            self._failing_since = math.inf
        held = passage.holds and passage.hindrance is not None
        self._held_since = min(self._held_since, now) if held else math.inf
        if not held or passage.hindrance is None:
            return
        what = "something that may move" if passage.may_move else "space that was not seen free"
        cause = (
            f"{what} is too near, at ({passage.hindrance.real:.2f}, {passage.hindrance.imag:.2f})"
        )
        self.status = Status(PlannerState.WAITING_FOR_ROOM, cause)
        if stuck:
            self.reset()
            self.status = self._give_up(PlannerState.NO_ROUTE, pose, cause)
        elif now - self._held_since > _HELD and not passage.may_move:
            hope.avoid(passage.hindrance, self._gate.horizons.blur)
            self._drawn_from, self._held_since = None, math.inf
            self.reset()
        elif passage.may_move and now - self._held_since < _YIELDING:
            apart = np.abs(self.sight.returns.points - passage.hindrance)
            if apart.min(initial=math.inf) > self._length / 2:
                self._motions.excuse_delay()

    def _comes_back(self, place: complex) -> bool:
        """Whether the route leads well away, and then backs up to here."""
        assert self.route is not None
        points = self.route[:, 0] + 1j * self.route[:, 1]
        gone = np.cumsum(np.abs(np.diff(points, prepend=place)))
        facing = np.cos(self.route[:, 2] - self.route[0, 2]) > 0.8
        return bool(
            (facing & (gone > 6 * self._length) & (np.abs(points - place) < self._length)).any()
        )

    def _fail_or_wait(self, now: float, final: bool, place: complex) -> None:
        status = self.status
        self._failing_since = min(self._failing_since, now)
        if final or status.state is PlannerState.ASSUMPTION_BROKEN:
            return
        if now >= self._retried_at + _REDRAW[0] and self._hope.narrow():
            self._retried_at, self._drawn_from, self._widened_at = now, None, place
            self._begin()
        elif self._outcome is not None:
            self._begin()
        self.status = Status(PlannerState.WAITING_FOR_ROOM, status.message)
