"""The first files of the kinematic model still open, whole. They are in data/format-2."""

import json
import tarfile

import pytest
from places import DATA

from offline_synthesis import load_spec
from planner_tracker import load_certificate
from planner_tracker.cli import main
from planner_tracker.scenario import load_scenario

OLD = DATA / "format-2"
CERTIFICATE = str(OLD / "certificate.json")


def test_the_certificate_is_proved_and_is_that_of_the_spec(capsys):
    assert main(["verify", CERTIFICATE]) == 0
    assert "limo: proved" in capsys.readouterr().out
    certificate = load_certificate(CERTIFICATE)
    assert certificate.data["format_version"] == 2 and len(certificate.tiers) == 9
    assert load_spec(OLD / "spec.yaml").vehicle == certificate.vehicle


def test_the_scenario_is_read_and_driven(tmp_path):
    scenario = load_scenario(OLD / "scenario.yaml")
    assert (scenario.lidar.beams, len(scenario.moving), scenario.obstacle_speed) == (180, 1, 0.2)
    drive = [CERTIFICATE, str(OLD / "scenario.yaml"), "-o", str(tmp_path), "--no-report"]
    assert main(["simulate", *drive]) == 0


def test_the_bag_passes_its_audit_with_the_same_figures(tmp_path):
    (bag := tmp_path / "bag").mkdir()
    with tarfile.open(OLD / "bag.tar.xz") as archive:
        for name in ("metadata.yaml", "bag.mcap"):
            (bag / name).write_bytes(archive.extractfile(f"bag/{name}").read())
    assert main(["audit", CERTIFICATE, str(bag), "-o", str(tmp_path / "out"), "--no-report"]) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["samples"], summary["certified_samples"], summary["scans"]) == (446, 327, 90)
    assert summary["reached_goal"] and not summary["warnings"]
    assert summary["max_position_error"] == pytest.approx(0.008166928)
    assert summary["nearest_return"] == pytest.approx(1.264856617)
