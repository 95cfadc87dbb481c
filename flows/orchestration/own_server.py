"""Starting and keeping a Prefect server of our own, where none is configured."""

import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

from flows.running import terminal
from flows.running.outcome import ServiceError

_SECONDS_TO_START = 300
_SECONDS_BETWEEN_LOOKS = 2


def child_environment() -> dict[str, str]:
    """A child must find our packages even in a checkout, and never a user's own tasks.py."""
    root = Path(__file__).resolve().parents[2]
    environment = {**os.environ, "PYTHONSAFEPATH": "1"}
    if (root / "pyproject.toml").exists():
        paths = filter(None, [str(root), os.environ.get("PYTHONPATH")])
        environment["PYTHONPATH"] = os.pathsep.join(paths)
    return environment


class OwnServer:
    """It can be launched ahead of need. A lasting one that dies is started again on its port."""

    def __init__(self, *, lasting: bool = False) -> None:
        self._port = 0
        self._lasting = lasting
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = threading.Event()

    def __enter__(self) -> Self:
        self._log = tempfile.TemporaryFile()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        if self._process and self._process.stdin:
            self._process.stdin.close()
            self._process.wait()
        self._log.close()

    def launch(self) -> None:
        """Returns at once."""
        if self._process is None:
            terminal.say(
                "Starting a Prefect server on 127.0.0.1."
                + ("" if self._lasting else " This takes a while; --direct needs none.")
            )
            _exempt_from_proxy()
            self._spawn()

    def address(self) -> str:
        """That of its API, once it answers."""
        self.launch()
        self._wait_for_port()
        if self._lasting:
            threading.Thread(target=self._keep_alive, daemon=True).start()
        return f"http://127.0.0.1:{self._port}/api"

    def _spawn(self) -> None:
        command = [sys.executable, "-m", "flows.orchestration.server_process", str(self._port)]
        self._process = subprocess.Popen(
            command + ["--lasting"] * self._lasting,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=child_environment(),
            start_new_session=True,  # Ctrl-C must leave it up while the run records its end
        )

    def _wait_for_port(self) -> None:
        assert self._process
        assert self._process.stdout
        deadline = threading.Timer(_SECONDS_TO_START, self._process.kill)
        deadline.daemon = True
        deadline.start()
        try:
            port = next((line for line in self._process.stdout if line.strip().isdigit()), None)
        finally:
            deadline.cancel()
        if port is None:
            self._log.seek(0)
            last_words = self._log.read().decode(errors="replace").strip().splitlines()[-5:]
            raise ServiceError(
                "\n".join(["Prefect's server did not start. --direct needs none.", *last_words])
            )
        self._port = int(port)

    def _keep_alive(self) -> None:
        while not self._stopped.wait(_SECONDS_BETWEEN_LOOKS):
            if self._process and self._process.poll() is not None:
                with suppress(ServiceError, OSError):  # whoever uses the server reports the outage
                    self._spawn()
                    self._wait_for_port()


def _exempt_from_proxy() -> None:
    """A firm's proxy cannot reach our loopback address."""
    for name in ("NO_PROXY", "no_proxy"):
        exempt = os.environ.get(name) or os.environ.get(name.swapcase(), "")
        if exempt != "*" and "127.0.0.1" not in exempt:
            os.environ[name] = f"{exempt},127.0.0.1".lstrip(",")
