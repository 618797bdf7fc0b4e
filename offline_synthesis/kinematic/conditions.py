"""The conditions on one control law, as a sum-of-squares program in all of its figures at once.

docs/proof-kinematic.md derives them. Steering stands here as its tangent, which is the wheelbase
times the curvature. The program's units make its unknowns about 1: a look-ahead distance, the time
to drive it at top speed, the steering that the disturbances call for, and the errors that this
steering makes in that distance.
"""

import math
from typing import NamedTuple

from offline_synthesis.sos import Polynomial, Program
from offline_synthesis.sos.program import Condition
from planner_tracker.certificate.law import ENDS, crawl, jitter, levers, off_centre
from planner_tracker.specs.kinematic import KinematicVehicle

STORAGES = 2
"""The first bounds the offset, and may count on the second to be at most 1."""
MAX_HEADING = 0.6
ROOM = 1.0002
"""On the figures that the checker derives again, for its rational bounds on roots, exp and tan."""


class Request(NamedTuple):
    """What a law is to cover, and what counts beside its bounds."""

    speed: float
    curvature: float
    agility: float
    """The weight of the curvature rate, against 1 for the position bound."""
    turning: float = 0.0
    """That of the curvature, which may then be less than was asked. 0 insists on all of it."""
    slowing: float = 5.0
    """The speed over that on the sharpest piece. Sharpness makes the jitter cost more bound."""


class Units(NamedTuple):
    """Of the program's variables, in SI."""

    offset: float
    heading: float
    steering: float
    time: float


