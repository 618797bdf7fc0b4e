"""The planner's `scenario` and `map` parameters."""

from __future__ import annotations

from pathlib import Path

from planner_tracker.ros.node import Base
from planner_tracker.ros.surroundings import Surroundings
from planner_tracker.scenario import Scenario
from planner_tracker.world.map_file import load_map


def read_files(node: Base, surroundings: Surroundings) -> tuple[float | None, str, Scenario | None]:
    """Load both. Returns the sensing range, where that is from, and the scenario."""
    settings, frame = node.settings, node.settings["file_frame"]
    sensing_range = settings["sensing_range"] or None
    source = f"parameters of {node.get_fully_qualified_name()}"
    scenario = node.load_scenario() if settings["scenario"] else None
    if scenario is not None:
        if sensing_range is None:
            sensing_range, source = scenario.sensing_range, scenario.source
        surroundings.set_scenario(scenario.known_world, sensing_range, frame)
        surroundings.set_goals(lambda: scenario.goals, frame)
    if settings["map"]:
        grid, warnings = load_map(Path(settings["map"]).expanduser(), settings["unknown_is_free"])
        for warning in warnings:
            node.get_logger().warning(warning)
        surroundings.set_map(lambda: grid, frame)
    return sensing_range, source, scenario
