"""The ROS 2 nodes: thin shells around the planner, the tracker and the plant."""

import importlib
import signal
import sys

from planner_tracker.errors import InputError

ROLES = ("planner", "tracker", "plant", "player")


def require_ros() -> None:
    """Raise InputError unless rclpy can be imported."""
    try:
        importlib.import_module("rclpy")
    except ImportError as error:
        raise InputError(
            f"ROS 2 is not available ({error}). Source a ROS 2 installation, or install this "
            "package's `ros` extra on x86-64 Linux; `planner-tracker simulate` needs neither"
        ) from None


def start(role: str) -> int:
    """Run the node of that role in this process, and return its exit status."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # No traceback for Ctrl-C during the imports.
    try:
        require_ros()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    from planner_tracker.ros.node import main

    return main(
        lambda: getattr(importlib.import_module(f"{__name__}.{role}_node"), f"{role.title()}Node")()
    )
