"""The steps of docs/proof-kinematic.md that `verify` cannot check, each against brute force."""

import math
import random
from dataclasses import replace

import flint
import numpy as np
import pytest
from path_drives import FLEET, growing, make_path, shipped, slalom, slips

from offline_synthesis.proof.kinematic import mistiming
from planner_tracker.certificate.law import jitter
from planner_tracker.motion.path import Path, Piece
from planner_tracker.specs.tyre import Footprint
from planner_tracker.vehicles.kinematic.tracking.actuators import SpeedBound, Wheels
from planner_tracker.vehicles.kinematic.tracking.entry import ProvedSet
from planner_tracker.vehicles.kinematic.tracking.steering import aim, locate

fleet = pytest.mark.parametrize("name", FLEET)
slipping = pytest.mark.parametrize("name", [*FLEET, "growing"])


def _certificate(name):
    return growing() if name == "growing" else shipped(name)


def _sideways(car, law):
    """The largest β with the wheels anywhere that the law allows."""
    return slips(car, car.wheelbase * law.limits["curvature"] + law.controller["spare"])[0]


def _extremes(generator, *shape):
    """Numbers from −1 to 1, most of them at an end."""
    return np.clip(generator.uniform(-3, 3, shape), -1, 1)


def _corners(footprint, position, heading):
    """Points are complex numbers, and the last axis is the corner's."""
    ends, half = (footprint.front, -footprint.rear), footprint.width / 2
    body = np.array([complex(end, side) for end in ends for side in (half, -half)])
    return position[..., None] + np.exp(1j * heading)[..., None] * body


def _outside(polygon, points):
    """How far each point is outside a convex polygon that runs anticlockwise."""
    starts = polygon[:, 0] + 1j * polygon[:, 1]
    edges = np.roll(starts, -1) - starts
    starts, edges = starts[abs(edges) > 0], edges[abs(edges) > 0]
    local = (points[..., None] - starts) / edges
    distance = (abs(local - np.clip(local.real, 0, 1)) * abs(edges)).min(axis=-1)
    return np.where((local.imag >= 0).all(axis=-1), 0.0, distance)


def _rim(law, generator, count):
    """Rows of y, ψ and z on the boundary of the proved set. Half of them have z = 0."""
    sizes = law.bound["position"], law.bound["heading"], law.storage[0][3] ** -0.5
    rows = generator.normal(size=(count, 3)) * sizes
    rows[::2, 2] = 0
    return (rows / np.sqrt([law.level(*row) for row in rows])[:, None]).T


def _clothoid(tier, curvature, sharpness):
    """A path with that curvature at distance 0, and the origin as its pose there."""
    step = longest = 0.4 / tier.curvature
    point = Piece(0, 1, 0, 0, 0, curvature, sharpness).after(-tier.lead_in, tier.direction)
    pieces = [Piece(-tier.lead_in, tier.lead_in, *point, sharpness)]
    if sharpness:
        step = min(step, (tier.curvature - curvature * np.sign(sharpness)) / abs(sharpness))
    pieces.append(Piece(0.0, step, 0, 0, 0, curvature, sharpness))
    pieces.append(Piece(step, longest, *pieces[-1].after(step, tier.direction), 0.0))
    return Path(tuple(pieces), "", 0.0, direction=tier.direction)


def _any_clothoid(tier, generator):
    bend, ramp = _extremes(generator, 2)
    room = tier.curvature - 1.01 * tier.sharpness * tier.lead_in
    return _clothoid(tier, bend * room, ramp * tier.sharpness)


def _misplaced(car, law):
    """J."""
    limits = law.limits
    steepest = max(limits["sharpness"], limits["curvature_rate"] / limits["speed"])
    return law.controller["along_jitter"] * car.wheelbase * steepest


def _mistiming(*seconds):
    return float(mistiming(*(flint.fmpq(*float(value).as_integer_ratio()) for value in seconds)))


def _servo(angle, command, lag, rate, seconds):
    """The exact response of a first-order lag whose rate is clipped."""
    gap = abs(command - angle)
    clipped = min(max(gap - rate * lag, 0.0) / rate, seconds)
    gap = (gap - rate * clipped) * math.exp((clipped - seconds) / lag)
    return command - math.copysign(gap, command - angle)


