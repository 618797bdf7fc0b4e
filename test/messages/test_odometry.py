"""The named causes of unusable odometry."""

import cmath
import math
import random

import pytest
from bag_drives import make

from planner_tracker import messages
from planner_tracker.messages import odometry
from planner_tracker.messages.odometry import StampCheck, TwistCheck
from planner_tracker.motion.continuity import OdometryErrors

DATE = 1.8e9


def causes(stamps, start, simulated):
    check = StampCheck(0.2)
    return [check.check(stamp, start + n / 10, simulated) for n, stamp in enumerate(stamps)]


@pytest.mark.parametrize(
    ("stamps", "start", "simulated", "cause"),
    [
        ([0], DATE, False, "stamps are zero"),
        ([0] * 4, 0, True, "stamps are zero"),
        ([0] * 4, 500, True, "stamps are zero"),
        ([12.5], DATE, False, "simulated time, but use_sim_time is off"),
        ([DATE], 12.5, True, "system's time, but use_sim_time is on"),
        ([DATE - 3600], DATE, False, "synchronise"),
        ([DATE] * 5, DATE, False, "stand still"),
    ],
)
def test_stamps_of_another_clock_are_named(stamps, start, simulated, cause):
    assert cause in causes(stamps, start, simulated)[-1]


def test_a_simulation_may_start_at_zero_and_start_again():
    assert not any(causes([0, 0, 0.2, 0.3], 0, True) + causes([500, 0], 500, True))


def test_a_zero_quaternion_is_named():
    message = messages.odometry_message(make, 1, (0,) * 6)
    assert not odometry.check_message(message, StampCheck(0.2), 1, True)
    message.pose.pose.orientation.w = 0.0
    assert "zero quaternion" in odometry.check_message(message, StampCheck(0.2), 1, True)


def metres_until_accused(draw, errors, yaw, world_frame, slip=0.0, turn=0.0):
    """Drive from rest for 3 s, with the errors at their limits. `slip` is not reported."""
    check, place, metres, sign = TwistCheck(errors), 0j, 0.0, draw.choice((1, -1))

    def error(size):
        return size * draw.choice((1, 1, 1, -1))

    for step in range(150):
        speed = sign * min(step / 50, 1.5)
        twist = cmath.rect(speed, yaw if world_frame else 0)
        twist += complex(error(errors.speed), error(errors.speed))
        at = place + complex(error(errors.position), error(errors.position))
        state = (at.real, at.imag, yaw + error(errors.yaw), turn * speed, twist.real, twist.imag)
        if check.check(messages.odometry_message(make, step / 50, state)):
            return metres
        move = (speed + sign * min((step + 1) / 50, 1.5)) / 100
        place += cmath.rect(move, yaw + slip + turn * move / 2)
        yaw, metres = yaw + turn * move, metres + abs(move)
    return math.inf


def test_a_twist_in_the_world_frame_is_named_within_a_few_centimetres():
    draw = random.Random(0)
    for yaw in (0.4, math.pi / 2, math.pi, -2.0):
        assert metres_until_accused(draw, OdometryErrors(), yaw, True) < 0.01
        assert metres_until_accused(draw, OdometryErrors(0.01, 0.01, 0.03), yaw, True) < 0.4


def test_noise_and_unreported_slip_are_never_taken_for_that():
    draw = random.Random(1)
    for _ in range(60):
        errors = OdometryErrors(*(draw.choice((0, draw.uniform(0, 0.05))) for _ in range(3)))
        slip, turn = draw.uniform(-0.15, 0.15), draw.choice((0, draw.uniform(-1, 1)))
        yaw = draw.choice((-slip, draw.uniform(-math.pi, math.pi)))
        assert metres_until_accused(draw, errors, yaw, False, slip, turn) == math.inf
