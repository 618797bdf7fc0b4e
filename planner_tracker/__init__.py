"""Planning and tracking for a vehicle, with a proved bound on the tracking error."""

import sys
from typing import TYPE_CHECKING, Any

from planner_tracker.aliases import AliasFinder
from planner_tracker.certificate import Certificate, KinematicCertificate, Tier, load_certificate
from planner_tracker.errors import InputError, Refusal

if TYPE_CHECKING:
    from planner_tracker.driver import Driver

__all__ = [
    "Certificate",
    "Driver",
    "InputError",
    "KinematicCertificate",
    "Refusal",
    "Tier",
    "load_certificate",
]

sys.meta_path.append(AliasFinder())


def __getattr__(name: str) -> Any:
    """`Driver` brings the planner and CasADi, which the tracker's node does without."""
    if name != "Driver":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from planner_tracker.driver import Driver

    return Driver