def _send(queue, time, command):
    """Commands act in order, so one that arrives early brings those before it along."""
    queue[:] = [(min(at, time), value) for at, value in queue] + [(time, command)]


def _acting(queue, time):
    while len(queue) > 1 and queue[1][0] <= time:
        queue.pop(0)
    return queue[0][1]


@fleet
def test_jitter_changes_the_command_by_at_most_the_noise_bound(name):
    certificate, generator = shipped(name), np.random.default_rng(1)
    car = certificate.vehicle
    position, yaw = jitter(car)
    for tier in certificate.tiers:
        law = certificate.laws[tier.law]
        shrink = 1 / (1 - tier.curvature * (tier.position_bound + position))
        seen = tier.heading_bound + yaw + tier.curvature * tier.along_jitter
        tight, misplaced = tier.curvature * shrink, _misplaced(car, law)
        by_heading = law.controller["heading"] + tight * seen
        by_position = math.hypot(law.controller["offset"], by_heading * tight)
        noise = car.wheelbase * (position * by_position + by_heading * yaw)
        by_curvature = shrink**2 - 1 + seen**2 / 2
        noise += by_curvature * misplaced
        along = (1 + by_curvature) * shrink * misplaced / tier.along_jitter / car.wheelbase
        by_position = math.hypot(law.controller["offset"], by_heading * tight + along)
        shaken = car.wheelbase * (position * by_position + by_heading * yaw)
        worst = whole = 0.0
        for y, psi, turn in _extremes(generator, 60, 3):
            path = _any_clothoid(tier, generator)
            y, psi = y * tier.position_bound, psi * tier.heading_bound
            error = position * np.exp(1j * generator.uniform(0, math.tau))
            fix = locate(path, error.real, y + error.imag, psi + turn * yaw, 0.0)
            true = aim(law, car.wheelbase, path, locate(path, 0.0, y, psi, 0.0))
            measured = aim(law, car.wheelbase, path, fix)
            assert abs(fix.distance) <= 1.001 * tier.along_jitter
            assert abs(measured.forward - true.forward) <= 1.001 * misplaced
            feedback = measured.command - measured.forward - (true.command - true.forward)
            worst = max(worst, abs(feedback))
            whole = max(whole, abs(measured.command - true.command))
        assert 0.7 * noise < worst <= noise
        assert 0.7 * shaken < whole <= shaken


@fleet
def test_the_clipped_servo_is_a_lag_within_the_proved_range(name):
    certificate, generator = shipped(name), np.random.default_rng(2)
    car = certificate.vehicle
    for law in certificate.laws.values():
        ranges = certificate.data["proof"][law.name]["ranges"]
        tangent = car.wheelbase * law.limits["curvature"] + law.controller["spare"]
        wheels, gap = _extremes(generator, 2, 500) * [[tangent], [ranges["gap"]]]
        for lag in car.steering_lag:
            turning = (np.arctan(wheels + gap) - np.arctan(wheels)) / lag
            share = (1 + wheels**2) * np.clip(turning, -car.steering_rate, car.steering_rate) / gap
            assert 1 / ranges["lag"] <= share.min() <= share.max() <= ranges["most_servo"]


@pytest.mark.parametrize("seed", range(12))
def test_the_wheels_are_never_earlier_or_later_than_the_mistiming(seed):
    generator = np.random.default_rng(seed)
    lag, period, delay, dead_time = generator.uniform((0.03, 0.01, 0, 0), (0.3, 0.1, 0.1, 0.2))
    age = period + delay + dead_time
    lead = generator.uniform(0.2, 1.2) * (lag + age)
    ago = np.linspace(0, 8 * lag + age, 4000)
    step, worst = ago[1], 0.0
    for _ in range(150):
        # The pace and the servo's lag each change once, or never.
        changes = generator.choice((0, 1, 8), (2, 1)) * generator.random()
        paused, hurried = ago < changes
        moving = generator.choice((paused, ~paused))
        behind = step * (np.cumsum(moving) - moving[0])
        rate = np.where(generator.choice((hurried, ~hurried)), 1 / lag, 30 / lag)
        weights = -np.diff(np.exp(-step * np.cumsum([0, *rate])))
        count = int(2 * ago[-1] / period) + 2
        gaps = period * generator.choice((1, 1, 1, 0.5), count) ** generator.integers(2)
        samples = np.cumsum(gaps) - generator.uniform(0, 1) * gaps[0]
        late = generator.choice((np.zeros(count), np.ones(count), generator.integers(0, 2, count)))
        acts = np.maximum.accumulate(samples - dead_time - delay * late)
        acting = samples[np.searchsorted(acts, ago).clip(max=count - 1)]
        worst = max(worst, weights @ abs(np.interp(acting, ago, behind) - lead))
    bound = _mistiming(lead, lag, period + delay, age)
    assert 0.7 * bound < worst <= bound + step


