"""Fixtures for the shipped files."""

import os
from functools import cache
from pathlib import Path

import pytest

from planner_tracker import load_certificate

CONFIG = Path(__file__).resolve().parent.parent / "config"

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
