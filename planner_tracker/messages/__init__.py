"""Topic names, and conversion to and from standard ROS messages, without importing ROS.

Readers take any object with the message's fields: rclpy's or rosbags'. They raise ValueError for
a message that cannot mean what its topic carries. Builders take `make(type_name, **fields)`, give
it every field, and pass numeric arrays as lists. They cast each number, because rclpy silently
corrupts anything but a Python float in a float64 field.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from planner_tracker.motion.plan import Phase, Plan, Segment

ODOMETRY = "odom"
PLAN = "reference_plan"
PLANNER_INPUT = "reference_input"
COMMAND = "command"
GOAL = "goal_pose"
MAP = "map"
OBSTACLES = "obstacles"
MARKERS = "markers"
WORLD_MARKERS = "world_markers"
DIAGNOSTICS = "/diagnostics"
CLOCK = "/clock"

TYPES = {
    ODOMETRY: "nav_msgs/msg/Odometry",
    PLAN: "trajectory_msgs/msg/JointTrajectory",
    PLANNER_INPUT: "geometry_msgs/msg/TwistStamped",
    COMMAND: "trajectory_msgs/msg/JointTrajectory",
    GOAL: "geometry_msgs/msg/PoseStamped",
    MAP: "nav_msgs/msg/OccupancyGrid",
    OBSTACLES: "visualization_msgs/msg/MarkerArray",
    MARKERS: "visualization_msgs/msg/MarkerArray",
    WORLD_MARKERS: "visualization_msgs/msg/MarkerArray",
    DIAGNOSTICS: "diagnostic_msgs/msg/DiagnosticArray",
    CLOCK: "rosgraph_msgs/msg/Clock",
}

OK, WARN, ERROR = 0, 1, 2
"""Levels of a diagnostic status."""

Make = Callable[..., Any]
State = tuple[float, float, float, float, float, float]
"""x, y, yaw, yaw rate, vx and vy of the centre of mass; velocities are in the vehicle's frame."""

_PLAN_COLUMNS = (*Segment._fields, "committed_until")
_COMMAND_COLUMNS = ("steering", "acceleration", "level", "answers_odometry", "state")
_DIGEST_PREFIX = "certificate:"


class Actuation(NamedTuple):
    """What the `command` topic carries."""

    stamp: float
    """Seconds: the stamp of the odometry that this answers, or else the time of sending."""
    delay: float
    """Seconds from `stamp` until the command was sent."""
    steering: float
    """Radians of the front wheels, positive to the left."""
    acceleration: float
    """m/s², negative to brake; braking never asks for reverse."""
    level: float
    """In the funnel, as the tracker measured it; NaN outside the certified phase."""
    answers_odometry: bool
    """False for a command of the watchdog or of a shutdown."""
    state: int = 0
    """The tracker's state, as an index into `planner_tracker.record.trace.STATES`."""


class NodeStatus(NamedTuple):
    """One node's entry on `/diagnostics`."""

    node: str
    """Its full name, such as `/car1/tracker`."""
    level: int
    state: str
    message: str
    values: Mapping[str, str]


def seconds(stamp: Any) -> float:
    """A Time or a Duration, in seconds."""
    return float((int(stamp.sec) * 10**9 + int(stamp.nanosec)) / 10**9)


def time_message(make: Make, time: float, kind: str = "Time") -> Any:
    """A Time, or with `kind` a Duration, to the nearest nanosecond."""
    sec, nanosec = _split(time)
    return make(f"builtin_interfaces/msg/{kind}", sec=sec, nanosec=nanosec)


def _split(time: float) -> tuple[int, int]:
    time = min(max(time, -(2**31)), 2**31 - 1)  # What the message can hold.
    whole = math.floor(time)
    carry, nanosec = divmod(round((time - whole) * 1e9), 10**9)
    return whole + carry, nanosec


def header(make: Make, time: float, frame: str) -> Any:
    return make("std_msgs/msg/Header", stamp=time_message(make, time), frame_id=frame)


def read_yaw(orientation: Any) -> float:
    """The heading of a quaternion of any length, in [−π, π]; NaN if it is all zeros."""
    x, y, z, w = orientation.x, orientation.y, orientation.z, orientation.w
    if not (x or y or z or w):
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def pose_message(make: Make, x: float, y: float, yaw: float) -> Any:
    half = math.remainder(yaw, math.tau) / 2 if math.isfinite(yaw) else math.nan
    return make(
        "geometry_msgs/msg/Pose",
        position=make("geometry_msgs/msg/Point", x=float(x), y=float(y), z=0.0),
        orientation=make(
            "geometry_msgs/msg/Quaternion", x=0.0, y=0.0, z=math.sin(half), w=math.cos(half)
        ),
    )


def twist_message(make: Make, vx: float, vy: float, yaw_rate: float) -> Any:
    return make(
        "geometry_msgs/msg/Twist",
        linear=make("geometry_msgs/msg/Vector3", x=float(vx), y=float(vy), z=0.0),
        angular=make("geometry_msgs/msg/Vector3", x=0.0, y=0.0, z=float(yaw_rate)),
    )


