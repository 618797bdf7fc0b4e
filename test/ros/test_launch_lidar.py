"""launch_testing: simulation.launch.py drives past an obstacle that only the lidar shows."""

import unittest

import pytest
from launch_support import Bench, wait_for_the_end
from ros_support import UNSEEN, assert_safe

BENCH = Bench()


@pytest.mark.launch_test
def generate_test_description():
    (BENCH.folder / "unseen.yaml").write_text(UNSEEN)
    return BENCH.simulation(certificate="limo", scenario=BENCH.folder / "unseen.yaml")


class Driving(unittest.TestCase):
    def test_the_vehicle_arrives_by_its_scans(self, proc_info):
        wait_for_the_end(proc_info, "plant-")
        summary, trace = BENCH.results()
        assert_safe(summary, trace)
        assert summary["reached_goal"] and summary["scans"] > 50
