"""Real nodes in real processes, and a probe that talks to them over DDS.

Importing this module skips the importing test module where there is no ROS.
"""

import csv
import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager, nullcontext

import pytest
from places import CONFIG

from planner_tracker import messages
from planner_tracker.ros.processes import Processes, private_domain

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2: source one, or install the `ros` extra")

from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from std_srvs.srv import Trigger  # noqa: E402

from planner_tracker.ros.interfaces import RELIABLE, message_class  # noqa: E402

CERTIFICATE = CONFIG / "certificates" / "paper_car_sampled.json"
PAPER = CONFIG / "scenarios" / "paper.yaml"

TIMEOUT = float(os.environ.get("PLANNER_TRACKER_TEST_TIMEOUT", 120))
"""Seconds after which a wait fails. Only a broken test comes near it."""

LANE = """
start: {x: 0, y: 0, yaw: 3.14159}
goal: {x: -36, y: 0, size: 5}
obstacles: [{x: -18, y: 4.5, radius: 3}]
"""
"""About 12 s of driving, with the yaw at the seam of ±π throughout."""
SHUNT = """
start: {x: 0, y: 0, yaw: 0}
goals: [{x: 2.5, y: 0.2, size: 0.5}, {x: 1.2, y: 0.15, size: 0.5, yaw: 0.1}]
obstacles: [{x: 1.5, y: -1.3, radius: 0.3}]
"""
"""For `hunter_se`: forwards to one goal, and in reverse to the next."""
UNSEEN = """
start: {x: 0, y: 0, yaw: 0}
goal: {x: 2.6, y: 0, size: 0.6}
obstacles: [{x: 1.4, y: 0.1, radius: 0.1}]
lidar: {x: 0.2, field_of_view: 4.7, beams: 540, period: 0.1, sweep: 0.04}
"""
"""For `limo`: an obstacle that only its lidar shows."""


class Probe:
    """A node in the test's own process that notes each state that the nodes report."""

    def __init__(self, domain):
        self.context = rclpy.Context()
        self.context.init(args=[], domain_id=domain)
        self.node = rclpy.create_node("probe", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.statuses = []
        """(ROS time, NodeStatus) in the order of arrival."""
        self.node.create_subscription(
            message_class(messages.TYPES[messages.DIAGNOSTICS]), "/diagnostics", self._note, 5000
        )

    def _note(self, message):
        stamp = messages.seconds(message.header.stamp)
        self.statuses += [(stamp, status) for status in messages.read_status(message)]

    def until(self, condition, what):
        """Spin until `condition()` gives something, and return that."""
        deadline = time.monotonic() + TIMEOUT
        while not (found := condition()):
            latest = {status.node: status.message for _, status in self.statuses}
            assert time.monotonic() < deadline, f"waited in vain for {what}; last heard {latest}"
            self.executor.spin_once(timeout_sec=0.05)
        return found

    def state(self, node, *states, since=0, after=0.0):
        """The first report of one of `states`, from index `since` and ROS time `after` on."""

        def find():
            return next(
                (
                    (stamp, status)
                    for stamp, status in self.statuses[since:]
                    if status.node == node and status.state in states and stamp >= after
                ),
                None,
            )

        return self.until(find, f"{node} to be {' or '.join(states)}")

    def mark(self):
        """An index for `since`: everything that arrives from now on."""
        return len(self.statuses)

    def collect(self, topic, type_name=None, qos=RELIABLE):
        """A list that fills with the messages of a topic while the probe spins."""
        received = []
        kind = message_class(type_name or messages.TYPES[topic.rpartition("/")[2]])
        self.node.create_subscription(kind, topic, received.append, qos)
        return received

    def publisher(self, topic, qos=RELIABLE):
        """A publisher that a node has subscribed to."""
        kind = message_class(messages.TYPES[topic.rpartition("/")[2]])
        publisher = self.node.create_publisher(kind, topic, qos)
        self.until(publisher.get_subscription_count, f"a subscriber of {topic}")
        return publisher

    def call(self, service, request=None, kind=Trigger):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready, service)
        future = client.call_async(request or kind.Request())
        self.until(future.done, f"the answer of {service}")
        return future.result()

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()


