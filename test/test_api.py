"""Every name of docs/api.md, and of the first release, is there with its arguments."""

import importlib
import importlib.util
import inspect
import re

import pytest
from places import DATA, ROOT

import offline_synthesis
import planner_tracker

ROWS = re.findall(r"^\| `([\w.]+)` \| (.*?) \|", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
DOCUMENTED = [(module, re.findall(r"`(.*?)`", names)) for module, names in ROWS]
RELEASED = [
    (module, names)
    for module, *names in map(str.split, (DATA / "format-1/names.txt").read_text().splitlines())
]


def missing(module_name, names):
    """Those that are gone, or whose first arguments are other ones now."""
    if module_name.startswith("planner_tracker.ros.") and not importlib.util.find_spec("rclpy"):
        pytest.skip("needs rclpy")
    if module_name.endswith(".launching") and not importlib.util.find_spec("launch_ros"):
        pytest.skip("needs launch_ros")
    module, gone = importlib.import_module(module_name), []
    for name in names:
        path, _, arguments = name.rstrip(")").partition("(")
        found, wanted = module, re.findall(r"\w+", arguments)
        for part in path.split("."):
            found = getattr(found, part, None)
        if found is None:
            gone.append(name)
        elif wanted:
            present = [p for p in inspect.signature(found).parameters if p != "self"]
            if present[: len(wanted)] != wanted:
                gone.append(f"{name} now takes {present}")
    return gone


@pytest.mark.parametrize(("module", "names"), DOCUMENTED, ids=[module for module, _ in DOCUMENTED])
def test_a_documented_name_is_there(module, names):
    assert names and not missing(module, names)


@pytest.mark.parametrize(("module", "names"), RELEASED, ids=[module for module, _ in RELEASED])
def test_a_released_name_is_there(module, names):
    assert not missing(module, names)


@pytest.mark.parametrize("package", [planner_tracker, offline_synthesis])
def test_the_page_lists_all_that_a_package_exports(package):
    listed = [names for module, names in DOCUMENTED if module == package.__name__]
    assert {re.match(r"\w+", name)[0] for row in listed for name in row} == set(package.__all__)
