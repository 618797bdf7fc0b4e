"""Our SOS layer and Drake's behind one interface, and one measurement in a process of its own."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any


class Ours:
    """`offline_synthesis.sos`, with every variable in the bases, as the peer has them."""

    def __init__(self) -> None:
        from offline_synthesis import sos

        self._sos, self._program = sos, sos.Program()
        self._box: list[Any] = []
        self.blocks: list[int] = []
        sos.choose_solver("clarabel")  # loads it, as importing Drake loads Drake's

    def variable(self, name: str, in_box: bool = False) -> Any:
        variable = self._program.variable(name)
        self._box += [1.0 - variable * variable] * in_box
        return variable

    def unknown(self) -> Any:
        return self._program.unknown()

    def derivative(self, polynomial: Any, variable: Any) -> Any:
        return polynomial.derivative(variable)

    def require(self, polynomial: Any, where: Sequence[Any] = (), on: Sequence[Any] = ()) -> None:
        self._program.require(
            f"condition {len(self._program.conditions)}",
            polynomial,
            where={f"where {k}": g for k, g in enumerate([*where, *self._box])},
            on={f"on {k}": h for k, h in enumerate(on)},
        )

    def maximize(self, unknown: Any) -> float:
        self.blocks = [block.size for _, block in self._program.blocks()]
        solved = self._sos.minimize(self._program, -unknown, solver="CLARABEL")
        return self._program.value(unknown) if solved else float("nan")


class Drake:
    """`MathematicalProgram` as its documentation uses it. With `export`, Drake also writes the
    semidefinite program there, as a script for Clarabel's Python package."""

    def __init__(self, export: str = "") -> None:
        from pydrake import solvers, symbolic

        self._solvers, self._symbolic, self._export = solvers, symbolic, export
        self._program = solvers.MathematicalProgram()
        self._variables = symbolic.Variables()
        self._box: list[Any] = []
        self.blocks: list[int] = []
        self.solver_seconds = 0.0

    def variable(self, name: str, in_box: bool = False) -> Any:
        (symbol,) = self._program.NewIndeterminates(1, name)
        self._variables.insert(symbol)
        variable = self._symbolic.Polynomial(symbol)
        self._box += [1.0 - variable * variable] * in_box
        return variable

    def unknown(self) -> Any:
        (symbol,) = self._program.NewContinuousVariables(1)
        return self._symbolic.Polynomial({self._symbolic.Monomial(): symbol})

    def derivative(self, polynomial: Any, variable: Any) -> Any:
        return polynomial.Differentiate(*variable.indeterminates())

    def require(self, polynomial: Any, where: Sequence[Any] = (), on: Sequence[Any] = ()) -> None:
        program, degree = self._program, polynomial.TotalDegree()
        for g in [*where, *self._box]:
            polynomial -= g * program.NewSosPolynomial(self._variables, degree - g.TotalDegree())[0]
        for h in on:
            polynomial -= h * program.NewFreePolynomial(self._variables, degree - h.TotalDegree())
        self.blocks.append(len(program.AddSosConstraint(polynomial)[1]))

    def maximize(self, unknown: Any) -> float:
        self._program.AddLinearCost(-unknown.ToExpression())
        options = self._solvers.SolverOptions()
        if self._export:
            options.SetOption(
                self._solvers.CommonSolverOption.kStandaloneReproductionFileName, self._export
            )
        result = self._solvers.ClarabelSolver().Solve(self._program, None, options)
        self.solver_seconds = result.get_solver_details().solve_time
        return -result.get_optimal_cost() if result.is_success() else float("nan")


class Exported:
    """A semidefinite program that Drake wrote, solved by the build of Clarabel that we use."""

    blocks = (0,)

    def __init__(self, script: str) -> None:
        Ours()  # loads Clarabel's linear algebra, which the other sides do not pay for either
        text = Path(script).read_text().removesuffix("\n").removesuffix("solver.solve()")
        self._names: dict[str, Any] = {}
        exec(text, self._names)  # this run's own output, which only states the program

    def solve(self) -> float:
        import clarabel

        self._names["settings"].verbose = False
        data = (self._names[name] for name in ("P", "q", "A", "b", "cones", "settings"))
        solution = clarabel.DefaultSolver(*data).solve()
        return -solution.obj_val if "Solved" in str(solution.status) else float("nan")


def report(layer: Any, program: Callable[[Any], float]) -> None:
    """Build and solve a program, and print what `measured` reads."""
    cpu, wall = time.process_time(), time.perf_counter()
    answer = program(layer)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figures = {
        "answer": answer,
        "seconds": cpu,
        "solver_share": getattr(layer, "solver_seconds", 0.0) / wall,
        "megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3),
        "block": max(layer.blocks),
    }
    print(json.dumps(figures))


def measured(python: str, script: str, *arguments: str, timeout: float | None = None) -> Any:
    """Run a script that ends in `report` on one thread, and return its figures."""
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
    environment = {**os.environ, **threads, "PYTHONPATH": str(Path(__file__).resolve().parents[1])}
    if python != sys.executable:  # what the ROS wheels set for this environment alone
        for name in ("LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE"):
            environment.pop(name, None)
    command = [python, script, *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=timeout)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])
