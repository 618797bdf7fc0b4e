"""`verify` accepts what is shipped, and rejects every false claim, whatever the checksum."""

import copy
import json
import subprocess
import sys

import numpy as np
import pytest
from places import CONFIG

from offline_synthesis import load_spec, verify
from planner_tracker import Certificate, InputError, Refusal
from planner_tracker.certificate import checksum, load_for_driving
from planner_tracker.cli import main
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of

SHIPPED = sorted(path.stem for path in (CONFIG / "certificates").glob("*.json"))


def scale(mapping, key, factor):
    mapping[key] *= factor


def altered(certificate, change):
    data = copy.deepcopy(certificate.data)
    change(data)
    data["checksum"] = checksum(data)
    return data


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_certificate_verifies_and_is_of_its_spec(certificate, name):
    found = certificate(name)
    assert verify(found).conditions > 5
    assert found.data["checksum"] == found.digest
    (path,) = CONFIG.glob(f"[vs][ey][hs]*/{name}.yaml")  # vehicles or systems
    wanted = load_spec(path).problem()
    shrunk = {line.split(".")[0] for line in found.data["given_up"]}
    assert {k for k in wanted if wanted[k] != found.data["problem"][k]} == shrunk


def heavier(data):
    scale(data["problem"]["vehicle"], "mass", 3)
    scale(data["problem"]["constants"], "m", 3)


def faster(data):
    data["problem"]["vehicle"]["planner"]["speed"][1] = data["problem"]["U_hat"]["v"][1] = 9.0


def weaker_steering(data):
    data["problem"]["vehicle"]["limits"]["steering"] = 0.5
    data["problem"]["U"]["steering"] = [-0.5, 0.5]


def larger_start(data):
    data["problem"]["vehicle"]["initial_error"][0] = data["problem"]["E0"]["half_axes"][0] = 0.1


def gram(data, name="flow.1.0"):
    return data["proof"]["conditions"][name]["gram"]


def negative_multiplier(data):
    for entry in data["proof"]["conditions"]["jump.0"]["multipliers"]["funnel.0"]["terms"]["1"]:
        entry[2] *= -1


def circular_range(data):
    gram(data, "box.e5.0")["parameters"]["e5"] = [1, 1]


def borrowed_fact(data):
    multipliers = data["proof"]["conditions"]["initial.0"]["multipliers"]
    multipliers["funnel.0"] = multipliers["E0.0"]


CHANGES = {
    "controller": (lambda d: scale(d["controller"]["steering"], "e2", -1), "flow"),
    "feed-forward": (lambda d: scale(d["controller"]["steering"], "omega", 1.1), "flow"),
    "storage": (lambda d: scale(d["storage"]["polynomials"][1][1], "e2^2", 4), "fails"),
    "bound": (lambda d: scale(d["bound"]["norms"], "position", 0.6), "norm.position"),
    "negative bound": (lambda d: scale(d["bound"]["norms"], "position", -1), "not positive"),
    "box": (lambda d: scale(d["bound"]["box"], 2, 0.4), "box.e3"),
    "added face": (
        lambda d: d["bound"].update(polytope=[{"normal": [1, 0, 0, 0, 0, 0], "offset": 1e-3}]),
        "face.0",
    ),
    "mass alone": (lambda d: scale(d["problem"]["vehicle"], "mass", 3), "problem.constants"),
    "mass throughout": (heavier, "flow"),
    "speed": (faster, "fails"),
    "steering limit": (weaker_steering, "input.steering"),
    "initial set": (larger_start, "initial"),
    "claimed effect": (lambda d: d["covers"].append("sampling: any"), "covers"),
    "gram entry": (lambda d: scale(gram(d)["terms"]["1"][0], 2, 2), "flow.1.0"),
    "gram emptied": (lambda d: gram(d).update(terms={}), "flow.1.0"),
    "multiplier": (negative_multiplier, "multiplier"),
    "scale": (lambda d: scale(d["proof"]["conditions"]["jump.1"], "scale", -1), "scale"),
    "condition dropped": (lambda d: d["proof"]["conditions"].pop("jump.1"), "no proof"),
    "range": (lambda d: scale(d["proof"]["ranges"], 2, 0.5), "range"),
    "circular range": (circular_range, "no range here"),
    "borrowed fact": (borrowed_fact, "not known to hold"),
    "sign": (lambda d: scale(d["proof"]["signs"], "flow", -1), "denominator"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_an_altered_certificate_is_rejected(certificate, tmp_path, capsys, name):
    change, cause = CHANGES[name]
    path = tmp_path / "altered.json"
    path.write_text(json.dumps(altered(certificate("paper_car"), change)))
    assert main(["verify", str(path)]) == 1
    output = capsys.readouterr()
    assert cause in output.err
    assert not output.out


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: scale(d["proof"]["step"], 0, 0.1), "fails"),
        (lambda d: scale(d["proof"]["step"], 0, -1), "negative"),
        (lambda d: scale(d["proof"]["memory"][0], "decay", 20), "fade"),
        (lambda d: d["proof"]["memory"][1].update(weights=[0, 0]), "flow"),
        (lambda d: d["proof"].update(lag_units=[0, 0]), "unit"),
    ],
)
def test_the_argument_for_sampling_is_checked(certificate, change, cause):
    with pytest.raises(Refusal, match=cause):
        verify(Certificate(altered(certificate("paper_car_sampled"), change)))


