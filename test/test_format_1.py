"""Files that release 0.1 wrote or read still open, whole. They are in data/format-1."""

import json
import tarfile

import pytest
from places import DATA

from offline_synthesis import load_spec
from planner_tracker import load_certificate, messages
from planner_tracker.bags.reader import BagReader
from planner_tracker.bags.records import decode
from planner_tracker.cli import main
from planner_tracker.scenario import Goal, load_scenario
from planner_tracker.world import Disc

OLD = DATA / "format-1"
CERTIFICATE = str(OLD / "certificate.json")


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """Of `run` with that certificate and scenario."""
    folder = tmp_path_factory.mktemp("old") / "bag"
    folder.mkdir()
    with tarfile.open(OLD / "bag.tar.xz") as archive:
        for name in ("metadata.yaml", "bag.mcap"):
            (folder / name).write_bytes(archive.extractfile(f"bag/{name}").read())
    return folder


def test_the_certificate_is_proved_and_is_that_of_the_spec(capsys):
    assert main(["verify", CERTIFICATE]) == 0
    assert "f1tenth: proved" in capsys.readouterr().out
    certificate = load_certificate(CERTIFICATE)
    assert certificate.data["format_version"] == 1 and certificate.position_bound == 0.034456
    assert load_spec(OLD / "spec.yaml").vehicle == certificate.vehicle


def test_the_scenario_is_read_and_driven(tmp_path):
    scenario = load_scenario(OLD / "scenario.yaml")
    assert scenario.goals == (Goal(4, 0.3, 0.8),) and scenario.sensing_range == 8
    assert scenario.world.obstacles[0] == Disc(2, -1.2, 0.3) and len(scenario.world.obstacles) == 2
    assert scenario.world.grid.blocked.sum() == 56
    drive = [CERTIFICATE, str(OLD / "scenario.yaml"), "-o", str(tmp_path), "--no-report"]
    assert main(["simulate", *drive]) == 0


def test_the_bag_passes_its_audit_with_the_same_figures(bag, tmp_path):
    assert main(["audit", CERTIFICATE, str(bag), "-o", str(tmp_path), "--no-report"]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["samples"], summary["certified_samples"]) == (402, 250)
    assert summary["reached_goal"] and not summary["unchecked_commands"] and not summary["warnings"]
    assert summary["max_position_error"] == pytest.approx(0.004414462)
    assert summary["min_clearance"] == pytest.approx(0.841884578)


def test_the_bags_states_keep_their_meaning(bag):
    with BagReader(bag) as reader:
        records = reader.messages(["/simulation/command"])
        commands = [messages.read_command(decode(record)).to_command() for record in records]
    states = list(dict.fromkeys(command.state.value for command in commands))
    assert set(states[:-3]) <= {"waiting_for_plan", "at_rest"}
    assert states[-3:] == ["run_up", "tracking", "braking"]
