"""Reading, writing and finding files."""

import codecs
import os
import uuid
from pathlib import Path

from planner_tracker.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path, max_bytes: int) -> str:
    """The text of a file in UTF-8 or UTF-16, with or without a byte-order mark."""
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not Unicode text; save it as UTF-8") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8-sig"


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Replace a file in one step: a failure or an interrupt leaves the old one whole."""
    path = Path(path)
    partial = path.parent / f".{path.name}.{uuid.uuid4().hex[:8]}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(partial, "wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def shipped(relative: str | Path = "") -> Path:
    """A path below the shipped `config/` folder, in a checkout, a wheel or a colcon install."""
    package = Path(__file__).resolve().parents[1]
    installed = (parent / "share" / "planner_tracker" / "config" for parent in package.parents)
    for folder in (package.parent / "config", *installed):
        if (folder / "vehicles").is_dir():
            return folder / relative
    raise InputError(f"the shipped config folder was not found near {package}")
