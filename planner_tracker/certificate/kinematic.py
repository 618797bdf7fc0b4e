"""A certificate of the kinematic model at run time: its vehicle, its laws and its tiers."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from planner_tracker.certificate import tier_claims
from planner_tracker.certificate.blind import BlindStop
from planner_tracker.certificate.departure import Departure
from planner_tracker.certificate.document import Document
from planner_tracker.certificate.law import Law, creep
from planner_tracker.certificate.stopping import Brakes
from planner_tracker.certificate.tier import Tier
from planner_tracker.errors import Refusal
from planner_tracker.reading.fields import Fields
from planner_tracker.specs.kinematic import read_kinematic

FORMAT_VERSION = 2
MAX_TIERS = 32


class KinematicCertificate(Document):
    """Tiers of speed and curvature, each with a law and its bounds. Loading checks no proof."""

    sample_time = 0.1
    """Seconds between the planner's steps. The proof does not depend on it."""
    exact = True
    has_vehicle = True

    def __init__(self, data: Mapping[str, Any], source: str = "certificate") -> None:
        super().__init__(data, source)
        top = Fields(data, source)
        if top.integer("format_version") != FORMAT_VERSION:
            raise top.error("format_version", f"must be {FORMAT_VERSION} for the kinematic model")
        problem = top.section("problem").only("vehicle", "laws", "tiers")
        problem.section("vehicle").choice("model", ("kinematic",))
        self.vehicle = car = read_kinematic(problem.section("vehicle"))
        self.name = car.name
        entries = problem.sections("tiers")
        if not 0 < len(entries) <= MAX_TIERS:
            raise problem.error("tiers", f"expected 1 to {MAX_TIERS}, found {len(entries)}")
        names = dict.fromkeys(entry.only("law", "speed").text("law") for entry in entries)
        for section in (problem.section("laws"), *map(top.section, ("controller", "bound"))):
            section.only(*names)
        self.laws = {name: Law.read(top, name) for name in names}
        self.brakes = Brakes.of(car)
        self.tiers = tuple(self._tier(index, entry) for index, entry in enumerate(entries))
        self.position_bound = max(tier.position_bound for tier in self.tiers)
        """Metres from the path: the largest of any tier."""
        self.heading_bound = max(tier.heading_bound for tier in self.tiers)

    def _tier(self, index: int, entry: Fields) -> Tier:
        law, speed = self.laws[entry.text("law")], entry.number("speed")
        if not 0 < abs(speed) < 1e3:
            raise entry.error("speed", f"must be a speed other than 0, found {speed:g}")
        way = "" if speed > 0 else "reverse_"
        return Tier(
            vehicle=self.vehicle,
            brakes=self.brakes,
            departure=Departure.of(self.vehicle, law),
            blind=BlindStop(self.vehicle, law, 1 if speed > 0 else -1),
            index=index,
            law=law.name,
            speed=speed,
            curvature=law.limits["curvature"],
            curvature_rate=law.limits["curvature_rate"],
            sharpness=law.limits["sharpness"],
            position_bound=law.bound["position"],
            heading_bound=law.bound["heading"],
            front_bound=law.bound[f"{way}front"],
            rear_bound=law.bound[f"{way}rear"],
            blind_curvature=law.bound["blind_curvature"],
            along_jitter=law.controller["along_jitter"],
            progress=law.controller["progress"],
        )

    @property
    def covers(self) -> list[str]:
        """The effects that the proof includes."""
        return tier_claims.covers(self.vehicle)

    @property
    def assumptions(self) -> list[str]:
        """What the bounds take for granted, in sentences."""
        return tier_claims.assumptions(self.vehicle)

    @cached_property
    def rest_speed(self) -> float:
        """m/s from which a vehicle under a zero command goes no farther than the creep."""
        brakes, left = self.brakes, creep(self.vehicle)
        knee = brakes.deceleration * brakes.lag
        return min(left / brakes.lag, knee, min(tier.crawl for tier in self.tiers) / 5)

    def rest_time(self, speed: float) -> float:
        """Seconds from a zero command after this one until the vehicle counts as at rest."""
        car = self.vehicle
        slowing = self.brakes.time_to((1 + car.speed_error) * abs(speed), self.rest_speed)
        return 2 * car.period + car.delay + car.speed_dead_time + slowing

    @cached_property
    def longest_wait(self) -> float:
        """Seconds for which a leg may stand at its start, until the wheels are surely turned."""
        car, settled = self.vehicle, min(law.controller["settled"] for law in self.laws.values())
        servo = Brakes(car.steering_lag[1], car.steering_rate, 0.0)
        final = settled * math.cos(car.max_steering) ** 2
        latency = 3 * car.period + car.delay + car.steering_dead_time
        return latency + servo.time_to(car.max_steering + car.linkage.widest, final)

    def check_consistent(self) -> None:
        """Refuse a certificate whose list of effects is not that of its vehicle."""
        if self.data.get("covers", self.covers) != self.covers:
            raise Refusal(f"{self.source}: covers is not what the problem describes")

    def check_drivable(self) -> None:
        """Refuse a certificate that no vehicle can be driven with."""
        self.check_consistent()

    def report(self) -> str:
        """What this certificate proves, covers and assumes, once it has been verified."""
        return tier_claims.report(self.vehicle, self.tiers)
