"""Runs the shipped launch files under launch_testing.

Importing this module skips the importing test module where the launch packages are absent.
"""

import atexit
import os
import sys
import tempfile
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

import pytest

# Not `launch`: the project's own launch/ folder imports under that name.
REASON = "needs launch_ros and launch_testing, which come with a ROS installation only"
pytest.importorskip("launch_ros", reason=REASON)
pytest.importorskip("launch_testing", reason=REASON)

from ament_index_python import get_packages_with_prefixes  # noqa: E402
from launch import LaunchDescription  # noqa: E402
from launch.actions import (  # noqa: E402
    GroupAction,
    IncludeLaunchDescription,
    SetEnvironmentVariable,
)
from launch_testing import post_shutdown_test as post_shutdown_test  # noqa: E402
from launch_testing.actions import ReadyToTest  # noqa: E402
from launch_testing.util import KeepAliveProc  # noqa: E402
from ros_support import CONFIG, LANE, SHUNT, TIMEOUT, read_results  # noqa: E402

from planner_tracker.ros.processes import local_environment, private_domain  # noqa: E402

ROOT = CONFIG.parent


class Bench:
    """One test module's folder and ROS domain, made when first used and kept until exit."""

    def __init__(self):
        self._stack = ExitStack()
        atexit.register(self._stack.close)

    @cached_property
    def folder(self):
        folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "lane.yaml").write_text(LANE)
        (folder / "shunt.yaml").write_text(SHUNT)
        return folder

    @cached_property
    def domain(self):
        return self._stack.enter_context(private_domain())

    @cached_property
    def _environment(self):
        environment = local_environment(self.domain)
        environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        if "planner_tracker" not in get_packages_with_prefixes():
            # Outside a colcon workspace, a prefix that points at the checkout stands in for one.
            index = self.folder / "share/ament_index/resource_index/packages"
            index.mkdir(parents=True)
            (index / "planner_tracker").touch()
            (self.folder / "lib").mkdir()
            (self.folder / "lib/planner_tracker").symlink_to(ROOT / "scripts")
            for name, path in (("AMENT_PREFIX_PATH", self.folder), ("PYTHONPATH", ROOT)):
                environment[name] = f"{path}{os.pathsep}{os.environ.get(name, '')}"
        return environment

    def describe(self, name, **arguments):
        """The test description for a launch file with these arguments."""
        return self.describe_all(name, [arguments])

    def describe_all(self, name, each):
        """The same for several vehicles, each with its own arguments."""
        included = []
        for arguments in each:
            arguments = {"real_time_factor": 0, "patience": TIMEOUT, **arguments}
            pairs = [(key, str(value)) for key, value in arguments.items()]
            one = IncludeLaunchDescription(str(ROOT / "launch" / name), launch_arguments=pairs)
            included.append(GroupAction([one]))
        settings = [SetEnvironmentVariable(*pair) for pair in self._environment.items()]
        return LaunchDescription([*settings, *included, KeepAliveProc(), ReadyToTest()])

    def simulation(self, **arguments):
        """A simulation, by default of the lane, that leaves its results in the folder."""
        defaults = {"scenario": self.folder / "lane.yaml", "output": self.folder, "report": False}
        return self.describe("simulation.launch.py", **{**defaults, **arguments})

    def results(self):
        return read_results(self.folder)


def wait_for(proc_output, text):
    """Wait until some process prints `text` as a log line."""
    proc_output.assertWaitFor(text, timeout=TIMEOUT)


def wait_for_the_end(proc_info, role):
    proc_info.assertWaitForShutdown(process=role, timeout=TIMEOUT)
