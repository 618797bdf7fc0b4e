"""Presets for the drivers of real vehicles and simulators. This module imports no ROS."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from planner_tracker.errors import InputError


class Preset(NamedTuple):
    """In a topic, `{name}` stands for the name of the driver's own node, controller or model."""

    name: str
    odometry: str
    """Empty if the driver's own cannot be driven by."""
    output: str
    parameters: Mapping[str, Any]
    """In place of the nodes' defaults."""
    advice: str
    """What a preset cannot set, which the tracker logs."""
    ahead: float = 0.0
    """Metres by which the odometry's point is ahead of the rear axle's middle."""
    simulated: bool = False
    """Whether it runs on `/clock`."""


_ROLLING_MEAN = (
    "set the controller's velocity_rolling_window_size to 1, or its speed is five samples old; "
    "keep open_loop off, or its odometry only repeats the commands"
)
PRESETS = {
    "f1tenth_gym": Preset(
        "ego_racecar",
        "{name}/odom",
        "drive",
        {"command_type": "ackermann", "speed_response_time": 0.2, "trust_jumps": True},
        "the simulator keeps its last command for ever, and reports no lateral speed",
        ahead=0.17145,
    ),
    "vesc": Preset(
        "",
        "",
        "drive",
        {"command_type": "ackermann"},
        "the stock servo limits give -0.26 to 0.31 rad; the spec's limits.steering must be yours",
    ),
    "ros2_control": Preset(
        "ackermann_steering_controller",
        "{name}/odometry",
        "{name}/reference",
        {"command_type": "twist_stamped"},
        _ROLLING_MEAN,
    ),
    "ros2_control_humble": Preset(
        "ackermann_steering_controller",
        "{name}/odometry",
        "{name}/reference_unstamped",
        {"command_type": "twist"},
        f"set use_stamped_vel to false; {_ROLLING_MEAN}",
    ),
    "gazebo": Preset(
        "vehicle",
        "model/{name}/odometry",
        "model/{name}/cmd_vel",
        {"command_type": "twist"},
        "the plugin keeps its last command for ever, steers at most atan(sin(steering_limit)), "
        "and takes a yaw rate below 0.001 rad/s for none, which slip.steering must cover",
        simulated=True,
    ),
}


def topics(driver: str, name: str = "", odometry: str = "", output: str = "") -> tuple[str, str]:
    """Those of the odometry and of the output: as given, or else the preset's, if there is one."""
    preset = PRESETS.get(driver)
    if preset is None:
        return odometry or "odom", output
    if not (odometry or preset.odometry):
        raise InputError(
            f"driver: {driver} needs an odom_topic that measures the pose. The VESC's own takes "
            "its yaw rate from the steering command, and reads speeds below 0.05 m/s as rest, so "
            "it would show neither a tracking error nor the crawl to a stop"
        )
    name = name or preset.name
    return odometry or preset.odometry.format(name=name), output or preset.output.format(name=name)
