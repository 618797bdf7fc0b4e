"""The record's own judgement of a kinematic drive."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from path_drives import make_path, shipped

from planner_tracker.motion.states import Command, TrackerState
from planner_tracker.record.trace import Drive
from planner_tracker.scenario import Goal


def record(certificate, path, tier, rows, age=0.0, **keywords):
    """Each row is a distance along the path, an offset to its left and a heading error."""
    drive = Drive(certificate, **keywords)
    for t, (distance, offset, heading) in enumerate(rows):
        x, y, yaw, _ = path.at(distance)
        state = (x - offset * math.sin(yaw), y + offset * math.cos(yaw), yaw + heading, 0, 0, 0)
        command = Command(t - age, 0, 0, 0, 0, TrackerState.TRACKING, tier=tier.index)
        drive.add_sample(t, state, 0, 0, path, command.state, command=command)
    return drive


@pytest.mark.parametrize("index", [0, -1])
def test_errors_are_found_again_on_a_path_that_crosses_itself(index):
    certificate, draw = shipped("limo"), random.Random(index).uniform
    tier = certificate.tiers[index]
    ramp = 0.9 * tier.curvature / tier.sharpness
    stretches = [(1, 0, [tier]), (ramp, tier.sharpness, [tier]), (9 / tier.curvature, 0, [tier])]
    path = make_path(certificate, stretches, tier.direction, (5e5, 4e6, 2.0))
    places = np.linspace(0.1, path.stop, 150)
    rows = [(at, draw(-0.04, 0.04), draw(-0.1, 0.1)) for at in places]
    drive = record(certificate, path, tier, rows)
    found = np.column_stack([drive["progress"], drive["e2"], drive["e3"]])
    assert found == pytest.approx(np.array(rows), abs=1e-5)


@pytest.fixture(scope="module")
def straight():
    certificate = shipped("hunter_se")
    tier = certificate.tiers[0]
    return certificate, make_path(certificate, [(5, 0, [tier])]), tier


def test_each_limit_of_the_tier_in_force_is_held(straight):
    _, path, tier = straight
    nose = 0.6 * tier.front_bound, 0.6 * tier.front_bound / tier.vehicle.footprint.front
    assert nose[0] < tier.position_bound and nose[1] < tier.heading_bound
    assert record(*straight, [(1, 0.7 * tier.front_bound, 0)]).summary()["within_bound"]
    for row in (
        (2, -1.01 * tier.position_bound, 0.06),
        (2, -0.05, 1.01 * tier.heading_bound),
        (2, *nose),
        (path.length + 1.01 * tier.position_bound, 0, 0),
    ):
        summary = record(*straight, [(1, 0, 0), row]).summary()
        assert not summary["within_bound"] and summary["first_escape"] == 1


@pytest.mark.parametrize(("share", "within"), [(0.95, True), (1.05, False)])
def test_without_odometry_the_margin_is_the_limit(straight, share, within):
    tier = straight[2]
    offset = min(tier.front_bound, tier.rear_bound) + share * tier.margin(tier.speed)
    summary = record(*straight, [(1, offset, 0)], age=0.1).summary()
    assert summary["within_bound"] is within and summary["max_position_error"] == 0
    assert summary["phases"]["blind_stop"]["max_position_error"] == pytest.approx(offset)
    assert summary["phases"]["blind_stop"]["covered_by"] == "derived margin"


@pytest.mark.parametrize(("speed", "within"), [(0.0, True), (0.1, False)])
def test_the_margin_of_a_blind_stop_lasts_until_the_vehicle_sets_off(straight, speed, within):
    certificate, path, tier = straight
    drive = Drive(certificate)
    state = (1, min(tier.front_bound, tier.rear_bound) + 0.9 * tier.margin(tier.speed), 0, 0, 0, 0)
    for t, (asked, blind) in enumerate([(0.0, True), (0.0, False), (speed, False)]):
        command = Command(t, 0, 0, asked, 0, TrackerState.AT_REST, tier=tier.index, blind=blind)
        drive.add_sample(t, state, 0, 0, path, command.state, command=command)
    assert drive.summary()["within_bound"] is within


def test_a_path_that_counts_on_a_smaller_outline_is_held_to_it(straight):
    certificate, path, tier = straight
    rows, narrow = [(-0.01, 0.9 * tier.front_bound, 0)], replace(path, narrow=0.01)
    assert record(certificate, path, tier, rows).summary()["within_bound"]
    assert not record(certificate, narrow, tier, rows).summary()["within_bound"]


def test_odometry_is_allowed_its_jitter(straight):
    tier = straight[2]
    rows = [(1, tier.front_bound + tier.vehicle.position_jitter, 0)]
    assert record(*straight, rows, estimated=True).summary()["within_bound"]
    assert not record(*straight, rows).summary()["within_bound"]


@pytest.mark.parametrize(
    ("first", "last", "reached"), [((1, 0), (3, 0), 2), ((1, 1), (3, 0), 0), ((2, 0), (1, 0), 1)]
)
def test_goals_count_in_order_and_with_their_heading(straight, first, last, reached):
    goals = [Goal(x, 0, 0.5, yaw) for x, yaw in (first, last)]
    drive = record(*straight, [(1, 0, 0), (2, 0, 0), (3, 0, 0)], goal=goals[1])
    drive.earlier_goals = (goals[0],)
    summary = drive.summary()
    assert (summary["goals_reached"], summary["reached_goal"]) == (reached, reached == 2)
