"""What every certificate is: one JSON document, known by its digest."""

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from planner_tracker.reading.files import write_atomically


def checksum(data: Mapping[str, Any]) -> str:
    """SHA-256 of all but the `checksum` key. Layout and key order do not count."""
    content = {key: value for key, value in data.items() if key != "checksum"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def sealed(data: Mapping[str, Any]) -> dict[str, Any]:
    """The data with its checksum, as a reader of the file gets it: that is what is verified."""
    data = json.loads(json.dumps(data))
    return {"checksum": checksum(data), **data}


def _layout(value: Any, depth: int = 0) -> str:
    """JSON with one line for each key of the first three levels."""
    if depth == 3 or not isinstance(value, Mapping) or not value:
        return json.dumps(value, separators=(",", ":"), ensure_ascii=False)
    lines = (
        f"{' ' * (depth + 1)}{json.dumps(key)}: {_layout(item, depth + 1)}"
        for key, item in value.items()
    )
    return "{\n" + ",\n".join(lines) + "\n" + " " * depth + "}"


class Document:
    """The content of a certificate, and the name that messages give it."""

    def __init__(self, data: Mapping[str, Any], source: str = "certificate") -> None:
        self.data = data
        self.source = source

    @cached_property
    def digest(self) -> str:
        """The checksum of the content as it is now, which identifies this certificate."""
        return checksum(self.data)

    def save(self, path: str | Path) -> None:
        """Write the file in one step, so that a failure leaves an old one whole."""
        write_atomically(path, _layout(self.data) + "\n")