def _moved(state: Sequence[float], ahead: float, left: float) -> State:
    """The state of the point of the same rigid body that lies `ahead` and `left`, in metres."""
    x, y, yaw, yaw_rate, vx, vy = state
    cos, sin = math.cos(yaw), math.sin(yaw)
    return (
        x + ahead * cos - left * sin,
        y + ahead * sin + left * cos,
        yaw,
        yaw_rate,
        vx - yaw_rate * left,
        vy + yaw_rate * ahead,
    )


def read_odometry(message: Any, offset: Sequence[float] = (0.0, 0.0)) -> tuple[float, State]:
    """The stamp and the state. Non-finite numbers pass, for the monitor to name.

    `offset` is the centre of mass in the message's child frame: metres ahead and to the left.
    """
    pose, twist = message.pose.pose, message.twist.twist
    state = (
        pose.position.x,
        pose.position.y,
        read_yaw(pose.orientation),
        twist.angular.z,
        twist.linear.x,
        twist.linear.y,
    )
    return seconds(message.header.stamp), _moved(state, *offset) if any(offset) else state


def odometry_message(
    make: Make,
    time: float,
    state: Sequence[float],
    frame: str = "odom",
    child_frame: str = "base_link",
    offset: Sequence[float] = (0.0, 0.0),
) -> Any:
    """The odometry from which `read_odometry`, with the same offset, gives `state`."""
    x, y, yaw, yaw_rate, vx, vy = _moved(state, -offset[0], -offset[1]) if any(offset) else state
    return make(
        TYPES[ODOMETRY],
        header=header(make, time, frame),
        child_frame_id=child_frame,
        pose=make(
            "geometry_msgs/msg/PoseWithCovariance",
            pose=pose_message(make, x, y, yaw),
            covariance=[0.0] * 36,
        ),
        twist=make(
            "geometry_msgs/msg/TwistWithCovariance",
            twist=twist_message(make, vx, vy, yaw_rate),
            covariance=[0.0] * 36,
        ),
    )


def _table(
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


def _rows(message: Any, columns: Sequence[str], what: str) -> list[list[float]]:
    """The values of a table, which must start with `columns` and have a row."""
    names = list(message.joint_names)
    if names[: len(columns)] != list(columns):
        raise ValueError(f"not a {what}: its joint_names must start with {', '.join(columns)}")
    rows = [point.positions.tolist() for point in message.points]
    if not rows or any(len(row) != len(names) for row in rows):
        raise ValueError(f"not a {what}: it needs points, each with {len(names)} positions")
    return rows


def plan_message(make: Make, plan: Plan, frame: str = "odom") -> Any:
    """A row for each segment, without loss. The last column's name holds the digest."""
    rows = ((s.start - plan.start, (*s, plan.committed_until, 0.0)) for s in plan.segments)
    return _table(make, plan.start, frame, (*_PLAN_COLUMNS, _DIGEST_PREFIX + plan.digest), rows)


def read_plan(message: Any) -> Plan:
    rows = _rows(message, _PLAN_COLUMNS, "plan")
    size = len(Segment._fields)
    segments = tuple(Segment(Phase(row[0]), *row[1:size]) for row in rows)  # type: ignore[arg-type]
    return Plan(segments, message.joint_names[-1].removeprefix(_DIGEST_PREFIX), rows[0][size])


def command_message(make: Make, command: Actuation, frame: str = "base_link") -> Any:
    return _table(make, command.stamp, frame, _COMMAND_COLUMNS, [(command.delay, command[2:])])


def refill_command(message: Any, command: Actuation, frame: str) -> None:
    """Overwrite an rclpy `command_message`, which is several times faster than making one."""
    head, point = message.header, message.points[0]
    head.frame_id = frame
    head.stamp.sec, head.stamp.nanosec = _split(command.stamp)
    point.time_from_start.sec, point.time_from_start.nanosec = _split(command.delay)
    point.positions = array("d", command[2:])


def read_command(message: Any) -> Actuation:
    row = _rows(message, _COMMAND_COLUMNS, "command")[0]
    steering, acceleration, level, answers, state = row[: len(_COMMAND_COLUMNS)]
    if not state.is_integer():
        raise ValueError("not a command: its state must be a whole number")
    stamp, delay = seconds(message.header.stamp), seconds(message.points[0].time_from_start)
    return Actuation(stamp, delay, steering, acceleration, level, bool(answers), int(state))


def status_message(make: Make, time: float, status: NodeStatus) -> Any:
    """A DiagnosticArray of one entry. `make` gets its level as an int; rclpy wants a byte."""
    pairs = {"state": status.state, **status.values}
    entry = make(
        "diagnostic_msgs/msg/DiagnosticStatus",
        level=status.level,
        name=status.node,
        message=status.message,
        hardware_id="planner_tracker",
        values=[make("diagnostic_msgs/msg/KeyValue", key=k, value=v) for k, v in pairs.items()],
    )
    return make(TYPES[DIAGNOSTICS], header=header(make, time, ""), status=[entry])


def read_status(message: Any) -> list[NodeStatus]:
    """The entries of a DiagnosticArray that come from this package's nodes."""
    found = []
    for entry in message.status:
        if entry.hardware_id == "planner_tracker":
            values = {pair.key: pair.value for pair in entry.values}
            level = entry.level[0] if isinstance(entry.level, bytes) else int(entry.level)
            state = values.pop("state", "")
            found.append(NodeStatus(entry.name, level, state, entry.message, values))
    return found
