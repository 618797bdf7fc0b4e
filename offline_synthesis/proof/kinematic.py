"""Every condition of the kinematic model's guarantee, rebuilt from the vehicle's figures.

docs/proof-kinematic.md gives the argument, with the same letters, and its table has a row for each
condition here. Steering stands as its tangent. All numbers are rational: roots, tangents and
exponentials are replaced by bounds on their safe side.
"""

import itertools
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import flint

from offline_synthesis.derivation import rational
from offline_synthesis.proof.positivity import Exact, ProofError, Verdict, check_positive
from planner_tracker.certificate.kinematic import KinematicCertificate
from planner_tracker.certificate.law import ENDS, Law, creep, levers
from planner_tracker.certificate.stopping import WATCHDOG_GRACE, WATCHDOG_PERIOD
from planner_tracker.reading.fields import Fields
from planner_tracker.specs.kinematic import FIELDS, KinematicVehicle

Number = Any  # flint.fmpq
_STATES = ("offset", "heading", "wheels", "lag", "probe")
_PARAMETERS = ("push", "slip", "twist", "spring", "servo", "lean")
_RANGES = ("push", "slip", "twist", "spring", "least_servo", "most_servo", "lag", "gap")
_REACHES = ("position", "heading", "feedback", "turning", *ENDS)


def _above(function: Callable[[Any], Any], argument: Number) -> Number:
    """A rational that is at least the function's value, by ball arithmetic."""
    mantissa, exponent = function(flint.arb(argument)).upper().man_exp()
    return mantissa * flint.fmpq(2) ** int(exponent)


def mistiming(lead: Number, lag: Number, spread: Number, age: Number) -> Number:
    """Seconds at the full pace by which the wheels may be early or late, with that preview.

    An acting sample is at most `age` old, and that varies by at most `spread`.
    """
    worst = lead
    for oldest in (spread, age):
        crossing, mean = lead - oldest + spread / 2, lag + oldest - lead
        if crossing > 0:
            fading = _above(flint.arb.exp, -min(crossing / lag, flint.fmpq(100)))
            mean = crossing + spread / 2 - lag + 2 * lag * fading
        worst = max(worst, mean)
    return worst


def _numbers(values: Mapping[str, Any]) -> SimpleNamespace:
    return SimpleNamespace(**{key: rational(value) for key, value in values.items()})


def _hardware(car: KinematicVehicle) -> SimpleNamespace:
    figures = {field: getattr(car, field) for field in ("wheelbase", *FIELDS.values())}
    figures["quickest"], figures["slowest"] = figures.pop("steering_lag")
    figures["speed_lag"], figures["creep"] = car.speed_lag[1], creep(car)
    return _numbers({**figures, "widest": car.linkage.widest, "offset": car.linkage.offset})