class Conditions:
    """The program, with its unknowns as attributes.

    The errors and all that causes them are `uncertainty` times what the unknowns say, and the
    curvature is `bend` times the request's. Both shares start small, where the model is linear and
    no limit binds, and the search grows them to 1.
    """

    def __init__(self, car: KinematicVehicle, request: Request, look_ahead: float) -> None:
        self.car, self.request, self.look_ahead = car, request, look_ahead
        self.program = program = Program()
        self.proved: list[Condition] = []
        """Those whose Gram matrices a certificate stores."""
        self._age = car.period + car.delay + car.steering_dead_time
        self._jitter, self._yaw = jitter(car)
        ratio = car.wheelbase / look_ahead
        sideways, turning = car.slips(car.wheelbase * request.curvature)
        noise = ratio * (self._jitter / look_ahead + 2 * self._yaw + 2 * sideways)
        steering = 1.5 * (turning + noise)
        time = look_ahead / ((1 + car.speed_error) * request.speed)
        self.units = Units(steering / ratio * look_ahead, steering / ratio, steering, time)
        lag = self._age / 2 + 0.85 * car.steering_lag[1]
        least = max(request.speed, 10 * self._jitter / lag) / request.slowing
        self.least_speed = min(request.speed, max(least, 1.3 * crawl(car)))
        self.rate_unit = steering / lag

        unknown = program.unknown
        self.uncertainty, self.bend = unknown(1e-3, "shares"), unknown(0.05, "shares")
        self.gains = unknown(1.0), unknown(2.0)
        self.rate, self.settled = unknown(0.1), unknown(0.05)
        self.slowest, self.quickest = unknown(1.06), unknown(1.05)
        """The servo's longest lag over the spec's, and the spec's shortest over the servo's."""
        self.push, self.slip, self.spring, self.twist, self.gap = (unknown() for _ in range(5))
        self.shrink, self.pace = unknown(1.05), unknown(1.05)
        self.quickness, self._steepest = unknown(0.92), (unknown(), unknown())
        """The slopes by the position's jitter: of the feedback, and of the whole command."""
        names = ("position", "heading", "feedback", "turning", *ENDS)
        self.bounds = {name: unknown(1.0) for name in names}
        self.storage = [[unknown(1.0) for _ in range(4)] for _ in range(STORAGES)]
        """For each function, the coefficients of y², 2yψ, ψ² and z²."""
        self.memory = [(unknown(1.0), unknown(0.5), unknown(0.1)) for _ in range(STORAGES)]
        """For each function: ρ, s and λ."""
        self._require_motion()
        self._require_constants()

    def _require_motion(self) -> None:
        """Each storage function stays at most 1, and together they give the bounds."""
        car, program, time = self.car, self.program, self.units.time
        y, psi, z, lag, probe = map(
            program.variable, ("offset", "heading", "wheels", "lag", "probe")
        )
        push, slip, twist = map(program.parameter, ("push", "slip", "twist"))
        spring, servo = ((1 + program.parameter(name)) / 2 for name in ("spring", "servo"))
        slow = self.quickness * (time / car.steering_lag[1])
        quick, age = self.quickest * (time / car.steering_lag[0]), self._age / time
        correction = -self.gains[0] * y - self.gains[1] * psi
        drift, turn = psi + self.slip * slip, correction + z + self.push * push
        if car.sideways_growth:
            lean = self.uncertainty * (car.sideways_growth * car.wheelbase / self.look_ahead)
            drift += lean * program.parameter("lean") * turn
        change = (self.spring * spring - self.gains[0]) * drift
        change += (self.twist * twist - self.gains[1]) * turn
        follow = (slow + servo * (quick - slow)) * (lag - z) - change
        levels = [_level(p, y, psi, z) for p in self.storage]
        funnels = [{f"funnel.{k}": 1 - level} for k, level in enumerate(levels)]
        for k, (level, (weight, spent, decay)) in enumerate(zip(levels, self.memory, strict=True)):
            rates = ((y, drift), (psi, turn), (z, follow))
            growth = Polynomial.sum(level.derivative(state) * rate for state, rate in rates)
            memory = spent * lag * lag + probe * probe - 2 * age * probe * change
            claim = decay * (1 - level) - growth + weight * memory
            where = None if k else funnels[1]
            self.proved.append(program.require(f"flow.{k}", claim, where=where))
            at_rest = 2 * weight * spent - ROOM * self.storage[k][3] * quick
            program.require(f"rest.{k}", at_rest * (car.steering_lag[0] / time))
            program.require(f"fading.{k}", 1 - spent - decay * age)
            program.require(f"definite.{k}", level)
        values = {"position": y, "heading": psi, "turning": change}
        values["feedback"] = correction + self.spring * spring * y
        values.update({name: y + a / self.look_ahead * psi for name, a in levers(car).items()})
        whole = {label: room for funnel in funnels for label, room in funnel.items()}
        for name, value in values.items():
            claim = self.bounds[name] * (1 + probe * probe) - 2 * probe * value
            # Given the choice, the search would let the first function fall idle.
            where = funnels[0] if name == "position" else whole
            self.proved.append(program.require(f"bound.{name}", claim, where=where))

    def _require_constants(self) -> None:
        """The disturbances hold all that the linear model leaves out, and the limits are kept."""
        car, units, share, wheelbase = self.car, self.units, self.uncertainty, self.car.wheelbase
        curvature = self.bend * self.request.curvature
        position = self.bounds["position"] * units.offset
        heading = self.bounds["heading"] * units.heading
        tight, along = curvature * self.shrink, self._jitter * self.shrink
        misread = self._yaw + curvature * along
        seen = share * (heading + misread)
        feedback = self.bounds["feedback"] * units.steering
        feedback += wheelbase * tight * share * heading * heading / 2
        rate, settled = self.rate * self.rate_unit, self.settled * units.steering
        misplaced = rate * along / self.least_speed
        by_curvature = self.shrink * self.shrink - 1 + seen * seen / 2
        by_heading = self.gains[1] + self.twist
        askew = by_heading * (self._yaw / units.heading) * units.steering
        size = self._jitter / units.offset * units.steering
        noise, shaken = (steepest * size + askew for steepest in self._steepest)
        noise += by_curvature * misplaced
        slowest, pace = self.slowest * car.steering_lag[1], self.pace * (1 + car.speed_error)
        self.preview = ROOM * pace * _lead(car, slowest)
        late = rate * self.preview
        command = curvature * wheelbase + share * (feedback + noise)
        tangent = command + share * settled
        sideways, play = _slips(car, tangent)
        pushes = play + shaken + late
        pushes += by_curvature * pace * rate * (slowest + self._age)
        pushes += share * wheelbase * tight * sideways * heading
        moving = self.bounds["turning"] * (units.steering / units.time)
        moving += pace * rate * (1 + by_curvature)
        gap = moving * (slowest + car.period + car.delay) + 2 * (noise + misplaced)
        self.spare, self.handover = feedback + noise + settled, moving * slowest
        self.along, self.held = along, self.spare + late + misplaced + play
        centre = off_centre(car)
        self.centred = curvature * wheelbase + centre + (1 + centre**2) * play
        stride = pace * self.request.speed * (car.period + car.delay) + 2 * share * along
        steady = wheelbase * curvature * self.pace + share * play
        steady = car.sideways_slip + car.sideways_growth * steady
        widest = share * self.gap * units.steering
        covered: dict[str, tuple[Polynomial, Polynomial | float, Polynomial | float]] = {
            "shrink": (self.shrink, 1 - share * curvature * (position + self._jitter), 1.0),
            "pace": (self.pace, 1.0, self.shrink * (1 + share**2 * sideways * heading)),
            "spring": (self.spring, 1.0, (tight * self.look_ahead) ** 2),
            "twist": (self.twist, 1.0, tight * self.look_ahead * seen),
            "push": (self.push, 1.0, pushes / units.steering),
            "slip": (self.slip, 1.0, (steady + share**2 * heading**3 / 6) / units.heading),
            "gap": (self.gap, 1.0, gap / units.steering),
            "quickest": (self.quickest, 1.0, 1 + widest * tangent),
        }
        self.floors = [(x, x * factor - ROOM * need) for x, factor, need in covered.values()]
        """Unknowns that must only be large enough, each with the claim that it is."""
        servo = self.slowest * (1 - widest * widest / 2 - widest * tangent)
        across = by_heading * tight * self.look_ahead
        slopes = across, across + (1 + by_curvature) * misplaced / size
        squares = (self.gains[0] ** 2 + slope**2 for slope in slopes)
        self.roots = list(zip(self._steepest, squares, strict=True))
        """Unknowns that must be at least a square root, each with its square."""
        claims = {
            **{name: claim for name, (_, claim) in zip(covered, self.floors, strict=True)},
            "slowest": servo - ROOM,
            "quickness": 1 - ROOM * self.quickness * self.slowest,
            "soft": 2 * self.gains[0] - ROOM * self.spring,
            "inside": 1.9 - self.shrink,
            "odometry.period": 1 - ROOM * stride * tight,
            "settled": (self.handover - ROOM * settled) / units.steering,
            "heading": 1 - seen / MAX_HEADING,
            "limits.steering": 1 - ROOM * command / math.tan(car.max_steering),
            "steering.rate": servo - ROOM * widest / (car.steering_rate * car.steering_lag[1]),
        }
        for k, (steepest, square) in enumerate(self.roots):
            claims[f"steepest.{k}"] = steepest**2 - ROOM * square
            claims[f"steepest.{k}.sign"] = steepest
        y, psi = 3.01 * self._jitter / units.offset, 3.01 * misread / units.heading
        for k, p in enumerate(self.storage):
            for sign in (1, -1):
                claims[f"entry.{k}.{sign}"] = 1 - _level(p, y, sign * psi, self.settled)
        for name, claim in claims.items():
            self.program.require(name, claim)


