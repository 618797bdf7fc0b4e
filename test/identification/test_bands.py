"""The two tools of the fit against brute force, and the audit of figures that rests on them."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from bag_drives import record_path, write_bag
from path_drives import make_path, shipped, slalom

from planner_tracker.bags.audit import audit_bag
from planner_tracker.identification.noise import Cause, Noise
from planner_tracker.identification.recipe import CalibrationDriver, full_area
from planner_tracker.identification.response import STEP, Command, Grid, Pace, Signal
from planner_tracker.identification.tube import Tube
from planner_tracker.identification.watch import FigureWatch
from planner_tracker.messages import ODOMETRY
from planner_tracker.motion.effects import Effects
from planner_tracker.simulation.rehearsal import rehearse
from planner_tracker.specs.kinematic import GROWTHS
from planner_tracker.vehicles.kinematic.simulation.plant import KinematicPlant


@pytest.mark.parametrize("seed", range(10))
def test_a_tube_needs_what_its_worst_pair_needs(seed):
    draw = np.random.default_rng(seed)
    left, travel, room = draw.normal(size=40), draw.uniform(0.1, 1, 40), draw.uniform(0, 0.5, 40)
    used = draw.random(40) < 0.9
    pairs = [
        (abs(left[i + 1 : j + 1].sum()), travel[i + 1 : j + 1].sum(), room[i] + room[j])
        for i, j in itertools.combinations(range(40), 2)
        if used[i + 1 : j + 1].all()
    ]
    tube = Tube(left, -left, travel, used)
    slip = max((change - ends) / metres for change, metres, ends in pairs)
    assert tube.least_slip(room) == pytest.approx(slip)
    jitter = max((change - 0.3 * metres) / 2 for change, metres, _ in pairs)
    assert tube.least_jitter(0.3, np.ones(40)) == pytest.approx(jitter)


@pytest.mark.parametrize("seed", range(5))
def test_the_band_holds_any_course_of_the_lag_and_the_delay(seed):
    draw = np.random.default_rng(seed)
    times, values = np.arange(0, 6, 0.3), draw.uniform(-1, 1, 20)
    acting = times + draw.uniform(0.05, 0.12, 20)
    signal, t = Signal(times, values, 0.0, 6.0), np.arange(0, 6, STEP / 10)
    lags, value, course = draw.choice((0.1, 0.3), 60).repeat(100), 0.0, []
    for now, lag in zip(t, lags, strict=True):
        course.append(value)
        target = values[acting <= now][-1:].sum()
        value += np.clip((target - value) / lag, -2, 2) * STEP / 10
    grid, paces = Grid(t), (Pace(0.1), Pace(0.3, 2.0, 2.0))
    low, high = (
        grid.at_samples(grid.extreme(side, Command(*[signal] * 3), (0.05, 0.12), paces, 0.0))
        for side in (-1, 1)
    )
    assert (low - 0.005 <= course).all() and (course <= high + 0.005).all()
    assert np.mean(high - low) < 0.7


@pytest.mark.parametrize("seed", range(20))
def test_a_response_to_held_commands_is_that_of_single_steps(seed):
    draw = np.random.default_rng(seed)
    holds = draw.choice((1, 30, 101, 700), 12)
    targets = draw.choice((-2.03, -0.0017, 0.011, 1.57), 12).repeat(holds)
    times = STEP * np.arange(len(targets))
    up, down = (
        Pace(draw.choice((0.004, 0.1, 2.0)), *draw.choice((0.317, 2.09, math.inf), 2)) for _ in "ud"
    )
    course = [0.7]
    for target in targets:
        gap, pace = target - course[-1], up if target > course[-1] else down
        outward = course[-1] >= 0 if gap > 0 else course[-1] <= 0
        most = STEP * (pace.outward if outward else pace.inward)
        course.append(course[-1] + np.clip(-gap * math.expm1(-STEP / pace.lag), -most, most))
    command = Command(*[Signal(times, targets, 0.0, times[-1])] * 3)
    assert Grid(times).extreme(1, command, (0, 0), (up, down), 0.7) == pytest.approx(
        course, abs=1e-8
    )


def test_the_noise_model_tells_a_slip_from_a_jitter_ten_times_its_size():
    draw, count = np.random.default_rng(0), 4000
    travel = draw.uniform(0.5, 1.5, count)
    slip = np.convolve(draw.normal(size=count + 5), np.ones(6) / math.sqrt(6), "valid")
    left = np.diff(draw.normal(size=count + 1)) + 0.1 * slip * travel
    causes = {"jitter": Cause(np.ones(count), returns=True), "slip": Cause(travel, spans=(6,))}
    noise = Noise(left, np.arange(count), causes)
    sizes = noise.deviation("jitter"), noise.deviation("slip")
    assert sizes == pytest.approx((1.0, 0.1), rel=0.15)
    white = noise.whitened(left)
    assert abs(white[1:] @ white[:-1]) < 0.05 * (white @ white)


def uses(mode, stated=None, **changes):
    car = shipped("limo").vehicle.changed(**stated or {})
    plant = KinematicPlant(replace(car, **changes), (0, 0, 1), effects=Effects(mode))
    log, watch = rehearse(CalibrationDriver(car, *full_area(car)), plant), FigureWatch(car)
    for sample, command in list(zip(log.odometry, log.commands, strict=True))[:3000]:
        watch.take_command(command[0], *command[2:])
        watch.take_sample(sample[0], sample[2:], True)
    return {use.key: use for use in watch.uses(car.period)}


def test_a_vehicle_at_the_edge_of_its_spec_is_seen_there_and_not_accused():
    found = uses("worst")
    assert all(use.kept for use in found.values())
    for key in ("slip.steering", "odometry.position", "odometry.speed", "speed_loop.error"):
        assert found[key].share > 0.9, key


def test_a_slip_may_grow_as_stated_in_turns_but_not_be_as_large_on_a_straight():
    grown = {"sideways_slip": 0.002, "sideways_growth": 0.3}
    grown |= {"steering_slip": 0.002, "steering_growth": 0.08}
    found = uses("worst", grown)
    assert all(use.kept for use in found.values())
    assert min(found[key].share for key in GROWTHS) > 0.6
    found = uses("worst", grown, steering_growth=0.12)
    assert not found["slip.steering_growth"].kept and found["slip.sideways_growth"].kept
    assert not uses("worst", grown, sideways_slip=0.08, sideways_growth=0.0)["slip.sideways"].kept


@pytest.mark.parametrize(
    ("changes", "key", "innocent"),
    [
        ({"steering_slip": 0.05}, "slip.steering", "odometry.yaw"),
        ({"position_jitter": 0.01}, "odometry.position", "slip.steering"),
        ({"steering_lag": (0.25, 0.3)}, "steering.lag", "speed_loop.lag"),
        ({"braking": 0.5}, "limits.braking", "slip.steering"),
    ],
)
def test_a_figure_that_is_not_kept_is_named(changes, key, innocent):
    found = uses("random", **changes)
    assert not found[key].kept and found[key].share > 1 and "NOT kept" in found[key].sentence
    assert found[innocent].kept


def test_the_audit_reports_each_figure_and_fails_on_one_that_is_not_kept(tmp_path):
    certificate = shipped("hunter_se")
    tier = max(certificate.tiers, key=lambda tier: tier.curvature_rate * tier.direction)
    log = record_path(certificate, make_path(certificate, slalom(tier, 1)), 5)
    result = audit_bag(certificate, write_bag(tmp_path / "sound", log))
    figures = {use["key"]: use for use in result.drive.summary()["figures"]}
    assert result.passed and len(figures) == 14
    assert 0 < figures["odometry.speed"]["share"] <= 1

    def noisier(t, sample):
        stamp, state = sample
        return stamp, (*state[:4], state[4] - 0.1 * abs(math.sin(40 * t)), state[5])

    log = [(t, topic, noisier(t, c) if topic == ODOMETRY else c) for t, topic, c in log]
    result = audit_bag(certificate, write_bag(tmp_path / "noisy", log))
    assert [finding.name for finding in result.findings] == ["outside_spec"]
    assert "odometry.speed" in result.verdict