@pytest.mark.parametrize("term", ["e2^2*v", "e3*e5*omega"])
def test_the_dependence_of_the_funnel_on_the_planners_input_is_checked(certificate, term):
    data = altered(
        certificate("paper_car_robust"),
        lambda d: scale(d["storage"]["polynomials"][0][2], term, 1.5),
    )
    with pytest.raises(Refusal, match="not proved"):
        verify(Certificate(data))


def test_a_funnel_may_follow_the_planners_input_only_affinely_and_with_a_period(certificate):
    def with_term(term):
        return altered(
            certificate("pendulum"),
            lambda d: d["storage"]["polynomials"][0][0].update({term: 1e-9}),
        )

    with pytest.raises(Refusal, match="V depends on û"):
        verify(Certificate(with_term("e1^2*turn")))
    with pytest.raises(InputError, match="affine"):
        Certificate(with_term("e1^2*turn^2"))


def test_a_longer_delay_cannot_be_claimed(certificate):
    def later(data):
        del data["covers"], data["problem"]["vehicle"]
        data["problem"]["sampling"]["delay"] = 0.06

    with pytest.raises(Refusal, match="not proved"):
        verify(Certificate(altered(certificate("paper_car_sampled"), later)))


def test_an_empty_set_proves_nothing(certificate):
    data = altered(
        certificate("pendulum"), lambda d: d["problem"]["U_hat"].update(where=["1 <= 0"])
    )
    with pytest.raises(InputError, match="seems empty"):
        verify(Certificate(data))


def test_random_damage_gets_a_message_and_never_a_smaller_bound(certificate):
    random, original = np.random.default_rng(0), certificate("double_integrator")
    junk = [None, "x", -1, 0, [], {}, 1e308, [[0, 0, 1]], True, float("nan")]
    rejected = 0
    for _ in range(300):
        data = parent = copy.deepcopy(original.data)
        while True:
            keys = list(parent) if isinstance(parent, dict) else range(len(parent))
            key = keys[random.integers(len(keys))]
            if not (isinstance(parent[key], dict | list) and parent[key]) or random.random() < 0.1:
                break
            parent = parent[key]
        parent[key] = junk[random.integers(len(junk))]
        try:
            damaged = Certificate(data)
            verify(damaged)
        except (InputError, Refusal):
            rejected += 1
        else:
            assert np.all(damaged.error_bounds >= original.error_bounds)
    assert rejected > 120


def test_verify_loads_no_solver(certificate_path):
    script = (
        "import sys; from planner_tracker.cli import main; "
        f"assert main(['verify', {str(certificate_path('paper_car'))!r}]) == 0; "
        "assert not {'cvxpy', 'clarabel', 'scs', 'offline_synthesis.sos'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=CONFIG.parent
    )
    assert done.returncode == 0, done.stderr
    assert "paper_car: proved" in done.stdout


def test_driving_refuses_a_changed_or_approximate_certificate(certificate, tmp_path):
    path, data = tmp_path / "car.json", copy.deepcopy(certificate("paper_car").data)
    path.write_text(json.dumps(data, indent=7, sort_keys=True))
    assert load_for_driving(path).digest == data["checksum"]
    scale(data["controller"]["steering"], "e2", 1.001)
    path.write_text(json.dumps(data))
    with pytest.raises(Refusal, match="changed after it was verified"):
        load_for_driving(path)
    rough = altered(certificate("paper_car"), lambda d: d["problem"].update(approximate=True))
    path.write_text(json.dumps(rough))
    with pytest.raises(Refusal, match="approximated"):
        load_for_driving(path)
    assert not load_for_driving(path, allow_approximate=True).exact


def test_a_drive_with_an_approximate_certificate_claims_no_proof(certificate, tmp_path, capsys):
    rough = altered(certificate("paper_car"), lambda d: d["problem"].update(approximate=True))
    (tmp_path / "car.json").write_text(json.dumps(rough))
    files = [str(tmp_path / "car.json"), str(CONFIG / "scenarios" / "paper.yaml")]
    assert main(["simulate", *files, "-o", str(tmp_path), "--allow-approximate"]) == 0
    out = capsys.readouterr().out
    assert "approximate bound" in out and "proved bound" not in out
    phases = json.loads((tmp_path / "summary.json").read_text())["phases"]
    assert phases["certified"]["covered_by"] == "approximation (not proved)"


@pytest.mark.parametrize("term", ["e1*e6*v", "e1*e4"])
def test_an_indefinite_storage_function_never_narrows_a_margin(certificate, tmp_path, term):
    original, path = certificate("f1tenth_robust"), tmp_path / "car.json"
    data = altered(original, lambda d: d["storage"]["polynomials"][-1][0].update({term: 1e-12}))
    assert original.storage.definite
    assert not Certificate(data).storage.definite
    before, after = (envelope_of(car).braking for car in (original, Certificate(data)))
    assert after.position >= before.position
    assert after.heading >= before.heading
    path.write_text(json.dumps(data))
    with pytest.raises(Refusal, match="positive definite"):
        load_for_driving(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a certificate"),
        ("[1]", "JSON object"),
        ('{"format_version": 3}', "format_version: is 3"),
        ('{"format_version": 1, "format_version": 1}', "duplicate key"),
        ("[" * 100_000, "not a certificate"),
    ],
    ids=["empty", "list", "newer", "duplicate", "deep"],
)
def test_a_file_that_is_no_certificate_is_bad_input(tmp_path, capsys, text, cause):
    (tmp_path / "c.json").write_text(text)
    assert main(["verify", str(tmp_path / "c.json")]) == 2
    assert cause in capsys.readouterr().err
