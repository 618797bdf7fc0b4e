"""Planner, tracker and a simulated vehicle drive a scenario."""

from planner_tracker.ros.launching import RVIZ, describe

ARGUMENTS = {
    **RVIZ,
    "scenario": ("paper", "A scenario file, or the name of a shipped one"),
    "use_sim_time": ("true", "The plant owns the clock and waits for the other nodes"),
    "until_done": ("", "End when the drive is over (the default, unless RViz is started)"),
}


def nodes(arguments):
    values = arguments.values
    values["until_done"] = values["until_done"] or str(not arguments.flag("rviz"))
    values["repeatable"] = values["repeatable"] or values["use_sim_time"]
    arguments.own_clock()
    return [
        arguments.node("tracker"),
        arguments.node("planner"),
        arguments.node("plant", required=True),
        *arguments.rviz(),
    ]


def generate_launch_description():
    return describe(("tracker", "planner", "plant"), ARGUMENTS, nodes)
