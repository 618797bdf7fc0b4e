"""Topic names, and conversion to and from standard ROS messages, without importing ROS.

Readers take any object with the message's fields: rclpy's or rosbags'. They raise ValueError for
a message that cannot mean what its topic carries. Builders take `make(type_name, **fields)`, give
it every field, and pass numeric arrays as lists. They cast each number, because rclpy silently
corrupts anything but a Python float in a float64 field.
"""

from planner_tracker.messages.basics import (
    Make,
    State,
    header,
    odometry_message,
    pose_message,
    read_odometry,
    read_yaw,
    seconds,
    time_message,
    twist_message,
)
from planner_tracker.messages.commands import (
    Actuation,
    command_message,
    read_command,
    refill_command,
)
from planner_tracker.messages.plans import plan_message, plan_stamp, read_plan, shifted
from planner_tracker.messages.status import ERROR, OK, WARN, NodeStatus, read_status, status_message
from planner_tracker.messages.topics import (
    CLOCK,
    COMMAND,
    DIAGNOSTICS,
    GOAL,
    KEEP_OUT,
    MAP,
    MAP_UPDATES,
    MARKERS,
    OBSTACLES,
    ODOMETRY,
    OPTIONAL_TYPES,
    PATH,
    PLAN,
    PLANNER_INPUT,
    SCAN,
    SPEED_LIMIT,
    TYPES,
    WORLD_MARKERS,
)

__all__ = [
    "CLOCK",
    "COMMAND",
    "DIAGNOSTICS",
    "ERROR",
    "GOAL",
    "KEEP_OUT",
    "MAP",
    "MAP_UPDATES",
    "MARKERS",
    "OBSTACLES",
    "ODOMETRY",
    "OK",
    "OPTIONAL_TYPES",
    "PATH",
    "PLAN",
    "PLANNER_INPUT",
    "SCAN",
    "SPEED_LIMIT",
    "TYPES",
    "WARN",
    "WORLD_MARKERS",
    "Actuation",
    "Make",
    "NodeStatus",
    "State",
    "command_message",
    "header",
    "odometry_message",
    "plan_message",
    "plan_stamp",
    "pose_message",
    "read_command",
    "read_odometry",
    "read_plan",
    "read_status",
    "read_yaw",
    "refill_command",
    "seconds",
    "shifted",
    "status_message",
    "time_message",
    "twist_message",
]
