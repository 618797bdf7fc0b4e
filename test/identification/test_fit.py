"""`identify` on vehicles whose figures are known, and on logs that show less than they seem to."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from logged_drives import CAR, TRUTH, by_hand
from path_drives import shipped

from planner_tracker.errors import InputError, Refusal
from planner_tracker.identification.cost import estimated_bound
from planner_tracker.identification.evidence import needs
from planner_tracker.identification.fit import FitOptions, identify
from planner_tracker.identification.likely import Likely
from planner_tracker.identification.margin import widened
from planner_tracker.identification.recipe import CalibrationDriver, full_area
from planner_tracker.identification.wording import spec_text, summary
from planner_tracker.motion.effects import Effects
from planner_tracker.reading.documents import parse_yaml
from planner_tracker.simulation.rehearsal import rehearse
from planner_tracker.specs.kinematic import KEYS, read_kinematic
from planner_tracker.vehicles.kinematic.simulation.plants import plant_for


def edited(log, odometry=None, commands=None, **more):
    """Each function gets a copy of the rows, and changes it or returns others."""
    rows = {}
    for name, change in (("odometry", odometry), ("commands", commands)):
        copy = getattr(log, name).copy()
        rows[name] = copy if change is None or (new := change(copy)) is None else new
    return replace(log, **rows, **more)


def said(result):
    return " ".join(summary(result))


def assert_covers_truth(car):
    """And by no more than is of use. Wider ranges of time may stand in for a little slip."""
    true = CAR.changed(
        steering_lag=(TRUTH["lag"],) * 2,
        steering_dead_time=TRUTH["dead_time"],
        steering_rate=TRUTH["rate"],
        steering_slip=TRUTH["play"],
        sideways_slip=TRUTH["sideways"],
        position_jitter=TRUTH["position"],
        yaw_jitter=TRUTH["yaw"],
        speed_error=1 - TRUTH["speed_gain"],
        delay=0.008,
    )
    assert 1 < estimated_bound(car) / estimated_bound(true) < 2.2
    assert 0.85 * TRUTH["play"] <= car.steering_slip <= 2 * TRUTH["play"]
    for figure, name in (
        *((car.position_jitter, "position"), (car.yaw_jitter, "yaw"), (car.speed_jitter, "speed")),
        (car.speed_lag[1], "speed_lag"),
    ):
        assert 0.95 * TRUTH[name] <= figure <= 2 * TRUTH[name], name
    assert 0.6 * TRUTH["sideways"] <= car.sideways_slip <= 2 * TRUTH["sideways"]
    assert car.speed_error >= 1 - TRUTH["speed_gain"]
    assert 0.7 * TRUTH["rate"] <= car.steering_rate <= TRUTH["rate"]
    latest = car.steering_dead_time + car.delay
    assert latest >= TRUTH["dead_time"] + 0.008
    assert 0.188 <= latest + car.steering_lag[1] <= 0.27


@pytest.mark.parametrize("seed", [0, 2])
def test_the_figures_cover_the_truth_and_explain_the_whole_log(seed):
    result = identify(CAR, by_hand(seed))
    assert_covers_truth(result.vehicle)
    assert result.passed and not result.coverage.untried and result.vehicle.period == 0.02
    for key, needed in needs(result.samples, result.least).items():
        assert needed <= getattr(result.least, KEYS[key]) * 1.001 + 1e-7, key
        least = (1.2 if key.startswith("odometry") else 1.05) * getattr(result.least, KEYS[key])
        assert getattr(result.vehicle, KEYS[key]) >= least - 1e-9, key
    assert not (result.vehicle.sideways_growth or result.vehicle.steering_growth)
    for name in ("limo", "a: b # c", "null", 'Büro\n\u2028"x"'):
        named = replace(result, vehicle=replace(result.vehicle, name=name), source="a\nb: c")
        assert read_kinematic(parse_yaml(spec_text(named), "new")) == named.vehicle


def test_a_slip_that_grows_in_turns_is_not_charged_to_the_straight():
    stated = CAR.changed(sideways_growth=0.5, steering_growth=0.2)
    result = identify(stated, by_hand(0, growth=0.2))
    car, lock = result.vehicle, math.tan(CAR.max_steering)
    assert car.sideways_slip < 0.03 and not car.steering_growth
    assert 0.2 * lock <= car.slips()[0] <= 0.3 * lock
    assert needs(result.samples, car)["slip.sideways_growth"] <= car.sideways_growth
    assert read_kinematic(parse_yaml(spec_text(result), "new")) == car


def test_a_growth_that_changes_too_fast_for_any_stretch_to_need_it_is_found():
    truth = shipped("hunter_se").vehicle.changed(sideways_slip=0.005, sideways_growth=0.08)
    plant = plant_for(truth, (0, 0, 0), 0.0, Effects("random", seed=3))
    result = identify(truth, rehearse(CalibrationDriver(truth, *full_area(truth)), plant))
    assert result.least.slips()[0] < 0.6 * truth.slips()[0]
    assert 0.7 < result.vehicle.slips()[0] / truth.slips()[0] < 1.4
    assert result.vehicle.sideways_slip < 0.5 * truth.slips()[0]


def test_a_larger_margin_widens_the_bound_by_about_as_much():
    result = identify(CAR, by_hand(0, 40), FitOptions(margin=0.0))
    bare, bounds = widened(result.least, 0.0, Likely()), []
    for margin in (0.1, 0.2, 0.5):
        car = widened(result.least, margin, Likely())
        assert car.steering_slip > bare.steering_slip and car.steering_lag[1] > bare.steering_lag[1]
        bounds.append((estimated_bound(car) / estimated_bound(bare) - 1) / margin)
    assert 0.8 < min(bounds) <= max(bounds) <= 1.25


def test_gain_and_offset_are_made_up_for_and_not_charged_to_slip():
    car = identify(CAR, by_hand(2, gain=0.88, offset=0.04)).vehicle
    assert (car.linkage.gain, car.linkage.offset) == pytest.approx((0.88, 0.04), abs=0.008)
    assert car.steering_slip < 0.03 and car.max_steering < 0.37


def test_a_lock_and_brakes_that_fall_short_of_the_spec_are_found():
    result = identify(CAR, by_hand(3, lock=0.3, braking=0.8))
    car = result.vehicle
    assert 0.27 <= car.max_steering <= 0.31 and car.steering_slip < 0.035
    assert 0.6 <= car.braking <= 0.8 and "limits.braking" in said(result)


def test_what_the_log_did_not_reach_is_cut_unless_it_is_to_be_kept():
    log = by_hand(4, speeds=(0, 0.8, 0.3, 0.8), steers=0.2)
    result = identify(CAR, log)
    car = result.vehicle
    assert car.reverse_speed == 0 and car.max_speed <= 0.82 and car.max_steering <= 0.21
    assert all(words in said(result) for words in ("reverse", "full lock", "top speed"))
    kept = identify(CAR, log, FitOptions(keep_limits=True))
    assert kept.vehicle.reverse_speed == 0.8 and "nothing here vouches" in said(kept)


def test_a_drive_beyond_the_limits_that_are_wanted_still_counts():
    car = identify(replace(CAR, max_speed=1.0, reverse_speed=0.0), by_hand(0)).vehicle
    assert (car.max_speed, car.reverse_speed, car.braking) == (1.0, 0.0, CAR.braking)
    assert TRUTH["speed_lag"] <= car.speed_lag[1] <= 2 * TRUTH["speed_lag"]


def test_a_fault_in_the_held_out_part_fails_the_check_and_is_covered():
    log = by_hand(0)
    result = identify(CAR, log)
    at = np.flatnonzero(result.held_out & result.samples.moving)[150]

    def glitch(rows):
        rows[at, 4] += 0.03

    result = identify(CAR, edited(log, glitch))
    assert not result.passed and "Held-out check failed" in said(result)
    assert result.vehicle.yaw_jitter > 0.015


def test_gaps_pauses_jumps_and_another_clock_do_not_spoil_the_figures():
    def damage(rows):
        rows[1200:, 2] += 3.0
        rows[2100:2350, 2:] = rows[2100, 2:] * (1, 1, 1, 0)
        rows[540, 3] = math.nan
        rows[:, 1] += 1.7e9
        return np.delete(rows, np.r_[500:540, 2345:2355, 2800:3000], axis=0)

    def silence(rows):
        rows[:, 1] += 1.7e9
        return np.delete(rows, np.r_[1500:1600], axis=0)

    result = identify(CAR, edited(by_hand(0, 100), damage, silence))
    assert_covers_truth(result.vehicle)
    assert result.vehicle.period == 0.02
    for words in ("gaps", "pose jumps", "a pause", "fall silent", "not finite", "recorder's clock"):
        assert words in said(result)
    assert "off 3 times, for 4.02 s at the most, from 56.0 s on" in said(result)
    assert "fall silent once" in said(result)


def test_a_wrong_wheelbase_is_suspected():
    log = by_hand(0, 100)
    assert "wheelbase" not in said(identify(CAR, log))
    words = said(identify(replace(CAR, wheelbase=0.7 * CAR.wheelbase), log))
    guess = float(re.search(r"Check the wheelbase: one of about (\S+) m", words)[1])
    assert guess == pytest.approx(CAR.wheelbase, rel=0.12)


@pytest.mark.parametrize("centres", [True, False])
def test_a_log_of_twists_shows_whether_a_zero_speed_centres_the_wheels(centres):
    def to_turn_rates(rows):
        rows[:, 2] = rows[:, 3] * np.tan(rows[:, 2]) / CAR.wheelbase

    log = by_hand(5, speeds=(0, 1.5, 0, 0.8, -0.8), at_rest="centres" if centres else "holds")
    result = identify(CAR, edited(log, None, to_turn_rates, turn_rates=True))
    assert result.vehicle.steers_at_rest != centres and result.vehicle.steering_slip < 0.03


def test_poses_of_a_point_off_the_rear_axle_are_named():
    def ahead(rows):
        rows[:, 2] += 0.1 * np.cos(rows[:, 4])
        rows[:, 3] += 0.1 * np.sin(rows[:, 4])

    assert "--rear-axle -0.10 0" in said(identify(CAR, edited(by_hand(0), ahead)))


def scaled(column, factor):
    def change(rows):
        rows[:, column] *= factor

    return change


def echoing(rows):
    rows[:, 5] = by_hand(0, 40).commands[:, 3]


EXACT = dict.fromkeys(("sideways", "play", "position", "yaw", "speed"), 0.0)
INSTANT = {"lag": 1e-4, "rate": 1e3, "dead_time": 0.0}


@pytest.mark.parametrize(
    ("drive", "odometry", "commands", "cause"),
    [
        ({**EXACT, **INSTANT}, None, None, "computed from the commands"),
        ({**EXACT, **INSTANT, "dead_time": 0.04}, None, None, "computed from the commands"),
        (INSTANT, None, None, "computed from the commands"),
        ({}, echoing, None, "computed from the commands"),
        ({"speeds": (0,)}, None, None, "never told to drive"),
        ({"steers": 0.0}, None, None, "steering command hardly changes"),
        ({"speeds": (0, *[1.0] * 9)}, lambda rows: rows[:1600], None, "never slows down"),
        ({}, None, scaled(2, -1), "left must be positive"),
        ({}, None, scaled(2, 57.3), "must be radians"),
        ({}, scaled(5, 0), None, "speed is 0.00 times that of its poses"),
        ({}, scaled(0, 0), None, "stamps stand still"),
        ({}, scaled([0, 1], 1e3), None, "Are the times in seconds"),
        ({}, None, lambda rows: by_hand(1, 40).commands, "does not follow|no usable"),
        ({}, None, scaled(1, 9), "no command falls within"),
    ],
)
def test_a_log_that_shows_nothing_gets_its_cause(drive, odometry, commands, cause):
    with pytest.raises((Refusal, InputError), match=cause):
        identify(CAR, edited(by_hand(0, 40, **drive), odometry, commands))
