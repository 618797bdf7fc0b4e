"""Check a certificate's proof in exact arithmetic, with no solver."""

import argparse
from pathlib import Path

from planner_tracker.certificate import Certificate, load_certificate
from planner_tracker.certificate.trust import remember_verified


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERT", type=Path)


def run(args: argparse.Namespace) -> int:
    certificate = load_certificate(args.certificate)
    from offline_synthesis import verify

    verdict = verify(certificate)
    remember_verified(certificate)
    print(certificate.report())
    if isinstance(certificate, Certificate) and certificate.has_vehicle:
        from planner_tracker.vehicles.tyre.tracking.envelope import envelope_of

        print(envelope_of(certificate).entry.report())
    print(f"checked {verdict.conditions} conditions, {verdict.matrices:,} matrices")
    if certificate.data.get("checksum") != certificate.digest:
        print("note: the file changed after synthesis, so the nodes refuse it; its proof holds")
    return 0
