"""A car as its spec describes it. SI units and radians throughout."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from planner_tracker.reading.fields import Fields

GRAVITY = 9.81  # m/s²


@dataclass(frozen=True)
class Footprint:
    """A rectangle, in metres from the centre of mass."""

    front: float
    rear: float
    width: float


@dataclass(frozen=True)
class Uncertainty:
    """Largest departures from the ideal model, either way. Zero means "not covered"."""

    yaw_acceleration: float = 0.0  # rad/s²
    longitudinal_acceleration: float = 0.0  # m/s²
    lateral_acceleration: float = 0.0  # m/s²
    steering_offset: float = 0.0  # rad, added to the wheels' angle
    stiffness: float = 0.0  # fraction, each axle on its own
    mass: float = 0.0  # fraction
    inertia: float = 0.0  # fraction
    position: float = 0.0  # m, estimate error on each axis
    yaw: float = 0.0  # rad, estimate error
    yaw_rate: float = 0.0  # rad/s, estimate error
    velocity: float = 0.0  # m/s, estimate error on each axis
    period: float = 0.0  # s between samples
    delay: float = 0.0  # s from a sample to its command taking effect
    steering_lag: float = 0.0  # s, first-order time constant
    steering_rate: float = 0.0  # rad/s


# Spec section -> key -> (field of Uncertainty, largest sensible value).
_UNCERTAINTY = {
    "disturbance": {
        "yaw_acceleration": ("yaw_acceleration", math.inf),
        "longitudinal_acceleration": ("longitudinal_acceleration", math.inf),
        "lateral_acceleration": ("lateral_acceleration", math.inf),
        "steering_offset": ("steering_offset", 0.3),
    },
    "parameters": {key: (key, 0.9) for key in ("stiffness", "mass", "inertia")},
    "estimate": {
        "position": ("position", math.inf),
        "yaw": ("yaw", 0.3),
        "yaw_rate": ("yaw_rate", math.inf),
        "velocity": ("velocity", math.inf),
    },
    "sampling": {key: (key, math.inf) for key in ("period", "delay")},
    "steering": {"lag": ("steering_lag", 2.0), "rate": ("steering_rate", 15.0)},
}
_ANGLES = ("steering_offset", "yaw", "steering_rate")


@dataclass(frozen=True)
class Vehicle:
    """The dynamic bicycle model, its limits, and the envelope of its Dubins planner."""

    name: str
    mass: float  # kg
    yaw_inertia: float  # kg m²
    l_front: float  # m from the centre of mass to the front axle
    l_rear: float  # m from the centre of mass to the rear axle
    stiffness_front: float  # N/rad for the whole axle, positive
    stiffness_rear: float
    footprint: Footprint
    max_steering: float  # rad
    max_acceleration: float  # m/s²
    sample_time: float  # s, the planner's Ts
    max_turn_rate: float  # rad/s
    min_speed: float  # m/s
    max_speed: float
    max_turn_rate_step: float  # rad/s from one planner step to the next
    max_speed_step: float  # m/s from one planner step to the next
    initial_error: tuple[float, ...]  # half-axes of the ellipsoid E₀
    uncertainty: Uncertainty = Uncertainty()

    @property
    def wheelbase(self) -> float:
        return self.l_front + self.l_rear

    @property
    def turning_radius(self) -> float:
        """Metres, of the rear axle in the tightest turn that a plan may make."""
        return self.min_speed / self.max_turn_rate

    def steering_per_curvature(self, speed: float) -> float:
        """Metres: a steady turn's angle over its curvature, held above a tenth of that at rest."""
        balance = self.l_rear / self.stiffness_front - self.l_front / self.stiffness_rear
        understeer = self.mass * balance / self.wheelbase
        return max(self.wheelbase + understeer * speed**2, self.wheelbase / 10)

    def doubts(self) -> list[str]:
        """One sentence, which starts with its key, for each figure that no real car has."""
        found = []
        # Real cars have a radius of gyration near √(l_front·l_rear), and tyres that give 3 to 30
        # times their load for each radian of slip.
        gyration = math.sqrt(self.yaw_inertia / self.mass) / self.wheelbase
        grip = (self.stiffness_front + self.stiffness_rear) / (self.mass * GRAVITY)
        odd_inertia, odd_grip = not 0.1 <= gyration <= 2, not 0.5 <= grip <= 100
        if odd_inertia and odd_grip and (gyration > 1) == (grip > 1):
            hint = f"; for {1000 * self.mass:,g} kg write {1000 * self.mass:g}" * (grip > 1)
            found.append(
                f"mass: {self.mass:g} kg is far too {'little' if grip > 1 else 'much'} for this "
                f"yaw_inertia and cornering_stiffness{hint}"
            )
        else:
            if odd_inertia:
                found.append(
                    f"yaw_inertia: {self.yaw_inertia:g} kg·m² does not fit a mass of "
                    f"{self.mass:g} kg; about {self.mass * self.wheelbase**2 / 4:.3g} is usual"
                )
            if odd_grip:
                found.append(
                    f"cornering_stiffness: the tyres give {grip:.3g} times the weight of "
                    f"{self.mass:g} kg per radian, where 3 to 30 is usual; the unit is N/rad"
                )
        for end, reach, axle in (
            ("front", self.footprint.front, self.l_front),
            ("rear", self.footprint.rear, self.l_rear),
        ):
            if reach < axle:
                found.append(
                    f"footprint.{end}: {reach:g} m ends inside the wheelbase, as l_{end} is "
                    f"{axle:g} m; measure it from the centre of mass, or the wheels may touch "
                    "what the plan avoids"
                )
        return found

    def to_mapping(self) -> dict[str, Any]:
        """The spec that `read_vehicle` reads back as this vehicle."""
        values = asdict(self.uncertainty)
        sections = {
            section: {key: values[name] for key, (name, _) in keys.items() if values[name]}
            for section, keys in _UNCERTAINTY.items()
        }
        return {
            "name": self.name,
            "mass": self.mass,
            "yaw_inertia": self.yaw_inertia,
            "l_front": self.l_front,
            "l_rear": self.l_rear,
            "cornering_stiffness": {
                "per": "axle",
                "front": self.stiffness_front,
                "rear": self.stiffness_rear,
            },
            "footprint": asdict(self.footprint),
            "limits": {"steering": self.max_steering, "acceleration": self.max_acceleration},
            "planner": {
                "sample_time": self.sample_time,
                "turn_rate": self.max_turn_rate,
                "speed": [self.min_speed, self.max_speed],
                "turn_rate_step": self.max_turn_rate_step,
                "speed_step": self.max_speed_step,
            },
            "initial_error": list(self.initial_error),
            "uncertainty": {section: keys for section, keys in sections.items() if keys},
        }


