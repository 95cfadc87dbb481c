"""Starting and keeping a Prefect server of our own, where none is configured."""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flows.running.outcome import ServiceError

_SECONDS_TO_START = 300
_SECONDS_BETWEEN_LOOKS = 2


@contextmanager
def own_server(*, lasting: bool) -> Iterator[str]:
    """Yields its API's address. A lasting server that dies is started again on the same port."""
    for name in ("NO_PROXY", "no_proxy"):  # a firm's proxy cannot reach our loopback address
        exempt = os.environ.get(name) or os.environ.get(name.swapcase(), "")
        if exempt != "*" and "127.0.0.1" not in exempt:
            os.environ[name] = f"{exempt},127.0.0.1".lstrip(",")
    server = _Server(lasting)
    try:
        server.start()
        if lasting:
            threading.Thread(target=server.keep_alive, daemon=True).start()
        yield f"http://127.0.0.1:{server.port}/api"
    finally:
        server.stop()


def child_environment() -> dict[str, str]:
    """A child must find our packages even in a checkout, and never a user's own tasks.py."""
    root = Path(__file__).resolve().parents[2]
    environment = {**os.environ, "PYTHONSAFEPATH": "1"}
    if (root / "pyproject.toml").exists():
        paths = filter(None, [str(root), os.environ.get("PYTHONPATH")])
        environment["PYTHONPATH"] = os.pathsep.join(paths)
    return environment


class _Server:
    def __init__(self, lasting: bool) -> None:
        self.port = 0
        self._lasting = lasting
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = threading.Event()

    def start(self) -> None:
        command = [sys.executable, "-m", "flows.orchestration.server_process", str(self.port)]
        with tempfile.TemporaryFile() as log:
            self._process = process = subprocess.Popen(
                command + ["--lasting"] * self._lasting,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=child_environment(),
                start_new_session=True,  # Ctrl-C must leave it up while the run records its end
            )
            assert process.stdout
            deadline = threading.Timer(_SECONDS_TO_START, process.kill)
            deadline.daemon = True
            deadline.start()
            try:
                port = next((line for line in process.stdout if line.strip().isdigit()), None)
            finally:
                deadline.cancel()
            if port is None:
                log.seek(0)
                last_words = log.read().decode(errors="replace").strip().splitlines()[-5:]
                raise ServiceError(
                    "\n".join(["Prefect's server did not start. --direct needs none.", *last_words])
                )
        self.port = int(port)

    def keep_alive(self) -> None:
        while not self._stopped.wait(_SECONDS_BETWEEN_LOOKS):
            if self._process and self._process.poll() is not None:
                with suppress(ServiceError, OSError):  # whoever uses the server reports the outage
                    self.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._process and self._process.stdin:
            self._process.stdin.close()
            self._process.wait()
