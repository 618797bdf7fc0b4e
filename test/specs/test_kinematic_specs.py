"""A kinematic spec with a missing, misspelt or impossible figure gets a message that names it."""

import pytest
import yaml
from places import CONFIG

from offline_synthesis import load_spec, make_spec
from planner_tracker.cli import main

HUNTER = (CONFIG / "vehicles/hunter_se.yaml").read_text()
FIGURES = [
    f"{section}.{key}"
    for section, keys in yaml.safe_load(HUNTER).items()
    if isinstance(keys, dict)
    for key in keys
]


@pytest.fixture
def message(tmp_path, capsys):
    def refused(spec):
        path = tmp_path / "robot.yaml"
        path.write_text(spec if isinstance(spec, str) else yaml.safe_dump(spec))
        assert main(["synthesize", str(path), "-o", str(tmp_path / "robot.json")]) == 2
        assert not (tmp_path / "robot.json").exists()
        (line,) = capsys.readouterr().err.splitlines()
        assert "robot.yaml" in line
        return line

    return refused


@pytest.mark.parametrize("figure", FIGURES)
def test_each_figure_is_named(message, figure):
    section, key = figure.split(".")
    spec = yaml.safe_load(HUNTER)
    value = spec[section].pop(key)
    assert f"{figure}: missing" in message(spec)
    assert f"did you mean '{key}'" in message(
        {**spec, section: {**spec[section], key + "x": value}}
    )
    for impossible in (-1, "fast", float("nan"), 1e6):
        assert figure in message({**spec, section: {**spec[section], key: impossible}})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("model: kinematic\n", "", "model: missing"),
        ("model: kinematic", "model: kinematik", "did you mean 'kinematic'"),
        ("wheelbase: 0.55", "wheelbase: 550", "wheelbase: must be at most"),
        ("steering: 0.384", "steering: 22", "looks like degrees"),
        ("period: 0.02", "period: 50", "not ms or Hz"),
        ("error: 0.05", "error: 5", "5% is 0.05"),
        ("front: 0.685", "front: 0.41", "ends inside the wheelbase"),
        ("[0.12, 0.18]", "[0.18, 0.12]", "steering.lag: expected [lowest, highest]"),
        ("slip: {", "slip: {sideways_growth: 2, ", "sideways_growth: gives 0.8"),
        ("slip: {", "slip: {steering_growth: 1, ", "steering_growth: gives 0.4"),
        ("slip: {", "slip: {steering_growth: -0.01, ", "steering_growth: must be at least 0"),
        ("reverse_speed: 0.8", "reverse_speed: -0.8", "is a size"),
    ],
)
def test_a_likely_mistake_is_explained(message, old, new, cause):
    assert old in HUNTER
    assert cause in message(HUNTER.replace(old, new))


def test_a_vehicle_reads_back_from_its_own_mapping():
    car = load_spec(CONFIG / "vehicles/autoware_sample.yaml").vehicle
    assert make_spec(**car.to_mapping()).vehicle == car
    assert set(car.to_mapping()["slip"]) == {"sideways", "steering"}
    grown = car.changed(sideways_growth=0.1, steering_growth=0.02)
    assert make_spec(**grown.to_mapping()).vehicle == grown
