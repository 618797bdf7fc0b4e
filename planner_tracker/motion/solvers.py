"""Sets up CasADi's solvers for a program whose variables stand in the order of its stages."""

from __future__ import annotations

from typing import Any

import casadi

from planner_tracker.errors import InputError


def nlp_solver(
    problem: dict[str, casadi.SX], equality: list[bool], solver: str, tolerance: float = 1e-3
) -> Any:
    """`equality` says which constraints are equalities. Raises InputError if CasADi cannot.

    A loose tolerance is enough: a plan is rolled out again from the inputs alone, and then checked.
    """
    accuracy = {"tol": tolerance, "mu_init": 1e-2, "max_iter": 40, "print_level": 0}
    # Leave `no_nlp_grad` alone: with it, CasADi 3.8 and Fatrop corrupt the heap.
    options: dict[str, Any] = {"print_time": False, "calc_lam_p": False}
    if solver == "fatrop":
        options |= {"structure_detection": "auto", "equality": equality, "fatrop": accuracy}
    else:
        options |= {"ipopt": accuracy | {"sb": "yes"}}
    try:
        return casadi.nlpsol("mpc", solver, problem, options)
    except RuntimeError as error:
        raise InputError(
            f"solver: CasADi {casadi.__version__} cannot set up {solver}; install a recent "
            f"CasADi or choose the other solver ({str(error).splitlines()[-1]})"
        ) from None
