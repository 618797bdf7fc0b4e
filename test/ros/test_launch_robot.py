"""launch_testing: robot.launch.py with a shipped parameter file drives a vehicle by `drive`."""

import unittest

import pytest
from launch_support import Bench
from ros_support import CONFIG, Vehicle, assert_shunted, probing, read_results

from planner_tracker.ros.outputs import OUTPUTS
from planner_tracker.ros.processes import Processes

pytest.importorskip("ackermann_msgs", reason="needs ackermann_msgs, from a ROS installation")

BENCH = Bench()


@pytest.mark.launch_test
def generate_test_description():
    return BENCH.describe(
        "robot.launch.py",
        params_file=CONFIG / "params" / "hunter_se.yaml",
        scenario=BENCH.folder / "shunt.yaml",
        namespace="car",
        use_sim_time=True,
        output_topic="motors",
    )


class Driving(unittest.TestCase):
    def test_the_vehicles_own_message_has_a_signed_speed(self):
        with probing(BENCH.domain) as (domain, probe), Processes("car", domain) as processes:
            drives = probe.collect("/car/motors", OUTPUTS["ackermann"][1])
            car = Vehicle(processes, BENCH.folder, certificate="hunter_se", until_done=True)
            given = {**car.parameters, "scenario": BENCH.folder / "shunt.yaml"}
            processes.start("plant", given, own_clock=False)
            probe.state("/car/planner", "arrived")
            processes.wait_for_any()
        assert_shunted(*read_results(car.folder))
        speeds = [message.drive.speed for message in drives]
        assert min(speeds) < -0.1 < 0.1 < max(speeds)
        assert any(message.drive.steering_angle and not message.drive.speed for message in drives)
