"""The package's manifest, its parameter tables and the docs agree with the code."""

import re
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import pytest
import yaml

from planner_tracker import messages
from planner_tracker.errors import InputError
from planner_tracker.ros import ROLES, parameters
from planner_tracker.ros.outputs import OUTPUTS

ROOT = Path(__file__).resolve().parent.parent


def test_package_xml_names_every_message_package():
    declared = {entry.text for entry in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    types = [
        *messages.TYPES.values(),
        *messages.OPTIONAL_TYPES.values(),
        *(name for _, name in OUTPUTS.values()),
    ]
    assert {name.partition("/")[0] for name in types} <= declared


def test_every_node_has_an_executable():
    for role in ROLES:
        script = ROOT / "scripts" / role
        assert f'start("{role}")' in script.read_text() and script.stat().st_mode & 0o111


def test_the_docs_list_every_parameter_and_topic():
    named = set(re.findall(r"`/?(\w+)`", (ROOT / "docs" / "nodes.md").read_text()))
    assert {entry.name for table in parameters.TABLES.values() for entry in table} <= named
    assert {topic.lstrip("/") for topic in messages.TYPES | messages.OPTIONAL_TYPES} <= named


def test_the_example_parameter_file_is_valid():
    sections = yaml.safe_load((ROOT / "config/params/f1tenth.yaml").read_text())
    for role in ("tracker", "planner"):
        given = sections["/**"]["ros__parameters"] | sections[f"/**/{role}"]["ros__parameters"]
        settings, unused = parameters.read(role, given, role)
        assert not unused and given.items() <= settings.items()
        assert parameters.locate(settings["certificate"], "certificates", ".json").is_file()


def test_an_unknown_name_gets_the_shipped_ones():
    with pytest.raises(InputError, match=r"nope: no such file.*hunter_se, .*paper_car"):
        parameters.locate("nope", "certificates", ".json")


def test_parameters_are_read_as_people_type_them():
    given = {"scale": 2, "patience": "1e-3", "seed": 5.0, "until_done": "True", "output": 7}
    given |= {"only": "[estimate, sampling]", "robot_radius": 0.3, "solver": "ipopt"}
    settings, unused = parameters.read("plant", given, "/plant")
    values = [settings[name] for name in ("scale", "patience", "seed", "until_done", "output")]
    assert list(map(repr, values)) == ["2.0", "0.001", "5", "True", "'7'"]
    assert settings["only"] == ["estimate", "sampling"] and unused == ["robot_radius"]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("stale_after", 200, "at most 10"),
        ("stale_after", "0,2", "decimal comma"),
        ("stale_after", float("nan"), "finite"),
        ("command_type", "ackerman", "did you mean 'ackermann'"),
        ("center_of_mass_x", 0.2, "did you mean 'centre_of_mass_x'"),
        ("auto_resume", "maybe", "true or false"),
    ],
)
def test_a_bad_parameter_is_named_with_its_cause(name, value, cause):
    with pytest.raises(InputError, match=f"/tracker: {name}: .*{cause}"):
        parameters.read("tracker", {name: value}, "/tracker")
