"""The search over whole drives: run-up, entry, certified steps, and every kind of stop."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner_tracker.certificate import Certificate, Vector
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.plan import Phase, Plan
from planner_tracker.motion.states import Command, TrackerOptions, TrackerState
from planner_tracker.vehicles.tyre.planning.margins import Inflation
from planner_tracker.vehicles.tyre.simulation.adversary import factors_at, limits_of
from planner_tracker.vehicles.tyre.simulation.excursion import room_used
from planner_tracker.vehicles.tyre.simulation.manoeuvres import bang_bang, plan_of, stepped
from planner_tracker.vehicles.tyre.simulation.plant import Plant
from planner_tracker.vehicles.tyre.tracking.control import TyreControl
from planner_tracker.vehicles.tyre.tracking.envelope import BRIDGED, WATCHDOG_PERIOD

CLAIMS = {
    "run_up": "the run-up's margins",
    "entry": "the funnel, at the entry",
    "funnel": "the funnel",
    "bound": "the bounds",
    "braking": "the margins of braking",
    "room": "the room around the plan",
}
"""What a drive must keep to."""
ENDINGS = ("as planned", "with lost odometry", "with a stop", "with a stop and lost odometry")


@dataclass(frozen=True)
class Journey:
    """All that the adversary chooses of one drive. Shares run from -1 to 1."""

    steps: Vector
    """For each certified step, the shares of its steps in turn rate and speed."""
    yaw: float
    parameters: Vector
    signs: Vector
    """Of the four disturbances and the six estimate errors, at the start."""
    flips_at: float
    """Share of the drive's time at which those change sign."""
    greedy: bool
    """Choose them at each sample instead, to raise the error fastest."""
    ending: str = ENDINGS[0]
    ends_at: float = 0.0
    """Share of the drive's time at which that happens; if negative, near the plan's own stop."""


def journeys(certificate: Certificate, seed: int) -> Iterator[Journey]:
    """The endings in turn, half of them around the start of the plan's own stop."""
    random, car = np.random.default_rng(seed), certificate.vehicle
    across = (car.max_speed - car.min_speed) / car.max_speed_step
    longest = round(min(max(across, 2 * car.max_turn_rate / car.max_turn_rate_step, 10), 60))
    for ending in itertools.cycle((*ENDINGS, ENDINGS[1])):
        steps = bang_bang(car, random.choice((3, longest)), random)
        if random.random() < 0.5:
            steps[:, 1] = 1
        yield Journey(
            steps,
            random.choice((0, math.pi / 4)),
            random.choice((-1.0, 1.0), 4),
            random.choice((-1.0, 1.0), 10),
            random.choice((0.0, random.random(), 1.0)),
            random.random() < 0.5,
            ending,
            random.random() if random.random() < 0.5 else -random.random(),
        )


