"""launch_testing: simulation.launch.py drives the paper's scenario to its goal."""

import unittest

import pytest
from launch_support import Bench, wait_for, wait_for_the_end
from ros_support import assert_safe

BENCH = Bench()


@pytest.mark.launch_test
def generate_test_description():
    return BENCH.simulation(scenario="paper", namespace="car")


class Driving(unittest.TestCase):
    def test_the_vehicle_comes_to_rest_in_the_goal(self, proc_output, proc_info):
        wait_for(proc_output, "[car.planner]: arrived")
        wait_for_the_end(proc_info, "plant-")
        summary, trace = BENCH.results()
        assert_safe(summary, trace)
        assert summary["reached_goal"]
