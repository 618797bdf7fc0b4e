"""Reading, writing and finding files."""

import codecs
import os
import re
import uuid
from pathlib import Path

from planner_tracker.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}
"""From the surrogate that stands for a stray byte to its letter."""
_ANOTHER_SCRIPT = re.compile(
    r"^[^#\n]*?(?=[^\0-\x7f]{0,2}[\udc80-\udcff])[^\0-\x7f]{3}", re.MULTILINE
)
"""Outside a comment, a stray byte among more foreign letters in a row than Western words have."""


def read_text(path: str | Path, max_bytes: int) -> str:
    """The text of a file in Unicode, with or without a byte-order mark, or in Windows-1252."""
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
    if encoding == "utf-8-sig":
        text = data.decode(encoding, "surrogateescape")
        foreign = _ANOTHER_SCRIPT.search(text)
        if foreign is None:
            return text.translate(_WINDOWS_1252)
        line = text.count("\n", 0, foreign.end()) + 1
    raise InputError(f"{path}: line {line} is not Unicode text; save it as UTF-8")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8-sig"


def named_file(text: str, folder: Path) -> Path:
    """The file that a document in `folder` names, also with `~` or with Windows' backslashes."""
    spellings = [text, text.replace("\\", "/")]
    paths = [folder / spelling for spelling in spellings]
    paths.append(folder / os.path.expanduser(spellings[1]))
    return next((path for path in paths if os.path.exists(path)), paths[-1])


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
