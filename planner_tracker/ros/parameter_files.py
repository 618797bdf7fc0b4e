"""Parameter files as people save them, for ROS's parser, which takes only plain Unicode."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from planner_tracker.errors import InputError
from planner_tracker.reading.documents import MAX_BYTES, read_yaml
from planner_tracker.reading.files import read_text


def _places(arguments: Sequence[str]) -> list[int]:
    """Of the parameter files that exist. ROS says what is wrong with the others."""
    after = (n + 1 for n, word in enumerate(arguments[:-1]) if word == "--params-file")
    return [n for n in after if Path(arguments[n]).is_file()]


@contextmanager
def in_utf8(arguments: Sequence[str]) -> Iterator[list[str]]:
    """The command line, with a temporary copy of each file that needs one. Raises InputError."""
    changed = list(arguments)
    with ExitStack() as stack:
        for place in _places(arguments):
            path = Path(arguments[place])
            data = read_text(path, MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ").encode()
            if data != path.read_bytes():
                copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.name)
                copy.write_bytes(data)
                changed[place] = str(copy)
        yield changed


def explanation(arguments: Sequence[str]) -> str:
    """What is wrong with the YAML of a file that ROS refuses, in plainer words; or ""."""
    for place in _places(arguments):
        try:
            read_yaml(arguments[place])
        except InputError as error:
            return f"\n{error}"
    return ""
