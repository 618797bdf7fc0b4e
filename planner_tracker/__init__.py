"""Planning and tracking for a vehicle, with a proved bound on the tracking error."""

from planner_tracker.certificate import Certificate, load_certificate
from planner_tracker.errors import InputError, Refusal

__all__ = ["Certificate", "InputError", "Refusal", "load_certificate"]
