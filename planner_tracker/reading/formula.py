"""Formulas as users type them. They are parsed and interpreted, never run as code."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

FUNCTIONS = ("sin", "cos", "tan")
RESERVED = (*FUNCTIONS, "pi", "t")
MAX_LENGTH = 4000
MAX_DEPTH = 100
MAX_POWER = 16
MAX_DEGREE = 32
MAX_TERMS = 2000

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}

Evaluator = Callable[[Mapping[str, Any]], Any]


class FormulaError(ValueError):
    """The text is no formula."""


def decimal(number: float) -> Fraction:
    """The rational that a number's shortest decimal form names: 0.1 is one tenth."""
    return Fraction(repr(float(number)))


class Formula:
    """Numbers, names, `pi`, + - * /, whole powers (^ or **), sin, cos and tan."""

    def __init__(self, text: str) -> None:
        self.text = " ".join(text.split())
        if len(self.text) > MAX_LENGTH:
            raise FormulaError(f"a formula may have at most {MAX_LENGTH} characters")
        if "#" in self.text:
            raise FormulaError(f"'{self.text}' is not a formula: it has a '#'")
        try:
            self._tree = ast.parse(self.text.replace("^", "**"), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise FormulaError(f"'{self.text}' is not a formula") from None
        self.names: set[str] = set()
        self._check(self._tree, 0, 1)
        self._size(self._tree)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def _check(self, node: ast.expr, depth: int, power: int) -> None:
        if depth > MAX_DEPTH:
            raise FormulaError(f"the formula nests deeper than {MAX_DEPTH} operations")
        children: list[ast.expr] = []
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if not abs(value) < 1e300:
                    raise FormulaError(f"'{self.text}' has a number that is not finite")
            case ast.Name(id=name) if name not in FUNCTIONS:
                self.names |= {name} - {"pi"}
            case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
                children = [operand]
            case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
                power *= max(1, abs(_exponent(exponent)))
                if power > MAX_POWER:
                    raise FormulaError(f"'{self.text}' has a power above {MAX_POWER}")
                children = [base]
            case ast.BinOp(op=op, left=left, right=right) if type(op) in _OPERATORS:
                children = [left, right]
            case ast.Call(func=ast.Name(id=name), args=[inner], keywords=[]) if name in FUNCTIONS:
                children = [inner]
            case _:
                raise FormulaError(
                    f"'{self.text}' is not allowed: a formula has numbers, names, + - * /, "
                    "whole powers, sin, cos and tan, and writes decimals with a point"
                )
        for child in children:
            self._check(child, depth + 1, power)

    def _size(self, node: Any) -> tuple[int, int, set[str]]:
        """Bounds on the terms and the degree once multiplied out, and the factors of those terms.

        It refuses what would keep the synthesis multiplying for minutes.
        """
        if isinstance(node, ast.Constant):
            return 1, 0, set()
        if isinstance(node, ast.UnaryOp):
            return self._size(node.operand)
        if not isinstance(node, ast.BinOp):
            for inner in getattr(node, "args", ()):
                self._size(inner)
            return 1, 1, {ast.dump(node)}
        terms, degree, factors = self._size(node.left)
        if isinstance(node.op, ast.Pow):
            power = abs(_exponent(node.right))
            terms, degree = math.comb(terms + power - 1, power), degree * power
        else:
            more, higher, others = self._size(node.right)
            adds = isinstance(node.op, ast.Add | ast.Sub)
            terms, factors = terms + more if adds else terms * more, factors | others
            degree = max(degree, higher) if adds else degree + higher
        terms = min(terms, math.comb(len(factors) + degree, degree))
        if terms > MAX_TERMS or degree > MAX_DEGREE:
            raise FormulaError(
                f"'{self.text}' is too large: multiplied out it may have {terms:,} terms of degree "
                f"{degree}, and the limits are {MAX_TERMS:,} terms and degree {MAX_DEGREE}"
            )
        return terms, degree, factors

    def evaluator(self, number: Callable[[float], Any] = float, library: Any = math) -> Evaluator:
        """A function of the names' values. `library` supplies sin, cos and tan."""

        def build(node: Any) -> Evaluator:
            if isinstance(node, ast.Name) and node.id != "pi":
                return operator.itemgetter(node.id)
            if isinstance(node, ast.Name | ast.Constant):
                value = number(getattr(node, "value", math.pi))
                return lambda _: value
            if isinstance(node, ast.Call):
                function = getattr(library, ast.unparse(node.func))
                argument = build(node.args[0])
                return lambda values: function(argument(values))
            if isinstance(node, ast.UnaryOp):
                inner = build(node.operand)
                return inner if isinstance(node.op, ast.UAdd) else lambda values: -inner(values)
            left = build(node.left)
            if isinstance(node.op, ast.Pow):
                exponent = _exponent(node.right)
                return lambda values: left(values) ** exponent
            combine, right = _OPERATORS[type(node.op)], build(node.right)
            return lambda values: combine(left(values), right(values))

        return build(self._tree)


def _exponent(node: ast.expr) -> int:
    match node:
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() as value)):
            return -value
        case ast.Constant(value=int() as value):
            return value
    raise FormulaError("a power must be a whole number")
