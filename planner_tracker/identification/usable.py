"""Why a log shows nothing. Each check raises Refusal with the cause, or InputError for units."""

from __future__ import annotations

import numpy as np

from planner_tracker.errors import InputError, Refusal
from planner_tracker.identification.evidence import Track
from planner_tracker.identification.nominal import WINDOW, Loop, ServoFit, Windows
from planner_tracker.identification.samples import Samples, smooth
from planner_tracker.identification.timing import Timing
from planner_tracker.specs.kinematic import KinematicVehicle
from planner_tracker.specs.linkage import GAINS, MAX_OFFSET

LEAST_MOTION = 8.0
"""Seconds."""
_INSTANT = 0.012
"""Seconds. No servo or motor has so short a lag."""
_COMPUTED = (
    "the odometry is computed from the commands, so this log shows nothing of the vehicle: {}. "
    "Record a pose that is measured: by a lidar, an IMU, satellites or motion capture"
)


def check_units(timing: Timing, turn_rates: bool) -> None:
    steering = np.abs(timing.commands[:, 1])
    if not turn_rates and np.mean(steering > 1.6) > 0.1:
        raise InputError(f"the steering commands reach {steering.max():.3g}; they must be radians")
    if np.mean(np.abs(np.diff(timing.odometry[:, 3])) > 0.5) > 0.1:
        raise InputError("the yaw changes by over 0.5 from sample to sample; it must be radians")


def check_motion(samples: Samples, car: KinematicVehicle) -> None:
    moving, t = samples.moving, samples.t
    if (seconds := samples.seconds(moving)) < LEAST_MOTION:
        told = samples.speed_command.low.at(t).clip(0) - samples.speed_command.high.at(t).clip(
            None, 0
        )
        cause = "" if told.any() else ", and is never told to drive"
        raise Refusal(
            f"no usable excitation: the vehicle moves for only {seconds:.1f} s{cause}. "
            f"A fit needs {LEAST_MOTION:g} s at least, and two minutes are better"
        )
    windows = Windows(samples, samples.linked)
    along, across = windows.sums(samples.along), windows.sums(samples.across)
    driven = windows.sums(samples.speed * samples.span)
    if not 0.5 < (scale := along @ driven / (along @ along + 1e-18)) < 2 or (
        across @ across > along @ along
    ):
        raise Refusal(
            f"the odometry's speed is {scale:.2f} times that of its poses along their yaw. It must "
            "be in the vehicle's frame, with x forwards, and negative in reverse"
        )
    steered = samples.gentle & samples.steering_known
    for what, seconds in (
        ("steering", len(Windows(samples, steered)) * WINDOW),
        ("speed", samples.seconds(samples.obeying & samples.speed_known & moving)),
    ):
        if seconds < LEAST_MOTION / 2:
            raise Refusal(
                f"no usable excitation: in only {seconds:.1f} s of the motion is the {what} "
                "command known. Elsewhere it is beyond the spec's limits, or the log is broken"
            )
    angles = samples.steering_command.likely.at(t)[steered & moving]
    if angles.std() < 0.02 * car.max_steering:
        raise Refusal(
            "no usable excitation: the steering command hardly changes while the vehicle moves. "
            "Steer sharply to both sides"
        )
    pace = np.abs(smooth(t, samples.speed * samples.span, 0.5))
    pace = pace[samples.obeying & (t < t[-1] - 0.5)]
    if (np.maximum.accumulate(pace) - pace).max() < 0.25 * pace.max():
        raise Refusal(
            "no usable excitation: the vehicle never slows down, so nothing shows how it stops"
        )


def check_servo(samples: Samples, servo: ServoFit, car: KinematicVehicle) -> None:
    loop = servo.loop
    if loop.gain < -loop.gain_doubt:
        raise Refusal("the vehicle turns against its steering commands; left must be positive")
    # A rate limit that the log reaches is a real servo's, however short or doubtful its lag.
    limited = servo.shown_rate > 0.8 * servo.rate and servo.rate < 12
    _check_loop(loop, "steering", "yaw", limited * car.max_steering / servo.rate / 4)
    if not GAINS[0] <= loop.gain <= GAINS[1] or abs(servo.offset) > MAX_OFFSET:
        raise Refusal(
            f"the wheels seem to stand at {loop.gain:.2f} × command {servo.offset:+.2f} rad, which "
            "is too far off to make up for. Check the wheelbase, and the command's unit"
        )
    if loop.lag < _INSTANT and not limited:
        track = Track(samples)
        jitter = 1.5 * track.position_jitter(samples.resting) + 1e-3 * car.wheelbase
        if loop.dead_time < 1.5 * samples.usual_span or track.sideways_slip(jitter) < 1e-3:
            raise Refusal(_COMPUTED.format("its yaw follows the steering command with no lag"))


def check_speed_loop(samples: Samples, loop: Loop) -> None:
    used = samples.obeying & samples.moving & samples.speed_known
    command, t = samples.speed_command.likely, samples.t[used]
    lately = np.array([command.at(t - k * samples.usual_span / 2) for k in range(-1, 6)])
    changing = np.ptp(lately, axis=0) > 0
    echoed = (np.abs(lately - samples.speed[used]) < 1e-6).any(axis=0)
    if echoed.mean() > 0.98 and echoed[changing].sum() > 0.9 * changing.sum():
        raise Refusal(_COMPUTED.format("its speed is the commanded one"))
    _check_loop(loop, "speed", "speed")
    if abs(loop.gain - 1) > 0.4:
        raise Refusal(f"the vehicle drives at {loop.gain:.2f} times the commanded speed, in m/s")


def _check_loop(loop: Loop, command: str, measured: str, slewing: float = 0.0) -> None:
    """A doubt of less than `slewing` seconds is small beside what the rate limit takes."""
    if loop.explained < 0.5:
        raise Refusal(
            f"the {measured} does not follow the {command} commands, which explain "
            f"{max(loop.explained, 0):.0%} of it. Are they those that the vehicle obeyed, and do "
            "they change enough to show beyond the jitter?"
        )
    response = loop.lag + loop.dead_time
    if loop.response_doubt > max(response, 0.15, slewing) or loop.gain_doubt > 0.25:
        raise Refusal(
            f"no usable excitation: the {command} answers in {response:.2f} ± "
            f"{loop.response_doubt:.2f} s. Change its command in sharp, large steps"
        )


def lever_note(samples: Samples, car: KinematicVehicle) -> list[str]:
    """A sentence if the poses swing out in turns as those of a point off the rear axle do."""
    windows = Windows(samples, samples.gentle)
    across, turn = windows.sums(samples.across), windows.sums(samples.turn)
    ahead = across @ turn / (turn @ turn)
    if abs(ahead) < 0.1 * car.wheelbase or ahead * (across @ turn) < 0.6 * (across @ across):
        return []
    where = "ahead of" if ahead > 0 else "behind"
    return [
        f"The poses move as if they were {abs(ahead):.2f} m {where} "
        f"the rear axle, which counts as slip. If they are, give --rear-axle {-ahead:.2f} 0, and "
        "the same to the tracker."
    ]
