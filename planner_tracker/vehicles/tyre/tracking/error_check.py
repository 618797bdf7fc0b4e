"""Whether a measured error is within the funnel or the envelope."""

from __future__ import annotations

import math
from collections.abc import Sequence

from planner_tracker.certificate import Certificate
from planner_tracker.motion.plan import Plan
from planner_tracker.motion.states import Fault, TrackerState
from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of


class ErrorCheck:
    """The limits allow for the estimate's error, so a fault means that the true error is out."""

    def __init__(self, certificate: Certificate) -> None:
        self.envelope = envelope_of(certificate)
        self._level_limit = certificate.measured_level_limit
        unsure = certificate.vehicle.uncertainty
        self._estimate_error = (math.sqrt(2) * unsure.position, unsure.yaw)

    def __call__(
        self, plan: Plan, stamp: float, error: Sequence[float], level: float
    ) -> tuple[float, Fault | None]:
        """The share of its limit that a measured error leaves, and the fault if that is negative.

        `level` is NaN outside CERTIFIED.
        """
        distance, turned = math.hypot(error[0], error[1]), abs(error[2])
        if not math.isnan(level):
            margin = 1.0 - math.sqrt(max(level, 0.0) / self._level_limit)
            if margin >= 0:
                return margin, None
            state = TrackerState.LEFT_FUNNEL
            limit = f"the level is {level:.2f}, and the funnel ends at {self._level_limit:.2f}"
        else:
            position, heading = self.envelope.margins_at(plan, stamp)
            position += self._estimate_error[0]
            heading += self._estimate_error[1]
            margin = 1.0 - max(distance / position, turned / heading)
            if margin >= 0:
                return margin, None
            state = TrackerState.LEFT_ENVELOPE
            limit = f"the envelope allows {position:.3f} m and {heading:.3f} rad"
        return margin, Fault(
            state,
            f"off the plan by {distance:.3f} m, {turned:.3f} rad, {error[3]:.2f} rad/s, "
            f"{error[4]:.2f} m/s ahead and {error[5]:.2f} m/s to the left; {limit}",
        )
