"""Inputs as other software sends them: in every quality of service, and wrong in the usual ways."""

import itertools
from contextlib import contextmanager

import numpy as np
import pytest
from ros_support import one_vehicle, probing, rclpy

# isort: split
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.action import ActionClient

from planner_tracker import messages
from planner_tracker.messages import world as world_messages
from planner_tracker.motion.continuity import FrameWatch
from planner_tracker.ros.inputs.frame import FrameInput
from planner_tracker.ros.inputs.inlet import Inlet
from planner_tracker.ros.inputs.odometry import Sample
from planner_tracker.ros.inputs.world import CHANGES
from planner_tracker.ros.interfaces import LATCHED, NEWEST, RELIABLE, make, message_class
from planner_tracker.ros.surroundings import Surroundings
from planner_tracker.scenario import Goal
from planner_tracker.vehicles.seam import model_of
from planner_tracker.world import Disc, OccupancyGrid

TRACKER, PLANNER = "/car/tracker", "/car/planner"
MODELS = ["paper_car", "hunter_se"]
EVERY_QOS = [
    rclpy.qos.QoSProfile(depth=10, reliability=reliability, durability=durability)
    for reliability, durability in itertools.product((1, 2), (1, 2))
]


def goal_pose(x, y=0, yaw=0):
    header, pose = messages.header(make, 0, ""), messages.pose_message(make, x, y, yaw)
    return make(messages.TYPES[messages.GOAL], header=header, pose=pose)


def publisher_of(probe, topic, qos):
    return probe.node.create_publisher(message_class(messages.TYPES[topic]), topic, qos)


def test_publishers_of_every_kind_are_heard_together_and_each_message_once():
    with probing() as (_, probe):
        heard = []
        latched = publisher_of(probe, "goal_pose", LATCHED)
        latched.publish(goal_pose(-1))
        inlet = Inlet(probe.node, "goal_pose", lambda m: heard.append(m.pose.position.x), RELIABLE)
        probe.until(lambda: inlet.look() or heard, "what was sent before")
        publishers = [publisher_of(probe, "goal_pose", qos) for qos in EVERY_QOS]

        def connected():
            inlet.look()
            return sorted(p.get_subscription_count() for p in publishers) == [1, 2, 2, 4]

        probe.until(connected, "a reader for each")
        for x, publisher in enumerate(publishers * 2):
            publisher.publish(goal_pose(x))
            probe.until(lambda x=x: x in heard, "the message")
            for _ in range(8):
                probe.executor.spin_once(timeout_sec=0.005)
    assert heard == list(range(-1, 8))


def test_a_burst_is_read_whole_before_a_step_or_is_known_not_to_be():
    with probing() as (_, probe):
        heard, publisher = [], publisher_of(probe, "obstacles", CHANGES)
        inlet = Inlet(probe.node, "obstacles", heard.append, CHANGES)
        probe.until(publisher.get_subscription_count, "the reader")
        for x in range(300):
            publisher.publish(obstacles(Disc(x, 0, 1)))
        assert not inlet.catch_up(0) and inlet.catch_up(60)
    assert [message.markers[0].pose.position.x for message in heard] == list(range(300))


def test_a_message_that_a_best_effort_reader_missed_takes_its_place_in_the_order():
    with probing() as (_, probe):
        heard = []
        inlet = Inlet(probe.node, "goal_pose", lambda m: heard.append(m.pose.position.x), RELIABLE)
        inlet._read(NEWEST.reliability, NEWEST.durability)
        reliable, lossy = inlet._cursors
        first, second = (rclpy.serialization.serialize_message(goal_pose(x)) for x in (1, 2))
        for reader, data in ((lossy, second), (reliable, first), (reliable, second)):
            inlet._take(reader, data)
    assert heard == [2, 1, 2]


class Robot:
    """Publishes the odometry of a vehicle that stands, on simulated time, as the probe spins."""

    def __init__(self, probe):
        self.probe, self.time, self.frame = probe, 100.0, "odom"
        self.state, self.alter = [3.0, 0, 0, 0, 0, 0], lambda message: None
        self._clock = probe.node.create_publisher(
            message_class(messages.TYPES[messages.CLOCK]), "/car/clock", RELIABLE
        )
        self._odometry = probe.node.create_publisher(
            message_class(messages.TYPES[messages.ODOMETRY]), "/car/odom", NEWEST
        )
        probe.node.create_timer(0.02, self._tick)

    def _tick(self):
        self.time += 0.01
        self.step()
        clock = messages.time_message(make, self.time)
        self._clock.publish(make(messages.TYPES[messages.CLOCK], clock=clock))
        message = messages.odometry_message(make, self.time, self.state, self.frame)
        self.alter(message)
        self._odometry.publish(message)

    def step(self):
        pass

    def says(self, node, state, words=""):
        """Wait for a new report of that state, with those words in its sentence."""
        since = self.probe.mark()

        def said():
            reports = (status for _, status in self.probe.statuses[since:] if status.node == node)
            return next((s for s in reports if s.state == state and words in s.message), None)

        return self.probe.until(said, f"{node} to say {state}: {words}")


