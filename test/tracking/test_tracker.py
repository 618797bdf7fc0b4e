"""The tracker on good plans, and which plans it refuses."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import CARS, Rig, left_turn

from planner_tracker.motion.effects import Effects
from planner_tracker.motion.plan import Phase, Plan
from planner_tracker.motion.states import TrackerState
from planner_tracker.tracking.tracker import Tracker
from planner_tracker.vehicles.tyre.simulation.manoeuvres import bang_bang_plan, plan_of


@pytest.mark.parametrize("name", CARS)
@pytest.mark.parametrize("mode", ["random", "worst"])
def test_with_no_further_plan_it_finishes_this_one_and_stops(certificate, name, mode):
    plan = bang_bang_plan(certificate(name), 60, seed=3)
    rig = Rig(certificate(name), plan, Effects(mode)).finish()
    summary = rig.drive.summary()
    assert rig.states == ["run_up", "tracking", "braking", "at_rest"]
    assert summary["within_bound"] and summary["within_funnel"] and summary["within_envelope"]
    assert rig.plant.state[3:] == (0, 0, 0)
    assert rig.drive["position_error"][-1] <= rig.tracker.envelope.braking.position


def test_in_the_certified_phase_the_command_is_kappa_at_the_stamp(certificate):
    proof = certificate("paper_car_robust")
    rig = Rig(proof, left_turn(proof), Effects()).finish(delay=0.015)
    certified = 0
    for command, (stamp, state) in zip(rig.commands, rig.odometry, strict=True):
        at = rig.plan.at(stamp)
        if at.phase == Phase.CERTIFIED:
            error = proof.error(state, at.x_hat, at.u_hat)
            kappa = proof.control(at.elapsed, error, at.x_hat, at.u_hat)
            assert (command.steering, command.acceleration) == tuple(kappa)
            certified += 1
    assert certified >= 299


def test_a_replay_gives_the_same_commands_whatever_the_arrival_times(certificate):
    proof = certificate("paper_car_robust")
    rig = Rig(proof, left_turn(proof, time=1.8e9), Effects()).finish()
    tracker, random = Tracker(proof), np.random.default_rng(0)
    tracker.set_plan(rig.plan, rig.plan.start)
    again = [tracker.update(t, x, t + random.uniform(0, 0.01)) for t, x in rig.odometry]
    assert [command[:6] for command in again] == [command[:6] for command in rig.commands]
    assert rig.states == ["run_up", "tracking", "braking", "at_rest"]


def test_yaw_may_be_reported_wrapped(certificate):
    proof = certificate("paper_car")
    rig = Rig(proof, left_turn(proof, pose=(0.0, 0.0, 3.0)))
    rig.finish(sensor=lambda x: (x[0], x[1], math.remainder(x[2], math.tau), *x[3:]))
    assert rig.plant.state[2] > math.pi and rig.states[-1] == "at_rest"


@pytest.mark.parametrize("first_kept", [0, 10, 14])
def test_a_successor_is_followed_even_if_it_starts_after_the_last_stamp(certificate, first_kept):
    proof = certificate("paper_car")
    longer = left_turn(proof, steps=40)
    rig = Rig(proof, left_turn(proof, steps=20)).run(2.45)
    successor = replace(longer, segments=longer.segments[first_kept:])
    assert rig.tracker.set_plan(successor, rig.t) is None
    rig.plan = longer
    assert rig.finish().states == ["run_up", "tracking", "braking", "at_rest"]
    assert rig.drive.summary()["within_bound"] and rig.distance_from_path() < 0.05


def altered(plan, index, **changes):
    segments = list(plan.segments)
    segments[index] = segments[index]._replace(**changes)
    return replace(plan, segments=segments)


def straight(proof, *inputs):
    return plan_of(proof, inputs)


def unsettled(proof):
    ramp = left_turn(proof).segments[0]
    rest = plan_of(proof, [(0.0, 2.0)], ramp.final().x_hat, ramp.end)
    return replace(rest, segments=(ramp, *rest.segments))


BAD_PLANS = {
    "outside the certified": lambda proof: straight(proof, (0.0, 4.001)),
    "above the certified": lambda proof: straight(proof, (0.393, 3.0)),
    "turn rate steps": lambda proof: straight(proof, (0.0, 3.0), (0.063, 3.0)),
    "speed steps": lambda proof: straight(proof, (0.0, 3.0), (0.0, 3.076)),
    "pose jumps": lambda proof: altered(left_turn(proof), 5, y=0.1),
    "hold its input": lambda proof: altered(left_turn(proof), 5, acceleration=0.1),
    "go straight": lambda proof: altered(left_turn(proof), 1, turn_rate=0.1),
    "settles": unsettled,
    "must lose speed": lambda p: altered(
        straight(p, (0.0, 3.0)), -1, duration=1.0, acceleration=-3.0
    ),
    "outside the certified phase": lambda p: altered(straight(p, (0.1, 3.0)), -1, turn_rate=0.0),
}


@pytest.mark.parametrize("cause", BAD_PLANS)
def test_a_plan_outside_the_limits_is_refused(certificate, cause):
    tracker = Tracker(certificate("paper_car"))
    fault = tracker.set_plan(BAD_PLANS[cause](certificate("paper_car")), 0.0)
    assert fault.state is tracker.state is TrackerState.PLAN_REFUSED
    assert cause in fault.message and tracker.plan is None


@pytest.mark.parametrize(
    "successor",
    [
        lambda proof: left_turn(proof, pose=(0.0, 0.01, 0.0)),
        lambda proof: left_turn(proof, time=0.05),
        lambda proof: left_turn(proof, steps=3),
        lambda proof: Plan.at_rest(2.55, (4.0, 0.0, 0.0), proof.digest),
        lambda proof: Plan.at_rest(30.0, (4.0, 0.0, 0.0), "another"),
    ],
)
def test_a_plan_that_does_not_continue_the_drive_stops_it(certificate, successor):
    proof = certificate("paper_car")
    rig = Rig(proof, left_turn(proof)).run(2.5)
    assert rig.tracker.set_plan(successor(proof), rig.t).state.halted
    rig.run(1.3)
    assert rig.plant.state[4] == 0 and rig.distance_from_path() < 0.03


def test_a_plan_that_starts_elsewhere_does_not_move_the_vehicle(certificate):
    proof = certificate("paper_car")
    rig = Rig(proof, left_turn(proof), error=[0, 0.5, 0, 0, 0, 0]).run(0.3)
    assert rig.states == ["plan_refused"] and "0.500 m" in rig.tracker.message
    assert rig.plant.state[4] == 0


def test_only_a_certificate_without_sampling_gets_the_note(certificate):
    (note,) = Tracker(certificate("paper_car")).notes
    assert "outside its proof" in note and "50 ms" in note
    assert not Tracker(certificate("paper_car_sampled")).notes
