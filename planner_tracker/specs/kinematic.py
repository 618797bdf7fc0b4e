"""A vehicle of the kinematic model as its spec describes it. SI units and radians throughout."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from planner_tracker.reading.fields import Fields
from planner_tracker.specs.linkage import Linkage, read_linkage
from planner_tracker.specs.tyre import Footprint

MODELS = ("tyre", "tire", "kinematic")

KEYS = {
    "limits.steering": "max_steering",
    "limits.speed": "max_speed",
    "limits.reverse_speed": "reverse_speed",
    "limits.acceleration": "acceleration",
    "limits.braking": "braking",
    "limits.lateral_acceleration": "lateral_acceleration",
    "steering.lag": "steering_lag",
    "steering.rate": "steering_rate",
    "steering.dead_time": "steering_dead_time",
    "speed_loop.lag": "speed_lag",
    "speed_loop.error": "speed_error",
    "speed_loop.dead_time": "speed_dead_time",
    "slip.sideways": "sideways_slip",
    "slip.steering": "steering_slip",
    "odometry.period": "period",
    "odometry.delay": "delay",
    "odometry.position": "position_jitter",
    "odometry.yaw": "yaw_jitter",
    "odometry.speed": "speed_jitter",
    "localisation.position": "map_position",
    "localisation.yaw": "map_yaw",
}
"""The field of `KinematicVehicle` that each key of a section fills."""
_SECTIONS = tuple(dict.fromkeys(key.partition(".")[0] for key in KEYS))
GROWTHS = {"slip.sideways_growth": "sideways_growth", "slip.steering_growth": "steering_growth"}
"""Likewise, for optional keys that a mapping holds only if they are not 0."""
FIELDS = KEYS | GROWTHS
_LINKAGE_KEYS = ("steering.gain", "steering.offset")


@dataclass(frozen=True)
class KinematicVehicle:
    """The hardware's figures. Poses and the footprint are of the rear axle's middle."""

    name: str
    wheelbase: float  # m
    footprint: Footprint
    max_steering: float  # rad of the wheels, to either side
    max_speed: float  # m/s
    reverse_speed: float  # m/s, positive; 0 is forwards only
    acceleration: float  # m/s² that the vehicle can surely give
    braking: float
    lateral_acceleration: float  # m/s², the most that a plan may ask
    steering_lag: tuple[float, float]  # s, the least and the largest time constant
    steering_rate: float  # rad/s
    steering_dead_time: float  # s
    speed_lag: tuple[float, float]
    speed_error: float  # fraction of the commanded speed
    speed_dead_time: float
    sideways_slip: float  # sideways speed over forward speed; `slips` adds its growth
    steering_slip: float  # rad, added to the wheels' angle; likewise
    period: float  # s between odometry samples, at most
    delay: float  # s from a sample's stamp until its command reaches the vehicle, at most
    position_jitter: float  # m on each axis
    yaw_jitter: float  # rad
    speed_jitter: float  # m/s
    map_position: float = 0.0  # m on each axis, of the vehicle's place in the map
    map_yaw: float = 0.0  # rad
    uneven: Linkage | None = None  # if there is a gain, an offset or unequal limits
    steers_at_rest: bool = True  # or else a zero speed centres the wheels, as a Twist does
    sideways_growth: float = 0.0  # more of each slip, for each unit of the wheels' tangent
    steering_growth: float = 0.0

    @property
    def linkage(self) -> Linkage:
        """Between commands and the wheels. All other figures, and the proof, are of the wheels."""
        return self.uneven or Linkage(-self.max_steering, self.max_steering)

    def slips(self, tangent: float = math.inf) -> tuple[float, float]:
        """The largest sideways and steering slip, while the wheels' tangent is within that."""
        tangent = min(tangent, math.tan(self.linkage.widest))
        return (
            self.sideways_slip + self.sideways_growth * tangent,
            self.steering_slip + self.steering_growth * tangent,
        )

    def changed(self, **fields: Any) -> "KinematicVehicle":
        """`dataclasses.replace`, for fields whose names are computed."""
        return replace(self, **fields)

    def with_linkage(self, linkage: Linkage) -> "KinematicVehicle":
        uneven = None if linkage.is_plain else linkage
        return replace(self, uneven=uneven, max_steering=linkage.reach)

    @property
    def turning_radius(self) -> float:
        """Metres, of the rear axle's middle at full lock."""
        return self.wheelbase / math.tan(self.max_steering)

    @property
    def body_radius(self) -> float:
        """Metres from the rear axle's middle to the farthest corner."""
        footprint = self.footprint
        return math.hypot(max(footprint.front, footprint.rear), footprint.width / 2)

    def doubts(self) -> list[str]:
        """Sentences on figures that are allowed, but are likely mistakes."""
        doubts = []
        if not (self.sideways_slip and self.steering_slip and self.position_jitter):
            doubts.append(
                "slip or odometry.position is 0, which no real vehicle meets; the bounds hold "
                "only as far as these figures do"
            )
        if self.footprint.front > 3 * self.wheelbase or self.footprint.width > 4 * self.wheelbase:
            doubts.append(
                f"footprint: very large for a wheelbase of {self.wheelbase:g} m; is it in metres?"
            )
        return doubts

    def to_mapping(self) -> dict[str, Any]:
        """The spec that `read_kinematic` reads back as this vehicle."""
        sections: dict[str, dict[str, Any]] = {name: {} for name in _SECTIONS}
        growths = {key: field for key, field in GROWTHS.items() if getattr(self, field)}
        for key, field in (KEYS | growths).items():
            section, name = key.split(".")
            value = getattr(self, field)
            sections[section][name] = list(value) if isinstance(value, tuple) else value
        if self.uneven:
            sections["limits"]["steering"] = [self.uneven.right, self.uneven.left]
            sections["steering"].update(gain=self.uneven.gain, offset=self.uneven.offset)
        if not self.steers_at_rest:
            sections["steering"]["at_rest"] = False
        return {
            "name": self.name,
            "model": "kinematic",
            "wheelbase": self.wheelbase,
            "footprint": asdict(self.footprint),
            **sections,
        }


