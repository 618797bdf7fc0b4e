"""Planner and tracker alone, for a vehicle or a simulator that publishes odometry."""

from planner_tracker.ros.launching import RVIZ, describe

ARGUMENTS = {
    **RVIZ,
    "frame": ("odom", "RViz's fixed frame"),
    "use_sim_time": ("", "Follow /clock (the default is the system's clock)"),
    "odom_topic": ("odom", "Where the odometry comes"),
    "map_topic": ("map", "Where the occupancy grid comes"),
    "output_topic": ("", "Where `command_type` goes, instead of `drive` or `cmd_vel`"),
}


def nodes(arguments):
    values = arguments.values
    arguments.remappings += [("odom", values["odom_topic"]), ("map", values["map_topic"])]
    if values["output_topic"]:
        arguments.remappings += [(name, values["output_topic"]) for name in ("drive", "cmd_vel")]
    return [arguments.node("tracker"), arguments.node("planner"), *arguments.rviz()]


def generate_launch_description():
    return describe(("tracker", "planner"), ARGUMENTS, nodes)
