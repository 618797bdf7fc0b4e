"""Goals between the topic and the planner."""

import pytest
import ros_support  # noqa: F401  (skips this module where there is no ROS)

from planner_tracker import messages
from planner_tracker.messages.world import Placement
from planner_tracker.planning.planner import Planner
from planner_tracker.ros import parameters
from planner_tracker.ros.inputs.goals import Progress, goal_of
from planner_tracker.ros.interfaces import make
from planner_tracker.scenario import Goal


@pytest.mark.parametrize(
    ("name", "given", "yaw"),
    [("limo", {}, 1.0), ("limo", {"use_goal_heading": False}, None), ("f1tenth", {}, None)],
)
def test_the_heading_counts_if_the_parameter_and_the_model_say_so(certificate, name, given, yaw):
    settings, planner = parameters.read("planner", given, "/planner")[0], Planner(certificate(name))
    pose = messages.pose_message(make, 3, 4, 1.0)
    goal = goal_of(pose, settings, planner)
    assert (goal.x, goal.y, goal.size) == (3, 4, planner.default_goal_size)
    assert goal.yaw == pytest.approx(yaw)
    pose.orientation.z = pose.orientation.w = 0.0
    assert goal_of(pose, settings, planner).yaw is None


def test_a_heading_turns_with_its_frame():
    assert Placement(1, 0, 0.5).goal(Goal(0, 0, 1, 0.25, 0.1)) == Goal(1, 0, 1, 0.75, 0.1)


def test_a_held_vehicle_goes_on_with_the_goals_that_are_left(certificate):
    planner, goals = Planner(certificate("limo")), (Goal(0, 0, 1), Goal(5, 0, 1))
    progress = Progress(planner)
    progress.pursue(goals)
    for step in range(30):
        if not planner.goals_reached:
            planner.step(step / 10, (0,) * 6)
    for _ in range(2):
        progress.hold()
        assert planner.goal is None
        progress.pursue(goals)
        assert planner.goals == goals[1:] and progress.values()["goals_reached"] == 1


@pytest.mark.parametrize("reported", [False, True])
def test_a_goal_is_not_driven_to_again_once_the_arrival_is_reported(certificate, reported):
    planner, goals = Planner(certificate("limo")), (Goal(0, 0, 1),)
    progress = Progress(planner)
    progress.pursue(goals)
    for step in range(30):
        planner.step(step / 10, (0,) * 6)
    assert planner.goals_reached == 1
    progress.arrived = reported
    progress.interrupt()
    progress.pursue(goals)
    assert (planner.goal is None) == reported
    progress.restart()
    progress.pursue(goals)
    assert planner.goals == goals
