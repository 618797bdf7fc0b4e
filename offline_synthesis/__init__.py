"""What runs at a desk: synthesis of a controller and its bound, and the proof checker."""

from typing import Any

from offline_synthesis.proof import ProofError, verify
from offline_synthesis.spec import KinematicSpec, Spec, load_spec, make_spec

__all__ = ["KinematicSpec", "ProofError", "Spec", "load_spec", "make_spec", "synthesize", "verify"]


def __getattr__(name: str) -> Any:
    if name == "synthesize":  # On demand, so that `verify` loads no solver.
        from offline_synthesis.synthesis import synthesize

        return synthesize
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
