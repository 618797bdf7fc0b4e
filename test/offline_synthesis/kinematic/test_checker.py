"""`verify` refuses each false claim of a kinematic certificate, whatever the checksum."""

import copy
import json
import random
import subprocess
import sys

import pytest
from path_drives import growing, shipped

from offline_synthesis import ProofError, verify
from planner_tracker import InputError, Refusal
from planner_tracker.certificate import KinematicCertificate, checksum, load_for_driving
from planner_tracker.certificate.loading import parse_certificate
from planner_tracker.cli import main


def one_law(certificate=None, law="slow"):
    """The data of a certificate that is cut down to one law, which is quicker to check."""
    data = copy.deepcopy((certificate or shipped("autoware_sample")).data)
    problem = data["problem"]
    problem["tiers"] = [tier for tier in problem["tiers"] if tier["law"] == law]
    for section in (
        problem["laws"],
        *(data[k] for k in ("bound", "controller", "storage", "proof")),
    ):
        for other in set(section) - {law}:
            del section[other]
    del data["covers"]
    return data


def place(data, path):
    *parents, key = (int(part) if part.isdigit() else part for part in path.split("/"))
    for parent in parents:
        data = data[parent]
    return data, key


def scaled(path, factor):
    data = one_law()
    section, key = place(data, path)
    section[key] *= factor
    return KinematicCertificate(data)


def test_one_law_of_a_certificate_is_a_certificate():
    assert verify(KinematicCertificate(one_law())).conditions > 40


WORSE_HARDWARE = {
    "wheelbase": 1.1,
    "footprint/front": 1.1,
    "footprint/rear": 1.2,
    "limits/steering": 0.8,
    "limits/speed": 0.25,
    "limits/reverse_speed": 0.9,
    "limits/braking": 0.9,
    "limits/lateral_acceleration": 0.5,
    "steering/lag/0": 0.5,
    "steering/lag/1": 1.02,
    "steering/rate": 0.02,
    "steering/dead_time": 1.02,
    "speed_loop/lag/1": 1.02,
    "speed_loop/error": 1.1,
    "speed_loop/dead_time": 1.05,
    "slip/sideways": 1.02,
    "slip/steering": 1.02,
    "odometry/period": 1.05,
    "odometry/delay": 1.05,
    "odometry/position": 1.02,
    "odometry/yaw": 1.05,
}


@pytest.mark.parametrize(("path", "factor"), WORSE_HARDWARE.items())
def test_the_proof_does_not_cover_worse_hardware(path, factor):
    with pytest.raises(ProofError, match="not proved"):
        verify(scaled(f"problem/vehicle/{path}", factor))


@pytest.mark.parametrize("key", ["sideways_growth", "steering_growth"])
def test_the_proof_does_not_cover_a_slip_that_grows_more(key):
    plain, grown = one_law(), one_law(growing())
    assert verify(KinematicCertificate(grown)).conditions > 40
    plain["problem"]["vehicle"]["slip"][key] = 0.001
    grown["problem"]["vehicle"]["slip"][key] *= 1.02
    for data in (plain, grown):
        with pytest.raises(ProofError, match="not proved"):
            verify(KinematicCertificate(data))


def test_a_lean_covers_the_growth_of_slip_only_if_it_is_whole():
    for change in (lambda ranges: ranges.pop("lean"), lambda ranges: ranges.update(lean=0.1199)):
        data = one_law(growing())
        change(data["proof"]["slow"]["ranges"])
        with pytest.raises(ProofError, match=r"'(slip|flow\.0)' fails"):
            verify(KinematicCertificate(data))


def test_the_first_storage_function_does_not_hold_without_the_second():
    data = one_law()
    data["proof"]["slow"]["conditions"]["flow.0"]["multipliers"].clear()
    with pytest.raises(ProofError, match=r"'flow\.0' fails"):
        verify(KinematicCertificate(data))


def test_wheels_that_centre_on_an_offset_must_have_their_slip_covered_there():
    data = one_law(growing(), "top")
    steering = data["problem"]["vehicle"]["steering"]
    data["problem"]["vehicle"]["limits"]["steering"] = [-0.38, 0.36]
    data["bound"]["top"]["blind_curvature"] *= 10
    for more in ({"offset": 0.02}, {"at_rest": False}):
        data["problem"]["vehicle"]["steering"] = steering | more
        assert verify(KinematicCertificate(data)).conditions > 40
    data["problem"]["vehicle"]["steering"]["offset"] = 0.02
    with pytest.raises(ProofError, match=r"'(progress|push|slip)' fails"):
        verify(KinematicCertificate(data))


