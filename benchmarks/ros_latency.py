"""Odometry to command and back, against a bare rclpy relay: python benchmarks/ros_latency.py

A simulated drive is played on the wall clock at its odometry's rate, with its plans at 10 Hz. Each
sample goes to the tracker node, and 5 ms later to a node that only copies a stamp. Only samples
that the tracker answers with the certified controller are counted. Meanwhile a planner node takes
the same odometry and scans of 1,080 beams at 10 Hz, and plans; its own plans go nowhere.
"""

import argparse
import os
import subprocess
import sys
import time

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor

from planner_tracker import messages
from planner_tracker.messages.scans import scan_message
from planner_tracker.ros.interfaces import LATCHED, NEWEST, RELIABLE, make, message_class
from planner_tracker.world.scans import Lidar

KINDS = {topic: message_class(name) for topic, name in messages.TYPES.items()}
SECONDS = 15
LIDAR = Lidar(period=0.1)
TWIST = KINDS[messages.PLANNER_INPUT]


def relay():
    rclpy.init()
    node = rclpy.create_node("relay", namespace="relay")
    publisher = node.create_publisher(TWIST, "command", RELIABLE)
    node.create_subscription(
        KINDS[messages.ODOMETRY],
        "odom",
        lambda m: publisher.publish(TWIST(header=m.header)),
        NEWEST,
    )
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    executor.spin()


def recorded_drive(certificate, scenario):
    """Rows of (t, state) as the tracker got them, and the plans by the index of their row."""
    from planner_tracker.certificate import load_for_driving
    from planner_tracker.ros.parameters import locate
    from planner_tracker.scenario import load_scenario
    from planner_tracker.simulation.closed_loop import Simulation

    certificate = load_for_driving(locate(certificate, "certificates", ".json"))
    simulation = Simulation(certificate, load_scenario(locate(scenario, "scenarios", ".yaml")))
    rows, update = [], simulation.tracker.update

    def noting(stamp, state, now):
        rows.append((stamp, *state))
        return update(stamp, state, now)

    simulation.tracker.update = noting
    plans, period = simulation.run().plans, simulation.plant.period
    return rows[: round(SECONDS / period)], {round(t / period): plan for t, plan in plans}


class Link:
    """One side of the comparison: times each answer from the sending of its odometry."""

    def __init__(self, node, namespace, kind):
        self.odometry = node.create_publisher(KINDS[messages.ODOMETRY], f"/{namespace}/odom", 1)
        node.create_subscription(kind, f"/{namespace}/command", self._hear, RELIABLE)
        self.sent, self.answers = {}, {}

    def send(self, message):
        self.sent[messages.seconds(message.header.stamp)] = time.perf_counter()
        self.odometry.publish(message)

    def _hear(self, message):
        now, stamp = time.perf_counter(), messages.seconds(message.header.stamp)
        if stamp in self.sent:
            self.answers.setdefault(stamp, (now - self.sent[stamp], message))


def measure(rows, plans, rounds):
    """Round trips in milliseconds: rows of (tracker, relay)."""
    from planner_tracker.record.trace import STATES

    rclpy.init()
    node = rclpy.create_node("driver")
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    links = [Link(node, "car", KINDS[messages.COMMAND]), Link(node, "relay", TWIST)]
    planner = node.create_publisher(KINDS[messages.PLAN], f"/car/{messages.PLAN}", LATCHED)
    scanner = node.create_publisher(message_class("sensor_msgs/msg/LaserScan"), "/car/scan", 1)
    inputs, random = (
        (planner, scanner, *(link.odometry for link in links)),
        np.random.default_rng(0),
    )
    every = round(LIDAR.period / (rows[1][0] - rows[0][0]))

    def spin_until(moment):
        while (left := moment - time.time()) > 0:
            executor.spin_once(timeout_sec=left)

    deadline = time.time() + 120
    while not all(p.get_subscription_count() for p in inputs):
        if time.time() > deadline:
            sys.exit("a node did not start")
        spin_until(time.time() + 0.1)
    pairs = []
    for _ in range(rounds):
        epoch = time.time() + 3
        samples = [messages.odometry_message(make, epoch + t, state) for t, *state in rows]
        tables = {
            n: messages.plan_message(make, messages.shifted(p, epoch)) for n, p in plans.items()
        }
        scans = [
            scan_message(make, LIDAR, epoch + t, random.uniform(5.98, 6.02, LIDAR.beams), "laser")
            for t, *_ in rows[::every]
        ]
        for number, (row, sample) in enumerate(zip(rows, samples, strict=True)):
            for link, after in zip(links, (0.0, 0.005), strict=True):
                spin_until(epoch + row[0] + after)
                link.send(sample)
            if number in tables:
                spin_until(epoch + row[0] + 0.007)
                planner.publish(tables[number])
            if number % every == 0:
                spin_until(epoch + row[0] + 0.012)
                scanner.publish(scans[number // every])
        for stamp, (seconds, message) in links[0].answers.items():
            state = STATES[messages.read_command(message).state]
            if state.value == "tracking" and stamp in links[1].answers:
                pairs.append((seconds, links[1].answers[stamp][0]))
        for link in links:
            link.sent, link.answers = {}, {}
    rclpy.shutdown()
    return 1e3 * np.array(pairs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--certificate", default="hunter_se")
    parser.add_argument("--scenario", default="yard")
    parser.add_argument("--rounds", type=int, default=3, help="how often the drive is played")
    parser.add_argument("--relay", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.relay:
        return relay()
    from planner_tracker.ros.processes import Processes, local_environment, private_domain

    rows, plans = recorded_drive(args.certificate, args.scenario)
    # The monitor runs, but a hiccup of this computer must not end the measurement.
    parameters = {"certificate": args.certificate, "stale_after": 10, "overrun_time": 60}
    parameters["auto_resume"] = True
    with private_domain() as domain, Processes("car", domain) as processes:
        os.environ.update(local_environment(domain))
        processes.start("tracker", parameters, ["--log-level", "error"])
        seeing = {"certificate": args.certificate, "scenario": args.scenario, "scans": "scan"}
        arguments = ["--log-level", "error", "-r", f"{messages.PLAN}:=unused_plan"]
        processes.start(
            "planner", {**seeing, "scan_poses": "0 0 0", "trust_jumps": True}, arguments
        )
        with subprocess.Popen([sys.executable, __file__, "--relay"]) as child:
            try:
                trips = measure(rows, plans, args.rounds)
            finally:
                child.kill()
    print(f"{len(trips)} samples\n| | Tracker, ms | Bare relay, ms | Ratio |\n|---|---|---|---|")
    for name, rank in (("Median", 50), ("p90", 90), ("p99", 99)):
        tracker, bare = np.percentile(trips, rank, axis=0)
        print(f"| {name} | {tracker:.2f} | {bare:.2f} | {tracker / bare:.2f} |")


if __name__ == "__main__":
    main()
