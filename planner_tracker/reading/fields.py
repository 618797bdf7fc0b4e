"""Typed access to a mapping from a file, with messages that name the file, key and cause."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from planner_tracker.errors import InputError
from planner_tracker.reading.formula import Formula, FormulaError

REQUIRED: Any = object()

_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}
_COMMA = "write decimals with a point, and no thousands separator"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the likely one, or else all of them."""
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean '{close[0]}'?" if close else f"expected one of: {', '.join(known)}"


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    return "nothing" if value is None else repr(str(value)[:60])


class Fields:
    """One mapping of a document. A key with no value is an error, not a default."""

    def __init__(self, data: Mapping[str, Any], source: str, path: str = "") -> None:
        self.data = data
        self.source = source
        self.path = path

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def _name(self, key: str) -> str:
        return ".".join(part for part in (self.path, key) if part)

    def error(self, key: str, cause: str) -> InputError:
        """The error to raise about one key, or about this whole mapping if `key` is empty."""
        return InputError(": ".join(part for part in (self.source, self._name(key), cause) if part))

    def only(self, *keys: str) -> "Fields":
        """Reject every other key."""
        previous = ""
        for key in self.data:
            if key not in keys:
                if key[:1].isdigit() and self.data[key] is None:
                    raise self.error(previous, f"',{key}' looks like a decimal comma; {_COMMA}")
                if ":" in key:
                    raise self.error(key, "put a space after the colon")
                raise self.error(key, f"unknown key; {suggestion(key, keys)}")
            previous = key
        return self

    def raw(self, key: str, default: Any = REQUIRED) -> Any:
        """The value as read: text, a list or a mapping."""
        if key not in self.data:
            if default is REQUIRED:
                raise self.error(key, "missing")
            return default
        if self.data[key] is None:
            raise self.error(key, "has no value")
        return self.data[key]

    def to_number(self, key: str, value: Any) -> float:
        """`value`, found at `key`, as a finite float. Multiples such as `pi/8` are numbers."""
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self.error(key, f"expected a number, found {_shown(value)}")
        text = str(value).strip().replace("\N{MINUS SIGN}", "-")
        try:
            if re.fullmatch(r"[-+*/\d.() ]*pi[-+*/\d.() ]*", text):
                number = Formula(text).evaluator()({})
            else:
                number = float(re.sub(r"(?i)^([-+]?)\.(inf|nan)$", r"\1\2", text))
        except (ValueError, ArithmeticError, KeyError):
            hint = ""
            if re.search(r"\d,\d", text):
                hint = f"; that looks like a decimal comma: {_COMMA}"
            elif re.search(r"°|deg", text):
                hint = "; angles are in radians, not degrees"
            elif re.match(r"[-+]?[\d.]+\s*[A-Za-z%]", text):
                hint = "; write the number alone, in SI units"
            raise self.error(key, f"expected a number, found {_shown(value)}{hint}") from None
        if not math.isfinite(number):
            raise self.error(key, f"must be finite, found {_shown(value)}")
        return float(number)

    def number(
        self,
        key: str,
        default: Any = REQUIRED,
        minimum: float = -math.inf,
        maximum: float = math.inf,
        positive: bool = False,
    ) -> float:
        if key not in self and default is not REQUIRED:
            return default
        number = self.to_number(key, self.raw(key))
        if positive and number <= 0:
            raise self.error(key, f"must be positive, found {number:g}")
        if number < minimum:
            raise self.error(key, f"must be at least {minimum:g}, found {number:g}")
        if number > maximum:
            raise self.error(key, f"must be at most {maximum:g}, found {number:g}")
        return number

    def angle(
        self, key: str, default: Any = REQUIRED, limit: float = 2 * math.pi, **checks: Any
    ) -> float:
        """Radians, or radians a second. A size above `limit` is taken for degrees and refused."""
        angle = self.number(key, default, **checks)
        if key in self and abs(angle) > limit + 1e-3:
            raise self.error(
                key,
                f"{angle:g} is beyond {limit:.3g} and looks like degrees; "
                f"in radians it is {math.radians(angle):.4g}",
            )
        return angle

    def integer(self, key: str, default: Any = REQUIRED, **checks: Any) -> int:
        if key not in self and default is not REQUIRED:
            return default
        number = self.number(key, **checks)
        if number != int(number):
            raise self.error(key, f"must be a whole number, found {number:g}")
        return int(number)

    def flag(self, key: str, default: Any = REQUIRED) -> bool:
        value = self.raw(key, default)
        word = str(value).strip().lower()
        if word not in _FLAGS:
            raise self.error(key, f"expected true or false, found {_shown(value)}")
        return _FLAGS[word]

    def text(self, key: str, default: Any = REQUIRED) -> str:
        value = self.raw(key, default)
        if key in self and not isinstance(value, str):
            raise self.error(key, f"expected text, found {_shown(value)}")
        return value.strip() if key in self else default

    def choice(self, key: str, choices: Sequence[str], default: Any = REQUIRED) -> str:
        value = self.text(key, default)
        if value.lower() not in choices:
            raise self.error(key, f"{_shown(value)} is unknown; {suggestion(value, choices)}")
        return value.lower()

    def to_list(self, key: str, value: Any, length: int | None = None) -> list[Any]:
        """`value`, found at `key`, as a list."""
        if not isinstance(value, list | tuple):
            raise self.error(key, f"expected a list, found {_shown(value)}")
        if length is not None and len(value) != length:
            split = len(value) > length and any(str(item).isdigit() for item in value)
            hint = f"; if a decimal comma split a number, {_COMMA}" if split else ""
            raise self.error(key, f"expected {length} values, found {len(value)}{hint}")
        return list(value)

    def items(self, key: str, length: int | None = None, default: Any = REQUIRED) -> list[Any]:
        return self.to_list(key, self.raw(key, default), length)

    def numbers(self, key: str, length: int | None = None) -> tuple[float, ...]:
        values = self.items(key, length)
        return tuple(self.to_number(f"{key}[{i}]", value) for i, value in enumerate(values))

    def interval(self, key: str) -> tuple[float, float]:
        low, high = self.numbers(key, 2)
        if low > high:
            raise self.error(key, f"expected [lowest, highest], found [{low:g}, {high:g}]")
        return low, high

    def to_formula(self, key: str, value: Any, names: Iterable[str]) -> Formula:
        """`value`, found at `key`, as a formula in `names`."""
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self.error(key, f"expected a formula, found {_shown(value)}")
        try:
            formula = Formula(str(value))
        except FormulaError as error:
            raise self.error(key, str(error)) from None
        names = list(names)
        for name in sorted(formula.names.difference(names)):
            raise self.error(key, f"'{name}' is not known here; {suggestion(name, names)}")
        return formula

    def to_section(self, key: str, value: Any) -> "Fields":
        """`value`, found at `key`, as a mapping."""
        if not isinstance(value, Mapping):
            raise self.error(key, f"expected `key: value` pairs, found {_shown(value)}")
        return Fields(value, self.source, self._name(key))

    def section(self, key: str, optional: bool = False) -> "Fields":
        """The mapping at `key`. An optional one that is absent reads as empty."""
        return self.to_section(key, self.raw(key, {} if optional else REQUIRED))

    def sections(self, key: str, optional: bool = False) -> list["Fields"]:
        """The list of mappings at `key`. An optional one that is absent reads as empty."""
        values = self.items(key, default=[] if optional else REQUIRED)
        return [self.to_section(f"{key}[{i}]", value) for i, value in enumerate(values)]
