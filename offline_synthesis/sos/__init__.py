"""Sum-of-squares programs whose Gram matrices may vary over a box of parameters."""

from offline_synthesis.sos.convex import maximize_margin, minimize
from offline_synthesis.sos.polynomial import Polynomial
from offline_synthesis.sos.program import Program
from offline_synthesis.sos.solvers import choose_solver

__all__ = ["Polynomial", "Program", "choose_solver", "maximize_margin", "minimize"]
