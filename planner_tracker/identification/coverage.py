"""What a log exercised. Figures that were measured there say nothing of the rest."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from planner_tracker.identification.evidence import Steering
from planner_tracker.identification.samples import Samples, smooth, spread
from planner_tracker.rounding import down
from planner_tracker.specs.kinematic import KinematicVehicle
from planner_tracker.specs.linkage import MIN_STEERING

NEAR = 0.8
"""The share of a limit that counts as reaching it."""
_HELD = 0.5
"""Seconds for which it must be reached, all told."""


class Coverage:
    """`untried` has a phrase for each limit that the log did not reach, by its key.

    `cut` is the vehicle with those limits at what it did reach. `doubts` are sentences on what no
    limit can keep a drive away from.
    """

    def __init__(self, samples: Samples, car: KinematicVehicle, shown_braking: float) -> None:
        self._samples, self.cut = samples, car
        self.untried: dict[str, str] = {}
        self.doubts: list[str] = []
        speed = smooth(samples.t, samples.along * samples.linked, 0.5)
        for key, field, sign, what in (
            ("limits.speed", "max_speed", 1, "top speed"),
            ("limits.reverse_speed", "reverse_speed", -1, "top speed in reverse"),
        ):
            seen = self._highest(sign * speed)
            if sign < 0 and car.reverse_speed and seen < max(0.1 * car.reverse_speed, 0.011):
                self.untried[key] = "reverse: the log shows only driving forwards"
                self.cut = replace(self.cut, reverse_speed=0.0)
            else:
                self._hold(key, field, seen, what, "m/s")
        steering = Steering(samples, car, car.steering_rate)
        self._hold_lock(steering)
        lateral = self._highest(
            np.abs(smooth(samples.t, samples.turn * samples.linked, 0.5) * speed)
        )
        top = max(self.cut.max_speed, self.cut.reverse_speed)
        if lateral < NEAR * top**2 / self.cut.turning_radius / 2:
            self._hold("limits.lateral_acceleration", "lateral_acceleration", lateral, "cornering")
        # A stop from a low speed never needs the brakes' limit, and so cannot show it.
        if shown_braking < NEAR * min(top / car.speed_lag[1], car.braking):
            shown = f"{shown_braking:.2g} of {car.braking:g} m/s²"
            self.doubts.append(f"hard braking: the log shows {shown}, and every stop counts on it")
        self._doubt_rest(steering, car)
        crawling = samples.gentle & samples.moving & (np.abs(speed) < 0.2 * top)
        if (
            samples.seconds(crawling & (np.abs(steering.curvature) > 0.5 / self.cut.turning_radius))
            < 1
        ):
            self.doubts.append("a tight turn at a crawl, which plans use where room is short")

    def _highest(self, values: np.ndarray) -> float:
        samples = self._samples
        ranked = np.sort(values[samples.gentle & samples.moving])
        return max(float(ranked[-min(math.ceil(_HELD / samples.usual_span), len(ranked))]), 0.0)

    def _hold(self, key: str, field: str, seen: float, what: str, unit: str = "m/s²") -> None:
        if seen < NEAR * (stated := getattr(self.cut, field)):
            self.untried[key] = f"{what}: the log shows {seen:.2g} of {stated:g} {unit}"
            self.cut = self.cut.changed(**{field: max(down(seen), 0.01)})

    def _hold_lock(self, steering: Steering) -> None:
        linkage = self.cut.linkage
        limits, phrases = {}, []
        for side, sign, surely in (("right", -1, steering.high), ("left", 1, steering.low)):
            seen = self._highest(sign * (surely - linkage.offset) / linkage.gain)
            stated = abs(getattr(linkage, side))
            if seen < NEAR * stated:
                limits[side] = sign * max(down(seen), MIN_STEERING)
                phrases.append(f"{seen:.2g} of {stated:g} rad to the {side}")
        if limits:
            self.untried["limits.steering"] = f"full lock: the log shows {' and '.join(phrases)}"
            self.cut = self.cut.with_linkage(replace(linkage, **limits))

    def _doubt_rest(self, steering: Steering, car: KinematicVehicle) -> None:
        samples = self._samples
        if samples.seconds(samples.resting) < 1.0:
            self.doubts.append("a rest: the jitter is measured in motion alone, and may be more")
        if not car.steers_at_rest:
            return
        standing = (samples.speed_command.high.at(samples.t) == 0) & ~samples.moving
        standing &= samples.speed_command.low.at(samples.t) == 0
        turned = np.cumsum(np.diff(steering.curvature, prepend=0.0) * standing * samples.linked)
        change = np.abs(turned - np.interp(samples.t - 5.0, samples.t, turned))
        leaving = samples.moving & samples.gentle & spread(samples.t, standing, after=1.0)
        if not (change[leaving] > 0.3 / car.turning_radius).any():
            self.doubts.append("steering at rest: the proof needs the wheels to turn there too")
