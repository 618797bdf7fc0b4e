"""Planning and tracking for a vehicle, with a proved bound on the tracking error."""

import sys

from planner_tracker.aliases import AliasFinder
from planner_tracker.certificate import Certificate, load_certificate
from planner_tracker.errors import InputError, Refusal

__all__ = ["Certificate", "InputError", "Refusal", "load_certificate"]

sys.meta_path.append(AliasFinder())
