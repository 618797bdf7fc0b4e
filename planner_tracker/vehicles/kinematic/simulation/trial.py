"""One whole drive of the tracker from rest, against effects that aim at the peaks of its legs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from random import Random
from typing import Any, NamedTuple

import numpy as np

from planner_tracker.certificate.kinematic import KinematicCertificate
from planner_tracker.certificate.law import creep
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.path import Path
from planner_tracker.motion.states import Command, Fault, TrackerState
from planner_tracker.vehicles.kinematic.gauge import BLIND_STOP, ROUNDING, KinematicGauge
from planner_tracker.vehicles.kinematic.simulation.adversary import Shares, Situation, pushing
from planner_tracker.vehicles.kinematic.simulation.legs import Layout, Leg
from planner_tracker.vehicles.kinematic.simulation.plant import KinematicPlant
from planner_tracker.vehicles.kinematic.simulation.response import OUTWARDS
from planner_tracker.vehicles.record_seam import AGAINST, NO_PLAN

CLAIMS = ("position", "heading", "ends", "blind", "stop", "speed")
"""The bounds; those of the footprint's ends; the margin of a blind stop; the stopping distance;
and the speed that the piece under the vehicle allows."""
_COLUMNS = ("t", "phase", "speeding", "stopping", *AGAINST, *KinematicGauge.columns)
_PROGRESS = _COLUMNS.index("progress") - _COLUMNS.index(AGAINST[0])
_ASKED = (TrackerState.STOP_REQUESTED, TrackerState.ODOMETRY_STALE)
_STANDING = 1e-4
"""m/s."""


class Trial(NamedTuple):
    """All that a drive depends on, besides the certificate and the effects."""

    legs: tuple[Leg, ...]
    seed: int = 0
    yaw: float = math.pi / 4
    """At the first leg's last peak. On a diagonal, the jitter of both axes adds up."""


class Worst(NamedTuple):
    share: float
    time: float


@dataclass
class Outcome:
    """What a trial reached."""

    worst: dict[tuple[int, str], Worst] = field(default_factory=dict)
    """By tier and claim."""
    alarms: list[tuple[float, Fault]] = field(default_factory=list)
    """Halts that no one asked for."""
    seconds: float = 0.0
    tier_changes: int = 0
    """In motion."""
    mishaps: list[str] = field(default_factory=list)


class _Aimed:
    """An adversary that follows `signs`, which the drive keeps up to date."""

    eager = True

    def __init__(self) -> None:
        self.signs = OUTWARDS
        self.direction = 1
        self.hurried = False
        """Whether delays and the measured speed aim at the speed instead."""
        self.slant = 0.0
        """What a metre of error along the path does to the command, against one to the right."""

    def shares(self, plant: Situation) -> Shares:
        signs, direction = self.signs, self.direction
        cos, sin, slant = math.cos(plant.body.yaw), math.sin(plant.body.yaw), self.slant * direction
        return pushing(1.0, plant)._replace(
            sideways_slip=signs.sideways * direction,
            steering_slip=signs.heading,
            x=signs.command * math.copysign(1.0, sin + slant * cos),
            y=signs.command * math.copysign(1.0, slant * sin - cos),
            yaw=-signs.command * direction,
            speed=direction if self.hurried else -direction,
        )

    def steering_lag(self, turn: float) -> float:
        return -1.0 if turn * self.signs.wheels > 0 else 1.0

    def delay(self, turn: float, gain: float) -> float:
        return 0.0 if (gain if self.hurried else turn * self.signs.command) > 0 else 1.0


