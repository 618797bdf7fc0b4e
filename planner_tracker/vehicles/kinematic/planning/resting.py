"""The poses in a goal at which a route may end, and what each costs."""

from __future__ import annotations

import math

import numpy as np
import shapely

from planner_tracker.scenario import Goal
from planner_tracker.vehicles.kinematic.planning.limits import Limits
from planner_tracker.vehicles.kinematic.planning.surroundings import Surroundings
from planner_tracker.vehicles.kinematic.planning.sweeps import Clothoids, sweep

_HEADINGS = 16
_MOST = 400
_OFF_CENTRE = 1.5
"""Metres of driving that it is worth to stop one metre nearer the middle of the goal."""
_DEAD_END = 30.0
"""Turning radii that it is worth to avoid a rest from which there is no way on."""


def tolerances(goal: Goal, limits: Limits) -> tuple[float, float]:
    """Metres on each axis, and radians, by which a planned stop may be off the goal's middle."""
    car = limits.car
    place = goal.size / 2 - limits.stop_error - limits.bound - car.position_jitter
    heading = goal.yaw_tolerance - min(tier.heading_bound for tier in limits.tiers) - car.yaw_jitter
    return max(place, goal.size / 8), max(heading, goal.yaw_tolerance / 4)


def resting_poses(
    goal: Goal, around: Surroundings, limits: Limits, bearing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Poses (n, 3) with room to stop, cheapest first, and their costs.

    `bearing` is one of the headings, for a goal that has none.
    """
    for count in (5, 21):
        poses, costs = _candidates(goal, limits, bearing, count)
        pads, ways = (limits.pad, limits.pad), limits.directions
        spares = np.array([spare_room(poses, way, around, limits, *pads) for way in ways])
        spare = spares.max(axis=0)
        costs += limits.tight_stop_cost(spares).sum(axis=0)
        order = np.argsort(costs, kind="stable")
        order = order[spare[order] > limits.slack / 2]
        middles = shapely.points(_moved(poses[order], limits.middle)[:, :2])
        order = order[~around.world.covers(middles)]
        if len(order):
            break
    order = order[:_MOST]
    poses, costs = poses[order], costs[order]
    if len(limits.directions) == 1 and len(poses):
        costs += _DEAD_END * limits.radius * _blocked_share(poses, around, limits)
    order = np.argsort(costs, kind="stable")
    return poses[order], costs[order]


def spare_room(
    poses: np.ndarray,
    direction: int,
    around: Surroundings,
    limits: Limits,
    behind: float,
    ahead: float,
) -> np.ndarray:
    """Room beyond the least that a straight path through each pose needs."""
    both = np.concatenate([_moved(poses, direction * metres) for metres in (-behind, ahead)])
    rooms = around.room(both[:, 0], both[:, 1], both[:, 2], direction).reshape(2, -1)
    return np.asarray(np.minimum(*rooms) - limits.needed[limits.direction == direction].min())


def _candidates(
    goal: Goal, limits: Limits, bearing: float, count: int
) -> tuple[np.ndarray, np.ndarray]:
    place, heading = tolerances(goal, limits)
    if goal.yaw is None:
        yaws, turned = bearing + np.arange(_HEADINGS) * math.tau / _HEADINGS, np.zeros(_HEADINGS)
    else:
        turned = np.linspace(-1, 1, 3 + 2 * int(heading / 0.2))
        yaws = goal.yaw + 0.8 * heading * turned
    steps = np.linspace(-1, 1, count)
    column, row, which = np.indices((count, count, len(yaws))).reshape(3, -1)
    x, y = steps[column], steps[row]
    poses = np.column_stack([goal.x + 0.9 * place * x, goal.y + 0.9 * place * y, yaws[which]])
    risk = np.maximum(x * x, y * y) + 2 * turned[which] ** 2
    return poses, _OFF_CENTRE * place * np.hypot(x, y) + 0.5 * limits.car.wheelbase * risk


def _moved(poses: np.ndarray, ahead: float) -> np.ndarray:
    yaw = poses[:, 2]
    return poses + ahead * np.column_stack([np.cos(yaw), np.sin(yaw), 0 * yaw])


def _blocked_share(poses: np.ndarray, around: Surroundings, limits: Limits) -> np.ndarray:
    """How much of half a circle's length is missing on the best arc ahead of each pose."""
    curvatures = np.linspace(-0.9, 0.9, 7) / limits.radius
    starts = np.column_stack([poses.repeat(7, axis=0), np.tile(curvatures, len(poses))])
    ones, length = np.ones(len(starts)), math.pi * limits.radius
    needed = (limits.needed.min() + limits.slack / 2) * ones
    free, _ = sweep(around, limits, Clothoids(starts, 0 * ones, length * ones, ones), needed)
    return np.asarray(1 - free.reshape(-1, 7).max(axis=1) / length)
