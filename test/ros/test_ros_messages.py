"""Conversions to standard messages, through rclpy's own serialisation."""

import math
import random

import numpy as np
import pytest
import ros_support  # noqa: F401  (skips this module where there is no ROS)
from rclpy.serialization import deserialize_message, serialize_message

from planner_tracker import messages
from planner_tracker.messages import world as world_messages
from planner_tracker.messages.world import Placement
from planner_tracker.motion.plan import Phase, Plan, Segment
from planner_tracker.motion.states import Command, TrackerState
from planner_tracker.ros.interfaces import make
from planner_tracker.ros.outputs import output_message, target_speed
from planner_tracker.ros.surroundings import Surroundings
from planner_tracker.scenario import Goal
from planner_tracker.world import Disc, OccupancyGrid, Polygon, World

UNIX = 1.8e9 + 0.123456


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def short_plan(start):
    run_up = Segment(Phase.RUN_UP, start, 1.0, 1, 2, 0.3, 0, 0, 2.0)
    braking = Segment(Phase.BRAKING, run_up.end, 2 / 3, *run_up.final().x_hat, 2.0, 0.0, -3.0)
    return Plan((run_up, braking), "abc123", start + 0.2)


@pytest.mark.parametrize("start", [0.0, -0.5, UNIX])
def test_a_plan_arrives_without_loss(start):
    plan = short_plan(start)
    assert messages.read_plan(sent(messages.plan_message(make, plan))) == plan


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda m: m.joint_names.reverse(), "joint_names"),
        (lambda m: m.points.clear(), "needs points"),
        (lambda m: m.points.pop(), "end in a stop"),
        (lambda m: m.points[0].positions.pop(), "positions"),
        (lambda m: m.points[0].positions.__setitem__(0, 1.5), "Phase"),
        (lambda m: m.points[0].positions.__setitem__(3, math.nan), "finite"),
    ],
)
def test_a_damaged_plan_is_refused(damage, cause):
    message = messages.plan_message(make, short_plan(0))
    damage(message)
    with pytest.raises(ValueError, match=cause):
        messages.read_plan(sent(message))


def test_integers_and_float32_are_not_corrupted():
    state = (1, np.float32(2.5), 0, np.int64(1), 3, np.float64(-0.25))
    assert messages.read_odometry(sent(messages.odometry_message(make, 5, state))) == (5, state)
    command = messages.Actuation(7, 0, np.float32(0.5), -2, 1, True, 3)
    reused = messages.command_message(make, messages.Actuation(1, 1, 1, 1, 0, False))
    messages.refill_command(reused, command, "base_link")
    assert reused == messages.command_message(make, command)
    assert messages.read_command(sent(reused)) == command


def test_a_stamp_comes_back_as_it_was_sent():
    draw = random.Random(0)
    for time in [draw.randrange(10**5) / 100 for _ in range(200)] + [UNIX, 0.9999999999]:
        once = messages.seconds(messages.time_message(make, time))
        assert once == pytest.approx(time, abs=1e-9, rel=0)
        assert messages.seconds(messages.time_message(make, once)) == once


def test_the_centre_of_mass_moves_as_a_point_of_the_same_body():
    """Its velocity must be the derivative of its position, whatever the offset."""
    draw = random.Random(1)
    for _ in range(50):
        yaw, rate, vx, vy, *offset = (draw.uniform(-math.pi, math.pi) for _ in range(6))
        step = 1e-6
        dx, dy = Placement(0, 0, yaw).point(vx * step, vy * step)
        (_, before), (_, after) = (
            messages.read_odometry(messages.odometry_message(make, 0, state), offset)
            for state in ((0, 0, yaw, rate, vx, vy), (dx, dy, yaw + rate * step, rate, vx, vy))
        )
        assert before[:2] == pytest.approx(Placement(0, 0, yaw).point(*offset))
        moved = [(b - a) / step for a, b in zip(before[:2], after[:2], strict=True)]
        assert Placement(0, 0, -yaw).point(*moved) == pytest.approx(before[4:], abs=1e-4)


def test_odometry_without_an_orientation_is_not_finite():
    message = messages.odometry_message(make, 0, (0,) * 6)
    message.pose.pose.orientation.w = 0.0
    assert math.isnan(messages.read_odometry(message)[1][2])


def test_a_status_arrives_and_other_diagnostics_are_passed_over():
    status = messages.NodeStatus("/car/tracker", messages.ERROR, "left_funnel", "why", {"a": "1"})
    message = messages.status_message(make, 1.0, status)
    message.status.append(make("diagnostic_msgs/msg/DiagnosticStatus", level=0, name="battery"))
    assert messages.read_status(sent(message)) == [status]


