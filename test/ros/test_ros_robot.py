"""What a robot's other software sees of the nodes: topics, frames, parameters and namespaces."""

import math
import subprocess
import time

import numpy as np
import pytest
from ros_support import TIMEOUT, Vehicle, assert_safe, one_vehicle, probing

from planner_tracker import messages
from planner_tracker.messages import world as world_messages
from planner_tracker.ros.interfaces import LATCHED, NEWEST, make
from planner_tracker.ros.markers import COLOURS
from planner_tracker.ros.parameters import TABLES
from planner_tracker.ros.processes import Processes
from planner_tracker.world import Disc, OccupancyGrid, World

TRACKER, PLANNER = "/car/tracker", "/car/planner"


def goal_pose(x, y, frame="odom"):
    header, pose = messages.header(make, 0, frame), messages.pose_message(make, x, y, 0)
    return make(messages.TYPES[messages.GOAL], header=header, pose=pose)


def clearance(world, trace, certificate):
    poses = [[float(row[key]) for key in ("x", "y", "yaw")] for row in trace]
    return world.clearance(poses, certificate("paper_car_sampled").vehicle.footprint).min()


def test_two_vehicles_drive_side_by_side(tmp_path):
    with (
        probing() as (domain, probe),
        Processes("one", domain) as first,
        Processes("two", domain) as second,
    ):
        # The second has its base_link away from the centre of mass, and another scenario.
        one = Vehicle(first, tmp_path, until_done=True)
        two = Vehicle(
            second, tmp_path, until_done=True, centre_of_mass_x=1.7, centre_of_mass_y="-2e-1"
        )
        odometry = probe.collect("/two/odom", qos=NEWEST)
        one.start()
        two.start(scenario="paper")
        for name in ("/one/planner", "/two/planner"):
            probe.state(name, "arrived")
        results = [car.results(wait=True) for car in (one, two)]
    for summary, trace in results:
        assert_safe(summary, trace)
        assert summary["reached_goal"]
        assert not any(event["fault"] for event in summary["events"])
    yaws = [float(row["yaw"]) - math.pi for row in results[0][1]]
    assert min(yaws) < 0 < max(yaws), "the yaw never crossed π"
    base_link, last = odometry[-1].pose.pose.position, results[1][1][-1]
    apart = math.hypot(base_link.x - float(last["x"]), base_link.y - float(last["y"]))
    assert apart > 1.6


def test_goals_map_and_obstacles_come_on_topics(tmp_path, certificate):
    cells = np.zeros((80, 180), dtype=np.int8)  # x from -80 to 10, y from -20 to 20
    cells[34:41, 116:124] = 100
    grid, disc = OccupancyGrid(cells, 0.5, (-80, -20, 0)), Disc(-45, -4, 2)
    with one_vehicle(tmp_path) as (probe, car):
        drawn = probe.collect("/car/markers", qos=NEWEST)
        painted = probe.collect("/car/world_markers", qos=LATCHED)
        inputs = probe.collect("/car/reference_input")
        car.start("planner", scenario="")
        car.start("tracker", "plant")
        goals, maps = probe.publisher("/car/goal_pose"), probe.publisher("/car/map", LATCHED)
        obstacles = probe.publisher("/car/obstacles")
        goals.publish(goal_pose(-70, -8))
        probe.state(PLANNER, "waiting_for_world")

        maps.publish(world_messages.grid_message(make, 0, grid, "elsewhere"))
        _, status = probe.state(PLANNER, "input_refused")
        assert "the map" in status.message and "'elsewhere'" in status.message
        assert not any(status.state == "run_up" for _, status in probe.statuses)

        maps.publish(world_messages.grid_message(make, 0, grid))
        probe.state(TRACKER, "tracking")
        obstacles.publish(world_messages.obstacles_message(make, [disc]))
        goals.publish(goal_pose(-62, -6))
        probe.state(PLANNER, "arrived")
        probe.until(lambda: painted, "the world's markers")

        since = probe.mark()
        goals.publish(goal_pose(0, 0, "nowhere"))
        _, status = probe.state(PLANNER, "input_refused", since=since)
        assert "the goal" in status.message and "'nowhere'" in status.message
        summary, trace = car.results()
    assert summary["within_bound"] and summary["within_envelope"]
    assert math.dist((float(trace[-1]["x"]), float(trace[-1]["y"])), (-62, -6)) < 3.3
    assert clearance(World([disc], grid), trace, certificate) > 0
    shown = {m.ns for array in drawn + painted for m in array.markers if m.points}
    assert shown == set(COLOURS)
    assert 2 <= max(message.twist.linear.x for message in inputs) <= 4


def test_the_vehicle_stops_when_the_obstacle_reports_end(tmp_path):
    with one_vehicle(tmp_path, obstacles_timeout=2.5) as (probe, car):
        car.start()
        probe.state(PLANNER, "obstacles_stale")
        probe.publisher("/car/obstacles").publish(world_messages.obstacles_message(make, []))
        driving_at, _ = probe.state(TRACKER, "tracking")
        probe.state(PLANNER, "obstacles_stale", after=driving_at)
        probe.state(TRACKER, "at_rest", after=driving_at)
        summary, trace = car.results()
    assert_safe(summary, trace)
    assert 1 < summary["distance"] < 15