class _LawChecker:
    def __init__(self, vehicle: KinematicVehicle, law: Law, proof: Fields) -> None:
        def positive(key: str, names: tuple[str, ...], *optional: str) -> SimpleNamespace:
            section = proof.section(key).only(*names, *optional)
            names += tuple(name for name in optional if name in section)
            return _numbers({name: section.number(name, positive=True) for name in names})

        self.proof = proof.only("units", "ranges", "reach", "memory", "conditions")
        self.car = car = _hardware(vehicle)
        self.steers_at_rest = vehicle.steers_at_rest
        self.levers = _numbers(levers(vehicle))
        self.limits, self.control, self.bound = map(
            _numbers, (law.limits, law.controller, law.bound)
        )
        self.units = positive("units", ("offset", "heading", "wheels"))
        self.ranges, self.reach = positive("ranges", _RANGES, "lean"), positive("reach", _REACHES)
        self.lean = getattr(self.ranges, "lean", 0)
        self.storage = [tuple(map(rational, function)) for function in law.storage]
        self.age = car.period + car.delay + car.steering_dead_time
        self.conditions = self.matrices = 0
        self.widest = _above(flint.arb.tan, car.widest)
        sideways, turning = self._slips(self.widest)
        upright = car.widest + turning < flint.fmpq(157, 100)
        self._holds("slip.steering", upright, "the wheels could stand at a right angle")
        lock = _above(flint.arb.tan, car.widest + turning) / car.wheelbase
        self.jitter = _above(flint.arb.sqrt, flint.fmpq(2)) * car.position_jitter
        self.jitter += car.creep * (1 + sideways)
        self.yaw = car.yaw_jitter + car.creep * lock
        self.tangent = car.wheelbase * self.limits.curvature + self.control.spare
        self.centre = 0 if self.steers_at_rest else _above(flint.arb.tan, abs(car.offset))
        self.sideways, self.turning = self._slips(min(self.tangent + self.centre, self.widest))

    def _slips(self, tangent: Number) -> tuple[Number, Number]:
        """The largest β and γ while the wheels' tangent is within that."""
        car = self.car
        return (
            car.sideways_slip + car.sideways_growth * tangent,
            car.steering_slip + car.steering_growth * tangent,
        )

    def _play(self, tangent: Number) -> Number:
        """The most that γ changes a tangent of up to that size."""
        play = _above(flint.arb.tan, self.turning)
        return play * (1 + tangent**2) / (1 - play * min(tangent, self.widest))

    def _holds(self, name: str, holds: bool, meaning: str) -> None:
        if not holds:
            raise ProofError(f"condition '{name}' fails: {meaning}")
        self.conditions += 1

    def _positive(self, name: str, claim: Exact, where: Mapping[str, Exact]) -> None:
        proofs = self.proof.section("conditions")
        try:
            if name not in proofs:
                raise ProofError("the certificate has no proof of it")
            self.matrices += check_positive(claim, proofs.section(name), where, _PARAMETERS)
        except ProofError as error:
            raise ProofError(f"condition '{name}' fails: {error}") from None
        self.conditions += 1

    def _levels(self, y: Any, psi: Any, z: Any) -> list[Any]:
        return [
            a * y**2 + 2 * b * y * psi + c * psi**2 + p * z**2 for a, b, c, p, _ in self.storage
        ]

    def check_motion(self) -> None:
        """At any speed, each storage function with its memory stays at most 1; so `reach` holds."""
        car, control, ranges, units = self.car, self.control, self.ranges, self.units
        context = flint.fmpq_mpoly_ctx.get((*_STATES, *_PARAMETERS), "lex")
        y, psi, z, lag, probe, push, slip, twist, spring, servo, lean = context.gens()
        y, psi, z, lag = units.offset * y, units.heading * psi, units.wheels * z, units.wheels * lag
        spring = ranges.spring * (1 + spring) / 2
        servo = ranges.least_servo + (ranges.most_servo - ranges.least_servo) * (1 + servo) / 2
        speed, wheelbase = (1 + car.speed_error) * self.limits.speed, car.wheelbase
        correction = -wheelbase * (control.offset * y + control.heading * psi)
        turn = correction + z + ranges.push * push
        dy = speed * (psi + ranges.slip * slip + self.lean * lean * turn)
        dpsi = speed * turn / wheelbase
        change = wheelbase * (spring - control.offset) * dy
        change += wheelbase * (ranges.twist * twist - control.heading) * dpsi
        dz = servo * (lag - z) - change
        levels = self._levels(y, psi, z)
        funnel = {f"funnel.{k}": 1 - level for k, level in enumerate(levels)}
        for k, entry in enumerate(self.proof.items("memory", len(levels))):
            memory = self.proof.to_section("memory", entry).only("spent", "decay")
            spent, decay = (rational(memory.number(key)) for key in ("spent", "decay"))
            a, b, c, p, weight = self.storage[k]
            definite = min(a, p, weight, a * c - b * b) > 0
            self._holds(f"definite.{k}", definite, "a storage function is not positive definite")
            fading = min(spent, decay) > 0 and decay * self.age <= 1 - spent
            self._holds(f"fading.{k}", fading, "a memory does not fade as fast as it claims")
            at_rest = 2 * weight * spent >= p * ranges.most_servo
            self._holds(f"rest.{k}", at_rest, "a storage function could grow at rest")
            growth = 2 * ((a * y + b * psi) * dy + (b * y + c * psi) * dpsi + p * z * dz)
            size = units.wheels * probe  # The least value of its terms is −(age·change)².
            remembered = spent * lag**2 + size**2 - 2 * self.age * size * change
            claim = decay * (1 - levels[k]) - growth + weight * remembered
            self._positive(f"flow.{k}", claim, funnel)
        values = {"position": y, "heading": psi, "turning": change}
        values["feedback"] = correction + wheelbase * spring * y
        values.update({name: y + getattr(self.levers, name) * psi for name in ENDS})
        for name, value in values.items():
            claim = getattr(self.reach, name) * (1 + probe**2) - 2 * probe * value
            self._positive(f"bound.{name}", claim, funnel)
        proved = {**vars(self.reach), **vars(ranges)}
        for name in ("position", "heading", *ENDS, "turning", "push", "lag"):
            stated = getattr(self.bound, name) >= proved[name]
            self._holds(f"stated.{name}", stated, "the stated bound is below the proved one")

    def check_geometry(self) -> tuple[Number, Number]:
        """Path coordinates exist, for the true pose and the measured one.

        Returns the largest 1/(1 − κy), and the largest heading error, of either.
        """
        car, control, reach, curvature = self.car, self.control, self.reach, self.limits.curvature
        inner = 1 - curvature * (self.bound.position + self.jitter)
        self._holds("inside", 2 * inner > 1, "the bound nears the centre of the tightest turn")
        shrink = 1 / (1 - curvature * (reach.position + self.jitter))
        along = control.along_jitter >= shrink * self.jitter
        self._holds("along_jitter", along, "the odometry may be farther off along the path")
        seen = reach.heading + self.yaw + curvature * control.along_jitter
        ahead = max(seen, self.bound.heading) < flint.fmpq(3, 4)
        self._holds("heading", ahead, "the vehicle might not advance along the path")
        progress = control.progress >= shrink * (1 + self.sideways * reach.heading)
        self._holds("progress", progress, "a metre of driving may cover more of the path")
        stride = (1 + car.speed_error) * self.limits.speed * (car.period + car.delay)
        unique = (control.progress * stride + 2 * control.along_jitter) * curvature * shrink < 1
        self._holds("projection", unique, "the nearest point may be lost between two samples")
        return shrink, seen

    def check_ranges(self, shrink: Number, seen: Number) -> None:
        """The ranges of `check_motion` hold all that its linear model leaves out."""
        car, control, ranges, reach = self.car, self.control, self.ranges, self.reach
        limits, wheelbase, lag = self.limits, car.wheelbase, ranges.lag
        tight, pace = limits.curvature * shrink, control.progress * (1 + car.speed_error)
        rate = wheelbase * limits.curvature_rate
        sharp = max(wheelbase * limits.sharpness, rate / limits.speed)
        misplaced = control.along_jitter * sharp

        by_heading, by_curvature = control.heading + tight * seen, shrink**2 - 1 + seen**2 / 2
        self._holds("soft", tight**2 <= 2 * control.offset, "the offset's gain is too low")

        def jittered(along: Number) -> Number:
            """The jitter's part of a command whose curvature has this slope along the path."""
            steepest = _above(flint.arb.sqrt, control.offset**2 + along**2)
            return wheelbase * (steepest * self.jitter + by_heading * self.yaw)

        noise = jittered(by_heading * tight) + by_curvature * misplaced
        shaken = jittered(by_heading * tight + (1 + by_curvature) * shrink * sharp / wheelbase)
        feedback = reach.feedback + wheelbase * tight * reach.heading**2 / 2 + noise
        lock = -_above(lambda angle: -angle.tan(), car.max_steering)
        within = wheelbase * limits.curvature + feedback <= lock
        self._holds("limits.steering", within, "a command may exceed the steering's limit")
        spare = control.spare >= feedback + control.settled
        self._holds("spare", spare, "the wheels may be farther from the path's steering")

        tangent, gap = self.tangent, ranges.gap
        moving = max(reach.turning + pace * rate * (1 + by_curvature), control.handover / lag)
        trailing = moving * (lag + car.period + car.delay) + 2 * (noise + misplaced)
        self._holds("gap", gap > trailing, "the wheels may trail their command by more")
        slow = lag * (1 - gap * tangent - gap**2 / 2)
        self._holds("steering.lag", slow >= car.slowest, "the servo may be slower")
        self._holds("steering.rate", slow * car.steering_rate >= gap, "the servo may be slower")
        servo = ranges.least_servo * lag <= 1 <= ranges.most_servo * lag
        servo &= ranges.most_servo * car.quickest >= 1 + gap * tangent
        self._holds("servo", servo, "the servo may be outside its range")

        seconds = mistiming(control.preview / pace, lag, car.period + car.delay, self.age)
        late, play = rate * pace * seconds, self._play(tangent)
        push = play + shaken + late + by_curvature * pace * rate * (lag + self.age)
        push += wheelbase * tight * self.sideways * reach.heading
        slip = self.sideways
        if self.lean >= car.sideways_growth:  # It covers the tangent beyond the path's own.
            steady = wheelbase * limits.curvature * control.progress + play
            slip = min(slip, car.sideways_slip + car.sideways_growth * steady)
        slip += reach.heading**3 / 6
        needs = {"push": push, "slip": slip, "spring": tight**2, "twist": tight * seen}
        for name, need in needs.items():
            self._holds(name, getattr(ranges, name) >= need, "the range leaves an effect out")
        astray = control.spare + late + misplaced + play
        if not self.steers_at_rest:  # The wheels move to the command 0, whatever its offset.
            centred = wheelbase * limits.curvature + self.centre
            astray = max(astray, centred + self._play(max(tangent, self.centre)))
        blind = wheelbase * self.bound.blind_curvature >= astray
        self._holds("blind", blind, "with the steering held, the vehicle may stray faster")

    def check_start(self) -> None:
        """On a path through a pose that was measured at rest, the entry test passes."""
        control = self.control
        heading = self.yaw + self.limits.curvature * control.along_jitter
        corners = (self._levels(3 * self.jitter, s * heading, control.settled) for s in (3, -3))
        inside = max(itertools.chain(*corners)) <= 1 and control.settled <= control.handover
        self._holds("start", inside, "a vehicle at rest on its path may be outside the proved set")

    def check_stop(self) -> None:
        """The distance from the last sample that was answered with a speed, at the law's top."""
        car = self.car
        speed, knee = (1 + car.speed_error) * self.limits.speed, car.braking * car.speed_lag
        watchdog = rational(WATCHDOG_GRACE) + rational(WATCHDOG_PERIOD)
        unbraked = speed * (car.period + 2 * car.delay + watchdog + car.speed_dead_time)
        clipped = max(speed**2 - knee**2, 0) / (2 * car.braking)
        distance = unbraked + clipped + min(speed, knee) * car.speed_lag
        self._holds("stop", self.bound.stopping_distance >= distance, "a stop may be longer")