@contextmanager
def standing(folder, certificate, *roles, **parameters):
    with one_vehicle(folder, certificate=certificate, **parameters) as (probe, car):
        car.start(*roles)
        yield Robot(probe), probe


def obstacles(*discs):
    return world_messages.obstacles_message(make, discs)


@pytest.mark.parametrize("certificate", MODELS)
def test_the_vehicle_waits_for_inputs_that_are_offered_and_then_uses_them(tmp_path, certificate):
    (tmp_path / "open.yaml").write_text("start: {x: 3, y: 0, yaw: 0}\ngoal: {x: 40, y: 0, size: 5}")
    parameters = {"scenario": tmp_path / "open.yaml", "goal_size": 5, "overrun_time": 60}
    with standing(tmp_path, certificate, "tracker", "planner", **parameters) as (robot, probe):
        lossy = probe.publisher("/car/obstacles", NEWEST)
        robot.says(PLANNER, "waiting_for_world", "/probe offers `obstacles`")
        probe.node.create_timer(0.05, lambda: lossy.publish(obstacles(Disc(40, 0, 8))))
        robot.says(PLANNER, "goal_in_obstacle", "(40.00, 0.00)")

        volatile = probe.publisher("/car/map", RELIABLE)
        robot.says(PLANNER, "waiting_for_world", "/probe offers `map`")
        cells = np.zeros((40, 80), dtype=np.int8)
        cells[:, :10] = 100
        volatile.publish(
            world_messages.grid_message(make, 0, OccupancyGrid(cells, 1, (-30, -20, 0)))
        )
        goals = probe.publisher("/car/goal_pose", NEWEST)
        probe.node.create_timer(0.2, lambda: goals.publish(goal_pose(-25)))
        robot.says(PLANNER, "goal_in_obstacle", "(-25.00, 0.00)")

        probe.node.destroy_publisher(volatile)
        wrong = message_class("geometry_msgs/msg/Pose")
        with probing(probe.context.get_domain_id()) as (_, other):
            other.node.create_publisher(wrong, "/car/map", RELIABLE)
            robot.says(PLANNER, "input_refused", "`map` as geometry_msgs/msg/Pose")


@pytest.mark.parametrize("certificate", MODELS)
def test_a_moved_frame_holds_the_vehicle_until_its_world_is_given_anew(tmp_path, certificate):
    parameters = {"scenario": "", "goal_size": 5, "overrun_time": 60, "auto_resume": True}
    with standing(tmp_path, certificate, "tracker", "planner", **parameters) as (robot, probe):
        world, goals = probe.publisher("/car/obstacles"), probe.publisher("/car/goal_pose")
        world.publish(obstacles(Disc(23, 0, 8)))
        robot.says(PLANNER, "idle")
        robot.state[0] = 0.0
        robot.says(PLANNER, "frame_moved", "the pose jumped by 3.000 m")
        goals.publish(goal_pose(20))
        robot.says(PLANNER, "frame_moved", "now: obstacle 0")
        world.publish(obstacles(Disc(20, 0, 8)))
        robot.says(PLANNER, "goal_in_obstacle")

        robot.frame = "odom_2"
        robot.says(PLANNER, "frame_moved", "changed from 'odom' to 'odom_2'")
        assert probe.call(f"{PLANNER}/confirm_frame").success
        robot.says(PLANNER, "goal_in_obstacle")
    assert not any(status.state in ("run_up", "tracking") for _, status in probe.statuses)


@pytest.mark.parametrize("certificate", MODELS)
def test_the_tracker_names_what_is_wrong_with_the_odometry(tmp_path, certificate):
    with standing(tmp_path, certificate, "tracker", overrun_time=60) as (robot, probe):
        robot.says(TRACKER, "waiting_for_plan")
        robot.alter = lambda message: setattr(message.pose.pose.orientation, "w", 0.0)
        robot.says(TRACKER, "odometry_invalid", "zero quaternion")
        robot.alter = lambda message: setattr(message, "header", messages.header(make, 0, "odom"))
        robot.says(TRACKER, "odometry_invalid", "stamps are zero")

        robot.alter, robot.state = lambda message: None, [0, 0, np.pi / 2, 0, 0, 0.5]
        robot.step = lambda: robot.state.__setitem__(1, robot.state[1] + 0.005)
        robot.says(TRACKER, "odometry_invalid", "twist is in the world frame")
        robot.state[5], robot.step = 0, lambda: None
        assert robot.says(TRACKER, "odometry_invalid").values["needs_resume"] == "True"
        assert probe.call(f"{TRACKER}/resume").success
        robot.says(TRACKER, "waiting_for_plan")


