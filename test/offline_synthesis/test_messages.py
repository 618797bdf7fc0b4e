"""What the synthesis of a tyre-model car says when it is slow, doubtful or stuck."""

import time

import pytest
import yaml
from places import CONFIG, DATA

from offline_synthesis import load_spec, make_spec, progress, synthesis
from offline_synthesis.derivation import ErrorModel
from offline_synthesis.search.guess import steps_matter
from offline_synthesis.search.start import _worst
from planner_tracker import Refusal, load_certificate
from planner_tracker.cli import main
from planner_tracker.errors import InputError
from planner_tracker.reading.formula import Formula, FormulaError
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of

CAR = yaml.safe_load((CONFIG / "vehicles" / "paper_car.yaml").read_text())


def test_weak_brakes_cut_the_steps_and_the_offer_is_described_and_kept(tmp_path, capsys):
    spec, output = tmp_path / "car.yaml", tmp_path / "car.json"
    spec.write_text(yaml.safe_dump({**CAR, "limits": {"steering": 0.7, "acceleration": 1.3}}))
    assert main(["synthesize", str(spec), "-o", str(output)]) == 1
    said, offer = capsys.readouterr().err, load_certificate(tmp_path / "car.offer.json")
    assert "binds is limits.acceleration" in said and "car.offer.json" in said
    assert f"a position bound of {offer.position_bound:g} m" in said
    assert "a turning radius of 5.09 m, as asked" in said and not output.exists()
    assert offer.vehicle.max_speed_step < 0.05 and offer.vehicle.max_speed == 4


def test_steps_that_move_nothing_are_not_blamed():
    tiny = {**CAR["planner"], "turn_rate_step": 1e-6, "speed_step": 1e-6}
    assert steps_matter(ErrorModel(make_spec(**CAR).system), 0.1)
    assert not steps_matter(ErrorModel(make_spec(**{**CAR, "planner": tiny}).system), 1.0)
    pressures = {"jump.1": 1.0, "step.steering.upper": 0.5, "flow.1.0": 0.1}
    assert (_worst(pressures, True), _worst(pressures, False)) == ("jump.1", "flow.1.0")


def test_a_silence_is_filled_with_what_is_going_on(monkeypatch):
    monkeypatch.setattr(progress, "LONGEST_SILENCE", 0.02)
    lines, deadline = [], time.monotonic() + 20
    with progress.Pulse(lines.append) as pulse:
        pulse("searching")
        pulse.note("step 7")
        while "step 7" not in lines[-1] and time.monotonic() < deadline:
            time.sleep(0.01)
    assert "searching" in lines and lines[-1] == "still at work: step 7"


def test_a_car_that_escapes_on_the_way_from_rest_is_refused(monkeypatch):
    slow = load_certificate(DATA / "cases" / "slow_to_settle.json")
    monkeypatch.setattr(envelope_of(slow), "settling_time", 0.5)
    monkeypatch.setattr(synthesis, "_DRIVES", 2)
    with pytest.raises(Refusal, match=r"not safe from rest to rest.*at the entry"):
        synthesis._check_drives(slow, print)


def test_the_stored_compass_certificate_is_that_of_its_spec():
    stored = load_certificate(DATA / "cases" / "compass_error.json")
    assert load_spec(DATA / "cases" / "compass_error.yaml").vehicle == stored.vehicle


def test_a_speed_range_from_rest_points_to_the_kinematic_model():
    with pytest.raises(InputError, match=r"planner\.speed.*model: kinematic"):
        make_spec(**{**CAR, "planner": {**CAR["planner"], "speed": [0, 4]}})


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        ({"mass": 1.670}, "for 1,670 kg write 1670"),
        ({"yaw_inertia": 2.1}, "yaw_inertia: 2.1"),
        ({"cornering_stiffness": {"per": "tyre", "front": 61.6, "rear": 52.1}}, "N/rad"),
        ({"footprint": {"front": 1.9, "rear": 0.9, "width": 1.8}}, "footprint.rear"),
    ],
)
def test_a_figure_that_no_car_has_is_remarked_on(change, doubt):
    (warning,) = make_spec(**{**CAR, **change}).warnings
    assert doubt in warning and not make_spec(**CAR).warnings


@pytest.mark.parametrize(
    "text",
    ["(a+b+c+d+v+1)^16", "*".join(["(a+b+c+d+v+1)"] * 16), "sin((a+b+c+d+v)^16)", "a^16*b^16*v^9"],
)
def test_a_formula_that_multiplies_out_hugely_is_refused_as_it_is_read(text):
    with pytest.raises(FormulaError, match="too large"):
        Formula(text)


@pytest.mark.parametrize("text", ["(v+1)^16", "*".join(["(a+v+1)"] * 12), "(a+b+c+d+v+1)^4/v^2"])
def test_a_long_formula_with_few_terms_is_read(text):
    assert Formula(text).evaluator()(dict.fromkeys("abcdv", 1.0)) > 1000
