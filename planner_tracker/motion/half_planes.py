"""Obstacle constraints for the MPC: the clearance of each quarter of the footprint, linearised."""

from __future__ import annotations

import numpy as np

from planner_tracker.specs.tyre import Vehicle
from planner_tracker.world import World

PER_STAGE = 4
_CORNERS = np.array([[1.0, 1.0, -1.0, -1.0], [1.0, -1.0, 1.0, -1.0]])


def half_planes(
    world: World, car: Vehicle, poses: np.ndarray, margins: np.ndarray, origin: np.ndarray
) -> np.ndarray:
    """Rows (a, b, c, d), PER_STAGE for each rear-axle pose (n, 3) that the MPC is expected near.

    a x + b y + c yaw + d >= 0 keeps the footprint, to first order, that stage's margin away
    from the obstacle nearest to one of its quarters; x, y and yaw count from `origin`. Where the
    given pose has less room, the row asks only for that much, which keeps the problem feasible.
    Whether it is enough is for the check to say.
    """
    footprint, count = car.footprint, len(poses)
    half_length, half_width = (footprint.front + footprint.rear) / 2, footprint.width / 2
    offset = car.l_rear + (footprint.front - footprint.rear) / 2
    heading = np.exp(1j * poses[:, 2])
    centre = poses[:, 0] + 1j * poses[:, 1] + offset * heading
    cos, sin, reach = np.abs(heading.real), np.abs(heading.imag), margins.max() + half_width
    dx = half_length * cos + half_width * sin + reach
    dy = half_length * sin + half_width * cos + reach
    boxes = np.column_stack(
        [centre.real - dx, centre.imag - dy, centre.real + dx, centre.imag + dy]
    )
    stage, edges = world.edges_near(boxes)
    rows = np.zeros((count * PER_STAGE, 4))
    rows[:, 3] = 1.0
    if not len(stage):
        return rows.reshape(count, PER_STAGE, 4)

    # In the body's frame, as complex numbers. A rectangle and a line segment are nearest at an end
    # of the segment or at a corner of the rectangle: six candidate pairs of points.
    ends = (edges[:, 0:4:2] + 1j * edges[:, 1:4:2] - centre[stage, None]) / heading[stage, None]
    corners = half_length * _CORNERS[0] + 1j * half_width * _CORNERS[1]
    along = ends[:, 1:] - ends[:, :1]
    share = ((corners - ends[:, :1]) * along.conj()).real / (np.abs(along) ** 2 + 1e-18)
    on_obstacle = np.concatenate([ends, ends[:, :1] + np.clip(share, 0, 1) * along], axis=1)
    on_body = np.empty_like(on_obstacle)
    on_body[:, :2].real = np.clip(ends.real, -half_length, half_length)
    on_body[:, :2].imag = np.clip(ends.imag, -half_width, half_width)
    on_body[:, 2:] = corners
    away = (on_body - on_obstacle).ravel()
    length = np.abs(away)
    apart = length - np.repeat(edges[:, 4], 6)
    near = np.flatnonzero((apart < reach) & (length > 1e-9))
    body = on_body.ravel()[near]
    slot = PER_STAGE * stage[near // 6] + 2 * (body.real < 0) + (body.imag < 0)
    order = np.lexsort((apart[near], slot))
    slot, first = np.unique(slot[order], return_index=True)
    chosen, stage = near[order[first]], slot // PER_STAGE

    normal = away[chosen] / length[chosen]
    lever = (normal.conj() * 1j * (on_body.ravel()[chosen] + offset)).real
    normal *= heading[stage]
    gradient = np.column_stack([normal.real, normal.imag, lever])
    room = np.maximum(apart[chosen] - margins[stage], 1e-3 * footprint.width)
    rows[slot, :3] = gradient
    rows[slot, 3] = room - (gradient * (poses[stage] - origin)).sum(axis=1)
    return rows.reshape(count, PER_STAGE, 4)