class Vehicle:
    """The nodes of one namespace, on the plant's clock and as fast as they go."""

    def __init__(self, processes, folder, **parameters):
        self.processes, self.folder = processes, folder / processes.namespace.strip("/")
        self.folder.mkdir()
        (self.folder / "lane.yaml").write_text(LANE)
        self.parameters = {
            "use_sim_time": True,
            "certificate": CERTIFICATE,
            "scenario": self.folder / "lane.yaml",
            "repeatable": True,
            "real_time_factor": 0,
            "patience": TIMEOUT,
            "start_patience": TIMEOUT,
            "output": self.folder,
            "report": False,
            **parameters,
        }
        self.children = {}

    def start(self, *roles, **parameters):
        for role in roles or ("tracker", "planner", "plant"):
            self.children[role] = self.processes.start(role, {**self.parameters, **parameters})

    def end(self, role, how=signal.SIGINT):
        """End one node, and return its exit status."""
        self.children[role].send_signal(how)
        return self.children[role].wait(TIMEOUT)

    def results(self, wait=False):
        """The summary and the trace, once the plant has ended by itself or been ended."""
        if not wait:
            self.end("plant")
        self.children["plant"].wait(TIMEOUT)
        return read_results(self.folder)


@contextmanager
def probing(domain=None):
    """A domain, by default one that is this test's alone, and a probe in it."""
    with private_domain() if domain is None else nullcontext(domain) as domain:
        probe = Probe(domain)
        try:
            yield domain, probe
        finally:
            probe.close()


@contextmanager
def one_vehicle(folder, **parameters):
    """A probe, and a vehicle in the namespace /car whose nodes are yet to be started."""
    with probing() as (domain, probe), Processes("car", domain) as processes:
        yield probe, Vehicle(processes, folder, **parameters)


def replay(folder, bag, **parameters):
    """What the player prints, and its exit status."""
    with one_vehicle(folder, bag=bag, **parameters) as (_, car):
        car.start("tracker")
        player = car.processes.start("player", car.parameters, stdout=subprocess.PIPE, text=True)
        return player.communicate(timeout=TIMEOUT)[0], player.returncode


def read_results(folder):
    with open(folder / "trace.csv") as file:
        trace = list(csv.DictReader(file))
    return json.loads((folder / "summary.json").read_text()), trace


def assert_safe(summary, trace):
    """No collision, no escape from any bound, and at rest in the end."""
    assert summary["min_clearance"] > 0
    assert summary["within_bound"] and summary["within_funnel"] and summary["within_envelope"]
    assert 0 < summary["max_position_error"] <= summary["position_bound"]
    assert abs(float(trace[-1]["vx"])) < 0.05


def assert_shunted(summary, trace):
    assert_safe(summary, trace)
    assert summary["reached_goal"] and summary["goals_reached"] == 2
    assert min(float(row["vx"]) for row in trace) < -0.1


def assert_planner_loss_was_survived(summary, trace):
    assert_safe(summary, trace)
    assert not summary["reached_goal"]
    assert summary["phases"]["braking"]["duration"] > 0, "the plan's own stop was not driven"
    assert not [e for e in summary["events"] if e["source"] == "tracker" and e["fault"]]


def assert_odometry_loss_was_survived(summary, trace, start, duration):
    """A named stop that ends at rest within the gap, and then the rest of the drive."""
    assert_safe(summary, trace)
    stale = [event["t"] for event in summary["events"] if event["name"] == "odometry_stale"]
    assert len(stale) == 1 and start + 0.15 < stale[0] < start + 1.0
    speeds = [float(row["vx"]) for row in trace if start <= float(row["t"]) < start + duration]
    assert speeds[0] > 2 and abs(speeds[-1]) < 0.05
    assert summary["reached_goal"]
