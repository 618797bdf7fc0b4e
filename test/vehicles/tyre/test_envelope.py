"""Run-up and braking: the full model stays inside the envelope under every covered effect."""

import itertools

import numpy as np
import pytest
from driving import CARS

from planner_tracker.vehicles.tyre.simulation.envelope_trials import (
    aborted_run_up_shares,
    braking_shares,
    run_up_shares,
)
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of

ALL = [*CARS, "bmw_320i"]


@pytest.mark.parametrize("name", ALL)
def test_braking_from_the_funnels_boundary_stays_in_the_envelope(certificate, name):
    position, heading = braking_shares(certificate(name), trials=80).max(axis=0)
    assert 0.2 < position <= 1 and 0.1 < heading <= 1


@pytest.mark.parametrize("name", ALL)
def test_the_run_up_stays_in_the_envelope_and_ends_inside_the_funnel(certificate, name):
    position, heading, initial, level = run_up_shares(certificate(name), trials=20).max(axis=0)
    assert position <= 1 and heading <= 1 and level <= 1
    if name in ("paper_car", "paper_car_sampled", "f1tenth"):
        assert initial <= 1


@pytest.mark.parametrize("name", ALL)
def test_a_run_up_that_is_broken_off_stays_in_the_envelope(certificate, name):
    assert 0 < aborted_run_up_shares(certificate(name), trials=20).max() <= 1


@pytest.mark.parametrize("name", ALL)
def test_braking_margins_grow_with_speed_and_turn_rate(certificate, name):
    car, envelope = certificate(name).vehicle, envelope_of(certificate(name))
    inputs = itertools.product(
        np.linspace(car.min_speed, car.max_speed, 9), np.linspace(0, car.max_turn_rate, 9)
    )
    table = np.array([envelope.braking_margins(*one) for one in inputs]).reshape(9, 9, 2)
    assert (np.diff(table, axis=0) >= 0).all() and (np.diff(table, axis=1) >= 0).all()
    assert tuple(table[-1, -1]) == pytest.approx(envelope.braking)
