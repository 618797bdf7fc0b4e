"""Search whole drives for the worst case of each tier, and say how near it came."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from random import Random
from typing import Any, NamedTuple

from planner_tracker.certificate.kinematic import KinematicCertificate
from planner_tracker.motion.effects import Effects
from planner_tracker.motion.states import Fault, TrackerState
from planner_tracker.vehicles.kinematic.simulation.legs import AIMS, MISHAPS, Leg
from planner_tracker.vehicles.kinematic.simulation.trial import CLAIMS, Outcome, Rollout, Trial

NewTracker = Callable[[KinematicCertificate], Any]
_TITLES = {
    "position": "the position error",
    "heading": "the heading error",
    "ends": "the error at an end of the footprint",
    "blind": "the footprint's overhang in a stop without odometry",
    "stop": "the stopping distance",
    "speed": "the speed",
}
_ROUNDS = ("position", "edge", "blind", "heading", "position", "edge", "ends", "position")
"""Each round aims one trial at that claim of every tier. Tours of several tiers go between."""
_TOLERANCE = 1 + 1e-9


class Finding(NamedTuple):
    """The largest share of a limit that was reached, when, and the trial that repeats it."""

    share: float
    time: float
    trial: Trial


@dataclass
class Findings:
    worst: dict[tuple[int, str], Finding] = field(default_factory=dict)
    """By tier and claim."""
    anchored: dict[tuple[int, str], Finding] = field(default_factory=dict)
    """The same, of the drives whose legs all start at the measured pose, as the planner's do."""
    alarms: list[tuple[Fault, Finding]] = field(default_factory=list)
    """The first halt of each name that no one asked for."""
    counts: Counter[str] = field(default_factory=Counter)
    """Of legs, changes of tier in motion, and each mishap."""
    seconds: float = 0.0

    @property
    def escapes(self) -> dict[tuple[int, str], Finding]:
        return {key: one for key, one in self.worst.items() if not one.share <= _TOLERANCE}

    def add(self, trial: Trial, outcome: Outcome) -> None:
        on_edge = any(leg.edge is not None for leg in trial.legs)
        for table in (self.worst,) if on_edge else (self.worst, self.anchored):
            for key, (share, time) in outcome.worst.items():
                if key not in table or not share <= table[key].share:
                    table[key] = Finding(share, time, trial)
        for time, fault in outcome.alarms:
            if all(fault.state is not known.state for known, _ in self.alarms):
                self.alarms.append((fault, Finding(math.nan, time, trial)))
        self.counts.update(outcome.mishaps, legs=len(trial.legs), changes=outcome.tier_changes)
        self.seconds += outcome.seconds


def falsify(
    certificate: KinematicCertificate, effects: Effects, trials: int, new_tracker: NewTracker
) -> Findings:
    """Drive so many trials. More trials begin with the same ones."""
    findings = Findings()
    for trial in itertools.islice(_Search(certificate, effects.seed, findings).trials(), trials):
        findings.add(trial, Rollout(certificate, effects, trial, new_tracker).run())
    return findings


