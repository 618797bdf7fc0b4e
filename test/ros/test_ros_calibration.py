"""`calibrate --drive` as a process, on a vehicle that the test plays over DDS."""

import math
import os
import subprocess
import sys

from path_drives import shipped
from places import CONFIG, ROOT
from ros_support import TIMEOUT, probing

from planner_tracker import messages
from planner_tracker.identification.table import read_table
from planner_tracker.ros.interfaces import RELIABLE, make, message_class
from planner_tracker.vehicles.kinematic.simulation.plant import KinematicPlant


def test_it_drives_and_stops_when_the_odometry_ends(tmp_path):
    car, log = shipped("limo").vehicle, tmp_path / "log.csv"
    plant = KinematicPlant(car, (1.0, 2.0, 0.5), time=100.0)
    command = [sys.executable, "-m", "planner_tracker", "calibrate", CONFIG / "vehicles/limo.yaml"]
    command += ["--drive", "twist", "--area", "8", "6", "--use-sim-time", "-o", log]
    with probing() as (domain, probe):
        environment = {**os.environ, "ROS_DOMAIN_ID": str(domain), "PYTHONPATH": str(ROOT)}
        heard = probe.collect("/cmd_vel", "geometry_msgs/msg/Twist")
        child = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        try:
            odometry = probe.publisher("/odom")
            kind = message_class(messages.TYPES[messages.CLOCK])
            clock = probe.node.create_publisher(kind, messages.CLOCK, RELIABLE)

            def tell(t):
                clock.publish(kind(clock=messages.time_message(make, t)))

            def answered(sample, count):
                if len(heard) == count:
                    tell(plant.time)
                    odometry.publish(sample)
                return len(heard) > count

            for k in range(65):
                plant.advance(100 + k / 10)
                sample = messages.odometry_message(make, plant.time, plant.measure())
                probe.until(lambda sample=sample, k=k: answered(sample, k), "a command")
                speed, turn = heard[-1].linear.x, heard[-1].angular.z
                plant.apply(math.atan(car.wheelbase * turn / speed) if speed else 0.0, speed)
            assert heard[-1].linear.x > 0 and plant.state[2] > 0.8
            probe.until(lambda: tell(108.0) or not heard[-1].linear.x, "a stop")
            assert "no odometry on odom" in child.communicate(timeout=TIMEOUT)[0]
        finally:
            child.kill()
    found = read_table(log)
    assert child.returncode == 1 and found.turn_rates and len(found.odometry) == 65
