"""What the planner knows of its world, as markers are deleted and the odometry's frame moves."""

import pytest
import ros_support  # noqa: F401  (skips this module where there is no ROS)

from planner_tracker import messages
from planner_tracker.messages import world as world_messages
from planner_tracker.messages.world import DELETE_ALL, Placement
from planner_tracker.ros.interfaces import make
from planner_tracker.ros.surroundings import FrameMoved, Surroundings
from planner_tracker.scenario import Goal
from planner_tracker.world import Disc, OccupancyGrid, World

CONE, BOX = Disc(1, 2, 0.5), Disc(5, 5, 1)


def markers(namespace, obstacle, action=world_messages.ADD, stamp=0):
    message = world_messages.obstacles_message(make, [obstacle])
    (marker,) = message.markers
    marker.ns, marker.action = namespace, action
    marker.header.stamp = messages.time_message(make, stamp)
    return message


@pytest.fixture
def known():
    return Surroundings(lambda frame, time: Placement())


@pytest.mark.parametrize(("namespace", "left"), [("cones", (BOX,)), ("", ()), ("x", (CONE, BOX))])
def test_deleteall_with_a_namespace_deletes_only_that(known, namespace, left):
    known.take_obstacles(markers("cones", CONE))
    known.take_obstacles(markers("boxes", BOX))
    known.take_obstacles(markers(namespace, CONE, DELETE_ALL))
    assert known.world(0, 0).obstacles == left


def test_an_unknown_action_hides_no_obstacle(known):
    known.take_obstacles(markers("cones", CONE, action=1))
    assert known.world(0, 0).obstacles == (CONE,)


def test_after_a_move_each_input_counts_again_at_its_new_coordinates(known):
    known.take_obstacles(markers("cones", CONE))
    known.take_map(world_messages.grid_message(make, 0, OccupancyGrid([[0, 100]], 1.0)))
    known.set_goal(lambda: Goal(9, 9, 1), "")
    known.world(0, 0)
    known.frame_moved("it jumped", 10)
    with pytest.raises(FrameMoved, match=r"it jumped.*the goal, the map, obstacle 0"):
        known.world(0, 0)
    known.take_map(world_messages.grid_message(make, 11, OccupancyGrid([[0, 100]], 1.0)))
    with pytest.raises(FrameMoved, match="the map"):
        known.world(0, 0)
    known.take_map(world_messages.grid_message(make, 11, OccupancyGrid([[0, 100]], 1, (3, 0, 0))))
    for stale in (markers("cones", CONE, stamp=11), markers("cones", BOX, stamp=9.9)):
        known.take_obstacles(markers("", CONE, DELETE_ALL))
        known.take_obstacles(stale)
        with pytest.raises(FrameMoved, match="obstacle 0"):
            known.world(0, 0)
    known.take_obstacles(markers("cones", BOX, stamp=11))
    assert known.world(0, 0).obstacles == (BOX,)
    with pytest.raises(FrameMoved, match="the goal"):
        known.goals()
    known.set_goal(lambda: Goal(9, 9, 1), "")
    assert known.goals() == (Goal(9, 9, 1),) and not known.confirm_frame()


def test_files_count_again_once_confirmed_and_are_then_placed_anew():
    frames = {"map": Placement()}
    known = Surroundings(lambda frame, time: frames[frame])
    known.set_scenario(World([CONE]), None, "map")
    known.set_goals(lambda: (Goal(2, 0, 1, yaw=0.5),), "map")
    known.world(0, 0), known.goals()
    known.frame_moved("it jumped", 10)
    frames["map"] = Placement(-4, 0, 0)
    with pytest.raises(FrameMoved, match="the scenario"):
        known.world(0, 0)
    assert known.confirm_frame()
    assert known.world(0, 0).obstacles == (Disc(-3, 2, 0.5),)
    assert known.goals() == (Goal(-2, 0, 1, yaw=0.5),)
