"""A moved frame is told from a vehicle that drives."""

import math
import random

import numpy as np
import pytest

from planner_tracker.motion.continuity import FrameWatch, OdometryErrors

ERRORS = OdometryErrors(0.01, 0.01, 0.03)


def moved(before, after, interval, ahead=()):
    watch = FrameWatch(ERRORS, turning_radius=1.4, stray=0.5)
    assert not watch.moved(10, before)
    return watch.moved(10 + interval, after, lambda: np.array(ahead))


@pytest.mark.parametrize("interval", [0.02, 0.1, 5, 3600])
@pytest.mark.parametrize("pose", [(0, 0, 0), (4.1, 2, 1), (4, 2, 1.1)])
def test_a_reset_at_rest_is_found_also_after_a_silence(interval, pose):
    assert "jumped" in moved((4, 2, 1, 0, 0, 0), (*pose, 0, 0, 0), interval, [(4, 2, 1)])


def test_after_a_gap_in_mid_drive_the_vehicle_must_be_on_its_plan():
    ahead, driving = [(x / 10, 0, 0) for x in range(40, 90)], (4, 0, 0, 0, 1.5, 0)
    assert not moved(driving, (6, 0.2, 0.1, 0, 0, 0), 3, ahead)
    assert moved(driving, (0, 0, 0, 0, 0, 0), 3, ahead)
    assert moved(driving, (6, 0, math.pi / 2, 0, 0, 0), 3, ahead)


def test_no_drive_within_the_spec_is_taken_for_one():
    draw, watch = random.Random(0), FrameWatch(ERRORS, 1.4, 0.5)
    x = y = yaw = speed = 0.0
    for step in range(20_000):
        if step % 40 == 0:
            target, curvature = draw.choice((0, 0, -0.8, 1.5)), draw.choice((0, 1, -1)) / 1.4
        speed += max(-0.03, min(0.03, (target - speed) / 5))
        x, y = x + speed * math.cos(yaw) / 50, y + speed * math.sin(yaw) / 50
        yaw += speed * curvature / 50
        if step % 10 == 0 or draw.random() < 0.5:
            dx, dy, turn, dv = (draw.choice((1, -1)) * size for size in (0.01, 0.01, 0.01, 0.03))
            state = (x + dx, y + dy, math.remainder(yaw + turn, math.tau), 0, speed + dv, 0)
            assert not watch.moved(step / 50, state)
