"""launch_testing: the odometry fails for three seconds in mid-drive."""

import unittest

import pytest
from launch_support import Bench, wait_for, wait_for_the_end
from ros_support import assert_odometry_loss_was_survived

BENCH = Bench()


@pytest.mark.launch_test
def generate_test_description():
    return BENCH.simulation(odometry_loss_time=5, odometry_loss_duration=3)


class Driving(unittest.TestCase):
    def test_the_vehicle_stops_and_later_drives_on(self, proc_output, proc_info):
        wait_for(proc_output, "odometry_stale")
        wait_for_the_end(proc_info, "plant-")
        assert_odometry_loss_was_survived(*BENCH.results(), start=5, duration=3)
