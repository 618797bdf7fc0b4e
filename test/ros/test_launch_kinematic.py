"""launch_testing: simulation.launch.py drives a kinematic certificate to two goals."""

import unittest

import pytest
from launch_support import Bench, wait_for, wait_for_the_end
from ros_support import assert_shunted

BENCH = Bench()


@pytest.mark.launch_test
def generate_test_description():
    scenario = BENCH.folder / "shunt.yaml"
    return BENCH.simulation(certificate="hunter_se", scenario=scenario, namespace="car")


class Driving(unittest.TestCase):
    def test_the_vehicle_reverses_into_the_last_goal(self, proc_output, proc_info):
        wait_for(proc_output, "[car.planner]: arrived")
        wait_for_the_end(proc_info, "plant-")
        assert_shunted(*BENCH.results())
