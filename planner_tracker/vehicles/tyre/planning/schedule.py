"""The published plan, and the only ways in which it may change."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from planner_tracker.motion.plan import Phase, Plan, Segment
from planner_tracker.scenario import Pose
from planner_tracker.vehicles.tyre.planning.check import Checker, Sensed
from planner_tracker.vehicles.tyre.planning.follower import Proposal
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.world import World

_HISTORY = 0.5
"""Seconds of the past that a successor keeps, because odometry arrives late."""
_GRACE = 1.0
"""Seconds that a plan cut short by a new obstacle may still go on, for a new route to be found."""
_ODOMETRY_AGE = 0.5
"""Seconds by which the measured pose may trail the plan before the vehicle counts as off it."""


class Schedule:
    """Holds the plan. What is committed stays as it is, unless an assumption breaks."""

    def __init__(self, moves: Manoeuvres, checker: Checker, digest: str, commit_time: float):
        self._moves, self._checker, self._commit_time = moves, checker, commit_time
        self.digest = digest
        self.plan: Plan | None = None
        self._world = World()  # the one that the plan was last found clear in
        self._sensed: Sensed | None = None  # where obstacles were known when it was last extended

    def stand(self, now: float, pose: Pose) -> Segment:
        """Rest at the measured pose until the earliest departure: the start of a next plan."""
        offset = self._moves.car.l_rear
        axle = pose.x - offset * math.cos(pose.yaw), pose.y - offset * math.sin(pose.yaw), pose.yaw
        if self.plan is None:
            self.plan = Plan.at_rest(now, axle, self.digest)
        start = max(self.plan.end, now - _HISTORY)
        return Segment(Phase.REST, start, now + self._commit_time - start, *axle)

    def depart(
        self, now: float, start: Sequence[Segment], proposal: Proposal, world: World
    ) -> None:
        """Leave by a checked rest and run-up, which are committed whole, and a checked tail."""
        assert self.plan is not None
        past = [segment for segment in self.plan.segments if segment.end > now - _HISTORY]
        self.plan = Plan((*past, *start, *proposal.tail), self.digest, start[-1].end)
        self._world, self._sensed = world, proposal.sensed

    def branch_point(self, now: float) -> int | None:
        """The last committed segment, or None if the stop is committed too."""
        return next(self._branch_points(now), None)

    def extend(self, now: float, index: int, proposal: Proposal) -> None:
        """Replace all after segment `index` with a checked tail."""
        assert self.plan is not None
        last, self._sensed = self.plan.segments[index], proposal.sensed
        self._splice(now, index, [last, *proposal.tail], last.end)

    def stop_soon(self, now: float, world: World) -> None:
        """Stop at the first place after the commitment where the stop passes the check."""
        assert self.plan is not None
        for index in self._branch_points(now):
            if index == len(self.plan.segments) - 2:
                return
            if self._stop_after(now, index, world):
                return

    def guard(self, now: float, pose: Pose, world: World) -> str | None:
        """Keep the plan clear of new obstacles. If an assumption broke, brake and say which."""
        assert self.plan is not None
        broken = self._off_plan(now, pose)
        if world is not self._world and not broken:
            broken = self._avoid(now, world)
        self._world = world
        if broken:
            self._brake(now)
            return f"{broken}; braking"
        return None

    def _branch_points(self, now: float) -> Iterator[int]:
        assert self.plan is not None
        earliest = max(now + self._commit_time, self.plan.committed_until) - 1e-6
        for index, segment in enumerate(self.plan.segments[:-1]):
            settled = segment.phase == Phase.RUN_UP and not segment.acceleration
            if segment.end >= earliest and (settled or segment.phase == Phase.CERTIFIED):
                yield index

    def _avoid(self, now: float, world: World) -> str | None:
        """Cut the plan short if it is no longer clear, or say what is in its committed part."""
        assert self.plan is not None
        segments, first = self.plan.segments, self.plan.index_at(now)
        violation = self._checker.check_clearance(segments[first:], world)
        if violation is None:
            return None
        clear = [index for index in self._branch_points(now) if index < first + violation.index]
        later = [index for index in clear if segments[index].end > now + _GRACE]
        for index in [*reversed(clear[: len(clear) - len(later)]), *later]:
            if self._stop_after(now, index, world):
                return None
        assert violation.place is not None
        x, y = violation.place.centroid.coords[0]
        return (
            f"{world.describe_nearest(violation.place)} appeared inside the committed plan, "
            f"which passes ({x:.1f}, {y:.1f}); obstacles were assumed to stay put and to be seen "
            "in time"
        )

    def _off_plan(self, now: float, pose: Pose) -> str | None:
        assert self.plan is not None
        car, planned = self._moves.car, self.plan.at(now)
        x = planned.x + car.l_rear * math.cos(planned.yaw)
        y = planned.y + car.l_rear * math.sin(planned.yaw)
        apart = math.hypot(pose.x - x, pose.y - y)
        margin = self._moves.inflation.braking(car.max_speed, car.max_turn_rate)
        if apart <= 2 * margin + _ODOMETRY_AGE * car.max_speed:
            return None
        return f"the vehicle at ({pose.x:.1f}, {pose.y:.1f}) is {apart:.1f} m from its plan"

    def _brake(self, now: float) -> None:
        """Stop as soon as a tracker can hear of it.

        No clearance is demanded: no plan is safe any more, and the soonest stop does least harm.
        """
        assert self.plan is not None
        earliest = now + min(self._commit_time, self._moves.car.sample_time) / 2
        index = self.plan.index_at(earliest)
        last = self.plan.segments[index]
        if last.phase == Phase.BRAKING or (last.phase == Phase.REST and last.end == self.plan.end):
            return
        if last.phase != Phase.CERTIFIED:  # only a certified step cannot be cut short
            last = last._replace(duration=min(last.duration, earliest - last.start + 1e-3))
        stop = [] if last.phase == Phase.REST else [self._moves.stop(last)]
        self._splice(now, index, [last, *stop], last.end)

    def _stop_after(self, now: float, index: int, world: World) -> bool:
        """End the plan with a stop after segment `index`, if that passes the check."""
        assert self.plan is not None
        last = self.plan.segments[index]
        stop = self._moves.stop(last)
        if self._checker.check(last, [stop], world, self._sensed) is not None:
            return False
        self._splice(now, index, [last, stop], min(last.end, self.plan.committed_until))
        return True

    def _splice(self, now: float, index: int, segments: Sequence[Segment], commit: float) -> None:
        assert self.plan is not None
        past = self.plan.segments[self.plan.index_at(now - _HISTORY) : index]
        self.plan = Plan((*past, *segments), self.digest, commit)
