"""Nothing drives on a certificate, or calls it proved, before its proof has been checked.

The check runs in a child process, which keeps SymPy out of the caller. A success is remembered
under the digests of the certificate and of the checker's source, so a change to either one
brings a new check.
"""

import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from planner_tracker.certificate.document import Document, checksum
from planner_tracker.errors import InputError, Refusal

CACHE_VARIABLE = "PLANNER_TRACKER_CACHE"
CHECKER = "offline_synthesis.proof"
ACCEPTED = "accepted"

_ROOT = Path(__file__).resolve().parents[2]
_CHECKER_SOURCE = (
    "offline_synthesis/*.py",
    "offline_synthesis/proof/**/*.py",
    "planner_tracker/errors.py",
    "planner_tracker/reading/**/*.py",
    "planner_tracker/specs/**/*.py",
    "planner_tracker/certificate/**/*.py",
)
_verified: set[str] = set()


def require_verified(certificate: Document) -> None:
    """Return if `verify` accepts this certificate, and raise its Refusal or InputError if not."""
    if certificate.digest in _verified:
        return
    digest = checksum(certificate.data)
    if digest != certificate.digest:
        raise Refusal(f"{certificate.source}: its data changed after it was loaded")
    receipt = _receipt(digest)
    if not _is_there(receipt):
        with _alone(receipt):
            if not _is_there(receipt):
                _check(certificate)
                remember_verified(certificate)
    _verified.add(digest)


def remember_verified(certificate: Document) -> None:
    """For whoever has just seen `offline_synthesis.verify` accept this certificate."""
    digest = checksum(certificate.data)
    _verified.add(digest)
    if receipt := _receipt(digest):
        with suppress(OSError):
            receipt.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            receipt.touch()


def objection(certificate: Document) -> str:
    """Why `verify` refuses this certificate, or "" if it accepts it."""
    try:
        require_verified(certificate)
    except (InputError, Refusal) as error:
        return str(error)
    return ""


def checker_files() -> list[Path]:
    """The source on which a verdict depends."""
    return sorted({path for pattern in _CHECKER_SOURCE for path in _ROOT.glob(pattern)})


@cache
def _checker_digest() -> str | None:
    """None if the checker's source is not at hand, as in a zipped package."""
    files, digest = checker_files(), hashlib.sha256()
    if not any("proof" in path.relative_to(_ROOT).parts for path in files):
        return None
    for path in files:
        digest.update(path.relative_to(_ROOT).as_posix().encode())
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _cache_folder() -> Path | None:
    if chosen := os.environ.get(CACHE_VARIABLE):
        return Path(chosen)
    for base in (os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")):
        if os.path.isabs(base):
            return Path(base, "planner_tracker")
    return None


def _receipt(digest: str) -> Path | None:
    """The empty file that says that this checker accepted this content."""
    folder, checker = _cache_folder(), _checker_digest()
    return folder / "verified" / f"{digest}-{checker}" if folder and checker else None


def _is_there(receipt: Path | None) -> bool:
    """A receipt counts only if it is this user's or root's."""
    try:
        owner = receipt.stat().st_uid if receipt else None
    except OSError:
        return False
    return owner in (0, os.getuid() if hasattr(os, "getuid") else 0)


@contextmanager
def _alone(receipt: Path | None) -> Iterator[None]:
    """Nodes that start together take turns where they can, so that only the first one checks."""
    with ExitStack() as stack:
        if receipt is not None:
            with suppress(OSError, ImportError):
                import fcntl

                receipt.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                lock = receipt.with_suffix(".lock")
                fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX)
                stack.callback(lock.unlink, missing_ok=True)
        yield


def _check(certificate: Document) -> None:
    source = certificate.source
    # The child takes this process's import path in place of its own, to run this very checker.
    program = (
        "import sys; sys.path[:] = sys.argv[1:]; import runpy; "
        f"runpy.run_module({CHECKER!r}, run_name='__main__')"
    )
    path = [str(_ROOT), *(entry for entry in map(str, sys.path) if entry)]
    try:
        child = subprocess.run(
            [sys.executable, "-c", program, *path],
            input=json.dumps({"source": source, "text": json.dumps(certificate.data)}).encode(),
            capture_output=True,
            check=False,
        )
    except OSError as error:
        raise Refusal(f"{source}: the proof checker could not be started: {error}") from None
    try:
        answer = json.loads(child.stdout.splitlines()[-1])
    except (IndexError, ValueError):
        lines = child.stderr.decode(errors="replace").strip().splitlines()
        cause = lines[-1] if lines else f"it ended with status {child.returncode}"
        raise Refusal(f"{source}: not checked, since the proof checker failed: {cause}") from None
    if (child.returncode, answer) != (0, ACCEPTED):
        raise (InputError if child.returncode == 2 else Refusal)(answer)