def test_a_grid_keeps_its_rows_its_origin_and_its_unknown_cells():
    grid = OccupancyGrid([[0, 100, 0], [-1, 0, 0]], 0.05, (1.0, 2.0, 0.5))
    message = sent(world_messages.grid_message(make, 0, grid))
    read = world_messages.read_grid(message)
    assert read.resolution == 0.05 and read.corners == pytest.approx(grid.corners)
    assert read.blocked.tolist() == [[False, True, False], [True, False, False]]
    assert not world_messages.read_grid(message, unknown_is_free=True).blocked[1, 0]
    message.info.width = 4
    with pytest.raises(ValueError, match="4 by 2 cells, but has 6"):
        world_messages.read_grid(message)


def test_markers_become_obstacles():
    obstacles = [Disc(1, 2, 3), Polygon(((0, 0), (4, 0), (4, 1)))]
    message = sent(world_messages.obstacles_message(make, obstacles))
    assert world_messages.read_obstacles(message) == obstacles
    cube = world_messages.marker(make, "odom", "", world_messages.CUBE, (1,) * 4, (4, 2, 1))
    cube.pose = messages.pose_message(make, 10, 0, math.pi / 2)
    assert world_messages.read_obstacle(cube).core.bounds == pytest.approx((9, -2, 11, 2))
    cube.pose.orientation.x = 0.3
    with pytest.raises(ValueError, match="tilted"):
        world_messages.read_obstacle(cube)


def test_an_unusable_obstacle_blocks_the_world_until_it_is_deleted():
    surroundings = Surroundings(lambda frame, time: Placement())
    message = world_messages.obstacles_message(make, [Disc(1, 2, 3), Disc(9, 9, 1)])
    surroundings.take_obstacles(message)
    world = surroundings.world(0, 0)
    surroundings.take_obstacles(message)
    assert surroundings.world(0, 0) is world and len(world.obstacles) == 2
    message.markers[1].pose.position.x = math.nan
    surroundings.take_obstacles(message)
    with pytest.raises(ValueError, match=r"obstacle 1 .* finite"):
        surroundings.world(0, 0)
    message.markers[1].action = world_messages.DELETE
    surroundings.take_obstacles(message)
    assert surroundings.world(0, 0).obstacles == (Disc(1, 2, 3),)


def test_the_map_and_the_scenario_are_placed_anew_with_each_goal():
    frames = {"map": Placement(10, 0, math.pi / 2)}
    surroundings = Surroundings(lambda frame, time: frames[frame])
    grid = OccupancyGrid([[0, 100]], 1.0)
    surroundings.set_scenario(World([Disc(1, 0, 0.5)], grid), None, "map")
    world = surroundings.world(0, 0)
    assert (world.obstacles[0].x, world.obstacles[0].y) == pytest.approx((10, 1))
    assert world.grid.covers(np.array([[9.5, 0.5], [9.5, 1.5]])).tolist() == [False, True]
    frames["map"] = Placement(11, 0, 0)
    assert surroundings.world(0, 0) is world
    surroundings.set_goal(lambda: Goal(2, 3, 1), "map")
    assert surroundings.world(0, 0).obstacles == (Disc(12, 0, 0.5),)
    assert surroundings.goal() == Goal(13, 3, 1)


def test_a_twist_asks_for_the_commanded_steering_and_acceleration():
    command = Command(0, 0.2, -1.5, 3.0, 0.1, TrackerState.TRACKING, error=(0.0,) * 6)
    speed = target_speed(command, 2.9, response_time=0.2)
    assert (speed - 2.9) / 0.2 == pytest.approx(-1.5)
    twist = sent(output_message(make, "twist", command, speed, 2.69, 0, "base_link"))
    assert math.atan(2.69 * twist.angular.z / twist.linear.x) == pytest.approx(0.2)
    assert target_speed(command, 0.1, 0.2) == 0, "braking must not reverse"
    blind = command._replace(state=TrackerState.ODOMETRY_STALE, speed=1.0)
    assert target_speed(blind, math.nan, 0.2) == 1.0


def test_ackermann_acceleration_is_a_magnitude_and_never_zero():
    pytest.importorskip("ackermann_msgs", reason="needs ackermann_msgs, from a ROS installation")
    for acceleration, expected in ((-1.5, 1.5), (0.0, 1e-3)):
        command = Command(0, 0.25, acceleration, 3.0, 0.1, TrackerState.TRACKING)
        drive = sent(output_message(make, "ackermann", command, 2.5, 2.69, 0, "base_link")).drive
        assert (drive.steering_angle, drive.speed) == (0.25, 2.5)
        assert drive.acceleration == pytest.approx(expected)