class Rollout:
    """Drives one trial. `new_tracker` makes the product's own tracker, with its monitor.

    Timing that is scaled up is hidden from that monitor, which would else refuse to drive.
    """

    def __init__(
        self,
        certificate: KinematicCertificate,
        effects: Effects,
        trial: Trial,
        new_tracker: Callable[[KinematicCertificate], Any],
    ) -> None:
        self._certificate, self._car, self._trial = certificate, certificate.vehicle, trial
        self._tracker, self._random = new_tracker(certificate), Random(trial.seed)
        self._layouts = [Layout(certificate, leg) for leg in trial.legs]
        wheels = self._random.uniform(-1, 1) * self._car.max_steering
        start = (0.0, 0.0, trial.yaw - self._layouts[0].turn)
        self._plant = KinematicPlant(self._car, start, 0.0, replace(effects, mode="worst"), wheels)
        # The law reads no speed. Noise beyond the spec would only keep the vehicle from starting.
        sizes = self._plant.sizes
        self._plant.sizes = replace(
            sizes, speed_jitter=min(sizes.speed_jitter, self._car.speed_jitter)
        )
        self._plant.adversary = self._adversary = _Aimed()
        self._gauge = KinematicGauge(certificate, estimated=False, cover="")
        self._rows: list[tuple[float, ...]] = []
        self._outcome = Outcome()
        self._count, self._driven, self._progress = 0, 0.0, 0.0
        self._fastest, self._creep = 0.0, creep(self._car)
        self._sample: tuple[float, ...] = ()

    def run(self) -> Outcome:
        self._step()
        for number, layout in enumerate(self._layouts):
            self._drive(number, layout)
            if self._outcome.alarms:
                break
        self._outcome.seconds = self._plant.time
        self._judge(np.array(self._rows).reshape(-1, len(_COLUMNS)))
        return self._outcome

    def _drive(self, number: int, layout: Layout) -> None:
        """From a vehicle that rests, or is about to, until it rests again."""
        car, tracker, plant, leg = self._car, self._tracker, self._plant, layout.leg
        tracker.resume()
        latest = plant.time + 2 * self._certificate.rest_time(car.max_speed + car.speed_jitter) + 1
        while tracker.state.halted or not tracker.control.is_at_rest():
            if plant.time > latest:
                cause = "the odometry's speed never showed the vehicle at rest"
                self._outcome.alarms.append((plant.time, Fault(tracker.state, cause)))
            if not self._is_calm():
                return
            self._step()
        self._adversary.direction, self._adversary.slant = layout.direction, 0.0
        self._adversary.hurried = leg.uneven
        if leg.edge is not None:
            self._adversary.signs = OUTWARDS
        self._step()
        path, origin = layout.path(self._sample, number, plant.time)
        tracker.set_plan(path, plant.time + car.delay)
        self._progress = origin
        mishap_at = origin + leg.moment * layout.peaks[-1].distance
        mishap, blind_until, moved_at = leg.mishap, -math.inf, plant.time
        patience = self._certificate.longest_wait + 1.0
        while plant.time < moved_at + patience:
            if leg.edge is None and plant.body.speed and tracker.command.leg == number:
                self._take_aim(layout, path, origin)
            if mishap != "none" and self._progress >= mishap_at:
                self._outcome.mishaps.append(mishap)
                if mishap == "stop":
                    tracker.stop()
                elif mishap == "lost":
                    blind_until = math.inf
                else:
                    longest = tracker.monitor.limits.stale_after - car.delay
                    blind_until = plant.time + self._random.uniform(0, longest - car.period)
                mishap = "none"
            self._step(blind=plant.time + car.period <= blind_until)
            self._is_calm()
            if abs(plant.body.speed) > _STANDING or plant.speed_command or tracker.command.speed:
                moved_at = plant.time
                patience = 0.0 if tracker.state.halted else patience
                patience = max(patience, car.period / 2)
            elif self._progress > path.stop - 2 * layout.tiers[-1].stop_error:
                break

    def _is_calm(self) -> bool:
        fault, alarms = self._tracker.fault, self._outcome.alarms
        if fault and fault.state not in _ASKED and not alarms:
            alarms.append((self._plant.time, fault))
        return not alarms

    def _take_aim(self, layout: Layout, path: Path, origin: float) -> None:
        adversary, done = self._adversary, self._progress - origin
        for peak, tier in zip(layout.peaks, layout.tiers, strict=True):  # noqa: B007
            if done <= peak.distance:
                break
        adversary.signs = peak.response.at(peak.distance - done)
        gains = self._certificate.laws[tier.law].controller
        piece = path.pieces[path.index_at(self._progress)]
        adversary.slant = (gains["heading"] * piece.curvature + piece.sharpness) / gains["offset"]

    def _step(self, blind: bool = False) -> None:
        """On to the next sample. While `blind`, the watchdog looks as seldom as it may."""
        car, plant, tracker = self._car, self._plant, self._tracker
        t, before = self._count * car.period, tracker.command
        self._count += 1
        if blind:
            self._watch(t)
        self._advance(t)
        sample = plant.measure()
        if not blind:
            self._sample = sample
            command = tracker.update(t, sample, t + car.delay)
            plant.apply(command.steering, command.speed, t)
            changed = command.tier != before.tier and command.leg == before.leg
            self._outcome.tier_changes += changed and bool(before.speed or command.speed)
        self._record(t, tracker.command, before)

    def _advance(self, time: float) -> None:
        """Count the metres that the wheels roll, which leave out the slip to the side."""
        plant, body = self._plant, self._plant.body
        start = body.x, body.y
        plant.advance(time)
        self._driven += math.dist(start, (body.x, body.y)) / math.hypot(
            1, plant.sizes.slips(abs(math.tan(body.steering)))[0]
        )

    def _watch(self, until: float) -> None:
        plant, tracker = self._plant, self._tracker
        late = tracker.monitor.limits.stale_after + 0.999 * tracker.model.watchdog_period
        now = max(tracker.monitor.stamp + late, plant.time)
        if now <= until:
            self._advance(now)
            if command := tracker.tick(now):
                plant.apply(command.steering, command.speed)

    def _record(self, t: float, command: Command, before: Command) -> None:
        body, path = self._plant.body, self._tracker.course
        state = (body.x, body.y, body.yaw)
        phase, values = self._gauge.measure(t, state, None, path, command.state, command)
        if phase != NO_PLAN:
            self._progress = values[_PROGRESS]
            allowed = path.pieces[path.index_at(self._progress)].speeds[command.tier]
            if command.speed and command.stamp == t:
                self._driven, self._fastest = 0.0, max(abs(command.speed), abs(before.speed))
            speed = abs(body.speed) / (1 + self._car.speed_error)
            self._fastest = max(self._fastest, speed)
            stop = self._certificate.tiers[command.tier].stopping_distance(self._fastest)
            # A vehicle that counts as at rest may still creep, also on a piece that allows nothing.
            speeding = speed / (allowed + self._certificate.rest_speed)
            self._rows.append((t, phase, speeding, self._driven / (stop + self._creep), *values))

    def _judge(self, table: np.ndarray) -> None:
        def column(name: str) -> np.ndarray:
            return table[:, _COLUMNS.index(name)]

        footprint, gauge = self._car.footprint, self._gauge
        blind, allowance = column("phase") == BLIND_STOP, gauge.allowance(column)
        offset, sine = column("e2"), np.sin(column("e3"))
        front, rear = (
            np.abs(offset + footprint.front * sine),
            np.abs(offset - footprint.rear * sine),
        )
        beyond = gauge.overhang(column) - allowance - ROUNDING
        for index in np.unique(column("tier")).astype(int).tolist():
            tier, rows = self._certificate.tiers[index], column("tier") == index
            ends = np.maximum(
                front / (tier.front_bound + allowance), rear / (tier.rear_bound + allowance)
            )
            # The outline is the claim that plans rely on. Inside it, the ends show how near it was.
            room = np.where(beyond > 0, 1 + beyond / (tier.front_bound + allowance), 0.0)
            shares = (
                column("position_error") / tier.position_bound * ~blind,
                np.abs(column("e3")) / tier.heading_bound * ~blind,
                np.maximum(ends, room) * ~blind,
                np.maximum(np.minimum(ends, 1.0), room) * blind,
                column("stopping"),
                column("speeding"),
            )
            for claim, share in zip(CLAIMS, shares, strict=True):
                row = int(np.where(rows, share, -math.inf).argmax())
                self._outcome.worst[index, claim] = Worst(float(share[row]), float(table[row, 0]))