def read_vehicle(spec: Fields, default_name: str = "vehicle") -> Vehicle:
    """Check a vehicle spec. Its `synthesis` section is left to the synthesis."""
    spec.only(
        "name", "mass", "yaw_inertia", "l_front", "l_rear", "cornering_stiffness", "footprint",
        "limits", "planner", "initial_error", "uncertainty", "synthesis",
    )  # fmt: skip
    footprint = spec.section("footprint").only("front", "rear", "width")
    limits = spec.section("limits").only("steering", "acceleration")
    planner = spec.section("planner").only(
        "sample_time", "turn_rate", "speed", "turn_rate_step", "speed_step"
    )
    min_speed, max_speed = planner.interval("speed")
    if not 0 < min_speed < max_speed:
        cause = "needs 0 < lowest < highest: the model is singular at rest"
        if min_speed <= 0:
            cause += ". For a bound that holds from rest, and in reverse, use `model: kinematic`"
        raise planner.error("speed", cause)
    initial_error = spec.numbers("initial_error", 6)
    if min(initial_error) <= 0:
        raise spec.error("initial_error", "every half-axis must be positive")
    sample_time = planner.number("sample_time", positive=True, maximum=5)
    mass = spec.number("mass", positive=True)
    stiffness_front, stiffness_rear = _read_stiffness(spec.section("cornering_stiffness"))
    return Vehicle(
        name=spec.text("name", default_name),
        mass=mass,
        yaw_inertia=spec.number("yaw_inertia", positive=True),
        l_front=spec.number("l_front", positive=True, maximum=20),
        l_rear=spec.number("l_rear", positive=True, maximum=20),
        stiffness_front=stiffness_front,
        stiffness_rear=stiffness_rear,
        footprint=Footprint(
            *(
                footprint.number(key, positive=True, maximum=50)
                for key in ("front", "rear", "width")
            )
        ),
        max_steering=limits.angle("steering", limit=math.pi / 2, positive=True),
        max_acceleration=limits.number("acceleration", positive=True),
        sample_time=sample_time,
        max_turn_rate=planner.angle("turn_rate", positive=True),
        min_speed=min_speed,
        max_speed=max_speed,
        max_turn_rate_step=planner.angle("turn_rate_step", limit=2.0, positive=True),
        max_speed_step=planner.number("speed_step", positive=True),
        initial_error=initial_error,
        uncertainty=_read_uncertainty(spec.section("uncertainty", optional=True), sample_time),
    )


def _read_stiffness(section: Fields) -> tuple[float, float]:
    section.only("per", "front", "rear")
    if "per" not in section:
        raise section.error("per", "missing; say whether the figures are per `tyre` or per `axle`")
    tyres = 1 if section.choice("per", ("tyre", "tire", "axle")) == "axle" else 2
    for key in ("front", "rear"):
        if section.number(key) < 0:
            raise section.error(
                key, "must be positive: give the size in N/rad, and drop your source's minus sign"
            )
    front, rear = (tyres * section.number(key, positive=True) for key in ("front", "rear"))
    return front, rear


def _read_uncertainty(spec: Fields, sample_time: float) -> Uncertainty:
    spec.only(*_UNCERTAINTY)
    values = {}
    for title, keys in _UNCERTAINTY.items():
        section = spec.section(title, optional=True).only(*keys)
        for key, (name, largest) in keys.items():
            if name in _ANGLES:
                values[name] = section.angle(key, 0.0, limit=largest, minimum=0)
            elif title == "parameters" and section.number(key, 0.0) > largest:
                raise section.error(key, f"is a fraction of at most {largest}: 15% is 0.15")
            else:
                values[name] = section.number(key, 0.0, minimum=0, maximum=largest)
    result = Uncertainty(**values)
    if result.delay and not result.period:
        raise spec.error("sampling.period", "missing; a delay needs the tracker's period too")
    if result.period + result.delay >= sample_time:
        raise spec.error(
            "sampling", f"period plus delay, in seconds, must be below Ts = {sample_time:g} s"
        )
    if result.steering_rate and not result.steering_lag:
        raise spec.error("steering.lag", "missing; a rate limit needs the actuator's lag too")
    return result
