"""The proof checker: exact rational arithmetic, no solver and no tolerance."""

from offline_synthesis.proof.checker import Verdict, verify
from offline_synthesis.proof.positivity import ProofError

__all__ = ["ProofError", "Verdict", "verify"]
