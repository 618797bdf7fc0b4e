"""A steering gain, an offset and unequal limits: read, stored, and undone by the tracker."""

import math
from dataclasses import replace

import pytest
from path_drives import make_path, shipped, slalom

from offline_synthesis import synthesize
from offline_synthesis.spec import KinematicSpec
from planner_tracker.errors import InputError
from planner_tracker.motion.effects import Effects
from planner_tracker.reading.fields import Fields
from planner_tracker.specs.kinematic import read_kinematic
from planner_tracker.tracking.tracker import Tracker


def limo(limit=0.41, **steering):
    data = shipped("limo").vehicle.to_mapping()
    data["limits"]["steering"] = limit
    data["steering"].update(steering)
    return read_kinematic(Fields(data, "spec"))


def test_a_plain_spec_is_stored_as_before():
    assert limo([-0.41, 0.41], gain=1, offset=0) == limo()
    assert set(limo().to_mapping()["steering"]) == {"lag", "rate", "dead_time"}


def test_the_proof_gets_the_angle_that_both_sides_reach():
    car = limo([-0.26, 0.31], gain=0.9, offset=0.02)
    assert car.max_steering == pytest.approx(0.9 * 0.26 - 0.02)
    assert read_kinematic(Fields(car.to_mapping(), "stored")) == car
    assert limo(gain=1.2).max_steering == 0.41


@pytest.mark.parametrize(
    ("limit", "keys", "message"),
    [
        ([0.26, 0.31], {}, r"limits.steering: expected \[right, left\]"),
        ([-15, 18], {}, "limits.steering: .*degrees"),
        (0.41, {"gain": -1}, "steering.gain: must be at least"),
        (0.2, {"offset": 0.25}, "steering.offset: leaves the wheels no angle"),
    ],
)
def test_impossible_figures_are_named(limit, keys, message):
    with pytest.raises(InputError, match=message):
        limo(limit, **keys)


def test_the_tracker_undoes_gain_and_offset():
    car = limo([-0.5, 0.4], gain=0.85, offset=0.06)
    certificate = synthesize(KinematicSpec(car))
    assert any("0.85 × command +0.06" in line for line in certificate.assumptions)
    tier = min((t for t in certificate.tiers if t.speed > 0), key=lambda t: t.position_bound)
    path = make_path(certificate, slalom(tier))
    tracker = Tracker(certificate)
    plant = tracker.model.plant((0, 0, 0), effects=Effects("worst"))
    tracker.set_plan(path, 0.0)
    near = worst = 0.0
    for k in range(1000):
        plant.advance(t := k * plant.period)
        command = tracker.update(t, plant.measure(), t)
        assert -0.5 <= command.steering <= 0.4 and not command.state.halted
        plant.apply(command.steering, command.speed, t)
        near, offset, _ = path.project(*plant.state[:2], near)
        worst = max(worst, abs(offset))
    assert near > 1 and worst <= tier.position_bound
    ideal = replace(car, uneven=None).linkage
    assert not math.isclose(ideal.wheels(command.steering), plant.wheel_angle, abs_tol=0.02)
