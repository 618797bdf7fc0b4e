"""The one place where YAML is read.

Scalars stay text until `Fields` is asked for them, so YAML 1.1's guesses never apply:
`1e-3` is a number where one is wanted, and `no` is a name where one is wanted.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from planner_tracker.errors import InputError
from planner_tracker.reading.fields import Fields
from planner_tracker.reading.files import read_text

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 16
MAX_VALUES = 1_000_000

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")


def read_yaml(path: str | Path, max_bytes: int = MAX_BYTES) -> Fields:
    """The top-level mapping of a YAML file."""
    return parse_yaml(read_text(path, max_bytes), str(path))


def parse_yaml(text: str, source: str) -> Fields:
    """The top-level mapping of YAML text. Messages call the text `source`."""
    try:
        data = _Reader(
            yaml.parse(text.replace("\N{NO-BREAK SPACE}", " "), Loader=_LOADER), source
        ).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.splitlines()[line : line + 1])
        hint = " (indent with spaces, not tabs)" if tabbed else ""
        if "".join(text.splitlines()[line : line + 1]).startswith("```"):
            hint = " (remove Markdown's ``` lines)"
        if "quoted scalar" in f"{error.context}" and re.search("escape|hex", f"{error.problem}"):
            hint = " (put text with backslashes in single quotes, not double ones)"
        raise InputError(f"{source}: line {line + 1}: not YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(data, dict):
        cause = "is empty" if data is None else "must hold `key: value` lines"
        raise InputError(f"{source}: the file {cause}")
    return Fields(data, source)


class _Reader:
    """Builds lists, mappings and strings from parser events, within the size limits."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        result = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), 0)
                if value is not None and result is not None:
                    raise self._error(event, "a second YAML document starts here; keep one")
                result = result if value is None else value
        return result

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._source}: line {event.start_mark.line + 1}: {cause}")

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        before = self._count
        self._count += 1
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} refers to no earlier anchor")
            value, size = self._anchors[event.anchor]
            self._count += size
        elif isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth + 1)
        if self._count > MAX_VALUES:
            raise self._error(event, f"more than the limit of {MAX_VALUES:,} values")
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - before)
        return value

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain name")
            key = event.value.strip()
            if key in mapping and not key.isdigit():  # Fields explains digits: a decimal comma.
                raise self._error(event, f"{key}: duplicate key; keep one of the two")
            mapping[key] = self._value(next(self._events), depth)
        return mapping
