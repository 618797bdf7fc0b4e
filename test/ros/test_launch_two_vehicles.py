"""launch_testing: one launch drives a vehicle of each model, in two namespaces."""

import unittest

import pytest
from launch_support import Bench, post_shutdown_test, wait_for
from ros_support import assert_safe, assert_shunted, read_results

BENCH = Bench()
VEHICLES = {"one": ("hunter_se", "shunt"), "two": ("paper_car_sampled", "lane")}


@pytest.mark.launch_test
def generate_test_description():
    each = [
        {
            "namespace": name,
            "certificate": certificate,
            "scenario": BENCH.folder / f"{scenario}.yaml",
            "output": BENCH.folder / name,
            "report": False,
            "until_done": False,
        }
        for name, (certificate, scenario) in VEHICLES.items()
    ]
    return BENCH.describe_all("simulation.launch.py", each)


class Driving(unittest.TestCase):
    def test_both_arrive(self, proc_output):
        for name in VEHICLES:
            wait_for(proc_output, f"[{name}.planner]: arrived")


@post_shutdown_test()
class Results(unittest.TestCase):
    def test_each_drove_its_own_scenario(self):
        assert_shunted(*read_results(BENCH.folder / "one"))
        assert_safe(*read_results(BENCH.folder / "two"))
