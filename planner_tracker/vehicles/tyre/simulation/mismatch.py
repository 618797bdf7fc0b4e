"""How far a recorded drive departs from the bicycle model, in the terms of a spec."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.optimize import linprog

from planner_tracker.certificate import Vector
from planner_tracker.specs.tyre import Vehicle
from planner_tracker.vehicles.tyre.simulation.bicycle import Disturbance


class Columns(Protocol):
    """A Drive, a dict of arrays, or a CSV file read by `numpy.genfromtxt(names=True)`."""

    def __getitem__(self, column: str, /) -> Vector: ...


def mismatch(vehicle: Vehicle, log: Columns) -> Disturbance:
    """The size of each disturbance that makes the bicycle model reproduce a log.

    The log needs the columns t, yaw_rate, vx, vy, steering (the wheels' true angle) and
    acceleration (the command). Disturbances are averages from one row to the next, over the rows
    near the certified speeds. What the spec's ranges of stiffness, mass and inertia, its delay or
    the spacing of the rows can explain does not count.
    """
    t = np.asarray(log["t"], dtype=float)
    columns = np.array([log[name] for name in ("yaw_rate", "vx", "vy", "steering")], dtype=float)
    r, vx, vy, _ = _means(columns)
    used = (vx >= 0.9 * vehicle.min_speed) & (np.diff(t) > 0)
    if not used.any():
        raise ValueError(f"the log never reaches {vehicle.min_speed:g} m/s")
    d_r, d_vx, d_vy, _ = np.diff(columns) / np.where(used, np.diff(t), 1)

    # Between two rows any command can act that was logged from one delay earlier to the later row.
    rows = 2 + math.ceil(vehicle.uncertainty.delay / np.median(np.diff(t)[used]) - 1e-6)
    commands, push = np.asarray(log["acceleration"], dtype=float), d_vx - r * vy
    low, high = (
        extreme(commands, rows, mode="nearest", origin=(rows - 1) // 2)[1:]
        for extreme in (minimum_filter1d, maximum_filter1d)
    )
    lengthways = float(np.abs(push - np.clip(push, low, high))[used].max())
    twist, sideways, offset = _sideways(vehicle, columns, np.array((d_r, d_vy + r * vx)), used)
    return Disturbance(twist, lengthways, sideways, offset)


def _means(columns: Vector) -> Vector:
    return (columns[:, 1:] + columns[:, :-1]) / 2


def _sideways(car: Vehicle, columns: Vector, motion: Vector, used: Vector) -> list[float]:
    """Sizes of the yaw acceleration, the lateral one and the steering offset.

    The three act through two equations, so many splits explain a log. The first choice gives the
    front axle's unexplained force to the offset, and the rear axle's to the others. If that exceeds
    disturbances that the spec states, the split is the one that exceeds them least.
    """
    unsure, (r, vx, vy, angle) = car.uncertainty, columns
    speed = np.maximum(vx, car.min_speed / 2)
    slips = np.array((angle - (vy + car.l_front * r) / speed, (car.l_rear * r - vy) / speed))
    # Columns: the yaw and lateral accelerations of one radian of slip at each axle.
    axles = np.array(((car.l_front, -car.l_rear), (1, 1))) / ((car.yaw_inertia,), (car.mass,))
    axles *= (car.stiffness_front, car.stiffness_rear)
    # A mean of two rows misses what bends between them, and a step of wheels that have no lag.
    bends = np.abs(np.diff(np.pad(slips, ((0, 0), (1, 1)), "edge"), 2))
    loose = unsure.stiffness * np.abs(_means(slips)) + _means(bends) / 4
    loose[0] += np.abs(np.diff(angle)) / 2 * (not unsure.steering_lag)
    modelled = axles @ _means(slips)
    loads = np.array(((unsure.inertia,), (unsure.mass,)))
    by_load = loads / (1 - loads) * (np.abs(modelled) + np.abs(axles) @ loose)

    # All that can be explained is a polygon, whose sides run along the axes and along the axles'.
    normals = np.concatenate([np.eye(2), axles[::-1].T * (1, -1)])
    left = np.abs(normals @ (motion - modelled)) - np.abs(normals @ axles) @ loose
    needed = (left - np.abs(normals) @ by_load)[:, used].max(axis=1, initial=0.0)
    effects = np.abs(normals @ np.column_stack([np.eye(2), axles[:, 0]]))

    rear, front = needed[2:] / abs(np.linalg.det(axles))
    by_axle = np.array((*np.abs(axles[:, 1]) * rear, front))
    stated = np.array(
        (unsure.yaw_acceleration, unsure.lateral_acceleration, unsure.steering_offset)
    )
    if (effects @ by_axle >= 0.999 * needed).all() and (
        not stated.any() or (by_axle <= stated).all()
    ):
        return by_axle.tolist()
    # A share of the stated sizes, up to all, and then more of each, priced in m/s² at an axle.
    prices = (1e-4, car.wheelbase / 2, 1.0, car.stiffness_front / car.mass)
    sizes = np.column_stack([stated, np.eye(3)])
    best = linprog(prices, -effects @ sizes, -needed, bounds=[(0, 1), *[(0, None)] * 3])
    return (sizes @ best.x).tolist()
