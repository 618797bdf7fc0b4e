"""The one checker of all certificates."""

from offline_synthesis.proof.funnel import check_funnel
from offline_synthesis.proof.kinematic import check_tiers
from offline_synthesis.proof.positivity import ProofError, Verdict
from planner_tracker.certificate import AnyCertificate, KinematicCertificate


def verify(certificate: AnyCertificate) -> Verdict:
    """Check a certificate's proof, or raise a `Refusal` that names what fails.

    The checksum plays no part: the claims are judged on their own.
    """
    certificate.check_consistent()
    try:
        if isinstance(certificate, KinematicCertificate):
            return check_tiers(certificate)
        return check_funnel(certificate)
    except ProofError as error:
        raise ProofError(f"{certificate.source}: not proved: {error}") from None