def test_a_certificate_says_that_its_slip_grows():
    data = copy.deepcopy(growing().data)
    assert "±0.12 sideways, ±0.035 rad" in data["covers"].pop()
    with pytest.raises(Refusal, match="covers"):
        verify(KinematicCertificate(data))


BOLDER = {
    **{f"bound/slow/{key}": 0.98 for key in one_law()["bound"]["slow"]},
    **{f"problem/laws/slow/{key}": 1.03 for key in one_law()["problem"]["laws"]["slow"]},
    "problem/laws/slow/sharpness": 1.3,
    "problem/tiers/0/speed": 1.001,
    "problem/tiers/1/speed": 1.001,
    "controller/slow/along_jitter": 0.99,
    "controller/slow/progress": 0.99,
    "controller/slow/preview": 1.1,
    "controller/slow/settled": 1.5,
    "controller/slow/handover": 1.5,
    "controller/slow/spare": 1.2,
    **{f"proof/slow/reach/{key}": 0.98 for key in one_law()["proof"]["slow"]["reach"]},
    **{f"proof/slow/ranges/{key}": 0.9 for key in one_law()["proof"]["slow"]["ranges"]},
}


@pytest.mark.parametrize(("path", "factor"), BOLDER.items())
def test_a_bolder_claim_is_refused(path, factor):
    with pytest.raises(ProofError, match="not proved"):
        verify(scaled(path, factor))


@pytest.mark.parametrize("factor", [0.9, 1.1])
@pytest.mark.parametrize(
    "path",
    [
        "controller/slow/offset",
        "controller/slow/heading",
        *(f"storage/slow/0/form/{k}" for k in range(4)),
        "storage/slow/1/memory",
        "proof/slow/memory/0/decay",
        "proof/slow/units/offset",
    ],
)
def test_another_controller_or_storage_needs_another_proof(path, factor):
    with pytest.raises(ProofError):
        verify(scaled(path, factor))


@pytest.mark.parametrize("name", one_law()["proof"]["slow"]["conditions"])
def test_each_stored_proof_is_needed(name):
    data = one_law()
    del data["proof"]["slow"]["conditions"][name]
    with pytest.raises(ProofError, match=f"'{name}' fails"):
        verify(KinematicCertificate(data))


@pytest.mark.parametrize("factor", [0.01, 0.5, 0.9])
def test_a_shorter_preview_leaves_the_wheels_late(factor):
    with pytest.raises(ProofError, match="'push' fails"):
        verify(scaled("controller/slow/preview", factor))


def test_a_weaker_claim_still_holds():
    assert verify(scaled("bound/slow/position", 1.5)).conditions > 40
    assert verify(scaled("problem/laws/slow/curvature", 0.5)).conditions > 40


def paths(value, path=""):
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for key, item in items:
        yield f"{path}{key}"
        if isinstance(item, dict | list) and key != "conditions":
            yield from paths(item, f"{path}{key}/")


def test_nonsense_anywhere_gets_a_message_and_no_crash():
    generator, everywhere = random.Random(1), list(paths(one_law()))
    refused = 0
    for path in everywhere:
        for nonsense in generator.sample([None, "x", [], {}, 0, -1.0, 1e300, 1e-300, True], 2):
            data = one_law()
            section, key = place(data, path)
            section[key] = nonsense
            try:
                certificate = parse_certificate(json.dumps(data), "edited.json")
                verify(certificate)
                assert "proved" in certificate.report()
            except (InputError, Refusal) as error:
                assert "edited.json" in str(error)
                refused += 1
    assert refused > 1.8 * len(everywhere)


def test_nothing_drives_on_an_edited_certificate(tmp_path, capsys):
    data = scaled("bound/slow/position", 0.5).data
    KinematicCertificate({**data, "checksum": checksum(data)}).save(path := tmp_path / "c.json")
    with pytest.raises(Refusal, match=r"stated\.position"):
        load_for_driving(path)
    assert main(["verify", str(path)]) == 1
    assert "proved" not in capsys.readouterr().out


def test_verify_loads_no_solver_and_no_search(certificate_path):
    program = (
        "import sys; from planner_tracker.cli import main; status = main(sys.argv[1:]); "
        "sys.exit(status or len({'cvxpy', 'offline_synthesis.kinematic'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", program, "verify", certificate_path("limo")]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "limo: proved, from rest to rest" in result.stdout


def test_a_proof_for_wheels_that_steer_at_rest_needs_them():
    data = one_law()
    data["problem"]["vehicle"]["steering"]["at_rest"] = False
    with pytest.raises(ProofError, match="'blind' fails"):
        verify(KinematicCertificate(data))
