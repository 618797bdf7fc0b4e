"""Paths made by hand, and a plain kinematic vehicle that shares no code with the product's."""

import math
import random
from collections import deque
from dataclasses import replace
from functools import cache
from itertools import pairwise

from places import CONFIG

from offline_synthesis.kinematic.synthesis import synthesize_tiers
from planner_tracker import load_certificate
from planner_tracker.motion.path import Path, Piece
from planner_tracker.tracking.tracker import Tracker

FLEET = ("limo", "f1tenth_car", "hunter_se", "gem_e2", "autoware_sample", "parking_car")


@cache
def shipped(name):
    return load_certificate(CONFIG / "certificates" / f"{name}.json")


@cache
def growing():
    """A vehicle that slips mostly in turns: at full lock 25 and 8 times as much as straight."""
    slip = {"sideways_slip": 0.002, "sideways_growth": 0.12}
    slip |= {"steering_slip": 0.002, "steering_growth": 0.035}
    return synthesize_tiers(replace(shipped("hunter_se").vehicle, **slip), advise=False)


def slips(car, tangent):
    """The model's largest β and γ, with the wheels at that tangent."""
    return (
        car.sideways_slip + car.sideways_growth * abs(tangent),
        car.steering_slip + car.steering_growth * abs(tangent),
    )


def make_path(certificate, stretches, direction=1, start=(0, 0, 0), curvature=0.0, leg=0):
    """Each stretch is (length, sharpness, tiers). The path passes through `start`."""
    used = {tier for _, _, tiers in stretches for tier in tiers}
    lead, overrun = max(t.lead_in for t in used), max(t.overrun for t in used)
    point = Piece(0, 1, *start, curvature, 0).after(-lead, direction)
    stretches = [(lead, 0, stretches[0][2]), *stretches, (overrun, 0, stretches[-1][2])]
    pieces, distance = [], -lead
    for length, sharpness, tiers in stretches:
        count = math.ceil(length * max(t.curvature for t in tiers) / 0.4)
        speeds = tuple(t.speed_limit(sharpness) * (t in tiers) for t in certificate.tiers)
        for _ in range(count):
            pieces.append(Piece(distance, length / count, *point, sharpness, speeds))
            point, distance = pieces[-1].after(length / count, direction), pieces[-1].end
    return Path(tuple(pieces), certificate.digest, 0.0, leg, direction, distance - overrun)


def slalom(tier, turns=3):
    """Ramps at the tier's full rate, between curvatures of both signs."""
    sharpness = min(tier.sharpness, tier.curvature_rate / abs(tier.speed))
    length = min(0.999 * tier.curvature / sharpness, 3 * abs(tier.speed))
    levels = [0, *((-1) ** k for k in range(turns)), 0]
    return [
        (abs(b - a) * length, math.copysign(sharpness, b - a), [tier]) for a, b in pairwise(levels)
    ]


class Drive:
    """Every effect jumps between its extremes, and keeps each for `dwell` seconds on average."""

    def __init__(self, certificate, seed=0, scale=1.0, dwell=1.0, white=False):
        self.car, self.tracker = certificate.vehicle, Tracker(certificate)
        self.random, self.scale, self.dwell, self.white = random.Random(seed), scale, dwell, white
        self.time = self.x = self.y = self.yaw = self.speed = 0.0
        self.wheels = self.random.uniform(-1, 1) * self.car.max_steering
        self.signs = [self.random.choice((-1, 1)) for _ in range(10)]
        self.steerings, self.speeds = deque([(0.0, self.wheels)]), deque([(0.0, 0.0)])
        self.commands, self.odometry = [], True

    def step(self):
        car, signs, scale = self.car, self.signs, self.scale
        for k in range(10):
            if self.random.random() < (0.5 if self.white and k >= 5 else car.period / self.dwell):
                signs[k] = -signs[k]
        if self.odometry:
            x, y = (scale * car.position_jitter * sign for sign in signs[5:7])
            yaw, speed = scale * car.yaw_jitter * signs[7], car.speed_jitter * signs[8]
            state = self.x + x, self.y + y, self.yaw + yaw, self.speed + speed
            command = self.tracker.update(self.time, state, self.time)
        else:
            command = self.tracker.tick(self.time)
        if command:
            self.commands.append(command)
            sent = self.time + car.delay * (signs[9] > 0)
            steering = command.steering if command.speed or car.steers_at_rest else 0.0
            self.steerings.append((sent + car.steering_dead_time, steering))
            self.speeds.append((sent + car.speed_dead_time, command.speed))
        for _ in range(5):
            self._move(car.period / 5)
        return self.commands[-1]

    def _acting(self, queue):
        while len(queue) > 1 and queue[1][0] <= self.time + 1e-9:
            queue.popleft()
        return queue[0][1]

    def _move(self, step):
        car, signs = self.car, self.signs
        slip, play = slips(car, math.tan(self.wheels))
        slip, angle = self.scale * slip * signs[0], self.wheels + self.scale * play * signs[1]
        turn = self.speed * math.tan(angle) / car.wheelbase * step
        cos, sin = math.cos(self.yaw + turn / 2), math.sin(self.yaw + turn / 2)
        self.x += self.speed * (cos - slip * sin) * step
        self.y += self.speed * (sin + slip * cos) * step
        self.yaw += turn
        change = self._acting(self.steerings) - self.wheels
        change *= 1 - math.exp(-step / car.steering_lag[signs[2] > 0])
        self.wheels += max(-car.steering_rate * step, min(change, car.steering_rate * step))
        change = (1 + car.speed_error * signs[3]) * self._acting(self.speeds) - self.speed
        lag = car.speed_lag[signs[4] > 0]
        limit = car.acceleration if change * self.speed >= 0 else car.braking
        change *= min(step / lag, 1)
        self.speed += max(-limit * step, min(change, limit * step))
        self.time += step

    def follow(self, path, seconds=300.0, until=None):
        """Drive to rest. Returns (command, distance, offset, heading, speed) for each sample."""
        assert self.tracker.set_plan(path, self.time) is None
        rows, near, end, still = [], path.starts[0], self.time + seconds, 0.0
        while self.time < end and still < self.tracker.certificate.longest_wait + 3:
            near, offset, point = path.project(self.x, self.y, near)
            heading, speed = math.remainder(self.yaw - point.yaw, math.tau), self.speed
            rows.append((self.step(), near, offset, heading, speed))
            still = still + self.car.period if abs(self.speed) < 1e-4 else 0.0
            if until and until(self, near):
                break
        return rows
