"""The planner node: goals, maps and odometry in, a plan out every sample time."""

from __future__ import annotations

import math
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from planner_tracker import messages
from planner_tracker.errors import InputError
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import TIME_TOLERANCE, Plan
from planner_tracker.motion.states import TrackerState
from planner_tracker.motion.status import PlannerState
from planner_tracker.planning.planner import Planner
from planner_tracker.ros.frames import Frames
from planner_tracker.ros.interfaces import LATCHED, NEWEST, make
from planner_tracker.ros.markers import Markers
from planner_tracker.ros.node import HEARTBEAT, Base
from planner_tracker.ros.surroundings import Surroundings
from planner_tracker.scenario import Goal
from planner_tracker.tracking.monitor import LARGEST_VALUE
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.world import World
from planner_tracker.world.map_file import load_map

Report = tuple[int, str, str]
"""A diagnostic level, a named state and a sentence."""

NO_ODOMETRY = (messages.WARN, "waiting_for_odometry", "no usable odometry is coming")
NO_WORLD = (
    messages.WARN,
    "waiting_for_world",
    "give a scenario or a map, or publish `map` (transient local) or `obstacles`",
)


class PlannerNode(Base):
    """Steps on the first odometry of each sample time, so no plan starts from a stale state."""

    def __init__(self) -> None:
        super().__init__("planner")
        settings = self.settings
        self._certificate = self.load_certificate()
        self._frames = Frames(self)
        self._surroundings = Surroundings(
            self._frames.lookup, settings["unknown_is_free"], settings["free_up_to"]
        )
        sensing_range, source = self._read_files()
        names = ("solver", "horizon", "pinch_horizon", "commit_time", "search_limit")
        options = PlannerOptions(sensing_range=sensing_range, **{n: settings[n] for n in names})
        try:
            self.planner = Planner(self._certificate, options)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        self._markers = Markers(make, Inflation(self._certificate))
        self._painter = ThreadPoolExecutor(1)
        self._painting: Future[None] | None = None
        self._goal: Goal | None = None
        self._world: World | None = None
        self._painted: World | None = None
        self._plan: Plan | None = None
        self._tracker: messages.NodeStatus | None = None
        self._tracker_halted = False
        self._next_step = self._last_step = -math.inf
        self._heard_at = self._obstacles_at = -math.inf
        self._report: Report = NO_ODOMETRY

        self._plans = self.publisher(messages.PLAN, LATCHED)
        self._inputs = self.publisher(messages.PLANNER_INPUT)
        self._drive_markers = self.publisher(messages.MARKERS)
        self._world_markers = self.publisher(messages.WORLD_MARKERS, LATCHED)
        # The executor serves these in order: what a step depends on comes before the odometry.
        self.subscribe(messages.DIAGNOSTICS, self._on_diagnostics)
        self.subscribe(messages.GOAL, self._on_goal)
        self.subscribe(messages.MAP, self._surroundings.take_map, LATCHED)
        self.subscribe(messages.OBSTACLES, self._on_obstacles)
        self.subscribe(messages.ODOMETRY, self._on_odometry, NEWEST)

    def _read_files(self) -> tuple[float | None, str]:
        """Load the scenario and the map. Returns the sensing range, and where that was given."""
        settings, frame = self.settings, self.settings["file_frame"]
        sensing_range = settings["sensing_range"] or None
        source = f"parameters of {self.get_fully_qualified_name()}"
        if settings["scenario"]:
            scenario = self.load_scenario()
            if sensing_range is None:
                sensing_range, source = scenario.sensing_range, scenario.source
            self._surroundings.set_scenario(scenario.world, sensing_range, frame)
            self._surroundings.set_goal(lambda: scenario.goal, frame)
        if settings["map"]:
            path = Path(settings["map"]).expanduser()
            grid, warnings = load_map(path, settings["unknown_is_free"])
            for warning in warnings:
                self.get_logger().warning(warning)
            self._surroundings.set_map(lambda: grid, frame)
        return sensing_range, source

    def _on_goal(self, message: Any) -> None:
        at, size = message.pose.position, self.settings["goal_size"]
        self._surroundings.set_goal(
            lambda: Goal(at.x, at.y, size or self.planner.default_goal_size),
            message.header.frame_id,
            messages.seconds(message.header.stamp),
        )

    def _on_obstacles(self, message: Any) -> None:
        self._surroundings.take_obstacles(message)
        self._obstacles_at = self.now()

    def _on_diagnostics(self, message: Any) -> None:
        tracker = self.peers(message).get("tracker")
        if tracker is None:
            return
        before, self._tracker = self._tracker, tracker
        self._tracker_halted = tracker.values.get("halted") == "True"
        interrupted = before is not None and (
            before.values.get("instance") != tracker.values.get("instance")
            or before.values.get("has_plan") != "True"
            or before.state == TrackerState.WAITING_FOR_ODOMETRY.value
        )
        if interrupted and self.planner.status.state is PlannerState.ASSUMPTION_BROKEN:
            self.planner.reset()  # The vehicle fell behind a plan that no tracker was driving.

    def _on_odometry(self, message: Any) -> None:
        stamp, state = messages.read_odometry(message, self.centre_of_mass)
        if not sum(map(abs, state)) < LARGEST_VALUE:
            return
        self._heard_at = time.monotonic()
        if self._tracker is None:
            self._report = (messages.WARN, "waiting_for_tracker", "no tracker has reported yet")
            return
        # The odometry of an instant may overtake that instant's /clock message.
        now, period = max(self.now(), stamp), self._certificate.sample_time
        if now < self._last_step - TIME_TOLERANCE:
            self._frames.forget()
            self.planner.reset()
            self._next_step = -math.inf
        if now < self._next_step - TIME_TOLERANCE:
            return
        on_time = now < self._next_step + period
        self._next_step = (self._next_step if on_time else now) + period
        self._last_step, self._frames.odometry = now, message.header.frame_id
        self._step(now, state, message.child_frame_id)

    def _step(self, now: float, state: messages.State, child_frame: str) -> None:
        planner, frame = self.planner, self._frames.odometry
        obstruction = self._pass_inputs(now, state)
        if self._tracker_halted:
            planner.reset()
        self._plan = plan = planner.step(now, state, lambda: max(self.now(), now))
        self._plans.publish(messages.plan_message(make, plan, frame))
        turn_rate, speed = plan.at(now + TIME_TOLERANCE).u_hat
        self._inputs.publish(
            make(
                messages.TYPES[messages.PLANNER_INPUT],
                header=messages.header(make, now, child_frame),
                twist=messages.twist_message(make, speed, 0.0, turn_rate),
            )
        )
        self._draw(plan, now, state)
        if not self._tracker_halted:
            # Half of what is left of this sample time, so that the next step is not delayed.
            spare = max(0.0, self._next_step - max(self.now(), now)) / 2
            planner.search(None if self.settings["repeatable"] else spare)
        self._report = obstruction or self._own_report()
        self._publish_report(now, solve_time=planner.solve_time, step_time=planner.step_time)

    def _pass_inputs(self, now: float, state: messages.State) -> Report | None:
        """Give the planner its world and goal. If either is unusable it gets no goal, and stops."""
        goal, obstruction = None, None
        try:
            self._world = self._surroundings.world(*state[:2])
            self.planner.set_world(self._world)
            goal = self._surroundings.goal()
        except ValueError as error:
            obstruction = (messages.ERROR, "input_refused", str(error))
        if not self._surroundings.informed:
            goal, obstruction = None, obstruction or NO_WORLD
        if 0 < (timeout := self.settings["obstacles_timeout"]) < abs(now - self._obstacles_at):
            silent = f"nothing has come on `obstacles` for {timeout:g} s"
            goal, obstruction = None, obstruction or (messages.ERROR, "obstacles_stale", silent)
        if goal is not self._goal:
            self._goal = goal
            self.planner.set_goal(goal)
        return obstruction

    def _own_report(self) -> Report:
        status = self.planner.status
        if self._tracker_halted and not status.failed:
            return messages.WARN, "waiting_for_tracker", "the tracker has halted"
        level = messages.WARN if status.state is PlannerState.FALLING_BACK else messages.OK
        return messages.ERROR if status.failed else level, status.state.value, status.message

    def _publish_report(self, now: float, **timing: float | None) -> None:
        values: dict[str, object] = {k: v for k, v in timing.items() if v is not None}
        values["certificate"] = self._certificate.digest
        if self._goal is not None:
            values["goal"] = f"{self._goal.x!r} {self._goal.y!r} {self._goal.size!r}"
        if self._plan is not None:
            values["next_step"] = self._next_step
            if self.planner.status.finished:
                values["finished_at"] = self._plan.end
        self.report(now, *self._report, values)

    def _draw(self, plan: Plan, now: float, state: messages.State) -> None:
        frame, world = self._frames.odometry, self._world
        if self._drive_markers.get_subscription_count():
            drawing = self._markers.of_drive(
                plan, now, state, self._goal, self.planner.route, frame
            )
            self._drive_markers.publish(drawing)
        if world is None or world is self._painted:
            return
        idle = self._painting is None or self._painting.done()
        if idle and self._world_markers.get_subscription_count():
            # Inflating a large map takes seconds, which a planning step cannot spare.
            self._painted = world
            self._painting = self._painter.submit(
                lambda: self._world_markers.publish(self._markers.of_world(world, frame))
            )

    def heartbeat(self) -> None:
        """Repeat the state for those who came late, and say so when the odometry is missing."""
        if time.monotonic() - self._heard_at > 4 * HEARTBEAT:
            self._report = NO_ODOMETRY
        self._publish_report(self.now())

    def finish(self) -> None:
        """The last plan ends in a stop, and the tracker drives it to the end."""
        self._painter.shutdown(cancel_futures=True)
