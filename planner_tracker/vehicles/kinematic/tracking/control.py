"""The kinematic model's control: it keeps the vehicle under one proved law at a time.

A speed other than zero is commanded in one place, `_speed`, and only under a law that passed its
entry test. Without a law the steering is held, and the vehicle stands or comes to rest.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from planner_tracker.certificate import KinematicCertificate, Tier
from planner_tracker.certificate.law import off_centre
from planner_tracker.motion.path import Path
from planner_tracker.motion.states import Command, Fault, TrackerOptions, TrackerState
from planner_tracker.vehicles.kinematic.tracking import admission
from planner_tracker.vehicles.kinematic.tracking.actuators import SpeedBound, Wheels
from planner_tracker.vehicles.kinematic.tracking.anchors import Anchors
from planner_tracker.vehicles.kinematic.tracking.course import Course
from planner_tracker.vehicles.kinematic.tracking.entry import ProvedSet
from planner_tracker.vehicles.kinematic.tracking.steering import Aim, Fix, aim

_PATIENCE = 0.5
"""Seconds for which a vehicle at rest may be too far from a new leg, before that is refused."""

_MISSED = 1.25
"""Periods between two samples from which one counts as missed, and the entry test decides anew."""

_DOING = {
    TrackerState.WAITING_FOR_ODOMETRY: "no odometry has come yet",
    TrackerState.WAITING_FOR_PLAN: "standing until a plan comes",
    TrackerState.AT_REST: "at rest",
    TrackerState.TURNING_WHEELS: "turning the wheels for the next leg",
    TrackerState.TRACKING: "following the path",
    TrackerState.BRAKING: "coming to rest",
}


class _Start(NamedTuple):
    """A first command that is held at rest until the wheels have followed it."""

    course: Course
    tier: Tier
    fix: Fix
    aim: Aim


class KinematicControl:
    """Follows paths. `tracking_seam.Control` describes each public method."""

    notes: tuple[str, ...] = ()
    recovery_time = 0.3

    def __init__(self, certificate: KinematicCertificate, options: TrackerOptions) -> None:
        self.certificate, self._car = certificate, certificate.vehicle
        self.plan: Path | None = None
        self._sets = {name: ProvedSet(self._car, law) for name, law in certificate.laws.items()}
        self._speeds, self._wheels = SpeedBound(self._car, certificate.brakes), Wheels(self._car)
        self._anchors, self._hindrance = Anchors(), ""
        self._course: Course | None = None
        self._tier: Tier | None = None
        """The course and the tier that the bound refers to."""
        self._proved = False
        """Whether every command since that tier's entry test has been its law's."""
        self._next: Course | None = None
        """The plan, while it is not the course."""
        self._start: _Start | None = None
        self._wanted: list[Tier] = []
        self._behind = self._committed = 0.0
        """Metres along the leg: the vehicle is past the first; commands relied on the second."""
        self._steering = self._interval = 0.0
        self._centre = self._car.linkage.wheels(0.0)
        self._stamp = self._ranked_at = self._fitted_at = -math.inf
        self._tested = (-math.inf, 0.0)
        """A stamp before which no command may exceed this speed, which the entry test assumed."""
        self._overspeed: Fault | None = None

    @property
    def course(self) -> Path | None:
        return self._course.path if self._course else None

    @property
    def driving(self) -> bool:
        return self.plan is not None and (self._proved or self._start is not None)

    @property
    def braking(self) -> bool:
        return not self.is_at_rest()

    def describe(self, command: Command) -> str:
        if command.speed:
            return f"following the path, in the tier '{self.certificate.tiers[command.tier].name}'"
        if command.state is TrackerState.AT_REST and self._hindrance:
            return f"at rest short of the stop: {self._hindrance}"
        return _DOING[command.state]

    def admit(self, plan: Path, stamp: float | None, halted: bool) -> Fault | None:
        if (fault := admission.check_path(plan, self.certificate)) or halted:
            return fault
        self.plan, tiers, tier = plan, self.certificate.tiers, self._tier
        earlier = (course for course in (self._next, self._course) if course)
        leg = next((course for course in earlier if course.is_leg_of(plan)), None)
        course = Course(plan, tiers, leg.distance if leg else None) if plan.pieces else None
        if course and leg:
            course.arrived = leg.arrived and plan.stop <= leg.path.stop
        else:
            self._fitted_at = math.inf
        self._next, start, self._start = course, self._start, None
        if course and tier and self._course and (self._proved or start):
            low = self._behind - tier.along_jitter
            if admission.continues(self._course.path, plan, low, self._committed):
                self._course, self._next = course, None
                self._start = start and start._replace(course=course)
        return None

    def observe(self, stamp: float, state: Sequence[float]) -> None:
        car, speeds = self._car, self._speeds
        self._interval, self._stamp, self._overspeed = stamp - self._stamp, stamp, None
        speeds.advance(stamp)
        self._wheels.advance(stamp)
        if self._interval > _MISSED * car.period:
            self._proved = False
        if math.isinf(speeds.highest):
            speeds.restart(abs(state[4]) + car.speed_jitter)
        elif abs(state[4]) > speeds.highest + car.speed_jitter + 1e-6:
            self._overspeed = Fault(
                TrackerState.LEFT_ENVELOPE,
                f"the speed is {abs(state[4]):.3f} m/s, where the commands allow for "
                f"{speeds.highest:.3f}; check speed_loop, limits.braking and odometry.speed",
            )
            speeds.restart(abs(state[4]) + car.speed_jitter)
        self._anchors.observe(state, self.is_at_rest())
        self._hindrance = ""

    def is_at_rest(self) -> bool:
        return self._speeds.highest <= self.certificate.rest_speed

    def follow(self, stamp: float, state: Sequence[float]) -> tuple[Command, Fault | None]:
        if self._overspeed and self.plan is not None:
            return self.hold(stamp, self._overspeed.state), self._overspeed
        fix = self._course.locate(state) if self._course else None
        course = self._next or self._course
        if course is None or course.path is not self.plan:
            return self._answer(stamp, fix, None, go=False)
        here = fix if fix and course is self._course else course.locate(state)
        if self.is_at_rest() and not (self._proved and self._is_free(course)):
            return self._from_rest(stamp, course, here, fix)
        self._start = None
        if not self.is_at_rest() and (first := self._in_motion(stamp, course, here)):
            return self._answer(stamp, here, first, go=True)
        return self._answer(stamp, fix, None, go=course is self._course)

    def _is_free(self, course: Course) -> bool:
        """Whether the tier in force leads on from here."""
        if course is not self._course or self._tier is None or course.arrived:
            return False
        return self._profile(course, self._tier) > 0

    def _aims(self, course: Course, fix: Fix, tiers: Iterable[Tier]) -> Iterable[tuple[Tier, Aim]]:
        """Of the tiers that have room for the present speed."""
        speed = self._speeds.highest / (1 + self._car.speed_error)
        for tier in tiers:
            behind = fix.distance - tier.along_jitter
            if course.has_room(tier, speed) and self._anchors.permit(course.path, behind):
                yield tier, aim(self._sets[tier.law].law, self._car.wheelbase, course.path, fix)

    def _in_motion(self, stamp: float, course: Course, fix: Fix) -> Aim | None:
        """Enter a better tier, or any if the course has none, and give its first command."""
        old = self.course
        if old is None or (old.leg, old.direction) != (course.path.leg, course.path.direction):
            return None
        if stamp > course.path.expires:  # Its speeds no longer say where a tier has room.
            return None
        present = self._tier if self._proved and course is self._course else None
        if present is None or stamp >= self._ranked_at + self.certificate.sample_time:
            self._wanted, self._ranked_at = course.ranked(present), stamp
        for tier, first in self._aims(course, fix, () if course.arrived else self._wanted):
            if self._enters(course, tier, fix, first, self._speeds.highest):
                return first
        return None

    def _enters(self, course: Course, tier: Tier, fix: Fix, first: Aim, speed: float) -> bool:
        """Take up that tier at once, if its entry test passes for a true speed up to `speed`."""
        if not self._sets[tier.law].admits(fix, first, self._wheels.until_next(), speed):
            return False
        self._take(course, tier, fix, first, speed)
        self._proved = True
        return True

    def _from_rest(
        self, stamp: float, course: Course, here: Fix, fix: Fix | None
    ) -> tuple[Command, Fault | None]:
        """Hold a first command until the entry test passes. A vehicle at rest needs no law."""
        car, self._proved = self._car, False
        if self._start is None and not course.arrived:
            tiers = course.ranked(None)
            for tier, first in self._aims(course, here, tiers):
                if not car.steers_at_rest:
                    if self._enters(course, tier, here, first, (1 + car.speed_error) * tier.crawl):
                        return self._answer(stamp, here, first, go=True)
                elif self._sets[tier.law].will_admit(here, first):
                    self._start = _Start(course, tier, here, first)
                    self._take(course, tier, here, first, 0.0)
                    break
            else:
                self._fitted_at = min(self._fitted_at, stamp)
                self._hindrance = self._why_not(course, here, bool(tiers))
                is_new = not (self._course and self._course.is_leg_of(course.path))
                patience = _PATIENCE if car.steers_at_rest else self.certificate.longest_wait
                if is_new and self._hindrance and stamp > self._fitted_at + patience:
                    fault = admission.refusal(self._hindrance)
                    return self.hold(stamp, fault.state), fault
        if self._start is None:
            return self._answer(stamp, fix, None, go=False)
        _, tier, held, first = self._start
        if self._sets[tier.law].admits(held, first, self._wheels.until_next(), 0.0):
            self._start, self._proved = None, True
        return self._answer(stamp, here, first, go=True)

    def _why_not(self, course: Course, fix: Fix, has_tier: bool) -> str:
        """Why no tier starts here. Nothing, if the vehicle stands at the stop already."""
        if fix.distance >= course.path.stop - max(t.stop_error for t in self.certificate.tiers):
            return ""
        if not self._anchors.permit(course.path, fix.distance):
            return "the path counts on a start at a pose that was not measured during this rest"
        where = f"the vehicle is {fix.away:.3f} m and {abs(fix.heading):.3f} rad away from the path"
        if abs(fix.point.curvature) > 1e-3 / self._car.wheelbase and not self._car.steers_at_rest:
            where += ", which starts in a turn although the vehicle cannot steer at rest"
        elif off_centre(self._car):
            where += (
                f", and a zero speed leaves its wheels at {self._car.linkage.offset:g} rad "
                "(steering.offset), from which slow tiers may not start; trim that in the driver"
            )
        return where if has_tier else f"no tier has room to start, and {where}"

    def _take(self, course: Course, tier: Tier, fix: Fix, first: Aim, speed: float) -> None:
        self._course, self._tier, self._next, self._wanted = course, tier, None, []
        car = self._car
        window = car.delay + car.steering_dead_time - car.speed_dead_time
        self._tested = self._stamp + window, speed / (1 + car.speed_error)
        self._behind = fix.distance - tier.along_jitter
        self._committed = max(first.seen, fix.distance + tier.reach(self._speeds.highest))

    def _profile(self, course: Course, tier: Tier, *speeds: float) -> float:
        """At the farthest place that was measured, so that the jitter does not shake it."""
        speed = course.governor(tier).speed(self._behind, self._behind + tier.along_jitter, *speeds)
        return speed if speed > 2 * self.certificate.rest_speed else 0.0

    def _speed(self, course: Course, tier: Tier) -> float:
        """The profile's speed if the whole stop after it is allowed, and else zero."""
        governor, distance, gain = course.governor(tier), course.distance, 1 + self._car.speed_error
        course.arrived |= distance >= governor.last
        if course.arrived or self._stamp > course.path.expires:
            return 0.0
        present = self._speeds.coming / gain
        ramp = max(present + self._car.acceleration * min(self._interval, 1.0), tier.crawl)
        speed = min(self._profile(course, tier, present, self._speeds.latest / gain), ramp)
        if self._stamp < self._tested[0]:
            speed = min(speed, self._tested[1])
        highest = max(speed, self._speeds.highest / gain)
        if not (speed and governor.allows(self._behind, distance, highest)):
            return 0.0
        self._committed = max(self._committed, distance + tier.reach(highest))
        return speed

    def _answer(
        self, stamp: float, fix: Fix | None, first: Aim | None, go: bool
    ) -> tuple[Command, Fault | None]:
        """Steer by the law in force, or with its `first` command, or else hold the steering."""
        car, course, tier, resting = self._car, self._course, self._tier, self.is_at_rest()
        idle = TrackerState.WAITING_FOR_PLAN if self.plan is None else TrackerState.AT_REST
        if fix is None or course is None or tier is None:
            return self.hold(stamp, idle), None
        self._proved &= go or not resting
        steering, speed, fault, level, margin = self._steering, 0.0, None, math.nan, math.nan
        state = idle if resting else TrackerState.BRAKING
        if self._proved or first:
            proved = self._sets[tier.law]
            wanted = first or aim(proved.law, car.wheelbase, course.path, fix)
            steering = max(-car.max_steering, min(math.atan(wanted.command), car.max_steering))
            self._behind = max(self._behind, fix.distance - tier.along_jitter)
            self._committed = max(self._committed, wanted.seen)
            level, margin = proved.check(fix)
            if margin < 0:
                fault = _left(fix, tier)
            elif not self._proved:
                state = TrackerState.TURNING_WHEELS
            elif go:
                speed = tier.direction * self._speed(course, tier)
                if stamp > course.path.expires:
                    self._hindrance = "the path has expired, and no other has come"
                elif not course.arrived:
                    state = TrackerState.TRACKING
        if not (speed or car.steers_at_rest):
            steering, self._proved = self._centre, False
        error = (0.0, fix.offset, tier.direction * fix.heading, 0.0, 0.0, 0.0)
        turn_rate = speed * math.tan(steering) / car.wheelbase
        command = Command(
            *(stamp, steering, 0.0, speed, turn_rate, state, level, margin, error),
            reference=fix.point[:3],
            position_bound=tier.position_bound,
            tier=tier.index,
            leg=course.path.leg,
            blind=not (self._proved or resting),
        )
        return command, fault

    def hold(self, time: float, name: TrackerState) -> Command:
        steering = self._steering if self._car.steers_at_rest else self._centre
        return Command(time, steering, 0.0, 0.0, 0.0, name)

    def bridge(self, now: float) -> Command | None:
        """The stopping distance allows for the last command to act until the watchdog's."""
        return None

    def halt(self, time: float) -> None:
        self.plan = self._next = self._start = None

    def stopping(
        self, time: float, state: Sequence[float] | None, blind: bool, name: TrackerState
    ) -> Command:
        course, tier = self._course, self._tier
        if state is not None and not blind:
            fix = course.locate(state) if course else None
            return self._answer(time, fix, None, go=False)[0]._replace(state=name)
        self._proved = False
        if course is None or tier is None:
            return self.hold(time, name)
        return self.hold(time, name)._replace(
            reference=course.path.at(course.distance)[:3],
            position_bound=tier.position_bound,
            tier=tier.index,
            leg=course.path.leg,
        )

    def release(self) -> None:
        self._course, self._tier, self._proved = None, None, False

    def shift_clock(self, now: float, back: float) -> None:
        self._speeds, self._wheels = (
            SpeedBound(self._car, self.certificate.brakes),
            Wheels(self._car),
        )
        self._stamp = self._ranked_at = -math.inf

    def sent(self, command: Command, now: float) -> None:
        self._steering = command.steering
        self._speeds.command(command.stamp, command.speed)
        self._wheels.command(command.stamp, command.steering)


def _left(fix: Fix, tier: Tier) -> Fault:
    return Fault(
        TrackerState.LEFT_FUNNEL,
        f"off the path by {fix.away:.3f} m and {abs(fix.heading):.3f} rad, outside the proved set "
        f"of the tier '{tier.name}' ({tier.position_bound:g} m, {tier.heading_bound:g} rad)",
    )
