"""What the planner knows of its world, as markers are deleted and the odometry's frame moves."""

from types import SimpleNamespace

import numpy as np
import pytest
import ros_support  # noqa: F401  (skips this module where there is no ROS)
import shapely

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


def update(x, y, cells, stamp=0):
    """With the fields of map_msgs/OccupancyGridUpdate, which the wheels lack."""
    (height, width), header = np.shape(cells), messages.header(make, stamp, "odom")
    return SimpleNamespace(
        header=header, x=x, y=y, width=width, height=height, data=np.ravel(cells)
    )


def test_a_costmaps_updates_change_its_cells(known):
    grid = world_messages.grid_message(make, 5, OccupancyGrid(np.zeros((3, 4)), 1.0))
    known.take_map(grid)
    before = known.world(0, 0)
    for no_news in (update(0, 0, [[100]], stamp=4), update(0, 0, [[0]])):
        known.take_map_update(no_news)
        assert known.world(0, 0) is before
    known.take_map_update(update(2, 1, [[100, 0], [0, 100]], stamp=6))
    known.take_map_update(update(0, 0, [[100]], stamp=7))
    assert np.argwhere(known.world(0, 0).grid.blocked).tolist() == [[0, 0], [1, 2], [2, 3]]
    assert not before.grid.blocked.any()
    known.frame_moved("it jumped", 8)
    known.take_map_update(update(1, 1, [[100]]))
    with pytest.raises(FrameMoved):
        known.world(0, 0)
    known.confirm_frame()
    known.take_map_update(update(3, 0, [[0, 0]]))
    with pytest.raises(ValueError, match=r"the map is refused: an update .* outside"):
        known.world(0, 0)
    grid.header.stamp.sec = 9
    known.take_map(grid)
    assert not known.world(0, 0).grid.blocked.any()


def test_an_update_that_overtakes_its_grid_is_not_lost(known):
    empty = OccupancyGrid(np.zeros((3, 4)), 1.0)
    for stamp in (5, 10):
        known.take_map_update(update(0, 0, [[100]], stamp=stamp - 1))
        known.take_map_update(update(2, 1, [[100]], stamp=stamp + 1))
        known.take_map(world_messages.grid_message(make, stamp, empty))
        assert np.argwhere(known.world(0, 0).grid.blocked).tolist() == [[1, 2]]


def test_a_keep_out_mask_adds_exactly_its_occupied_cells(known):
    cells = np.random.default_rng(0).choice([0, 100, 100, -1], (9, 12))
    mask = OccupancyGrid(cells, 0.5, (3, -2, 0.4))
    known.take_keep_out(world_messages.grid_message(make, 0, mask))
    assert not known.informed, "a mask does not say what else is in the way"
    zones = shapely.union_all([zone.core for zone in known.world(0, 0).obstacles])
    centres = [
        Placement(3, -2, 0.4).point(x / 2 + 0.25, y / 2 + 0.25) for y, x in np.ndindex(9, 12)
    ]
    assert (shapely.contains(zones, shapely.points(centres)) == (cells.ravel() == 100)).all()
    assert zones.area == pytest.approx((cells == 100).sum() / 4)
