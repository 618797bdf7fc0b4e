"""How far a stop with the steering held may take the footprint out of its tier's outline.

The vehicle is compared with a ghost that drives the same distance on the path. Two bounds hold,
and the smaller one counts. docs/proof-kinematic.md derives both.
"""

from __future__ import annotations

import math

from planner_tracker.certificate.law import Law, levers
from planner_tracker.specs.kinematic import KinematicVehicle

_CELLS = 4


class BlindStop:
    """For one law and direction. `length` is the stop's, and `sharpness` the path's along it."""

    def __init__(self, car: KinematicVehicle, law: Law, direction: int) -> None:
        self._car, self._law, self._bound = car, law, law.bound
        self._curvature = curvature = law.limits["curvature"]
        self._slip = law.slips(car)[0]
        ends = ("front", "rear") if direction > 0 else ("reverse_front", "reverse_rear")
        self._ends = [(levers(car)[end], law.bound[end]) for end in ends]
        position, heading = law.bound["position"], law.bound["heading"]
        cancelled = curvature * (curvature * position + heading**2 / 2) / (1 - curvature * position)
        self._push = law.bound["push"] / car.wheelbase + cancelled
        window = car.delay + car.steering_dead_time
        self._in_flight = law.bound["turning"] * (car.period + window)
        self._settling = law.bound["lag"] + window

    def excess(self, speed: float, length: float, sharpness: float) -> float:
        """Metres, from a true speed of at most `speed`."""
        if not self._car.steers_at_rest:
            return self._apart(length, sharpness)  # Centred wheels hold no feedback.
        return min(self._apart(length, sharpness), self._jointly(speed, length, sharpness))

    def _apart(self, length: float, sharpness: float) -> float:
        """Every error at its own worst. This is the better bound for a short stop."""
        bound, bend, blind = self._bound, sharpness * length, self._bound["blind_curvature"]
        slope = bound["heading"] + self._slip + bound["position"] * self._curvature
        strayed = (slope + (blind / 2 + bend / 6) * length) * length
        return strayed + self._car.body_radius * (blind + bend / 2) * length

    def _jointly(self, speed: float, length: float, sharpness: float) -> float:
        """The held command still steers back towards the path, so the errors partly cancel."""
        car, heading, step = self._car, self._bound["heading"], length / _CELLS
        kick = min(speed * self._settling, length) / car.wheelbase
        places = [k * step for k in range(_CELLS + 1)]
        turned = [self._largest(0.0, 1.0, at, kick, (0.0, 1.0), heading) for at in places]
        sideways = 0.0
        for lever, bound in self._ends:
            # A quadratic in the distance stays within the hull of its Bézier points.
            points = [(at, at * at / 2, at) for at in places]
            points += [(at + step / 2, at * (at + step) / 2, at + step) for at in places[:-1]]
            for at, square, far in points:
                weights = 1.0, at + lever, square + lever * at, kick * (far + abs(lever))
                pushed = self._push * (far / 2 + abs(lever)) * far
                sideways = max(
                    sideways, self._largest(*weights, (1.0, lever), bound) + pushed - bound
                )

        swept, bent = self._curvature * length, sharpness * length**2 / 2
        lever, half = max(car.footprint.front, car.footprint.rear), car.footprint.width / 2
        ahead = self._bound["position"] * swept
        sideways += ahead * swept / 2 + bent * (length / 3 + lever)
        most = 0.0
        for k, far in enumerate(places[1:]):
            angle = max(turned[k : k + 2]) + (self._push + sharpness * far / 2) * far
            rest, most = self._curvature * (length - places[k]), max(most, angle)
            sideways += step * (self._slip + ((angle + rest) ** 3 - rest**3) / 6)
            ahead += step * (self._slip * (angle + rest) + angle * (angle / 2 + rest))
        (_, front), (_, rear) = self._ends
        taper = abs(front - rear) / (car.footprint.front + car.footprint.rear)
        sideways += lever * most**3 / 6 + taper * (ahead + half * most + lever * most**2 / 2)
        return math.hypot(sideways, ahead + half * max(most - heading, bent))

    def _largest(
        self,
        offset: float,
        heading: float,
        feedback: float,
        wheels: float,
        known: tuple[float, float],
        bound: float,
    ) -> float:
        """Of a weighted sum of y, ψ, the held feedback and the wheels' lag, on the proved set.

        The sum of y and ψ with the weights `known` is at most `bound`.
        """
        gains = self._law.controller
        offset, heading = offset - feedback * gains["offset"], heading - feedback * gains["heading"]
        return min(
            self._support(offset, heading, wheels),
            bound + self._support(offset - known[0], heading - known[1], wheels),
        )

    def _support(self, offset: float, heading: float, wheels: float) -> float:
        """The wheels lag by at most the larger of z and what the commands in flight differ."""
        sizes = []
        for a, b, c, p, _ in self._law.storage:
            plane = (c * offset**2 - 2 * b * offset * heading + a * heading**2) / (a * c - b * b)
            in_flight = math.sqrt(max(plane, 0.0)) + wheels * self._in_flight
            sizes.append(max(math.sqrt(plane + wheels**2 / p), in_flight))
        return min(sizes)