def is_kinematic(spec: Fields) -> bool:
    """Whether a vehicle's spec is of this model. Raises InputError if it only looks so."""
    if "model" not in spec and "mass" not in spec and {"wheelbase", "speed_loop"} <= set(spec):
        raise spec.error("model", "missing; these keys are those of `model: kinematic`")
    return spec.choice("model", MODELS, "tyre") == "kinematic"


def read_kinematic(spec: Fields, default_name: str = "vehicle") -> KinematicVehicle:
    """Check a spec of the kinematic model."""
    spec.only("name", "model", "wheelbase", "footprint", *_SECTIONS)
    known = (*FIELDS, *_LINKAGE_KEYS, "steering.at_rest")
    limits, steering, loop, slip, odometry, localisation = (
        spec.section(name, optional=name == "localisation").only(
            *(key.partition(".")[2] for key in known if key.startswith(f"{name}."))
        )
        for name in _SECTIONS
    )
    wheelbase = spec.number("wheelbase", minimum=0.02, maximum=20)
    linkage = read_linkage(limits, steering)
    max_steering = linkage.reach
    steering_slip = slip.angle("steering", limit=0.3, minimum=0)
    if steering_slip >= max_steering:
        raise slip.error("steering", "must be below limits.steering, or no path can be held")
    reverse_speed = limits.number("reverse_speed", maximum=100)
    if reverse_speed < 0 or 0 < reverse_speed < 0.01:
        raise limits.error("reverse_speed", "is a size: 0.01 m/s or more, or 0 for forwards only")
    car = KinematicVehicle(
        name=spec.text("name", default_name),
        wheelbase=wheelbase,
        footprint=_footprint(spec.section("footprint"), wheelbase),
        max_steering=max_steering,
        max_speed=limits.number("speed", minimum=0.01, maximum=100),
        reverse_speed=reverse_speed,
        acceleration=limits.number("acceleration", minimum=0.01, maximum=50),
        braking=limits.number("braking", minimum=0.01, maximum=50),
        lateral_acceleration=limits.number("lateral_acceleration", minimum=0.01, maximum=50),
        steering_lag=_lag(steering),
        steering_rate=steering.angle("rate", limit=15.0, minimum=0.001),
        steering_dead_time=_seconds(steering, "dead_time", required=False),
        speed_lag=_lag(loop),
        speed_error=_fraction(loop, "error"),
        speed_dead_time=_seconds(loop, "dead_time", required=False),
        sideways_slip=_fraction(slip, "sideways"),
        steering_slip=steering_slip,
        period=_seconds(odometry, "period", least=1e-4),
        delay=_seconds(odometry, "delay"),
        position_jitter=odometry.number("position", minimum=0, maximum=2),
        yaw_jitter=odometry.angle("yaw", limit=0.3, minimum=0),
        speed_jitter=odometry.number("speed", minimum=0, maximum=5),
        map_position=localisation.number("position", 0.0, minimum=0, maximum=10),
        map_yaw=localisation.angle("yaw", 0.0, limit=0.3, minimum=0),
        uneven=None if linkage.is_plain else linkage,
        steers_at_rest=steering.flag("at_rest", True),
        sideways_growth=slip.number("sideways_growth", 0.0, minimum=0),
        steering_growth=slip.number("steering_growth", 0.0, minimum=0),
    )
    sideways, turning = car.slips()
    if sideways > 0.5:
        raise slip.error("sideways_growth", f"gives {sideways:.3g} at full lock; the most is 0.5")
    if turning > 0.3 or turning >= max_steering:
        cause = f"gives {turning:.3g} rad at full lock; it must be below 0.3 and limits.steering"
        raise slip.error("steering_growth", cause)
    return car


def _footprint(section: Fields, wheelbase: float) -> Footprint:
    section.only("front", "rear", "width")
    front = section.number("front", positive=True, maximum=50)
    if front < wheelbase:
        raise section.error(
            "front",
            f"{front:g} m ends inside the wheelbase of {wheelbase:g} m; "
            "measure it from the rear axle",
        )
    rear = section.number("rear", minimum=0, maximum=50)
    return Footprint(front, rear, section.number("width", positive=True, maximum=50))


def _check_seconds(section: Fields, key: str, value: float, least: float) -> float:
    if value > 3:
        raise section.error(key, f"{value:g} s is beyond 3 s; give seconds, not ms or Hz")
    if value < least:
        raise section.error(key, f"must be at least {least:g} s, found {value:g}")
    return value


def _seconds(section: Fields, key: str, least: float = 0.0, required: bool = True) -> float:
    value = section.number(key) if required else section.number(key, 0.0)
    return _check_seconds(section, key, value, least)


def _lag(section: Fields) -> tuple[float, float]:
    ranged = isinstance(section.raw("lag"), list | tuple)
    low, high = section.interval("lag") if ranged else (section.number("lag"),) * 2
    return _check_seconds(section, "lag", low, 1e-3), _check_seconds(section, "lag", high, 1e-3)


def _fraction(section: Fields, key: str) -> float:
    value = section.number(key, minimum=0)
    if value > 0.5:
        raise section.error(key, f"is a fraction of at most 0.5, found {value:g}: 5% is 0.05")
    return value