@fleet
def test_the_previewed_steering_stays_near_the_paths_at_any_speed(name):
    certificate, generator = shipped(name), random.Random(3)
    car, tier = certificate.vehicle, certificate.tiers[0]
    law, path = certificate.laws[tier.law], make_path(certificate, slalom(tier))
    lag, preview = law.bound["lag"], law.controller["preview"]
    pace, age = tier.progress * (1 + car.speed_error), car.period + car.delay
    age += car.steering_dead_time
    late = pace * _mistiming(preview / pace, lag, car.period + car.delay, age)
    late *= car.wheelbase * tier.curvature_rate
    step, distance, wheels, commands, worst = age / 4, 0.0, 0.0, [0.0] * 5, 0.0
    speed, old, servo = 1, 4, lag
    while distance < path.stop:
        if generator.random() < step / (3 * (lag + age)):
            speed, old = generator.choice((0, 1, 1)), generator.choice((0, 4))
            servo = generator.choice((car.steering_lag[0], lag))
        fix = locate(path, *path.at(distance)[:3], distance)
        worst = max(worst, abs(wheels - car.wheelbase * fix.point.curvature))
        commands.append(aim(law, car.wheelbase, path, fix).forward)
        wheels = _servo(wheels, commands[-1 - min(old, 3)], servo, 1e9, step)
        distance += speed * pace * tier.speed * step
    assert 0.5 * late < worst <= late


@slipping
def test_a_state_that_passes_the_entry_test_is_in_the_proved_set_when_the_law_acts(name):
    certificate, generator = _certificate(name), np.random.default_rng(4)
    car, admitted = certificate.vehicle, 0
    window, steps = car.delay + car.steering_dead_time, 8
    age, step = car.period + window, window / steps
    for tier in certificate.tiers:
        law = certificate.laws[tier.law]
        entry = ProvedSet(car, law)
        for y, psi, z in _rim(law, generator, 16).T:
            path = _any_clothoid(tier, generator)
            speed = generator.uniform() * tier.speed_limit(path.pieces[0].sharpness)
            for share in np.arange(1, 0, -0.05):
                pose = np.array([0, y, tier.direction * psi]) * share
                fix = locate(path, *pose, 0.0)
                first = aim(law, car.wheelbase, path, fix)
                wheels = first.command + share * z
                if entry.admits(fix, first, (wheels, wheels), speed):
                    break
            else:
                continue
            admitted += 1
            *errors, slip, play = _extremes(generator, 5)
            pose += np.multiply(errors, (car.position_jitter, car.position_jitter, car.yaw_jitter))
            slip, play = np.multiply((slip, play), slips(car, wheels))
            turn = math.tan(math.atan(wheels) + play) / car.wheelbase
            feedbacks = []
            for _ in range(steps + 1):
                fix = locate(path, *pose, fix.distance)
                now = aim(law, car.wheelbase, path, fix)
                feedbacks.append(now.command - now.forward)
                way = complex(1, slip) * np.exp(1j * pose[2])
                pose += tier.direction * speed * step * np.array([way.real, way.imag, turn])
            weights = age - (np.arange(steps, 0, -1) - 0.5) * step
            memory = age * weights @ np.diff(feedbacks) ** 2 / step
            behind = share * z + feedbacks[0] - feedbacks[-1]
            assert law.level(fix.offset, fix.heading, behind, memory) <= 1
    assert admitted > 4 * len(certificate.tiers)


