"""What synthesis gives a vehicle from its hardware figures, and what it says when that is less."""

import re
from dataclasses import replace

import pytest
import yaml
from path_drives import shipped
from places import CONFIG

from benchmarks.vehicles import certify
from offline_synthesis import KinematicSpec, load_spec, make_spec, synthesize, verify
from offline_synthesis.kinematic.search import find_law
from offline_synthesis.kinematic.tiers import requests
from planner_tracker import Refusal, load_certificate
from planner_tracker.cli import main
from planner_tracker.specs.kinematic import KEYS

TARGETS = {
    "limo": (0.11, 0.055),
    "f1tenth_car": (0.30, 0.17),
    "hunter_se": (0.28, 0.16),
    "gem_e2": (0.70, 0.30),
    "autoware_sample": (1.2, 0.30),
    "parking_car": (0.08, 0.05),
}


def least_bound(certificate, speed, radius=float("inf")):
    """Among the tiers that are at least that fast, in that direction, and turn that tightly."""
    return min(
        tier.position_bound
        for tier in certificate.tiers
        if tier.speed / speed >= 1 - 1e-12 and tier.turning_radius <= radius
    )


def assert_meets_targets(certificate):
    car, (fast, slow) = certificate.vehicle, TARGETS[certificate.name]
    assert least_bound(certificate, car.max_speed) <= fast
    for speed in (0.3 * car.max_speed, -min(0.3 * car.max_speed, car.reverse_speed)):
        assert least_bound(certificate, speed, 1.5 * car.turning_radius) <= slow
    assert certificate.position_bound == max(tier.position_bound for tier in certificate.tiers)
    assert not certificate.data["given_up"]


@pytest.mark.parametrize("name", TARGETS)
def test_a_shipped_certificate_meets_its_targets(name):
    assert_meets_targets(shipped(name))


def test_the_command_shows_progress_and_ends_with_the_tiers(tmp_path, capsys):
    spec, output, plot = CONFIG / "vehicles/hunter_se.yaml", tmp_path / "c.json", tmp_path / "c.png"
    assert main(["synthesize", str(spec), "-o", str(output), "--plot", str(plot)]) == 0
    printed, certificate = capsys.readouterr(), load_certificate(output)
    assert_meets_targets(certificate)
    assert verify(certificate).matrices > 100
    assert printed.err.count("bound") >= 5
    for tier in certificate.tiers:
        assert re.search(
            rf"{tier.name} +{tier.speed:g} m/s +{tier.turning_radius:.2f} m +"
            rf"{tier.position_bound:g} m .* {tier.corridor():.2f} m\n",
            printed.out,
        )
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("seed", [1001, 1004])
def test_a_seeded_vehicle_gets_its_full_speeds(seed):
    certificate = certify(seed)
    speeds, car = [tier.speed for tier in certificate.tiers], certificate.vehicle
    assert max(speeds) == car.max_speed
    assert min(*speeds, 0) == -car.reverse_speed


def test_a_perfect_vehicle_that_goes_forwards_only():
    keys = yaml.safe_load((CONFIG / "vehicles/limo.yaml").read_text())
    keys["limits"]["reverse_speed"] = 0
    keys["slip"] = {"sideways": 0, "steering": 0}
    keys["odometry"] |= {"delay": 0, "position": 0, "yaw": 0, "speed": 0}
    spec = make_spec(**keys)
    certificate = synthesize(spec)
    assert "no real vehicle" in spec.warnings[0]
    assert all(tier.speed > 0 for tier in certificate.tiers)
    assert least_bound(certificate, 1.0) < 0.02


def followed(car, advice):
    changes = re.findall(r"([a-z_.]+) at (\S+|\[.*?\]) instead", advice)
    assert changes
    values = {KEYS[key]: yaml.safe_load(value) for key, value in changes}
    return replace(car, **{k: tuple(v) if isinstance(v, list) else v for k, v in values.items()})


def test_a_cut_names_a_figure_that_undoes_it():
    car = replace(load_spec(CONFIG / "vehicles/limo.yaml").vehicle, steering_slip=0.042)
    certificate = synthesize(KinematicSpec(car))
    (cut,) = certificate.data["given_up"]
    assert re.search(r"turning radius is .* not 0\.69 .* slip\.steering at", cut)
    assert least_bound(certificate, car.max_speed) < 0.3
    assert find_law(followed(car, cut), requests(car, car.max_speed)["slow"]).score == 2


def test_a_refusal_names_its_cause():
    car = replace(load_spec(CONFIG / "vehicles/limo.yaml").vehicle, steering_slip=0.25)
    with pytest.raises(Refusal, match=r"(?s)no controller found.*slip\.steering at") as refusal:
        synthesize(KinematicSpec(car))
    assert find_law(followed(car, str(refusal.value)), requests(car, 1.0)["top"]).is_law
