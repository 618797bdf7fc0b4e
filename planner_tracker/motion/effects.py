"""Which departures from the ideal model a plant produces, and how large they are."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from planner_tracker.errors import InputError
from planner_tracker.specs.tyre import Uncertainty

MODES = ("none", "random", "worst")
MODELS = ("bicycle", "commonroad", "mujoco")
KINDS = {
    "disturbance": (
        "yaw_acceleration",
        "longitudinal_acceleration",
        "lateral_acceleration",
        "steering_offset",
    ),
    "parameters": ("stiffness", "mass", "inertia"),
    "estimate": ("position", "yaw", "yaw_rate", "velocity"),
    "sampling": ("period", "delay"),
    "steering": ("steering_lag", "steering_rate"),
}
"""The sections of a spec's `uncertainty`, and their fields."""

TYPICAL = Uncertainty(
    yaw_acceleration=0.2,
    longitudinal_acceleration=0.3,
    lateral_acceleration=0.3,
    steering_offset=0.005,
    stiffness=0.05,
    position=0.002,
    yaw=0.001,
    yaw_rate=0.005,
    velocity=0.005,
)
"""What each unit of scale above 1 adds of an effect that the certificate does not cover."""

DEFAULT_PERIOD = 0.01
"""Seconds between odometry samples where the certificate states none."""
MAX_SCALE = 100.0
MAX_FRACTION = 0.9


class Shove(NamedTuple):
    """A sudden change of the velocities, `time` seconds after the plant starts."""

    time: float
    lateral: float
    """m/s to the left."""
    longitudinal: float = 0.0
    yaw_rate: float = 0.0


@dataclass(frozen=True)
class Effects:
    """How a plant departs from the ideal model."""

    mode: str = "random"
    """`none`, `random` within the sizes, or `worst`: at full size, pushing the error outwards."""
    scale: float = 1.0
    """Of the sizes that the certificate covers; above 1 the plant is outside its spec."""
    kinds: tuple[str, ...] = tuple(KINDS)
    """The effects that `mode` and `scale` apply to."""
    seed: int = 0
    shove: Shove | None = None
    model: str = "bicycle"

    def __post_init__(self) -> None:
        for key, values, known in (
            ("effects", (self.mode,), MODES),
            ("plant", (self.model,), MODELS),
            ("only", self.kinds, KINDS),
        ):
            for value in values:
                if value not in known:
                    raise InputError(f"{key}: must be one of {', '.join(known)}, not {value!r}")
        if not 0 < self.scale <= MAX_SCALE:
            raise InputError(
                f"scale: must be above 0 and at most {MAX_SCALE:g}, not {self.scale:g}"
            )
        if self.seed < 0:
            raise InputError(f"seed: must be 0 or more, not {self.seed}")
        if self.shove and not (
            0 <= self.shove.time < math.inf and math.hypot(*self.shove[1:]) <= 20
        ):
            raise InputError("shove: needs a time of 0 s or more, and a size of at most 20 m/s")

    @property
    def notes(self) -> list[str]:
        """Sentences on where these effects are outside what any certificate proves."""
        notes = []
        if self.scale > 1 and self.mode != "none":
            notes.append(f"The plant's effects are {self.scale:g} times those of the spec.")
        if self.shove:
            notes.append(f"The plant is shoved {self.shove.time:g} s after its start.")
        return notes

    def sizes(self, covered: Uncertainty) -> Uncertainty:
        """The size of each effect in a plant of the tyre model.

        The period and the steering actuator belong to the model that was proved, so they remain
        as stated when they are not selected.
        """
        sizes = {
            "period": covered.period or DEFAULT_PERIOD,
            "steering_lag": covered.steering_lag,
            "steering_rate": covered.steering_rate,
        }
        for kind in () if self.mode == "none" else self.kinds:
            for name in KINDS[kind]:
                stated = getattr(covered, name)
                if name == "steering_rate":
                    sizes[name] = stated / self.scale
                elif stated:
                    size = stated * self.scale
                    sizes[name] = max(size, 1e-3) if name == "period" and self.scale < 1 else size
                elif name not in sizes:
                    sizes[name] = getattr(TYPICAL, name) * max(0.0, self.scale - 1)
                if kind == "parameters":
                    sizes[name] = min(sizes[name], MAX_FRACTION)
        return replace(Uncertainty(), **sizes)
