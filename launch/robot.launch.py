"""Planner and tracker alone, for a vehicle or a simulator that publishes odometry."""

from planner_tracker.ros.drivers import PRESETS, topics
from planner_tracker.ros.launching import RVIZ, describe

ARGUMENTS = {
    **RVIZ,
    "frame": ("odom", "RViz's fixed frame"),
    "use_sim_time": ("", "Follow /clock (the default is the system's clock, or the driver's)"),
    "driver_name": ("", "The name of the driver's controller, model or vehicle, in its topics"),
    "odom_topic": ("", "Where the odometry comes, instead of `odom` or the driver's topic"),
    "map_topic": ("map", "Where the occupancy grid or the costmap comes"),
    "output_topic": (
        "",
        "Where `command_type` goes, instead of `drive`, `cmd_vel` or the driver's",
    ),
    "namespaced_tf": ("false", "Read /tf and /tf_static in the namespace, as Nav2's launch does"),
}


def nodes(arguments):
    values, driver = arguments.values, arguments.values["driver"].strip().lower()
    given = (values[name] for name in ("driver_name", "odom_topic", "output_topic"))
    (odometry, output), grid = topics(driver, *given), values["map_topic"]
    arguments.remappings += [("odom", odometry), ("map", grid), ("map_updates", f"{grid}_updates")]
    if output:
        arguments.remappings += [(name, output) for name in ("drive", "cmd_vel")]
    if arguments.flag("namespaced_tf"):
        arguments.remappings += [("/tf", "tf"), ("/tf_static", "tf_static")]
    if driver in PRESETS and PRESETS[driver].simulated:
        values["use_sim_time"] = values["use_sim_time"] or "true"
    return [arguments.node("tracker"), arguments.node("planner"), *arguments.rviz()]


def generate_launch_description():
    return describe(("tracker", "planner"), ARGUMENTS, nodes)
