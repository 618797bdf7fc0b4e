"""launch_testing: the planner is killed in mid-drive, and the tracker finishes its last plan."""

import os
import signal
import unittest

import pytest
from launch_support import Bench, wait_for, wait_for_the_end
from ros_support import assert_planner_loss_was_survived

BENCH = Bench()


@pytest.mark.launch_test
def generate_test_description():
    return BENCH.simulation(patience=3)


class Driving(unittest.TestCase):
    def test_the_vehicle_stops_on_the_last_plan(self, proc_output, proc_info):
        wait_for(proc_output, "tracking: inside the funnel")
        (planner,) = (p for p in proc_info.processes() if p.name.startswith("planner-"))
        os.kill(planner.process_details["pid"], signal.SIGKILL)
        wait_for_the_end(proc_info, "plant-")
        assert_planner_loss_was_survived(*BENCH.results())
