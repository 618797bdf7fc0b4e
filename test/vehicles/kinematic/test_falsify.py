"""`falsify` on the kinematic model: strong enough to mean something, and without an escape."""

import json

import pytest
from path_drives import shipped

from planner_tracker.certificate import checksum
from planner_tracker.cli import main
from planner_tracker.motion.effects import Effects
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.kinematic.simulation.falsify import falsify
from planner_tracker.vehicles.kinematic.simulation.trial import Rollout


@pytest.mark.parametrize("name", ["f1tenth_car", "autoware_sample"])
def test_half_of_each_tiers_bound_is_reached_and_none_is_left(name):
    certificate = shipped(name)
    count = len(certificate.tiers)
    findings = falsify(certificate, Effects("worst"), 3 * (count + count // 4 + 1), Tracker)
    assert not findings.escapes and not findings.alarms
    assert all(findings.counts[kind] for kind in ("changes", "stop", "lost"))
    for tier in certificate.tiers:
        assert findings.worst[tier.index, "position"].share > 0.5
        assert findings.worst[tier.index, "stop"].share > 0.9
    worst = findings.worst[0, "position"]
    again = Rollout(certificate, Effects("worst"), worst.trial, Tracker).run()
    assert again.worst[0, "position"] == worst[:2]


def test_the_command_finds_escapes_only_beyond_the_spec(certificate_path, capsys):
    arguments = ["falsify", str(certificate_path("limo")), "--trials", "4"]
    assert main(arguments) == 0
    out = capsys.readouterr().out
    assert "no escape found" in out and "not driven" in out
    assert main([*arguments, "--scale", "3"]) == 1
    assert "escape: the position error" in capsys.readouterr().err


def test_an_altered_certificate_is_refused(certificate_path, tmp_path, capsys):
    data = json.loads(certificate_path("limo").read_text())
    next(iter(data["bound"].values()))["position"] /= 2
    (tmp_path / "false.json").write_text(json.dumps(data))
    assert main(["falsify", str(tmp_path / "false.json"), "--trials", "2"]) == 1
    assert "no escape" not in capsys.readouterr().out


@pytest.mark.parametrize("name", ["paper_car", "pendulum"])
def test_a_file_without_its_proof_fails_and_is_not_called_proved(
    certificate_path, tmp_path, capsys, name
):
    data = json.loads(certificate_path(name).read_text())
    del data["proof"]
    data["checksum"] = checksum(data)
    (tmp_path / "bare.json").write_text(json.dumps(data))
    assert main(["falsify", str(tmp_path / "bare.json"), "--trials", "2"]) == 1
    printed = capsys.readouterr()
    assert "proved" not in printed.out and printed.err.startswith("not proved: ")
