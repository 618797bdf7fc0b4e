"""launch_testing: Nav2's own commander drives the Hunter SE through the three actions."""

import math
import time
import unittest

import numpy as np
import pytest
from launch_support import Bench
from ros_support import TIMEOUT, rclpy

from planner_tracker import messages
from planner_tracker.messages import world as world_messages
from planner_tracker.ros.interfaces import LATCHED, NEWEST, make, message_class
from planner_tracker.world import Disc, OccupancyGrid

commander = pytest.importorskip(
    "nav2_simple_commander.robot_navigator", reason="needs Nav2's commander and its messages"
)
SUCCEEDED, CANCELED, FAILED = (
    commander.TaskResult[name] for name in ("SUCCEEDED", "CANCELED", "FAILED")
)
BENCH = Bench()
YARD = """
start: {x: 0, y: 0, yaw: 0}
goal: {x: 0, y: 0, size: 1}
obstacles: [{x: 4, y: 6, radius: 2}]
"""


@pytest.mark.launch_test
def generate_test_description():
    (BENCH.folder / "yard.yaml").write_text(YARD)
    return BENCH.simulation(
        certificate="hunter_se",
        scenario=BENCH.folder / "yard.yaml",
        namespace="car",
        frame="map",
        until_done=False,
        real_time_factor=5,
        action_patience=2,
        output="",
    )


def pose(x, y, yaw=0.0, frame="map"):
    header, at = messages.header(make, 0, frame), messages.pose_message(make, x, y, yaw)
    return make("geometry_msgs/msg/PoseStamped", header=header, pose=at)


def path(points):
    header = messages.header(make, 0, "map")
    return make("nav_msgs/msg/Path", header=header, poses=[pose(*point) for point in points])


class Commanding(unittest.TestCase):
    """The tests run in the order of their names, each from where the last one ended."""

    @classmethod
    def setUpClass(cls):
        rclpy.init(args=[], domain_id=BENCH.domain)
        cls.nav, cls.states = commander.BasicNavigator(namespace="car"), []
        cls.nav.create_subscription(
            message_class("nav_msgs/msg/Odometry"),
            "odom",
            lambda message: cls.states.append(messages.read_odometry(message)[1]),
            NEWEST,
        )
        assert cls.nav.nav_to_pose_client.wait_for_server(TIMEOUT)
        cls.nav.waitUntilNav2Active(navigator="planner", localizer="robot_localization")

    @classmethod
    def tearDownClass(cls):
        cls.nav.destroy_node()
        rclpy.shutdown()

    def until(self, condition):
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            assert time.monotonic() < deadline
            rclpy.spin_once(self.nav, timeout_sec=0.02)

    def ended(self):
        self.until(self.nav.isTaskComplete)
        return self.nav.getResult(), self.nav.result_future.result().result.error_code

    def send(self, topic, message):
        publisher = self.nav.create_publisher(type(message), topic, LATCHED)
        publisher.publish(message)
        self.until(lambda: publisher.get_subscription_count())

    def test_1_to_a_pose(self):
        ways = []
        self.nav.create_subscription(message_class("nav_msgs/msg/Path"), "plan", ways.append, 1)
        assert self.nav.goToPose(pose(4, 1, 0.3)) and self.ended() == (SUCCEEDED, 0)
        assert self.states[-1][:3] == pytest.approx((4, 1, 0.3), abs=0.35)
        assert self.nav.getFeedback().distance_remaining < 0.5
        assert any(
            way.poses[-1].pose.position.x > 3.5 > way.poses[0].pose.position.x for way in ways
        )

    def test_2_requests_that_cannot_be_met(self):
        assert self.nav.goToPose(pose(4, 6)) and self.ended() == (FAILED, 206)
        assert self.nav.goThroughPoses([pose(4, 6), pose(9, 0)]) and self.ended() == (FAILED, 306)
        assert self.nav.goToPose(pose(9, 0, frame="nowhere")) and self.ended() == (FAILED, 202)
        assert self.nav.goToPose(pose(math.nan, 0)) and self.ended() == (FAILED, 200)
        assert self.nav.goThroughPoses([]) and self.ended() == (FAILED, 309)
        assert self.nav.followPath(path([])) and self.ended() == (FAILED, 103)

    def test_3_through_poses_under_a_speed_limit(self):
        self.send(
            "speed_limit", make("nav2_msgs/msg/SpeedLimit", percentage=True, speed_limit=40.0)
        )
        self.states.clear()
        assert self.nav.goThroughPoses([pose(7, 1.5), pose(11, 1.5)])
        assert self.ended() == (SUCCEEDED, 0)
        assert min(math.dist(state[:2], (7, 1.5)) for state in self.states) < 0.5
        assert 0.5 < max(state[4] for state in self.states) < 0.67
        self.send("speed_limit", make("nav2_msgs/msg/SpeedLimit"))

    def test_4_along_a_path_and_short_of_an_obstacle_on_it(self):
        x = np.linspace(11, 19, 80)
        wave = np.column_stack([x, 1.9 - 0.4 * np.cos((x - 11) * np.pi / 4)])
        self.states.clear()
        assert self.nav.followPath(path(wave)) and self.ended() == (SUCCEEDED, 0)
        assert max(state[1] for state in self.states) == pytest.approx(2.3, abs=0.12)
        self.send("obstacles", world_messages.obstacles_message(make, [Disc(24, 1.5, 0.5)], "map"))
        assert self.nav.followPath(path([(19, 1.5), (28, 1.5)])) and self.ended() == (FAILED, 106)
        assert 21 < self.states[-1][0] < 22.8

    def test_5_pre_empted_and_cancelled(self):
        assert self.nav.goToPose(pose(-20, 0))
        first = self.nav.result_future
        self.until(lambda: abs(self.states[-1][4]) > 0.3)
        assert self.nav.goToPose(pose(-20, -2))
        self.until(first.done)
        assert first.result().status == commander.GoalStatus.STATUS_ABORTED
        self.nav.cancelTask()
        assert self.ended() == (CANCELED, 0)
        self.states.clear()
        self.until(lambda: len(self.states) > 300 and math.dist(*self.rest()) < 0.05)
        assert self.states[-1][0] > 10

    def rest(self):
        return self.states[-1][:2], self.states[-300][:2]

    def test_6_a_costmaps_update_and_a_keep_out_mask_block_goals(self):
        cells = np.zeros((40, 80), dtype=np.int8)
        self.send(
            "map",
            world_messages.grid_message(make, 0, OccupancyGrid(cells, 1, (-30, -20, 0)), "map"),
        )
        block = {"x": 28, "y": 8, "width": 4, "height": 4, "data": [100] * 16}
        self.send("map_updates", make("map_msgs/msg/OccupancyGridUpdate", **block))
        mask = OccupancyGrid(np.full((2, 2), 100), 2, (8, -12, 0))
        self.send("keepout_filter_mask", world_messages.grid_message(make, 0, mask, "map"))
        for x in (10, 0):
            assert self.nav.goToPose(pose(x, -10)) and self.ended() == (FAILED, 206)

    def test_7_an_action_is_left_to_another_server(self):
        kind, name = message_class("nav2_msgs/action/NavigateToPose"), "navigate_to_pose"

        def servers():
            found = self.nav.get_publishers_info_by_topic(f"{name}/_action/status")
            return [info.node_name for info in found]

        other = rclpy.action.ActionServer(self.nav, kind, name, print)
        self.until(lambda: servers() == ["basic_navigator"])
        other.destroy()
        self.until(lambda: servers() == ["planner"])
        assert self.nav.goToPose(pose(4, 6)) and self.ended() == (FAILED, 206)
