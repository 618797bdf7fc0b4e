"""Scanners and maps that a real tf2 places, over real DDS."""

import math

import pytest
from ros_support import CONFIG, UNSEEN, assert_safe, one_vehicle

from planner_tracker import messages
from planner_tracker.planning.following import inverse
from planner_tracker.ros.interfaces import make, message_class

tf2_ros = pytest.importorskip("tf2_ros", reason="needs tf2_ros, from a ROS installation")

LIMO = CONFIG / "certificates" / "limo.json"
PLANNER, TRACKER = "/car/planner", "/car/tracker"
IN_NAMESPACE = ["-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]

TRUE = """
start: {x: 0, y: 0, yaw: 0}
goal: {x: 6, y: 0, size: 0.6}
obstacles: [{x: 4, y: 0.05, radius: 0.2}]
"""
MAPPED = """
start: {x: -1, y: 10, yaw: -1.5708}
goal: {x: -1, y: 4, size: 0.6}
obstacles: [{x: -0.95, y: 6, radius: 0.2}]
"""
"""The same, in a map whose origin is at (10, 1) and whose x axis is the odometry's y axis."""


def transform(parent, child, x=0.0, y=0.0, yaw=0.0, roll=0.0, stamp=0.0):
    found = make("geometry_msgs/msg/TransformStamped", header=messages.header(make, stamp, parent))
    found.child_frame_id, place, q = child, found.transform.translation, found.transform.rotation
    place.x, place.y = float(x), float(y)
    q.w, q.z = (math.cos(roll / 2) * turn(yaw / 2) for turn in (math.cos, math.sin))
    q.x, q.y = (math.sin(roll / 2) * turn(yaw / 2) for turn in (math.cos, math.sin))
    return found


def sender(probe, topic):
    publisher = probe.node.create_publisher(message_class("tf2_msgs/msg/TFMessage"), topic, 100)
    return lambda *found: publisher.publish(make("tf2_msgs/msg/TFMessage", transforms=list(found)))


def follow(probe, topic, callback):
    probe.node.create_subscription(
        message_class(messages.TYPES[topic]), f"/car/{topic}", callback, 5
    )


def told(probe, words):
    """The planner's next report with those words."""
    since = probe.mark()

    def find():
        reports = (status for _, status in probe.statuses[since:] if status.node == PLANNER)
        return next((status for status in reports if words in status.message), None)

    return probe.until(find, f"the planner to say {words!r}")


@pytest.mark.parametrize("side", [1, -1], ids=["upright", "upside_down"])
def test_a_scanner_is_placed_by_static_transforms_once_they_are_known_and_level(tmp_path, side):
    """The plant's scans are sent again as from a scanner on a mast, turned by 0.5 rad."""
    (tmp_path / "unseen.yaml").write_text(UNSEEN)
    with one_vehicle(tmp_path, certificate=LIMO, scenario=tmp_path / "unseen.yaml") as (probe, car):
        broadcaster = tf2_ros.StaticTransformBroadcaster(probe.node)
        broadcaster.sendTransform(
            [
                transform("base_link", "mast", 0.2, 0.1, math.pi / 2),
                transform("mast", "level", -0.1, 0, 0.5 - math.pi / 2, math.pi * (side < 0)),
                transform("mast", "tilted", roll=0.1 + math.pi * (side < 0)),
            ]
        )
        kind, frame = message_class(messages.TYPES[messages.SCAN]), "nowhere"
        publisher = probe.node.create_publisher(kind, "/car/turned", 5)

        def relay(scan):
            scan.header.frame_id = frame
            scan.angle_min, scan.angle_max = scan.angle_min - 0.5, scan.angle_max - 0.5
            if side < 0:
                scan.angle_min, scan.angle_max = -scan.angle_max, -scan.angle_min
                scan.ranges = scan.ranges[::-1]
            publisher.publish(scan)

        follow(probe, messages.SCAN, relay)
        car.start("planner", scans="turned")
        car.start("tracker")
        car.start("plant", real_time_factor=1)
        assert "scan_poses" in told(probe, "no transform from 'base_link' to 'nowhere'").message
        frame = "tilted"
        told(probe, "tilted by 0.100 rad")
        assert not [s for _, s in probe.statuses if s.node == TRACKER and s.state == "tracking"]
        frame = "level"
        _, arrived = probe.state(PLANNER, "arrived")
        summary, trace = car.results()
    x, y, yaw, found_side = map(float, arrived.values["scanner /car/turned"].split()[:4])
    assert (x, y, yaw % math.tau, found_side) == pytest.approx((0.2, 0, 0.5, side), abs=1e-9)
    assert_safe(summary, trace)
    assert summary["reached_goal"]


def start_with_a_map(car, folder, arguments=()):
    (folder / "true.yaml").write_text(TRUE)
    (folder / "mapped.yaml").write_text(MAPPED)
    mapped = {"scenario": folder / "mapped.yaml", "file_frame": "map", "map_frame": "map"}
    car.processes.start("planner", {**car.parameters, **mapped}, arguments)
    car.start("tracker")
    car.start("plant", scenario=folder / "true.yaml", real_time_factor=2)


def test_a_map_that_drifts_and_jumps_is_followed_on_the_namespaces_own_tf(tmp_path):
    """The localiser starts 0.9 m off, and is right from 1.5 m on. Another vehicle's is on /tf."""
    with one_vehicle(tmp_path, certificate=LIMO) as (probe, car):
        own, other = sender(probe, "/car/tf"), sender(probe, "/tf")

        def localise(odometry):
            # AMCL dates its transforms a second ahead.
            stamp, x = messages.seconds(odometry.header.stamp) + 1, odometry.pose.pose.position.x
            error = (0.9 - 0.2 * x) * (x < 1.5)
            origin = (10, 1 + error, math.pi / 2 + 0.02 * error)
            own(transform("map", "odom", *inverse(origin), stamp=stamp))
            other(transform("map", "odom", stamp=stamp + 0.5))

        follow(probe, messages.ODOMETRY, localise)
        start_with_a_map(car, tmp_path, IN_NAMESPACE)
        probe.state(PLANNER, "arrived")
        summary, trace = car.results()
    assert_safe(summary, trace)
    assert summary["reached_goal"]
    assert not [e for e in summary["events"] if e["source"] == "tracker" and e["fault"]]


def test_a_localiser_that_cannot_be_trusted_holds_the_vehicle_until_it_can(tmp_path):
    with one_vehicle(tmp_path, certificate=LIMO) as (probe, car):
        send, origin = sender(probe, "/tf"), inverse((10, 1, math.pi / 2))
        ahead, roll, speeds = None, 0.0, []

        def localise(odometry):
            speeds.append(odometry.twist.twist.linear.x)
            if ahead is not None:
                stamp = messages.seconds(odometry.header.stamp) + ahead
                send(transform("map", "odom", *origin, roll, stamp))

        follow(probe, messages.ODOMETRY, localise)
        start_with_a_map(car, tmp_path)
        assert told(probe, "no transform from 'odom' to 'map'").state == "input_refused"
        ahead = 1.7e9  # It is on the system's clock, and tf2 would keep this as the latest.
        assert told(probe, "another clock").state == "input_refused"
        ahead, roll = 0.0, 0.3
        told(probe, "the transform to 'map' is refused: it is tilted by 0.300 rad")
        assert max(speeds) < 0.05
        roll = 0.0
        probe.until(lambda: speeds[-1] > 0.2, "the run-up")
        ahead = None
        assert told(probe, "s old").state == "input_refused"
        probe.until(lambda: abs(speeds[-1]) < 0.01, "the stop")
        ahead = 0.0
        probe.state(PLANNER, "arrived", since=probe.mark())
        summary, trace = car.results()
    assert_safe(summary, trace)
    assert summary["reached_goal"]
