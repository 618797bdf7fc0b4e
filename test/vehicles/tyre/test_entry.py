"""A run-up from rest ends with the true error inside the funnel, or nothing drives."""

import json
from dataclasses import replace

import numpy as np
import pytest
from driving import Rig, left_turn
from places import DATA

from planner_tracker import load_certificate
from planner_tracker.certificate import Certificate
from planner_tracker.errors import Refusal
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import Phase, Plan, Segment
from planner_tracker.motion.states import TrackerOptions
from planner_tracker.scenario import load_scenario
from planner_tracker.simulation.closed_loop import SimulationOptions, simulate
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.vehicles.tyre.simulation.envelope_trials import run_up_shares
from planner_tracker.vehicles.tyre.simulation.rest_to_rest import search_drives
from planner_tracker.vehicles.tyre.simulation.worst_case import whole_drives
from planner_tracker.vehicles.tyre.tracking.control import TyreControl
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of
from planner_tracker.world import World

CASES = DATA / "cases"
WORST = SimulationOptions(Effects("worst", seed=1), record_period=0.02)


@pytest.fixture(scope="module")
def compass():
    """As commit 3fd743c synthesised it: its yaw is measured four times worse than it is held."""
    return load_certificate(CASES / "compass_error.json")


def test_a_poor_compass_keeps_its_bound_from_rest(compass):
    road = replace(load_scenario(CASES / "gate.yaml"), world=World())
    summary = simulate(compass, road, WORST).summary()
    assert summary["reached_goal"] and summary["within_funnel"] and summary["within_envelope"]
    assert 0 < summary["max_position_error"] <= compass.position_bound < 0.043
    assert summary["entries"][0]["level"] < 0.2


def test_it_keeps_clear_of_a_gate_that_a_blind_stop_would_hit(compass):
    options = replace(WORST, planner=PlannerOptions(search_limit=300))
    summary = simulate(compass, load_scenario(CASES / "gate.yaml"), options).summary()
    assert summary["min_clearance"] > 0.5 and summary["within_bound"]


def test_a_run_up_settles_for_as_long_as_the_entry_needs():
    slow = load_certificate(CASES / "slow_to_settle.json")
    envelope = envelope_of(slow)
    assert envelope.settling_time > 3 * envelope.least_settling_time
    found = search_drives(slow, Effects(), 6)
    assert max(share for share, _ in found.values()) <= 1
    assert found["entry"][0] == pytest.approx(envelope.entry.level, abs=0.1)


def test_the_search_finds_a_run_up_that_is_too_short(monkeypatch):
    slow = load_certificate(CASES / "slow_to_settle.json")
    monkeypatch.setattr(envelope_of(slow), "settling_time", 0.5)
    assert any("at the entry" in escape for escape in whole_drives(slow, Effects(), 2)[1])


@pytest.mark.parametrize("name", ["bmw_320i", "f1tenth_robust", "paper_car_robust"])
def test_the_computed_entry_holds_that_of_the_full_model(certificate, name):
    reached = run_up_shares(certificate(name), trials=6)[:, 3].max()
    assert 0.3 * envelope_of(certificate(name)).entry.level < reached
    assert reached <= 1.02 * envelope_of(certificate(name)).entry.level


def test_nothing_drives_where_the_entry_is_in_doubt(compass):
    data = json.loads(json.dumps(compass.data))
    data["problem"]["vehicle"]["limits"]["steering"] = 1e-4
    weak = Certificate(data, "weak")
    with pytest.raises(Refusal, match="weak: a run-up from rest may end outside the funnel"):
        TyreControl(weak, TrackerOptions())
    assert envelope_of(weak).entry.report().startswith("warning: nothing will drive")
    assert "outside the funnel" in whole_drives(weak, Effects(), 2)[1][0]


@pytest.mark.parametrize("name", ["bmw_320i", "f1tenth_robust", "paper_car_sampled"])
@pytest.mark.parametrize("effects", [Effects("worst"), Effects("random", seed=2)])
def test_the_commands_that_act_at_the_hand_over_are_within_n_plus_j(certificate, name, effects):
    proof = certificate(name)
    moves = Manoeuvres(Inflation(proof), PlannerOptions())
    segments = moves.departure(Segment(Phase.REST, 0.0, 0.0, 0.0, 0.0, 0.0))
    entry = segments[-1].start
    rig = Rig(proof, Plan((*segments, moves.stop(segments[-1])), proof.digest, 0.0), effects)
    rig.run(entry - entry % rig.plant.period + 1e-6).plant.advance(entry)
    at = segments[-1].after(0.0)
    kappa = proof.control(0.0, proof.error(rig.plant.state, at.x_hat, at.u_hat), at.x_hat, at.u_hat)
    acting = np.array([c[1:3] for c in rig.commands if c.stamp >= entry - proof.system.age])
    allowed = np.add(proof.data["proof"]["noise"], proof.data["proof"]["step"])
    assert len(acting) and (np.abs(acting - kappa) <= allowed).all()


def test_a_restarted_tracker_does_not_join_on_an_estimate_that_cannot_confirm_the_funnel(compass):
    rig = Rig(compass, left_turn(compass)).run(5.0)
    assert rig.states == ["run_up", "tracking"]
    rig.tracker = Tracker(compass)
    rig.tracker.set_plan(rig.plan, rig.t)
    assert rig.run(0.05).states[-1] == "plan_refused"