def _lead(car: KinematicVehicle, lag: Polynomial) -> Polynomial:
    """Seconds of preview with which wheels of that lag are no later than they may be early.

    The least such preview is known for the spec's lag, and rises by at most ln 2 times any more.
    """
    least, dead = car.steering_lag[1], car.steering_dead_time
    lead = (car.period + car.delay + dead + min(dead, least)) / 2
    lead += least * math.log(2 * least / (least + min(dead, least)))
    return lead + math.log(2) * (lag - least)


def _slips(car: KinematicVehicle, tangent: Polynomial) -> tuple[Polynomial | float, Polynomial]:
    """The sideways slip, and what the steering's does to the tangent, with the wheels within that.

    The tangent of a slip is at most its chord up to the slip at full lock.
    """
    most, reach = car.slips()[1], tangent + off_centre(car)
    sideways: Polynomial | float = car.sideways_slip
    turning: Polynomial | float = math.tan(most)
    if car.sideways_growth:
        sideways = car.sideways_slip + car.sideways_growth * reach
    if car.steering_growth:
        turning = (car.steering_slip + car.steering_growth * reach) * (math.tan(most) / most)
    upright = 1 - math.tan(car.linkage.widest) * math.tan(most)
    return sideways, (1 + tangent * tangent) * (turning / upright)


def _level(
    p: list[Polynomial], y: Polynomial | float, psi: Polynomial | float, z: Polynomial
) -> Polynomial:
    return p[0] * y * y + 2 * p[1] * y * psi + p[2] * psi * psi + p[3] * z * z
