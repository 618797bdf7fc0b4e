"""Starts nodes as child processes, and leaves none behind. This module imports no ROS."""

from __future__ import annotations

import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from planner_tracker.errors import Refusal

PARENT_VARIABLE = "PLANNER_TRACKER_PARENT"
"""Holds a process id. A node ends when that is no longer its parent, however the parent died."""


@contextmanager
def private_domain() -> Iterator[int]:
    """A ROS_DOMAIN_ID that nothing on this computer uses, reserved while the context lasts.

    DDS gives each domain 250 UDP ports. The first participant takes the 11th, and the last serves
    as the reservation, which ends with this process whatever happens to it.
    """
    for domain in random.SystemRandom().sample(range(20, 100), 80):
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        with socket.socket(type=socket.SOCK_DGRAM) as reservation:
            try:
                reservation.bind(("127.0.0.1", 7400 + 250 * domain + 249))
                with socket.socket(type=socket.SOCK_DGRAM) as first:
                    first.bind(("127.0.0.1", 7400 + 250 * domain + 10))
            except OSError:
                continue
            yield domain
            return
    raise Refusal("no ROS domain from 20 to 99 is free on this computer")


def local_environment(domain: int) -> dict[str, str]:
    """Variables that keep a simulation's traffic on this computer, in that domain."""
    return {
        "ROS_DOMAIN_ID": str(domain),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        # Humble knows only this one, and later releases warn of it.
        **({"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}),
    }


class Processes:
    """A context manager for nodes that share a namespace, with its own `clock` topic."""

    def __init__(self, namespace: str, domain: int) -> None:
        self.namespace = "/" + namespace.strip("/")
        self._scratch = tempfile.TemporaryDirectory()
        self._children: list[subprocess.Popen[bytes]] = []
        package_parent = str(Path(__file__).resolve().parents[2])
        paths = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
        if not Path(package_parent).name.endswith("-packages"):  # A checkout, maybe uninstalled.
            paths.insert(0, package_parent)
        self._environment = {
            "OPENBLAS_NUM_THREADS": "1",
            "ROS_LOG_DIR": self._scratch.name,
            **os.environ,
            **local_environment(domain),
            "PYTHONPATH": os.pathsep.join(paths),
            PARENT_VARIABLE: str(os.getpid()),
        }

    def start(
        self,
        role: str,
        parameters: Mapping[str, Any],
        arguments: Sequence[str] = (),
        own_clock: bool = True,
        **popen: Any,
    ) -> subprocess.Popen[bytes]:
        """Start a node. `arguments` are more ROS arguments, and `popen` goes to Popen.

        Without `own_clock`, it has the `/clock` of all namespaces.
        """
        file = Path(self._scratch.name, f"{len(self._children)}.yaml")
        # JSON is YAML with every text quoted, so that a folder called `007` stays text.
        content = {"/**": {"ros__parameters": dict(parameters)}}
        file.write_text(json.dumps(content, default=str, ensure_ascii=False), encoding="utf-8")
        command = [sys.executable, "-m", "planner_tracker.ros", role, "--ros-args"]
        command += ["-r", f"__ns:={self.namespace}", *("-r", "/clock:=clock") * own_clock]
        command += ["--params-file", str(file), *arguments]
        # In a session of its own, Ctrl-C reaches a node only through `stop`, in a good order.
        child = subprocess.Popen(command, env=self._environment, start_new_session=True, **popen)
        self._children.append(child)
        return child

    def wait_for_any(self) -> subprocess.Popen[bytes]:
        """The first node that exits."""
        while True:
            for child in self._children:
                if child.poll() is not None:
                    return child
            time.sleep(0.05)

    def stop(self, patience: float = 60.0) -> None:
        """Ask each node to end, the latest first. Kill all after `patience` or an interrupt."""
        deadline = time.monotonic() + patience
        try:
            with suppress(subprocess.TimeoutExpired):
                for child in reversed(self._children):
                    child.send_signal(signal.SIGTERM)
                    child.wait(max(0.0, deadline - time.monotonic()))
        finally:
            for child in self._children:
                child.kill()
                child.wait()

    def __enter__(self) -> Processes:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self.stop()
        finally:
            self._scratch.cleanup()
