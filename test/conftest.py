"""Fixtures for the shipped files."""

import os
from functools import cache

import pytest
from places import CONFIG

from planner_tracker import load_certificate

os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


@pytest.fixture(scope="session")
def certificate_path():
    """The path of a shipped certificate, by name."""
    return lambda name: CONFIG / "certificates" / f"{name}.json"


@pytest.fixture(scope="session")
def certificate(certificate_path):
    """A shipped certificate, by name."""
    return cache(lambda name: load_certificate(certificate_path(name)))
