"""Fixtures for the shipped files."""

import os
import tempfile
from functools import cache

import pytest
from places import CONFIG

from planner_tracker import load_certificate
from planner_tracker.certificate.trust import CACHE_VARIABLE

os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


def pytest_configure(config):
    """Checked proofs are remembered in pytest's cache, never in the user's."""
    if hasattr(config, "cache"):
        os.environ[CACHE_VARIABLE] = str(config.cache.mkdir("planner_tracker"))
    else:
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ[CACHE_VARIABLE] = folder.name


@pytest.fixture(scope="session")
def certificate_path():
    """The path of a shipped certificate, by name."""
    return lambda name: CONFIG / "certificates" / f"{name}.json"


@pytest.fixture(scope="session")
def certificate(certificate_path):
    """A shipped certificate, by name."""
    return cache(lambda name: load_certificate(certificate_path(name)))
