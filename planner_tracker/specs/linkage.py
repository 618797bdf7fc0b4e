"""How a steering command becomes an angle of the wheels. Radians, positive to the left."""

import math
from dataclasses import dataclass

from planner_tracker.reading.fields import Fields

MAX_STEERING = 1.2
"""The model's curvature is the tangent of the steering angle."""
MIN_STEERING = 0.02
GAINS = (0.3, 3.0)
MAX_OFFSET = 0.3


@dataclass(frozen=True)
class Linkage:
    """The wheels settle at gain × command + offset, for commands from `right` to `left`."""

    right: float
    left: float
    gain: float = 1.0
    offset: float = 0.0

    @property
    def is_plain(self) -> bool:
        return (self.right, self.gain, self.offset) == (-self.left, 1.0, 0.0)

    @property
    def reach(self) -> float:
        """The angle that the wheels get to on both sides.

        It is within the limits whether they are those of the command or of the wheels.
        """
        return min(self.left, -self.right, self.wheels(self.left), -self.wheels(self.right))

    @property
    def widest(self) -> float:
        """The largest angle at which the wheels may be found."""
        return max(self.left, -self.right, self.wheels(self.left), -self.wheels(self.right))

    def wheels(self, command: float) -> float:
        return self.gain * max(self.right, min(command, self.left)) + self.offset

    def command(self, wheels: float) -> float:
        return max(self.right, min((wheels - self.offset) / self.gain, self.left))


def read_linkage(limits: Fields, steering: Fields) -> Linkage:
    """From `limits.steering`, a size or [right, left], and `steering.gain` and `.offset`."""
    if isinstance(limits.raw("steering"), list | tuple):
        right, left = limits.numbers("steering", 2)
        if not right < 0 < left:
            raise limits.error("steering", "expected [right, left], such as [-0.26, 0.31]")
    else:
        left = limits.number("steering", minimum=MIN_STEERING)
        right = -left
    for size in (left, -right):
        side = Fields({"steering": size}, limits.source, limits.path)
        if side.angle("steering", limit=math.pi / 2, minimum=MIN_STEERING) > MAX_STEERING:
            raise limits.error("steering", f"the model covers up to {MAX_STEERING} rad; state that")
    gain = steering.number("gain", 1.0, minimum=GAINS[0], maximum=GAINS[1])
    linkage = Linkage(right, left, gain, steering.angle("offset", 0.0, limit=MAX_OFFSET))
    if linkage.reach < MIN_STEERING:
        raise steering.error("offset", "leaves the wheels no angle to one side")
    if linkage.widest > 1.4:
        raise steering.error("gain", "turns the wheels beyond 1.4 rad at limits.steering")
    return linkage
