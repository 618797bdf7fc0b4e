"""Reading certificate files."""

import json
from pathlib import Path
from typing import Any

from planner_tracker.certificate.funnel import Certificate
from planner_tracker.certificate.kinematic import KinematicCertificate
from planner_tracker.certificate.trust import require_verified
from planner_tracker.errors import InputError, Refusal
from planner_tracker.reading.fields import Fields
from planner_tracker.reading.files import read_text

MAX_BYTES = 64 * 2**20

AnyCertificate = Certificate | KinematicCertificate
_FORMATS: dict[int, type[AnyCertificate]] = {1: Certificate, 2: KinematicCertificate}


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) != len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"duplicate key '{next(k for k in keys if keys.count(k) > 1)}'")
    return mapping


def load_certificate(path: str | Path) -> AnyCertificate:
    """Read a certificate file. `planner-tracker verify` checks its proof."""
    return parse_certificate(read_text(path, MAX_BYTES), str(path))


def parse_certificate(text: str, path: str) -> AnyCertificate:
    """The certificate in a JSON text. `path` is its name in messages."""
    try:
        data = json.loads(text, object_pairs_hook=_unique)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a certificate (a JSON file): {error}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: not a certificate: expected a JSON object")
    top = Fields(data, path)
    if (version := top.integer("format_version")) not in _FORMATS:
        known = " and ".join(map(str, _FORMATS))
        raise top.error("format_version", f"is {version}, but this release reads {known}")
    return _FORMATS[version](data, path)


def load_for_driving(path: str | Path, allow_approximate: bool = False) -> AnyCertificate:
    """Read a car's certificate, and refuse it unless it is unchanged and its proof holds."""
    certificate = load_certificate(path)
    if certificate.data.get("checksum") != certificate.digest:
        raise Refusal(f"{path}: the certificate changed after it was verified; synthesize it again")
    if not (certificate.exact or allow_approximate):
        raise Refusal(
            f"{path}: the bound holds only for approximated dynamics; "
            "set allow_approximate to drive with it all the same"
        )
    certificate.check_drivable()
    require_verified(certificate)
    return certificate
