"""The planner node: goals, maps and odometry in, a plan out every sample time."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

from planner_tracker import messages
from planner_tracker.errors import InputError
from planner_tracker.motion.continuity import FrameWatch
from planner_tracker.motion.options import COSTS, PlannerOptions
from planner_tracker.motion.path import Path
from planner_tracker.motion.plan import TIME_TOLERANCE
from planner_tracker.motion.status import PlannerState
from planner_tracker.ros.display import Display
from planner_tracker.ros.frames import Frames
from planner_tracker.ros.inputs import Report
from planner_tracker.ros.inputs.actions import ActionInput
from planner_tracker.ros.inputs.files import read_files
from planner_tracker.ros.inputs.frame import FrameInput
from planner_tracker.ros.inputs.goals import GoalInput, Progress
from planner_tracker.ros.inputs.localisation import LocalisationInput
from planner_tracker.ros.inputs.odometry import OdometryInput, Sample
from planner_tracker.ros.inputs.scans import ScanInput
from planner_tracker.ros.inputs.speed_limit import SpeedLimitInput
from planner_tracker.ros.inputs.tracker import TrackerInput
from planner_tracker.ros.inputs.world import NO_WORLD as NO_WORLD
from planner_tracker.ros.inputs.world import WorldInput
from planner_tracker.ros.interfaces import LATCHED, make
from planner_tracker.ros.node import HEARTBEAT, Base
from planner_tracker.ros.surroundings import FrameMoved, Surroundings
from planner_tracker.ros.tasks import ABORTED, Outcome
from planner_tracker.vehicles.seam import model_of

NO_ODOMETRY = (messages.WARN, "waiting_for_odometry", "no usable odometry is coming")
INACTIVE = (messages.WARN, "inactive", "this node has not been activated")
_HEAD_START = 0.002
"""Seconds for which the processor is left to the tracker, which the same sample has woken."""
_HAMPERED = (PlannerState.FALLING_BACK, PlannerState.WAITING_FOR_SCAN)


class PlannerNode(Base):
    """Steps on the first odometry of each sample time, so no plan starts from a stale state."""

    def __init__(self) -> None:
        super().__init__("planner")
        settings = self.settings
        self._certificate = certificate = self.load_certificate()
        self._frames = Frames(self)
        self._surroundings = surroundings = Surroundings(
            self._frames.lookup, settings["unknown_is_free"], settings["free_up_to"]
        )
        sensing_range, source, scenario = read_files(self, surroundings)
        self._scans = scans = ScanInput(self, self._frames, scenario)
        surroundings.informed |= bool(scans.topics)
        self._localisation = LocalisationInput(
            self, self._frames, surroundings, certificate, scans.trust
        )
        names = ("solver", "horizon", "pinch_horizon", "commit_time", "search_limit", *COSTS)
        options = PlannerOptions(sensing_range=sensing_range, **{n: settings[n] for n in names})
        try:
            self.planner = scans.planner(certificate, options)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        model = model_of(certificate)
        self._sketcher = model.sketcher()
        watch = FrameWatch.of(certificate, model.odometry_errors)
        self._progress = Progress(self.planner)
        self._stepped: tuple[Any, float, messages.State] | None = None
        """The last step's plan, time and state."""
        self._next_step = self._heard_at = self._gave_way_at = -math.inf
        self._report: Report = NO_ODOMETRY

        self._plans = self.publisher(messages.PLAN, LATCHED)
        self._inputs = self.publisher(messages.PLANNER_INPUT)
        self._display = Display(self, self._sketcher)
        # The executor serves these in order: what a step depends on comes before the odometry.
        self._frame = FrameInput(self, surroundings, watch, self.planner.frame_moved)
        self._tracker = TrackerInput(self, self._frame.take_jump, self._on_interruption)
        self._goals = GoalInput(self, surroundings, self.planner)
        self._world = WorldInput(self, surroundings)
        self._speed_limit = SpeedLimitInput(self, certificate, model.plan_type)
        self._actions = ActionInput(self, surroundings, self.planner, model.plan_type is Path)
        self._odometry = OdometryInput(self, self._on_odometry)

    def _on_interruption(self) -> None:
        if self.planner.status.state is PlannerState.ASSUMPTION_BROKEN:
            self.planner.reset()  # The vehicle fell behind a plan that no tracker was driving.

    def _give_way(self) -> None:
        """For a quarter of the time at most, however fast the odometry comes."""
        if not self.simulated and time.monotonic() > self._gave_way_at + 4 * _HEAD_START:
            self._gave_way_at = time.monotonic()
            time.sleep(_HEAD_START)

    def _on_odometry(self, sample: Sample) -> None:
        if sample.problem:
            return
        self._give_way()
        # The odometry of an instant may overtake that instant's /clock message.
        now, period = max(sample.now, sample.stamp), self._certificate.sample_time
        if self._stepped is not None and now < self._stepped[1] - TIME_TOLERANCE:
            self._frames.forget()
            self._progress.restart()
            self._stepped, self._next_step = None, -math.inf
        self._frame.take(sample, self._ahead)
        self._scans.take_sample(sample)
        self.planner.locate(sample.stamp, sample.state)
        self._heard_at = time.monotonic()
        if self._tracker.status is None:
            self._report = (messages.WARN, "waiting_for_tracker", "no tracker has reported yet")
        elif now >= self._next_step - TIME_TOLERANCE:
            on_time = now < self._next_step + period
            self._next_step = (self._next_step if on_time else now) + period
            self._frames.odometry = sample.message.header.frame_id
            self._step(now, sample.state)

    def _ahead(self) -> np.ndarray:
        return self._sketcher.poses(*self._stepped) if self._stepped else np.empty((0, 3))

    def _step(self, now: float, state: messages.State) -> None:
        planner, frame = self.planner, self._frames.odometry
        obstruction = self._pass_inputs(now, state)
        self._scans.catch_up()
        if self._tracker.halted:
            self._progress.interrupt()
        plan = self._speed_limit.applied(planner.step(now, state, lambda: max(self.now(), now)))
        self._localisation.review(planner, now)
        self._stepped = (plan, now, state)
        self._plans.publish(messages.plan_message(make, plan, frame))
        turn_rate, speed = self._speed_limit.applied_to_input(*planner.input_at(now))
        self._inputs.publish(
            make(
                messages.TYPES[messages.PLANNER_INPUT],
                header=messages.header(make, now, self._odometry.child_frame),
                twist=messages.twist_message(make, speed, 0.0, turn_rate),
            )
        )
        self._display.draw(planner, plan, now, state, frame)
        if not self._tracker.halted:
            # Half of what is left of this sample time, so that the next step is not delayed.
            spare = max(0.0, self._next_step - max(self.now(), now)) / 2
            planner.search(None if self.settings["repeatable"] else spare)
        self._report = obstruction or self._own_report()
        self._progress.arrived |= self._report[1] == PlannerState.ARRIVED.value
        self._actions.step(now, self._report, state, frame)
        self._publish_report(now, solve_time=planner.solve_time, step_time=planner.step_time)

    def _pass_inputs(self, now: float, state: messages.State) -> Report | None:
        """Give the planner its world and goals. If either is in doubt it gets none, and stops."""
        obstruction = self._world.obstruction(now) or self._goals.obstruction()
        obstruction = (
            (obstruction or self._speed_limit.obstruction()) if self.is_active else INACTIVE
        )
        try:
            self._localisation.give_world(self.planner, now, *state[:2])
            goals = self._surroundings.goals()
        except ValueError as error:
            name = "frame_moved" if isinstance(error, FrameMoved) else "input_refused"
            obstruction = (messages.ERROR, name, str(error))
        if obstruction:
            self._progress.hold()
        else:
            for warning in self._progress.pursue(goals):
                self.get_logger().warning(warning)
            self._localisation.move_goals(self.planner)
        return obstruction

    def _own_report(self) -> Report:
        status = self.planner.status
        if self._tracker.is_silent:
            return messages.WARN, "waiting_for_tracker", "the tracker has stopped reporting"
        if self._tracker.halted and not status.failed:
            return messages.WARN, "waiting_for_tracker", "the tracker has halted"
        level = messages.WARN if status.state in _HAMPERED else messages.OK
        return messages.ERROR if status.failed else level, status.state.value, status.message

    def _publish_report(self, now: float, **timing: float | None) -> None:
        values: dict[str, object] = {k: v for k, v in timing.items() if v is not None}
        values.update(self._scans.values())
        values.update(self._progress.values(), certificate=self._certificate.digest)
        if self._stepped is not None:
            values["next_step"] = self._next_step
            if math.isfinite(self.planner.finished_at):
                values["finished_at"] = self.planner.finished_at
        self.report(now, *self._report, values)

    def heartbeat(self) -> None:
        """Repeat the state for those who came late, and say so when the odometry is missing."""
        if silent := time.monotonic() - self._heard_at > 4 * HEARTBEAT:
            self._report = (*NO_ODOMETRY[:2], self._odometry.silence() or NO_ODOMETRY[2])
        self._actions.beat(self.now(), self._report, not (silent or self._tracker.status is None))
        self._publish_report(self.now())

    def on_activity(self) -> None:
        if not self.is_active:
            self._actions.end(Outcome(ABORTED, 0, "the planner was deactivated"))

    def finish(self) -> None:
        """The last plan ends in a stop, and the tracker drives it to the end."""
        self._actions.close()
        self._display.close()