def test_a_goal_and_a_map_in_another_frame_are_transformed(tmp_path, certificate):
    tf2_ros = pytest.importorskip("tf2_ros", reason="needs tf2_ros, from a ROS installation")
    # The map's origin is at (-30, 0) of odom, and its x axis is odom's y axis.
    transform = make("geometry_msgs/msg/TransformStamped", child_frame_id="map")
    transform.header.frame_id = "odom"
    transform.transform.translation.x = -30.0
    transform.transform.rotation = messages.pose_message(make, 0, 0, math.pi / 2).orientation
    cells = np.zeros((70, 40), dtype=np.int8)  # x from -20 to 20, y from -40 to 30
    cells[28:31, 17:21] = 100
    with one_vehicle(tmp_path) as (probe, car):
        broadcaster = tf2_ros.StaticTransformBroadcaster(probe.node)
        broadcaster.sendTransform(transform)
        car.start("planner", scenario="")
        car.start("tracker", "plant")
        grid = world_messages.grid_message(make, 0, OccupancyGrid(cells, 1, (-20, -40, 0)), "map")
        probe.publisher("/car/map", LATCHED).publish(grid)
        probe.publisher("/car/goal_pose").publish(goal_pose(-3, 10, "map"))
        probe.state(PLANNER, "arrived")
        _, trace = car.results()
    assert math.dist((float(trace[-1]["x"]), float(trace[-1]["y"])), (-40, -3)) < 3.3
    in_odom = OccupancyGrid(cells, 1, (10, -20, math.pi / 2))
    assert clearance(World((), in_odom), trace, certificate) > 0


def test_the_nodes_drive_on_the_systems_clock(tmp_path):
    """How well they drive depends on the computer's load, so only the start is checked."""
    lenient = {"stale_after": 10, "overrun_time": 60, "auto_resume": True, "commit_time": 1}
    with one_vehicle(tmp_path, use_sim_time=False, **lenient) as (probe, car):
        odometry = probe.collect("/car/odom", qos=NEWEST)
        car.start()
        probe.until(lambda: odometry and odometry[-1].twist.twist.linear.x > 1, "the run-up")
    assert abs(messages.seconds(odometry[-1].header.stamp) - time.time()) < TIMEOUT


@pytest.mark.parametrize("kind", ["twist_stamped", "ackermann"])
def test_best_effort_odometry_is_answered_in_the_vehicles_own_message(tmp_path, kind):
    from planner_tracker.ros.outputs import OUTPUTS

    topic, type_name = OUTPUTS[kind]
    pytest.importorskip(type_name.partition("/")[0], reason="needs a ROS installation")
    with one_vehicle(tmp_path, use_sim_time=False, command_type=kind) as (probe, car):
        outputs = probe.collect(f"/car/{topic}", type_name)
        car.start("tracker")
        odometry = probe.publisher("/car/odom", NEWEST)

        def answered():
            now = probe.node.get_clock().now().nanoseconds / 1e9
            state = (0, 0, 0, 0, 0, 0)
            odometry.publish(messages.odometry_message(make, now, state, child_frame="rear_axle"))
            return outputs and outputs[-1].header.frame_id == "rear_axle"

        probe.until(answered, "an answer")
    if kind == "ackermann":
        assert outputs[-1].drive.speed == 0 and outputs[-1].drive.acceleration > 1
    else:
        assert outputs[-1].twist.linear.x == 0


def test_parameters_are_declared_with_unit_and_range(tmp_path):
    from rcl_interfaces.srv import DescribeParameters, GetParameters

    with one_vehicle(tmp_path, stale_after=1, overrun_time="1e-1") as (probe, car):
        car.start("tracker")
        names = [entry.name for entry in TABLES["tracker"]]
        request = DescribeParameters.Request(names=names)
        described = probe.call(f"{TRACKER}/describe_parameters", request, DescribeParameters)
        request = GetParameters.Request(names=["stale_after", "overrun_time"])
        values = probe.call(f"{TRACKER}/get_parameters", request, GetParameters).values
    assert [value.double_value for value in values] == [1.0, 0.1]
    stale_after = described.descriptors[names.index("stale_after")]
    assert stale_after.description.endswith("[s]") and stale_after.read_only
    assert stale_after.floating_point_range[0].to_value == 10


def test_a_misspelt_parameter_ends_the_node_with_the_likely_name():
    with probing() as (domain, _), Processes("car", domain) as processes:
        node = processes.start("tracker", {"stale_afer": 0.1}, stderr=subprocess.PIPE, text=True)
        _, error = node.communicate(timeout=TIMEOUT)
    assert node.returncode == 2
    assert "/car/tracker: stale_afer" in error and "did you mean 'stale_after'" in error
