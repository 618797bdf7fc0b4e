"""Resident memory of each node over a long drive: python benchmarks/ros_memory.py

The vehicle goes from goal to goal among the paper's obstacles, with RViz's markers switched on.
"""

import argparse
import itertools
import os
import subprocess

import rclpy
from rclpy.executors import SingleThreadedExecutor

from planner_tracker import messages
from planner_tracker.ros.interfaces import NEWEST, make, message_class
from planner_tracker.ros.processes import Processes, local_environment, private_domain

GOALS = ((0, -25), (-20, 10), (15, 28), (45, 15), (32.5, -2.5))
ROLES = ("tracker", "planner", "plant")


def resident_megabytes(pid):
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) / 1024


class Driver:
    """Sends the next goal whenever the planner is done with one, and keeps the time."""

    def __init__(self, node):
        self.time, self.arrivals, self.tracking = 0.0, 0, 0.0
        self._goals, self._sent_at, self._state = itertools.cycle(GOALS), 0.0, ""
        kinds = {topic: message_class(name) for topic, name in messages.TYPES.items()}
        self._publisher = node.create_publisher(kinds[messages.GOAL], messages.GOAL, 1)
        node.create_subscription(kinds[messages.DIAGNOSTICS], messages.DIAGNOSTICS, self._hear, 100)
        node.create_subscription(kinds[messages.MARKERS], messages.MARKERS, len, NEWEST, raw=True)

    def _hear(self, message):
        (status,) = messages.read_status(message)
        time = max(self.time, messages.seconds(message.header.stamp))
        self.tracking += (time - self.time) * (self._state == "tracking")
        self.time = time
        if status.values["role"] == "tracker":
            self._state = status.state
        elif "finished_at" in status.values and time > self._sent_at + 2:
            self.arrivals += status.state == "arrived"
            self._sent_at = time
            pose = messages.pose_message(make, *next(self._goals), 0)
            self._publisher.publish(make(messages.TYPES[messages.GOAL], pose=pose))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--certificate", default="paper_car_sampled")
    parser.add_argument("--minutes", type=int, default=10, help="of simulated time")
    parser.add_argument("--real-time-factor", type=float, default=0.0)
    args = parser.parse_args()
    parameters = {
        "use_sim_time": True,
        "certificate": args.certificate,
        "scenario": "paper",
        "repeatable": True,
        "real_time_factor": args.real_time_factor,
        "patience": 120,
    }
    with private_domain() as domain, Processes("benchmark", domain) as processes:
        os.environ.update(local_environment(domain))
        rclpy.init()
        node = rclpy.create_node("driver", namespace=processes.namespace)
        driver, executor = Driver(node), SingleThreadedExecutor()
        executor.add_node(node)
        nodes = [processes.start(role, parameters, ["--log-level", "error"]) for role in ROLES]
        print("| Minute | " + " | ".join(f"{role.title()}, MB" for role in ROLES) + " |")
        print("|---" * 4 + "|")
        rows = []
        for minute in range(1, args.minutes + 1):
            while driver.time < 60 * minute:
                if any(child.poll() is not None for child in nodes):
                    raise SystemExit("a node exited")
                executor.spin_once(timeout_sec=1)
            rows.append([resident_megabytes(child.pid) for child in nodes])
            print(f"| {minute} | " + " | ".join(f"{mb:.1f}" for mb in rows[-1]) + " |", flush=True)
        rclpy.shutdown()
    for role, first, last in zip(ROLES, rows[0], rows[-1], strict=True):
        print(f"{role}: {last / first:.3f} times its memory after the first minute")
    print(f"{driver.arrivals} goals reached; {driver.tracking:.0f} s in the certified range")


if __name__ == "__main__":
    main()