class _Search:
    """Tries a few likely recipes for each claim, and then changes the best one so far."""

    def __init__(self, certificate: KinematicCertificate, seed: int, findings: Findings) -> None:
        self._tiers, self._random, self._findings = certificate.tiers, Random(seed), findings
        self._tried: Counter[tuple[int, str]] = Counter()

    def trials(self) -> Iterator[Trial]:
        for claim in itertools.cycle(_ROUNDS):
            for tier in self._tiers:
                yield Trial((self._aimed(tier.index, claim),), self._random.randrange(2**31))
            for _ in range(len(self._tiers) // 4 + 1):
                yield self._tour()

    def _aimed(self, index: int, claim: str) -> Leg:
        random, count = self._random, self._tried[index, claim]
        self._tried[index, claim] += 1
        if claim == "edge":
            edge = (0.0, 1.0)[count] if count < 2 else random.uniform(-0.5, 1.2)
            leg = self._any_leg((index,))._replace(edge=edge, moment=random.uniform(0.1, 0.7))
            return leg._replace(mishap=random.choice(("stop", "lost")))
        aim = random.choice(("front", "rear")) if claim == "ends" else claim
        leg = Leg((index,), aim, moment=random.uniform(1.0, 1.05))
        if claim == "blind":
            leg = leg._replace(mishap="lost", moment=random.uniform(0.97, 1.0))
        likely = ((1, 1, 1), (1, -1, -1), (1, 1, -1), (1, -1, 1), (0.35, 1, 1))
        best = self._findings.anchored.get((index, claim))
        if count < len(likely) - 3 * (claim != "position") or best is None:
            pace, bend, ramp = likely[count % len(likely)]
            return leg._replace(pace=pace, bend=bend, ramp=ramp)
        old = next((one for one in best.trial.legs if index in one.tiers), leg)
        leg = leg._replace(pace=old.pace, bend=old.bend, ramp=old.ramp, rebounds=old.rebounds)
        other = self._any_leg(leg.tiers)._replace(rebounds=not leg.rebounds)
        names = random.sample(("pace", "bend", "ramp", "rebounds"), random.choice((1, 1, 2)))
        return leg._replace(**{name: getattr(other, name) for name in names})

    def _tour(self) -> Trial:
        """Two legs, each of up to three tiers, with a mishap anywhere."""
        random, legs = self._random, []
        for _ in range(2):
            direction = random.choice(self._tiers).direction
            usable = [tier.index for tier in self._tiers if tier.direction == direction]
            count = min(random.randint(2, 3), len(usable))
            legs.append(self._any_leg(tuple(random.sample(usable, count))))
        return Trial(tuple(legs), random.randrange(2**31), random.uniform(-math.pi, math.pi))

    def _any_leg(self, tiers: tuple[int, ...]) -> Leg:
        random = self._random
        return Leg(
            tiers,
            random.choice(AIMS),
            min(random.uniform(0.25, 1.4), 1.0),
            max(-1.0, min(random.uniform(-1.5, 1.5), 1.0)),
            random.choice((-1.0, -1.0, 1.0, 1.0, random.uniform(-1, 1))),
            random.random() < 0.5,
            random.choice(MISHAPS),
            random.uniform(0.02, 1.05),
            uneven=random.random() < 0.3,
        )


def worst_case(
    certificate: KinematicCertificate, effects: Effects, trials: int, new_tracker: NewTracker
) -> tuple[list[str], list[str]]:
    """Search, and return the lines of the report and one sentence for each escape."""
    findings = falsify(certificate, effects, trials, new_tracker)
    counts, tiers, shown = findings.counts, certificate.tiers, CLAIMS[:-1]
    width = max(len(tier.name) for tier in tiers) + 2
    lines = [
        f"{certificate.name}: {trials} drives from rest, {findings.seconds:,.0f} s in all, "
        f"with effects at {effects.scale:g} times the spec",
        f"{counts['changes']} changes of tier in motion, {counts['stop']} stops on request, "
        f"{counts['lost']} losses of odometry and {counts['gap']} gaps in it",
        f"{'':{width + 9}}{'from the anchor':>20}  from anywhere that the entry test allows",
        f"{'tier':{width}}{'bound':>9}" + "".join(f"{name:>10}" for name in (*shown[:2], *shown)),
    ]
    used: list[tuple[float, float]] = []
    for tier in tiers:
        row = f"{tier.name:{width}}{tier.position_bound:7g} m"
        if (tier.index, "position") not in findings.anchored:
            lines.append(f"{row}  not driven; give more --trials")
            continue
        shares = [findings.anchored[tier.index, claim].share for claim in shown[:2]]
        shares += [findings.worst[tier.index, claim].share for claim in shown]
        used.append((shares[0], shares[2]))
        lines.append(row + "".join(f"{share:10.0%}" for share in shares))
    ranked = sorted(findings.escapes.items(), key=lambda item: item[1].share)
    escapes = list(
        {
            claim: f"{_TITLES[claim]} reached {found.share:.1%} of its limit in the tier "
            f"'{tiers[index].name}', {found.time:.2f} s into a drive"
            for (index, claim), found in ranked
        }.values()
    )
    for fault, found in findings.alarms:
        text = f"the tracker halted {found.time:.2f} s into a drive: {fault.message}"
        # Outside the spec the monitor should speak up, and a leg may always be refused.
        false_alarm = effects.scale <= 1 and fault.state is not TrackerState.PLAN_REFUSED
        if false_alarm or fault.state is TrackerState.LEFT_FUNNEL:
            escapes.append(text)
        else:
            lines.append(f"note: {text}")
    if not escapes and used:
        anchored, any_leg = (f"{min(one):.0%} to {max(one):.0%}" for one in zip(*used, strict=True))
        lines.append(
            f"no escape found; by tier, the worst case used {any_leg} of the bound, "
            f"and {anchored} on legs that start at the measured pose"
        )
    return lines, escapes
