"""What the plant node keeps of a drive: the results of `simulate`, and a rosbag2."""

from __future__ import annotations

import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rclpy.serialization import serialize_message

from planner_tracker import messages
from planner_tracker.messages import NodeStatus
from planner_tracker.messages import world as world_messages
from planner_tracker.motion.states import Command, TrackerState
from planner_tracker.record.scans import ScanRecord
from planner_tracker.record.trace import Drive
from planner_tracker.report.results import conclude, prepare_folder
from planner_tracker.ros.interfaces import make
from planner_tracker.ros.node import Base
from planner_tracker.scenario import Scenario
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.world import Sensor


class Results:
    """Fills a Drive, whose memory grows with its length, and writes it to a folder, if any."""

    def __init__(
        self, folder: Path | None, certificate: Any, scenario: Scenario, plant: Any
    ) -> None:
        if folder is not None:
            prepare_folder(folder)
        self._folder, self._plant = folder, plant
        self.drive = Drive(certificate, scenario.world, scenario.goal, source="run")
        self.drive.earlier_goals = scenario.earlier_goals
        self.drive.notes += [*scenario.warnings, *Tracker(certificate).notes, *plant.notes]
        self.drive.details.update(scenario=scenario.source, effects=asdict(plant.effects))
        if scenario.lidar:
            self.drive.scans = ScanRecord(scenario.moving, scenario.lidar.trust.contact_speed)
        self._overruns = 0
        self._sensor = Sensor(scenario.world, scenario.sensing_range)

    def add_sample(
        self, t: float, plan: Any, state: TrackerState, command: Command | None = None
    ) -> None:
        self.drive.add_plant(t, self._plant, plan, state, command)

    def add_status(self, t: float, role: str, status: NodeStatus) -> None:
        drive = self.drive
        if status.state != "waiting_for_odometry" or t:
            fault = status.level == messages.ERROR or status.values.get("halted") == "True"
            drive.add_state(t, role, status.state, status.message, fault)
        self._overruns = max(self._overruns, int(status.values.get("overruns", 0)))
        if "solve_time" in status.values:
            drive.solve_times.append((t, float(status.values["solve_time"])))

    def add_plan(self, t: float, plan: Any) -> None:
        self.drive.add_plan(t, plan)
        self.drive.add_sightings(t, self._sensor.sense(*self._plant.state[:2]))

    def conclude(self, report: bool) -> int:
        """Write the files, print the figures, and return the exit status."""
        if self._overruns:
            self.drive.notes.append(
                f"{self._overruns} of the odometry samples got a later answer than certified, "
                "so the proof does not cover this drive."
            )
        return conclude(self.drive, self._folder, report) if len(self.drive) else 1


class Bag:
    """Records under full topic names, with the plant's clock as the time of reception."""

    def __init__(self, node: Base, scenario: Scenario) -> None:
        from planner_tracker.bags.writer import BagWriter  # rosbags is slow to import

        self._node, self._scenario = node, scenario
        self._path = Path(node.settings["record"]).expanduser()
        self._writer = BagWriter(self._path, node.settings["storage"])
        self._names: dict[str, str] = {}

    def write_world(self, time: float) -> None:
        """Record the scenario's obstacles and map, as if they had been published."""
        world, frame = self._scenario.world, self._node.settings["frame"]
        obstacles = world_messages.obstacles_message(make, world.obstacles, frame)
        self.write(messages.OBSTACLES, obstacles, time, latched=True)
        if world.grid is not None:
            grid = world_messages.grid_message(make, time, world.grid, frame)
            self.write(messages.MAP, grid, time, latched=True)

    def write(self, topic: str, message: Any, time: float, latched: bool = False) -> None:
        if topic not in self._names:
            self._names[topic] = self._node.resolve_topic_name(topic)
        data = serialize_message(message)
        self._writer.write(
            self._names[topic], messages.TYPES[topic], round(time * 1e9), data, latched
        )

    def close(self) -> None:
        """Complete the bag. One of a drive that never began is removed, to free its name."""
        self._writer.close()
        if messages.ODOMETRY not in self._names:
            shutil.rmtree(self._path)
