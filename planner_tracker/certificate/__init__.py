"""Certificates at run time: their files, their polynomials and their claims."""

from planner_tracker.certificate.document import checksum
from planner_tracker.certificate.funnel import FORMAT_VERSION, Certificate, Vector
from planner_tracker.certificate.kinematic import KinematicCertificate
from planner_tracker.certificate.loading import (
    MAX_BYTES,
    AnyCertificate,
    load_certificate,
    load_for_driving,
)
from planner_tracker.certificate.tier import Tier
from planner_tracker.certificate.trust import require_verified

__all__ = [
    "FORMAT_VERSION",
    "MAX_BYTES",
    "AnyCertificate",
    "Certificate",
    "KinematicCertificate",
    "Tier",
    "Vector",
    "checksum",
    "load_certificate",
    "load_for_driving",
    "require_verified",
]
