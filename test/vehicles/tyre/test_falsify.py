"""The search for the worst case finds no escape from a true claim, and one from a false claim."""

import json

import pytest
from driving import CARS

from planner_tracker.cli import main
from planner_tracker.motion.effects import Effects
from planner_tracker.vehicles.tyre.simulation.falsify import falsify
from planner_tracker.vehicles.tyre.simulation.trial import Rollout


@pytest.mark.parametrize("name", [*CARS, "bmw_320i"])
def test_no_escape_from_a_shipped_certificate(certificate, name):
    findings = falsify(certificate(name), trials=56)
    assert findings.escapes == []
    nearest = findings.from_initial_set["position"]
    assert 0.1 < nearest.value / nearest.limit <= 1
    assert findings.from_boundary["level"].value >= 0.979


@pytest.mark.parametrize("name", ["paper_car", "paper_car_robust", "f1tenth_robust"])
def test_a_plant_far_outside_the_spec_escapes(certificate_path, capsys, name):
    assert main(["falsify", str(certificate_path(name)), "--scale", "10", "--trials", "8"]) == 1
    assert "escape: position error" in capsys.readouterr().err


def test_the_command_says_how_near_it_came(certificate_path, capsys):
    assert main(["falsify", str(certificate_path("paper_car_robust")), "--trials", "4"]) == 0
    out = capsys.readouterr().out
    assert "every 10 ms with up to 20 ms of delay" in out and "% of the bound" in out


def test_a_bound_that_was_shrunk_is_found_out(certificate_path, tmp_path, capsys):
    data = json.loads(certificate_path("paper_car_robust").read_text())
    data["bound"]["norms"]["position"] /= 2
    (tmp_path / "false.json").write_text(json.dumps(data))
    assert main(["falsify", str(tmp_path / "false.json"), "--trials", "30"]) == 1
    assert "escape: position error" in capsys.readouterr().err


def test_the_search_improves_on_its_first_trials_and_a_finding_repeats(certificate):
    proof = certificate("paper_car_robust")
    first, later = (falsify(proof, trials=n).from_initial_set["position"] for n in (2, 45))
    assert later.value > first.value
    again = Rollout(proof, Effects("worst")).run(later.trial)
    assert again.peaks[0] * later.limit == later.value


def test_too_few_trials_are_bad_input(certificate_path):
    assert main(["falsify", str(certificate_path("paper_car")), "--trials", "0"]) == 2