def test_simulated_stamps_without_use_sim_time_are_named(tmp_path):
    with standing(tmp_path, MODELS[-1], "tracker", "planner", use_sim_time=False) as (robot, _):
        robot.says(TRACKER, "odometry_invalid", "use_sim_time is off")
        robot.says(PLANNER, "waiting_for_odometry", "use_sim_time is off")


def test_a_lifecycle_manager_starts_and_stops_the_nodes(tmp_path):
    parameters = {"autostart": False, "scenario": "", "overrun_time": 60}
    with standing(tmp_path, MODELS[-1], "tracker", "planner", **parameters) as (robot, probe):

        def change(node, label):
            request = ChangeState.Request(transition=Transition(label=label))
            return probe.call(f"{node}/change_state", request, ChangeState).success

        robot.says(PLANNER, "inactive")
        robot.says(TRACKER, "stop_requested")
        assert not probe.call(f"{TRACKER}/resume").success
        for node in (TRACKER, PLANNER):
            assert change(node, "configure") and change(node, "activate")
            again = ChangeState.Request(transition=Transition(id=Transition.TRANSITION_CONFIGURE))
            assert not probe.call(f"{node}/change_state", again, ChangeState).success
        robot.says(TRACKER, "at_rest")

        world, goals = probe.publisher("/car/obstacles"), probe.publisher("/car/goal_pose")
        navigator = rclpy.create_node("bt_navigator", namespace="car", context=probe.context)
        navigator.create_subscription(type(goal_pose(0)), "goal_pose", print, 1)
        probe.until(lambda: goals.get_subscription_count() == 2, "Nav2's navigator")
        world.publish(obstacles())
        robot.says(PLANNER, "idle"), robot.says(PLANNER, "idle")
        goals.publish(goal_pose(9))
        for _ in range(3):
            robot.says(PLANNER, "idle")
        navigator.destroy_node()
        assert change(TRACKER, "deactivate")
        robot.says(TRACKER, "stop_requested")


def test_an_inactive_tracker_leaves_the_driver_to_whoever_moves_the_vehicle(tmp_path):
    parameters = {"command_type": "twist", "overrun_time": 60}
    with standing(tmp_path, MODELS[0], "tracker", **parameters) as (robot, probe):
        sent = probe.collect("/car/cmd_vel", "geometry_msgs/msg/Twist")
        probe.until(lambda: sent, "a command")
        request = ChangeState.Request(transition=Transition(label="deactivate"))
        assert probe.call(f"{TRACKER}/change_state", request, ChangeState).success

        def silent():
            count = len(sent)
            robot.says(TRACKER, "stop_requested"), robot.says(TRACKER, "stop_requested")
            return len(sent) == count

        assert any(silent() for _ in range(8))
        robot.state[4], robot.step = 0.1, lambda: robot.state.__setitem__(0, robot.state[0] + 1e-3)
        assert silent()


def test_a_trusted_jump_keeps_the_goal_but_not_what_was_seen(certificate):
    car, moves = certificate("limo"), []
    known = Surroundings(lambda *_: world_messages.Placement())
    known.set_goal(lambda: Goal(5, 0, 1), "")
    with probing() as (_, probe):
        probe.node.settings = {"trust_jumps": True}
        watch = FrameWatch.of(car, model_of(car).odometry_errors)
        frame = FrameInput(probe.node, known, watch, lambda: moves.append(t))
        for t, x in ((1.0, 0), (1.02, 0), (1.04, 3), (1.06, 3)):
            frame.take(Sample(t, (x, 0, 0, 0, 0, 0), t, "", "", None), lambda: np.empty((0, 3)))
        frame.take_jump("a smaller one, which only the tracker saw", t)
    assert moves == [1.04, 1.06] and known.goal() == Goal(5, 0, 1)


def test_a_planner_that_shuts_down_gives_its_client_a_result(tmp_path):
    kind = pytest.importorskip("nav2_msgs.action", reason="needs Nav2's messages").NavigateToPose
    with one_vehicle(tmp_path, certificate=MODELS[-1], action_patience=1e3) as (probe, car):
        planner = car.processes.start("planner", car.parameters)
        client = ActionClient(probe.node, kind, "/car/navigate_to_pose")
        probe.state(PLANNER, "waiting_for_odometry")
        probe.until(client.server_is_ready, "the action")
        sent = client.send_goal_async(kind.Goal(pose=goal_pose(9)))
        ended = probe.until(sent.result, "the goal to be taken").get_result_async()
        planner.terminate()
        assert "shutting down" in probe.until(ended.result, "a result").result.error_msg