@pytest.mark.parametrize("seed", range(4))
def test_the_outline_holds_any_footprint_within_the_bounds(seed):
    generator, template = np.random.default_rng(seed), shipped("hunter_se").tiers[0]
    for _ in range(40):
        front, rear = generator.uniform(0.2, 2), generator.choice((0, generator.uniform(0, 3)))
        footprint = Footprint(front, rear, generator.uniform(0.05, 5) * (front + rear))
        heading, at_front, at_rear = generator.uniform(0.01, 0.75, 3)
        tier = replace(
            template,
            vehicle=replace(template.vehicle, footprint=footprint),
            heading_bound=heading,
            front_bound=at_front,
            rear_bound=at_rear,
        )
        psi = np.linspace(-heading, heading, 101)
        highest = np.minimum(at_front - front * psi, at_rear + rear * psi)
        possible = highest >= np.maximum(-at_front - front * psi, -at_rear + rear * psi)
        corners = _corners(footprint, 1j * highest[possible], psi[possible])
        assert _outside(tier.outline, corners).max() < 1e-12


@slipping
def test_the_smaller_outline_holds_a_vehicle_that_strays_as_fast_as_it_can(name):
    certificate, generator = _certificate(name), np.random.default_rng(5)
    car, count = certificate.vehicle, 64
    position, yaw = jitter(car)
    for tier in certificate.tiers:
        law, checked = certificate.laws[tier.law], 0
        sizes = position, yaw, tier.curvature, tier.blind_curvature, _sideways(car, law)
        y, psi, curvature, stray, slip = (_extremes(generator, count, 5) * sizes).T
        along, inside, step = np.full(count, -tier.along_jitter), True, car.wheelbase / 200
        for k in range(200):
            inside &= (abs(y) <= tier.position_bound) & (abs(psi) <= tier.heading_bound)
            if k % 20 == 0:
                held = inside & [law.level(*row, 0.0) <= 1 for row in zip(y, psi, strict=True)]
                corners = _corners(car.footprint, 1j * y[held], tier.direction * psi[held])
                outline = tier.outline_after(along[held].max(initial=0))
                assert _outside(outline, corners).max(initial=0) < 1e-9
                checked += held.sum()
            progress = (np.cos(psi) - slip * np.sin(psi)) / (1 - curvature * y)
            y = y + step * (np.sin(psi) + slip * np.cos(psi))
            psi, along = psi + step * (stray + curvature * (1 - progress)), along + step * progress
        assert checked > count


def _blind_excess(certificate, tier, speed, generator, count=300, steps=48):
    """How far stops with the steering held take a corner out of the ghost's outline."""
    car, law, way = certificate.vehicle, certificate.laws[tier.law], tier.direction
    gains, bound = law.controller, law.bound
    y, psi, z = _rim(law, generator, count)
    window = car.delay + car.steering_dead_time
    z = np.where(z, z, bound["turning"] * (car.period + window) * _extremes(generator, count))
    sharpest = min(tier.sharpness, tier.curvature_rate / speed)
    sizes = tier.curvature, sharpest, bound["push"], _sideways(car, law)
    first, sharpness, push, slip = (_extremes(generator, count, 4) * sizes).T
    held = push / car.wheelbase - gains["offset"] * y - gains["heading"] * psi
    held += first * (np.cos(psi) / (1 - first * y) - 1)
    step, true = tier.stopping_distance(speed) / steps, (1 + car.speed_error) * speed
    place, ghost, yaw, ghost_yaw, worst = 1j * y, 0j * y, way * psi, 0 * y, 0.0
    for k in range(steps):
        driven = (k + 0.5) * step
        left = math.exp(min(window - driven / true, 0.0) / bound["lag"])
        stray = np.clip(held + left * z / car.wheelbase, *np.array([-1, 1]) * tier.blind_curvature)
        turn = way * step * (first + stray)
        bend = way * step * np.clip(first + sharpness * driven, -tier.curvature, tier.curvature)
        place = place + way * step * (1 + 1j * slip) * np.exp(1j * (yaw + turn / 2))
        ghost = ghost + way * step * np.exp(1j * (ghost_yaw + bend / 2))
        yaw, ghost_yaw = yaw + turn, ghost_yaw + bend
        if k % 8 == 7:
            seen = (place - ghost) * np.exp(-1j * ghost_yaw)
            corners = _corners(car.footprint, seen, yaw - ghost_yaw)
            worst = max(worst, _outside(tier.outline, corners).max())
    return worst


