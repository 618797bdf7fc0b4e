"""Whatever drives on a certificate has checked its proof, once."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import pytest
from places import CONFIG, ROOT

from planner_tracker import Driver, InputError, Refusal
from planner_tracker.bags.audit import audit_bag
from planner_tracker.certificate import checksum, load_for_driving, trust
from planner_tracker.cli import main
from planner_tracker.planning.planner import Planner
from planner_tracker.record.trace import Drive
from planner_tracker.ros.processes import Processes, private_domain
from planner_tracker.scenario import Goal, Scenario
from planner_tracker.simulation.closed_loop import Simulation
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.world import World


def halve_the_bound(data):
    data["bound"]["norms"]["position"] /= 2


def forged(certificate, change=halve_the_bound):
    data = copy.deepcopy(certificate.data)
    change(data)
    return type(certificate)({**data, "checksum": checksum(data)}, "forged.json")


@pytest.fixture
def checks(monkeypatch, tmp_path):
    """The names of the certificates that were sent to a checker that accepts all of them."""
    asked = []
    monkeypatch.setenv(trust.CACHE_VARIABLE, str(tmp_path / "cache"))
    monkeypatch.setattr(trust, "_verified", set())
    monkeypatch.setattr(trust, "_check", lambda certificate: asked.append(certificate.name))
    return asked


@pytest.mark.parametrize("command", ["simulate", "run", "audit"])
def test_no_command_takes_a_false_bound(certificate, tmp_path, capsys, command):
    forged(certificate("paper_car")).save(tmp_path / "car.json")
    files = [str(tmp_path / "car.json"), str(CONFIG / "scenarios" / "paper.yaml")]
    assert main([command, *files, "-o", str(tmp_path / "out")]) == 1
    out, err = capsys.readouterr()
    assert "car.json: not proved: condition 'norm.position" in err and not out


def narrow_a_tier(data):
    next(iter(data["bound"].values()))["position"] /= 2


@pytest.mark.parametrize(
    ("name", "change"), [("paper_car", halve_the_bound), ("limo", narrow_a_tier)]
)
def test_nothing_in_python_drives_on_a_false_bound_or_calls_it_proved(
    certificate, name, change, monkeypatch
):
    false, scenario = forged(certificate(name), change), Scenario((0, 0, 0), Goal(9, 0, 5), World())
    with pytest.raises(Refusal, match="not proved") as refusal:
        trust.require_verified(false)

    def same_verdict(_):
        raise refusal.value

    monkeypatch.setattr(trust, "_check", same_verdict)
    uses = [Tracker, Planner, lambda c: audit_bag(c, "bag")]
    for use in [*uses, lambda c: Driver(c, scenario), lambda c: Simulation(c, scenario)]:
        with pytest.raises(Refusal, match="not proved"):
            use(false)
    assert all("not proved" in cover.covered_by for cover in Drive(false).gauge.phases.values())


def test_a_node_refuses_a_false_bound(certificate, tmp_path):
    pytest.importorskip("rclpy")
    forged(certificate("limo"), narrow_a_tier).save(tmp_path / "car.json")
    with private_domain() as domain, Processes("car", domain) as processes:
        given = {"certificate": tmp_path / "car.json"}
        node = processes.start("tracker", given, stderr=subprocess.PIPE, text=True)
        assert "not proved" in node.communicate(timeout=120)[1] and node.returncode == 1


def test_a_certificate_needs_a_proof_even_if_it_is_approximate(certificate, tmp_path):
    def strip(data):
        del data["proof"]
        data["problem"]["approximate"] = True

    forged(certificate("paper_car"), strip).save(tmp_path / "car.json")
    with pytest.raises(InputError, match=r"car\.json: proof: missing"):
        load_for_driving(tmp_path / "car.json", allow_approximate=True)


def test_a_success_is_remembered_for_that_content_and_that_checker(
    certificate, checks, monkeypatch
):
    car = certificate("paper_car")
    trust.require_verified(car)
    trust._verified.clear()  # As in a new process.
    trust.require_verified(car)
    assert len(checks) == 1
    trust.require_verified(forged(car))
    assert len(checks) == 2
    trust._verified.clear()
    monkeypatch.setattr(trust, "_checker_digest", lambda: "another")
    trust.require_verified(car)
    assert len(checks) == 3


def test_it_works_where_no_cache_can_be_written(certificate, checks, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    trust.require_verified(certificate("paper_car"))
    trust.require_verified(certificate("paper_car"))
    assert checks == ["paper_car"]


def test_the_cache_follows_xdg(certificate, checks, monkeypatch, tmp_path):
    monkeypatch.delenv(trust.CACHE_VARIABLE)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    trust.require_verified(certificate("paper_car"))
    (receipt,) = (tmp_path / "planner_tracker" / "verified").iterdir()
    assert receipt.name.startswith(certificate("paper_car").digest)


def test_a_checker_that_cannot_run_accepts_nothing(certificate, monkeypatch):
    monkeypatch.setattr(trust, "CHECKER", "no_such_checker")
    assert "not checked" in trust.objection(forged(certificate("paper_car")))
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    with pytest.raises(Refusal, match="could not be started"):
        trust.require_verified(forged(certificate("paper_car")))


def test_the_caller_stays_light_and_the_digest_covers_the_whole_checker(tmp_path, monkeypatch):
    monkeypatch.setenv(trust.CACHE_VARIABLE, str(tmp_path))
    script = (
        "import json, sys; from planner_tracker.certificate import load_for_driving; "
        "load_for_driving('config/certificates/paper_car.json'); "
        "assert not {'sympy', 'cvxpy', 'flint'} & set(sys.modules); "
        "import offline_synthesis.proof.__main__; "
        "print(json.dumps([m.__file__ for name, m in sys.modules.items() "
        "if name.startswith(('planner_tracker.', 'offline_synthesis'))]))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    loaded = {Path(name).resolve() for name in json.loads(done.stdout)}
    assert {path.name for path in loaded - set(trust.checker_files())} <= {"aliases.py"}