class Drives:
    """Drives journeys with the tracker's own control, at the slowest timing that is covered."""

    def __init__(self, certificate: Certificate, effects: Effects) -> None:
        """Raises Refusal if a run-up may miss the funnel."""
        self._certificate, self._effects = certificate, replace(effects, mode="worst")
        self.inflation = Inflation(certificate)
        self.inflation.envelope.require_entry()
        self._sizes = self._effects.sizes(certificate.vehicle.uncertainty)
        if not certificate.vehicle.uncertainty.period:  # Continuous control, as near as need be.
            self._sizes = replace(self._sizes, period=self.inflation.envelope.entry.dynamics.step)

    def plan(self, journey: Journey) -> Plan:
        """From the pose that is measured while the true one is the origin's, turned by `yaw`."""
        car = self._certificate.vehicle
        x, y, turned = (journey.signs * limits_of(self._sizes))[4:7].tolist()
        yaw = journey.yaw + turned
        inputs = [(0.0, car.min_speed)]
        for shares in journey.steps.tolist():
            inputs.append(stepped(car, inputs[-1], *shares))
        rear = (x - car.l_rear * math.cos(yaw), y - car.l_rear * math.sin(yaw), yaw)
        return plan_of(self._certificate, inputs, rear, from_rest=True)

    def run(self, journey: Journey) -> dict[str, float]:
        """For each of CLAIMS, the largest share of its limit. Above 1 is an escape."""
        certificate, plan, sizes = self._certificate, self.plan(journey), self._sizes
        factors = factors_at(sizes, journey.parameters.tolist())
        plant = Plant(certificate, (0.0, 0.0, journey.yaw), 0.0, self._effects, factors)
        plant.plan = plan
        control = TyreControl(certificate, TrackerOptions())
        control.admit(plan, None, halted=False)
        stop_at, lost_at = self._moments(journey, plan)
        shares, track = dict.fromkeys(CLAIMS, 0.0), []
        t, heard, halted = 0.0, 0.0, None
        while t < plan.end + 5 and (plant.state[4] > 0 or (t < plan.end and not halted)):
            plant.advance(t)
            track.append((t, *plant.state[:3]))
            if not halted and t <= lost_at:
                self._judge(plan, plant, shares)
            flipped = journey.signs * (-1 if t > journey.flips_at * plan.end else 1)
            seen = plant.measure(None if journey.greedy and t else flipped.tolist())
            command: Command | None
            if t <= lost_at:
                control.observe(t, seen)
                if not halted:
                    command, fault = control.follow(t, seen)
                    asked = TrackerState.STOP_REQUESTED if t >= stop_at else None
                    if halted := fault.state if fault else asked:
                        control.halt(t)
                if halted:
                    command = control.stopping(t, seen, False, halted)
                heard = t
            elif t - heard > BRIDGED:
                control.halt(t)
                command = control.stopping(t, None, True, halted := TrackerState.ODOMETRY_STALE)
            else:
                command = control.bridge(t)
            if command:
                control.sent(command, t)
                plant.apply(command.steering, command.acceleration, t)
            if t + sizes.period > lost_at:
                lost_at = heard
            t = round(t + (sizes.period if t < lost_at else WATCHDOG_PERIOD), 9)
        rows = np.array(track)
        shares["room"] = float(room_used(self.inflation, plan, rows[:, 0], rows[:, 1:]).max())
        return shares

    def _moments(self, journey: Journey, plan: Plan) -> tuple[float, float]:
        """When the stop is asked for, and when the odometry ends."""
        moment = journey.ends_at * plan.end
        if moment < 0:
            moment = plan.segments[-1].start + (journey.ends_at + 0.3) * 0.4
        stops, loses = ("stop" in journey.ending, "lost" in journey.ending)
        lost_at = moment + 0.1 * stops if loses else math.inf
        return moment if stops else math.inf, max(lost_at, 0.0)

    def _judge(self, plan: Plan, plant: Plant, shares: dict[str, float]) -> None:
        certificate, t = self._certificate, min(plant.time, plan.end - 1e-9)
        at = plan.at(t)
        whole = (*plant.state, plant.steering)[: len(certificate.error_bounds)]
        error = certificate.error(whole, at.x_hat, at.u_hat)
        position, heading = self.inflation.envelope.margins_at(plan, t)
        name = {Phase.RUN_UP: "run_up", Phase.CERTIFIED: "bound"}.get(at.phase, "braking")
        found = {name: max(math.hypot(error[0], error[1]) / position, abs(error[2]) / heading)}
        if at.phase == Phase.CERTIFIED:
            found["funnel"] = certificate.level(at.elapsed, error, at.x_hat, at.u_hat)
            found["entry"] = shares["entry"] or found["funnel"]
        for claim, share in found.items():
            shares[claim] = max(shares[claim], float(share))


def search_drives(
    certificate: Certificate, effects: Effects, count: int
) -> dict[str, tuple[float, Journey]]:
    """For each of CLAIMS, the largest share of its limit in `count` drives, and that drive.

    Every third drive is a change of the one that has come nearest to any limit outside the proof.
    """
    drives, random = Drives(certificate, effects), np.random.default_rng(effects.seed)
    worst: dict[str, tuple[float, Journey]] = {}
    fresh = journeys(certificate, effects.seed)
    for number, journey in zip(range(count), fresh, strict=False):
        if number % 3 == 2:
            rivals = (worst[claim] for claim in ("run_up", "entry", "braking", "room"))
            best = max(rivals, key=lambda found: found[0])
            genes = random.choice(("parameters", "signs", "flips_at", "ends_at", "steps"), 2)
            journey = replace(best[1], **{gene: getattr(journey, gene) for gene in genes.tolist()})
        for claim, share in drives.run(journey).items():
            if claim not in worst or not share <= worst[claim][0]:
                worst[claim] = (share, journey)
    return worst