@slipping
def test_a_stop_with_the_steering_held_stays_within_the_margin(name):
    certificate, generator, shares = _certificate(name), np.random.default_rng(6), []
    for tier in certificate.tiers:
        for speed in (tier.crawl, abs(tier.speed) / 2, abs(tier.speed)):
            shares.append(_blind_excess(certificate, tier, speed, generator) / tier.margin(speed))
    assert (0.25 if name == "growing" else 0.3) < max(shares) <= 1


@fleet
def test_a_pieces_margin_also_serves_every_lower_speed(name):
    for tier in shipped(name).tiers:
        margins = [tier.margin(speed) for speed in np.linspace(0.02, 1, 25) * abs(tier.speed)]
        assert margins == sorted(margins)


@fleet
def test_the_stopping_distance_is_that_of_the_slowest_loop(name):
    car, brakes = shipped(name).vehicle, shipped(name).brakes
    for start in (0.01, 0.3 * car.max_speed, car.max_speed):
        speed, driven, step = start, 0.0, 2e-3
        while speed > 1e-7:
            before, speed = speed, _servo(speed, 0.0, car.speed_lag[1], car.braking, step)
            driven += step * (before + speed) / 2
        assert driven == pytest.approx(brakes.run_out(start), rel=1e-3)


def _commands(car, generator, draw, dead_time, delays):
    """Yields a stamp, the command for it, and what acts in each tenth of the time to the next."""
    time, command, queue = 0.0, draw(), [(0.0, 0.0)]
    for _ in range(600):
        if generator.random() < 0.25:
            command = draw()
        _send(queue, time + dead_time + car.delay * generator.choice(delays), command)
        step = car.period * generator.choice((0.5, 1, 1)) / 10
        yield time, command, step, [_acting(queue, time + (k + 0.5) * step) for k in range(10)]
        time += 10 * step


@fleet
def test_the_wheels_stay_in_their_interval(name):
    car, generator = shipped(name).vehicle, random.Random(7)
    wheels, angle, lag = Wheels(car), car.max_steering, car.steering_lag[0]

    def draw():
        return generator.uniform(-1, 1) * generator.choice((0.05, 1)) * car.max_steering

    narrowest = math.inf
    for time, command, step, acting in _commands(
        car, generator, draw, car.steering_dead_time, (0, 1)
    ):
        wheels.advance(time)
        low, high = wheels.until_next()
        slack = car.steering_rate * step  # The plant's clock is no finer.
        assert math.atan(low) - slack <= angle <= math.atan(high) + slack
        narrowest = min(narrowest, high - low)
        wheels.command(time, command)
        if generator.random() < 0.05:
            lag = generator.choice(car.steering_lag)
        for value in acting:
            angle = _servo(angle, value, lag, car.steering_rate, step)
    assert narrowest < car.max_steering / 2


@fleet
@pytest.mark.parametrize("delays", [(0,), (1,), (0, 1)], ids=str)
def test_the_speed_stays_below_its_bound(name, delays):
    certificate, generator = shipped(name), random.Random(8)
    car, speed = certificate.vehicle, 0.0
    bound = SpeedBound(car, certificate.brakes)
    bound.advance(0.0)
    bound.restart(0.0)

    def draw():
        return generator.choice((0, 0, 0.9 * speed / (1 + car.speed_error), car.max_speed / 8))

    for time, command, step, acting in _commands(car, generator, draw, car.speed_dead_time, delays):
        bound.command(time, command)
        for value in acting:
            target = (1 + car.speed_error) * value
            lag, rate = (car.speed_lag[1], car.braking) if target < speed else (1e-3, 1e3)
            speed = _servo(speed, target, lag, rate, step)
            assert speed <= bound.highest + car.braking * step / 2
