"""What the launch files refuse before any node starts."""

import pytest
from launch_support import get_packages_with_prefixes

from planner_tracker.ros.launching import Arguments


def test_a_missing_rviz_is_refused_before_a_node_could_be_left_running():
    if "rviz2" in get_packages_with_prefixes():
        pytest.skip("RViz is installed")
    with pytest.raises(FileNotFoundError, match="rviz2 is not installed"):
        Arguments({"rviz": "true"}).rviz()
