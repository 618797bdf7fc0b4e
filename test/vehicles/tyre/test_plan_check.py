"""The check: against brute force in continuous time, and against every kind of bad plan."""

import math

import numpy as np
import pytest

from planner_tracker.motion.options import PlannerOptions
from planner_tracker.motion.plan import Phase, Segment, ahead
from planner_tracker.vehicles.tyre.planning.check import Checker, Sensed
from planner_tracker.vehicles.tyre.planning.manoeuvres import Manoeuvres
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.world import Disc, Polygon, World, footprint_corners

REST = Segment(Phase.REST, 0.0, 0.2, 0.0, 0.0, 0.3)


@pytest.fixture(params=["paper_car", "f1tenth"])
def moves(request, certificate):
    return Manoeuvres(Inflation(certificate(request.param)), PlannerOptions())


def random_drive(moves, random, steps=25):
    """From rest to rest, with inputs that head for far outside Û and are moved back in."""
    run_up = moves.run_up(REST)
    inputs = np.repeat(random.uniform(-9, 9, (2, 2)), [steps // 2, steps - steps // 2], axis=0)
    arcs = moves.arcs(run_up[-1], inputs.tolist())
    return [*run_up, *arcs, moves.stop(arcs[-1])]


def dense_poses(moves, segment):
    times = np.linspace(0, segment.duration, 1 + math.ceil(segment.duration / 0.001))
    return ahead(np.array([segment.after(t).x_hat for t in times]), moves.car.l_rear)


@pytest.mark.parametrize("seed", range(6))
def test_the_check_is_sound_and_tight_against_brute_force(moves, seed):
    """A post is grown until it just breaks the margin at some instant, and then shrunk a little."""
    random, body = np.random.default_rng(seed), moves.car.footprint
    checker, drive = Checker(moves.inflation), random_drive(moves, random)
    assert checker.check(REST, drive, World()) is None
    for segment in [drive[0], drive[-1], *(drive[i] for i in random.integers(2, 27, 3))]:
        poses, margin = dense_poses(moves, segment), moves.inflation.of(segment)
        corner = footprint_corners(poses[len(poses) // 2], body)[0, random.integers(4)]
        outwards = corner - poses[len(poses) // 2, :2]
        x, y = corner + outwards / np.hypot(*outwards) * (margin + body.width)
        room = World([Disc(x, y, 1e-9)]).clearance(poses, body).min() - margin
        if room > 0.05 * body.width:
            assert checker.check_clearance([segment], World([Disc(x, y, room + 1e-6)]))
            smaller = World([Disc(x, y, room - 0.05 * body.width)])
            assert checker.check_clearance([segment], smaller) is None
        else:
            assert checker.check_clearance([segment], World([Disc(x, y, body.width)]))


def test_the_inflation_holds_the_real_footprint(moves, certificate):
    car, random = moves.car, np.random.default_rng(0)
    bounds = certificate(car.name)
    angles, signs = random.uniform(0, 7, 3000), random.choice([-1, 1], 3000)
    shifts = bounds.position_bound * np.column_stack([np.cos(angles), np.sin(angles)])
    real = footprint_corners(np.column_stack([shifts, signs * bounds.heading_bound]), car.footprint)
    moved = np.linalg.norm(real - footprint_corners((0, 0, 0), car.footprint), axis=-1).max()
    assert 0.99 * moves.inflation.certified < moved <= moves.inflation.certified + 1e-12


def test_each_stop_gets_at_least_the_envelopes_margin(moves):
    car, random = moves.car, np.random.default_rng(0)
    low, high = (car.min_speed, -car.max_turn_rate), (car.max_speed, car.max_turn_rate)
    for speed, turn_rate in random.uniform(low, high, (100, 2)):
        position, heading = moves.envelope.braking_margins(speed, turn_rate)
        swing = 2 * moves.inflation.body_radius * math.sin(heading / 2)
        assert moves.inflation.braking(speed, turn_rate) >= position + swing


def test_a_plan_wholly_inside_an_obstacle_or_beyond_the_sensed_disc_fails(moves):
    checker, drive = Checker(moves.inflation), random_drive(moves, np.random.default_rng(0))
    around = World([Polygon(((-99, -99), (99, -99), (99, 99), (-99, 99)))])
    assert checker.check(REST, drive, around).index == 0
    assert checker.check(REST, drive, World(), Sensed(0, 0, 50)) is None
    reach = math.hypot(*drive[-1].final().x_hat[:2])
    assert "sensing" in checker.check(REST, drive, World(), Sensed(0, 0, reach)).cause


def test_every_kind_of_bad_motion_is_caught(moves):
    car, checker = moves.car, Checker(moves.inflation)
    gain, settle = moves.run_up(REST)
    arc = moves.arcs(settle, [(0.0, car.min_speed)])[0]
    stop = moves.stop(arc)
    turning = arc._replace(turn_rate=car.max_turn_rate, speed=car.max_speed)
    at_limit = turning._replace(
        start=turning.end, **dict(zip(("x", "y", "yaw"), turning.final().x_hat, strict=True))
    )

    def above(value):
        return math.nextafter(value, math.inf)

    for committed, tail, cause in [
        (settle, [arc], "does not end in a stop"),
        (settle, [arc._replace(turn_rate=above(car.max_turn_rate_step))], "turn rate is outside Δ"),
        (
            settle,
            [arc._replace(speed=arc.speed + 1.0001 * car.max_speed_step)],
            "speed is outside Δ",
        ),
        (settle, [arc._replace(speed=math.nextafter(car.min_speed, 0))], "speed is outside Û"),
        (turning, [at_limit._replace(speed=above(car.max_speed))], "speed is outside Û"),
        (turning, [at_limit._replace(turn_rate=above(car.max_turn_rate))], "rate is outside Û"),
        (settle, [arc._replace(duration=0.9 * arc.duration)], "exactly Ts"),
        (settle, [arc._replace(y=arc.y + 1e-4)], "jump in pose"),
        (settle, [arc._replace(start=arc.start + 1e-3)], "jump in time"),
        (settle, [arc._replace(speed=math.nan)], "not finite"),
        (gain, [settle._replace(phase=Phase.CERTIFIED, duration=car.sample_time)], "outside Δ"),
        (REST, [arc], "cannot follow"),
        (REST, [gain._replace(acceleration=2 * gain.acceleration, duration=0.01)], "envelope"),
        (arc, [stop._replace(acceleration=1.1 * stop.acceleration)], "envelope"),
        (arc, [stop._replace(duration=stop.duration / 2)], "end at rest"),
        (arc, [stop._replace(turn_rate=0.01)], "jump in speed or turn rate"),
    ]:
        assert cause in checker.check_motion(committed, tail).cause
    hasty = settle._replace(duration=settle.duration / 2)
    assert "settled" in checker.check_motion(hasty, moves.arcs(hasty, [(0, 0)])).cause
