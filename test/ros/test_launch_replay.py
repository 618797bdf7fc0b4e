"""launch_testing: replay.launch.py gives the recorded commands for the recorded odometry."""

import unittest

import pytest
from launch_support import Bench, wait_for_the_end
from ros_support import CERTIFICATE

from planner_tracker.cli import main

BENCH = Bench()


@pytest.mark.launch_test
def generate_test_description():
    folder = BENCH.folder
    if not (folder / "bag").exists():
        options = ["-o", folder, "--no-report", "--real-time-factor", 0, "--record", folder / "bag"]
        assert main(list(map(str, ["run", CERTIFICATE, folder / "lane.yaml", *options]))) == 0
    return BENCH.describe("replay.launch.py", bag=folder / "bag")


class Replaying(unittest.TestCase):
    def test_no_command_differs(self, proc_output, proc_info):
        wait_for_the_end(proc_info, "player-")
        samples = len(BENCH.results()[1])
        proc_output.assertWaitFor(
            f"compared {samples} commands with the recorded ones: 0 differ", stream="stdout"
        )