def check_tiers(certificate: KinematicCertificate) -> Verdict:
    """Check each law, and that each tier is within its law and the vehicle's limits."""
    car, conditions, matrices = _hardware(certificate.vehicle), 0, 0
    proofs = Fields(certificate.data, certificate.source).section("proof").only(*certificate.laws)
    for name, law in certificate.laws.items():
        try:
            checker = _LawChecker(certificate.vehicle, law, proofs.section(name))
            checker.check_motion()
            checker.check_ranges(*checker.check_geometry())
            checker.check_start()
            checker.check_stop()
        except ProofError as error:
            raise ProofError(f"law '{name}': {error}") from None
        conditions, matrices = conditions + checker.conditions, matrices + checker.matrices
    for tier in certificate.tiers:
        speed = abs(rational(tier.speed))
        limit = car.max_speed if tier.speed > 0 else car.reverse_speed
        if speed > min(limit, rational(certificate.laws[tier.law].limits["speed"])):
            raise ProofError(f"tier '{tier.name}' is faster than its law or the vehicle's limit")
        if speed**2 * rational(tier.curvature) > car.lateral_acceleration:
            raise ProofError(f"tier '{tier.name}' exceeds limits.lateral_acceleration")
    return Verdict(conditions + 2 * len(certificate.tiers), matrices)
