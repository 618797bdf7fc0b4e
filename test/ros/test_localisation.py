"""What is given in `map_frame` moves with the transform, and the rest stays."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from planner_tracker import messages
from planner_tracker.messages import world as world_messages
from planner_tracker.messages.world import Placement
from planner_tracker.planning.planner import Planner
from planner_tracker.ros.inputs.localisation import LocalisationInput
from planner_tracker.ros.interfaces import make
from planner_tracker.ros.surroundings import Surroundings
from planner_tracker.scenario import Goal
from planner_tracker.world import Disc, World
from planner_tracker.world.scans import ScanTrust


class ShiftedFrames:
    """The map's origin is `shift` metres along the odometry's x axis, as of five seconds."""

    odometry, shift = "odom", 1.0

    def lookup(self, frame, time):
        return Placement(self.shift * (frame == "map"))

    def forget(self):
        self.forgotten = True

    def transform(self, target, source):
        found = make("geometry_msgs/msg/TransformStamped", header=messages.header(make, 5, target))
        found.transform.translation.x = self.shift
        return found


def test_the_map_and_its_goal_follow_the_transform_while_that_is_fresh(certificate):
    frames, planner = ShiftedFrames(), Planner(certificate("limo"))
    surroundings, node = Surroundings(frames.lookup), SimpleNamespace(settings={"map_frame": "map"})
    following = LocalisationInput(node, frames, surroundings, certificate("limo"), ScanTrust())
    surroundings.set_scenario(World([Disc(4, 0, 0.5)]), None, "map")
    surroundings.take_obstacles(world_messages.obstacles_message(make, [Disc(-4, 0, 0.5)], "odom"))
    surroundings.set_goal(lambda: Goal(8, 0, 1), "map")
    planner.set_goals(surroundings.goals())
    for frames.shift in (1.0, 1.3):
        following.give_world(planner, 5.1, 0, 0)
        following.move_goals(planner)
        ahead, behind = planner.world.distances(shapely.points([2, -2], [0, 0]), np.full(2, 9.0))
        assert 0 < 1.5 + frames.shift - ahead < 0.05 and behind == pytest.approx(1.5)
        assert planner.goal.x == pytest.approx(8 + frames.shift)
    with pytest.raises(ValueError, match="s old"):
        following.give_world(planner, 9.0, 0, 0)
    with pytest.raises(ValueError, match="s ahead"):
        following.give_world(planner, 1.0, 0, 0)
    assert frames.forgotten
