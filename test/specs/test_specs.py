"""Specs as people type them, and formulas that stay text."""

import codecs
import math

import numpy as np
import pytest
from places import CONFIG

from offline_synthesis import load_spec
from planner_tracker.cli import main
from planner_tracker.reading.fields import Fields
from planner_tracker.reading.formula import Formula, FormulaError
from planner_tracker.specs.tyre import read_vehicle

CAR = (CONFIG / "vehicles" / "paper_car.yaml").read_text()
PENDULUM = (CONFIG / "systems" / "pendulum.yaml").read_text()


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CAR.encode(),
        CAR.encode("utf-16"),
        CAR.encode("utf-16-be"),
        CAR.replace("\n", "\r\n").encode(),
        CAR.replace("1670", "1.67e3").replace("0.075", "75e-3").encode(),
        CAR.replace("1670", '"1670.0"').replace("[2, 4]", "['2', 4.0]").encode(),
        CAR.replace("mass: ", "mass:\N{NO-BREAK SPACE}").encode(),
        CAR.replace(
            "tyre, front: 61595, rear: 52095", "axle, front: 123190, rear: 104190"
        ).encode(),
    ],
    ids=["bom", "utf16", "utf16be", "crlf", "exponents", "quoted", "nbsp", "axle"],
)
def test_every_spelling_reads_the_same(tmp_path, certificate, content):
    (tmp_path / "car.yaml").write_bytes(content)
    assert load_spec(tmp_path / "car.yaml").vehicle == certificate("paper_car").vehicle


def uncertain(section):
    return "initial_error", f"uncertainty: {{{section}}}\ninitial_error"


BAD = [
    (CAR, "mass: 1670\n", "", "mass: missing"),
    (CAR, "mass:", "masss:", "masss: unknown key; did you mean 'mass'?"),
    (CAR, "mass: 1670", "mass:", "mass: has no value"),
    (CAR, "mass: 1670", "mass: .nan", "mass: must be finite"),
    (CAR, "mass: 1670", "mass: -1670", "mass: must be positive"),
    (CAR, "mass: 1670", "mass: 1670 kg", "SI units"),
    (CAR, "mass: 1670", "mass: 1670\nmass: 1700", "mass: duplicate key"),
    (
        CAR,
        "0.99",
        "0,99",
        "l_front: expected a number, found '0,99'; that looks like a decimal comma",
    ),
    (CAR, "steering: 0.7", "steering: 0,7", "limits.steering: ',7' looks like a decimal comma"),
    (CAR, "[2, 4]", "[2,5, 4]", "decimal comma"),
    (CAR, "[2, 4]", "[0, 4]", "planner.speed: needs 0 < lowest"),
    (
        CAR,
        "steering: 0.7",
        "steering: 40",
        "limits.steering: 40 is beyond 1.57 and looks like degrees",
    ),
    (CAR, "61595", "-61595", "cornering_stiffness.front: must be positive"),
    (CAR, "per: tyre, ", "", "per `tyre` or per `axle`"),
    (CAR, "  turn_rate:", "\tturn_rate:", "not tabs"),
    (CAR, *uncertain("parameters: {stiffness: 15}"), "15% is 0.15"),
    (CAR, *uncertain("sampling: {period: 10}"), "in seconds"),
    (CAR, *uncertain("steering: {rate: 2}"), "steering.lag: missing"),
    (CAR, "name: paper_car", "name: " + "[" * 40 + "]" * 40, "nested deeper"),
    (CAR, "name:", "#" * 300_000 + "\nname:", "larger than the limit"),
    (CAR, "name:", "synthesis: {storage_degree: 3}\nname:", "storage_degree: must be even"),
    (PENDULUM, "damping*rate", "dampng*rate", "f[1]: 'dampng' is not known here; did you mean"),
    (PENDULUM, "[rate, ", "[\"__import__('os').getpid()\", ", "f[0]:"),
    (PENDULUM, "pi: [target, 0]", "pi: [target, turn]", "sample_time: missing"),
    (PENDULUM, "pi: [target, 0]", "pi: [target, 0]\nphi: [[1, 1], [1, 1]]", "singular"),
    (PENDULUM, "synthesis:", "synthesis:\n  scheduled_storage: true", "needs a sample_time"),
    (PENDULUM, "length: 1", "length: 0", "divides by zero"),
    (PENDULUM, "0.5]}\nX_hat", "0.5], where: [gust^2 <= -1]}\nX_hat", "W.where: no point meets it"),
    (PENDULUM, "[-12, 12]", "[3, 3]", "U.torque: leaves no room"),
    (PENDULUM, "name: pendulum", "norms: {p: []}", "norms.p: needs at least one"),
    (PENDULUM, "[gust]", "[rate]", "used twice"),
    (PENDULUM, "angle^2 <= 0.25", "angle^2", "X.where[0]"),
    (PENDULUM, "pi: [target, 0]", "pi: [target, 0]\nangles: [rate]", "turns by 2π"),
]


@pytest.mark.parametrize(("text", "old", "new", "cause"), BAD, ids=[row[3] for row in BAD])
def test_bad_input_names_the_file_the_key_and_the_cause(tmp_path, capsys, text, old, new, cause):
    spec, output = tmp_path / "my spec.yaml", tmp_path / "kept.json"
    assert old in text
    spec.write_text(text.replace(old, new))
    output.write_text("an older certificate")
    assert main(["synthesize", str(spec), "-o", str(output), "--quiet"]) == 2
    message = capsys.readouterr().err
    assert str(spec) in message
    assert cause in message
    assert output.read_text() == "an older certificate"


def test_aliases_cannot_blow_a_file_up(tmp_path, capsys):
    lines = ["a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]"]
    lines += [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]" for i in range(1, 12)]
    (tmp_path / "bomb.yaml").write_text("\n".join(lines))
    assert main(["synthesize", str(tmp_path / "bomb.yaml"), "-o", str(tmp_path / "c.json")]) == 2
    assert "more than the limit" in capsys.readouterr().err


TYRE_SPECS = [p for p in sorted((CONFIG / "vehicles").glob("*.yaml")) if "\nmass:" in p.read_text()]


@pytest.mark.parametrize("path", TYRE_SPECS, ids=lambda p: p.stem)
def test_a_vehicle_survives_being_stored(path):
    vehicle = load_spec(path).vehicle
    assert read_vehicle(Fields(vehicle.to_mapping(), "stored")) == vehicle


@pytest.mark.parametrize(
    "text",
    ["x.real", "x[0]", "open('f')", "lambda: 1", "x if y else 1", "'a'", "2**x", "9**99", "1,5",
     "sin", "sin(x, y)", "1e999", "x # y", "(x^4)^5", "-" * 500 + "x"],
)  # fmt: skip
def test_a_formula_is_arithmetic_and_nothing_else(text):
    with pytest.raises(FormulaError):
        Formula(text)


def test_formulas_follow_the_usual_precedence():
    evaluate = Formula("-x^2 + 2*y^-1/4 - sin(pi*x)*tan(y)").evaluator()
    for x, y in np.random.default_rng(0).uniform(0.1, 1, (20, 2)):
        expected = -(x**2) + 0.5 / y - math.sin(math.pi * x) * math.tan(y)
        assert evaluate({"x": x, "y": y}) == pytest.approx(expected)
