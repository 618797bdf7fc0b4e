"""Choosing a semidefinite solver, and calling it through CVXPY."""

import warnings
from functools import cache

import cvxpy as cp

from planner_tracker.errors import InputError

# Solvers find candidates and the checker judges them, so only SCS needs more than its defaults.
_SETTINGS: dict[str, dict[str, float]] = {
    "SCS": {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 50_000},
}


def solve(problem: cp.Problem, solver: str) -> bool:
    """Whether the solver returned a point. Some raise an error on an infeasible problem."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem.solve(
                solver=solver, canon_backend=cp.SCIPY_CANON_BACKEND, **_SETTINGS.get(solver, {})
            )
    except cp.SolverError:
        return False
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Clarabel's; it cannot be imported.
            raise
        return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


@cache
def works(solver: str) -> bool:
    """Whether the solver solves a tiny problem. MOSEK is listed even with no licence."""
    if solver not in cp.installed_solvers():
        return False
    matrix = cp.Variable((2, 2), PSD=True)
    try:
        return solve(cp.Problem(cp.Minimize(cp.trace(matrix)), [matrix[0, 1] == 1]), solver)
    except Exception:  # A licence failure is a mosek.Error, which CVXPY passes on.
        return False


def choose_solver(wanted: str = "auto") -> str:
    """CVXPY's name for the solver. `auto` is MOSEK if it is licensed, and Clarabel otherwise."""
    for solver in ("MOSEK", "CLARABEL", "SCS") if wanted == "auto" else (wanted.upper(),):
        if works(solver):
            return solver
    raise InputError(f"solver '{wanted}': not installed, or it has no valid licence")
