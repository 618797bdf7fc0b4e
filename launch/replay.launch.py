"""Plays a bag's odometry and plans through the tracker, on simulated time."""

from planner_tracker.ros.launching import describe

ARGUMENTS = {
    "bag": (None, "The rosbag2 to play"),
    # Not the root, where a vehicle that is switched on might obey the replayed commands.
    "namespace": ("replay", "The namespace of the replay's nodes and topics"),
}


def nodes(arguments):
    arguments.values["use_sim_time"] = "true"
    arguments.own_clock()
    return [arguments.node("tracker", required=True), arguments.node("player", required=True)]


def generate_launch_description():
    return describe(("tracker", "player"), ARGUMENTS, nodes)
