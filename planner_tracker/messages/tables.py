"""A JointTrajectory as a table: `joint_names` names the columns, and each point is a row."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from planner_tracker.messages.basics import Make, header, time_message
from planner_tracker.messages.topics import PLAN, TYPES


def table(
    make: Make,
    time: float,
    frame: str,
    columns: Sequence[str],
    rows: Iterable[tuple[float, Sequence[float]]],
) -> Any:
    """A JointTrajectory with named columns, from rows of (seconds after `time`, values)."""
    points = [
        make(
            "trajectory_msgs/msg/JointTrajectoryPoint",
            positions=[float(value) for value in values],
            velocities=[],
            accelerations=[],
            effort=[],
            time_from_start=time_message(make, after, "Duration"),
        )
        for after, values in rows
    ]
    return make(
        TYPES[PLAN], header=header(make, time, frame), joint_names=list(columns), points=points
    )


def read_rows(message: Any, columns: Sequence[str], what: str) -> list[list[float]]:
    """The values of a table, which must start with `columns` and have a row."""
    names = list(message.joint_names)
    if names[: len(columns)] != list(columns):
        raise ValueError(f"not a {what}: its joint_names must start with {', '.join(columns)}")
    rows = [point.positions.tolist() for point in message.points]
    if not rows or any(len(row) != len(names) for row in rows):
        raise ValueError(f"not a {what}: it needs points, each with {len(names)} positions")
    return rows
