"""The whole loop for someone's own simulator or robot: odometry in, commands out, and no ROS."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planner_tracker.certificate.loading import AnyCertificate
from planner_tracker.errors import InputError, Refusal
from planner_tracker.motion.continuity import FrameWatch
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import TIME_TOLERANCE
from planner_tracker.motion.states import (
    HALT_PATIENCE,
    Command,
    Fault,
    TrackerOptions,
    TrackerState,
)
from planner_tracker.motion.status import PlannerState
from planner_tracker.planning.following import MapFollower, inverse
from planner_tracker.planning.planner import Planner
from planner_tracker.planning.seeing import SeeingPlanner
from planner_tracker.scenario import Goal, Scenario
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.world import Sensor, World
from planner_tracker.world.scans import LIDAR, Lidar


def planner_for(
    certificate: AnyCertificate, scenario: Scenario, options: PlannerOptions | None = None
) -> Planner:
    """A planner that knows how far the scenario lets it see."""
    options = replace(options or PlannerOptions(), sensing_range=scenario.sensing_range)
    try:
        if scenario.lidar is not None:
            trust = scenario.lidar.trust
            return SeeingPlanner(certificate, options, trust, scenario.obstacle_speed)
        return Planner(certificate, options)
    except InputError as error:
        raise InputError(f"{scenario.source}: {error}") from None


def replan(planner: Planner, tracker: Tracker, t: float, state: Sequence[float], now: float) -> Any:
    """One step of the planner at `t`, whose plan reaches the tracker at `now` and is returned."""
    if tracker.state.halted:
        planner.reset()
    plan = planner.step(t, state)
    tracker.set_plan(plan, now)
    if not tracker.state.halted:
        planner.search()
    return plan


class Driver:
    """Planner and tracker as one object. It reads no clock, so a drive is repeatable.

    Call `step` for each odometry sample, call `tick` whenever one is overdue, and send every
    command that they return. The vehicle starts at rest, wherever the first sample puts it.
    Raises Refusal for a certificate whose proof does not hold.
    """

    def __init__(
        self,
        certificate: AnyCertificate,
        scenario: Scenario,
        planner_options: PlannerOptions | None = None,
        tracker_options: TrackerOptions | None = None,
        allow_approximate: bool = False,
    ) -> None:
        certificate.check_drivable()
        if not (certificate.exact or allow_approximate):
            raise Refusal(
                f"{certificate.source}: the bound holds only for approximated dynamics; "
                "set allow_approximate to drive with it all the same"
            )
        self.certificate = certificate
        self.tracker = Tracker(certificate, tracker_options)
        self.planner = planner_for(certificate, scenario, planner_options)
        self.planner.set_goals(scenario.goals)
        self.notes = (*scenario.warnings, *self.planner.warnings, *self.tracker.notes)
        self.notes += self.planner.assumptions(scenario.lidar)
        """What the user should be told once."""
        self.watchdog_period = self.tracker.model.watchdog_period
        """The most seconds between two calls of `tick`, while no sample comes."""
        self._sensing_range = scenario.sensing_range
        self._sensor = Sensor(scenario.known_world, scenario.sensing_range)
        self._lidar, self._goals = scenario.lidar, scenario.goals
        self._follower: MapFollower | None = None
        self._map_frame = (0.0, 0.0, 0.0)
        self._frame = FrameWatch.of(certificate, self.tracker.model.odometry_errors)
        self._under_way: tuple[Any, float, Sequence[float]] | None = None
        """The plan that the vehicle was on at its latest sample, and that sample."""
        self._stamp = self._now = self._next_plan = -math.inf
        self._halted_since = math.inf

    @property
    def finished(self) -> bool:
        """Whether the vehicle rests, and stays so until it gets new goals, `resume` or odometry."""
        if self.tracker.state.halted:
            patience = 0.0 if self.tracker.needs_resume else HALT_PATIENCE
            return self._now >= self._halted_since + patience
        return self._stamp >= self.planner.finished_at and self.tracker.control.is_at_rest()

    @property
    def arrived(self) -> bool:
        """Whether it has finished at rest in the last goal."""
        there = self.planner.status.state is PlannerState.ARRIVED
        return there and self.finished and not self.tracker.state.halted

    @property
    def state(self) -> str:
        """The name of the tracker's fault, or else of what the planner is doing."""
        tracker = self.tracker.state
        return (tracker if tracker.halted else self.planner.status.state).value

    @property
    def message(self) -> str:
        """A sentence on `state`."""
        return self.tracker.message if self.tracker.state.halted else self.planner.status.message

    def step(
        self,
        t: float,
        x: float,
        y: float,
        yaw: float,
        speed: float,
        yaw_rate: float | None = None,
        lateral_speed: float | None = None,
        *,
        now: float | None = None,
    ) -> Command:
        """Answer the sample that is stamped `t`. `speed` is negative in reverse.

        The tyre model also needs `yaw_rate` and `lateral_speed`. Give `now`, the time at which the
        sample arrived, to have its delay checked.
        """
        sample: tuple[float, ...] = (x, y, yaw, speed)
        if yaw_rate is not None and lateral_speed is not None:
            sample = (x, y, yaw, yaw_rate, speed, lateral_speed)
        state, t = self.tracker.model.state_of(sample), float(t)
        if now is None:
            # A tick may have run ahead of this stamp. That is no jump of the clock.
            now = t if t < self._stamp - self.certificate.sample_time else max(self._now, t)
        now = _finite(now)
        if now < self._now - self.certificate.sample_time:
            self._stamp = self._next_plan = -math.inf
            self._halted_since = math.inf
            self._frame.reset()
        usable = t > self._stamp and not self.tracker.monitor.check_values(t, state, now)
        if usable:
            self._stamp = t
            self._watch_frame(t, state)
            self.planner.locate(t, state)
        command = self.tracker.update(t, state, now)
        if usable and t >= self._next_plan - TIME_TOLERANCE:
            self._plan(t, state, now)
        self._note_time(now)
        return command

    def scan(self, t: float, ranges: ArrayLike) -> None:
        """Take a scan of the scenario's lidar, whose first beam is from the time `t`.

        The beams are evenly spaced over the field of view, ends included, counter-clockwise, and
        `inf` is no return. One that makes no sense brings the vehicle to rest; `message` says why.
        """
        if self._lidar is None or not isinstance(self.planner, SeeingPlanner):
            raise InputError("scan: the scenario has no `lidar`")
        try:
            self.planner.sight.take(self._lidar.scan(float(t), ranges))
        except ValueError as error:
            self.planner.sight.refuse(LIDAR, str(error))

    def tick(self, now: float) -> Command | None:
        """Tell of the time while no sample comes. A command that this returns must be sent."""
        command = self.tracker.tick(_finite(now))
        self._note_time(now)
        return command

    def stop(self) -> None:
        """Come to rest along the plan, and stay until `resume`. Go on calling `step` meanwhile."""
        self.tracker.stop()

    def resume(self) -> bool:
        """Drive on after a stop, or a fault that needs it. False if nothing waited."""
        self._halted_since = math.inf
        return self.tracker.resume()

    def set_goals(self, goals: Iterable[Goal]) -> None:
        """Rest in each of these instead, in order; also from mid-drive."""
        self._goals = goals = tuple(goals)
        placed = self._follower.goal if self._follower else None
        self.planner.set_goals(map(placed, goals) if placed else goals)

    def set_frame(self, x: float, y: float, yaw: float) -> None:
        """Say where the odometry's origin lies in the map, as tf's `map` → `odom` does.

        The world and the goals are then the map's. Call it before the first step, and again with
        each correction; it may jump. Raises InputError for the tyre model.
        """
        if not math.isfinite(x + y + yaw):
            raise InputError(f"the odometry's frame must be finite, not ({x}, {y}, {yaw})")
        self._map_frame = inverse((x, y, yaw))
        if self._follower is None:
            self._follower = MapFollower(self.certificate, (self._lidar or Lidar()).trust)
            self._follower.follow(self._map_frame, 0.0, 0.0)

    def set_world(self, world: World) -> None:
        """Replace the scenario's obstacles and map."""
        self._sensor = Sensor(world, self._sensing_range)

    def _watch_frame(self, t: float, state: Sequence[float]) -> None:
        """Obstacles keep their coordinates, so a frame that moves must stop the vehicle."""
        tracker, before = self.tracker, self._under_way
        ahead = partial(self._poses_ahead, *before) if before else None
        if cause := self._frame.moved(t, state, ahead):
            self.planner.frame_moved()
            advice = "give the world and the goals in the new frame, and resume"
            tracker.halt(Fault(TrackerState.ODOMETRY_JUMP, f"{cause}; {advice}"), blind=True)
        if tracker.course is not None:
            self._under_way = tracker.course, t, state
        elif tracker.control.is_at_rest():
            self._under_way = None

    def _poses_ahead(self, plan: Any, t: float, state: Sequence[float]) -> np.ndarray:
        return self.tracker.model.sketcher().poses(plan, t, state)

    def _plan(self, t: float, state: Sequence[float], now: float) -> None:
        period = self.certificate.sample_time
        on_time = t < self._next_plan + period
        self._next_plan = (self._next_plan if on_time else t) + period
        planner, follower = self.planner, self._follower
        if follower is None:
            planner.set_world(self._sensor.sense(state[0], state[1]))
        else:
            follower.follow(self._map_frame, state[0], state[1])
            follower.serve(planner, self._sensor.sense(*follower.in_map(state[0], state[1])))
            planner.move_goals(map(follower.goal, self._goals))
        replan(planner, self.tracker, t, state, now)
        if follower is not None:
            follower.review(planner, t)

    def _note_time(self, now: float) -> None:
        control, self._now = self.tracker.control, now
        unseen = now - self._stamp > HALT_PATIENCE and not control.braking
        stands = self.tracker.state.halted and (unseen or control.is_at_rest())
        self._halted_since = min(self._halted_since, now) if stands else math.inf


def _finite(time: float) -> float:
    if not math.isfinite(time):
        raise InputError(f"a time must be finite seconds, not {time}")
    return float(time)
