"""A team's own Prefect server, which has a password and is stopped and started."""

import socket
import subprocess
from contextlib import suppress

import httpx
import pandas as pd
import pytest

from tests.desk import Desk, finish, quotes
from tests.prefect_commands import prefect_command
from tests.waiting import eventually
from tests.webhook import webhook

pytestmark = pytest.mark.xdist_group("team_server")

PASSWORD = "analyst:s3cret"


class Server:
    def __init__(self, home):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.api = f"http://127.0.0.1:{self.port}/api"
        self.environment = {"PREFECT_HOME": str(home), "PREFECT_API_URL": self.api}

    def start(self):
        self.process = prefect_command(
            f"server start --host 127.0.0.1 --port {self.port} --no-ui",
            env={
                **self.environment,
                "PREFECT_SERVER_API_AUTH_STRING": PASSWORD,
                "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",  # slow, and we use no blocks
            },
            output=subprocess.DEVNULL,
        )
        eventually(lambda: self.post("flows/count") is not None)

    def stop(self):
        self.process.terminate()
        self.process.wait(120)

    def post(self, path):
        with suppress(httpx.HTTPError):
            reply = httpx.post(f"{self.api}/{path}", json={}, auth=tuple(PASSWORD.split(":")))
            return reply.raise_for_status().json()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("prefect"))
    server.start()
    yield server
    server.stop()


@pytest.mark.parametrize(
    ("command", "given", "named"),
    [
        ("run", {}, "PREFECT_API_AUTH_STRING"),
        ("serve", {"PREFECT_API_AUTH_STRING": "analyst:wrong"}, "PREFECT_API_AUTH_STRING"),
        ("backfill --from 2024-03-14 --to 2024-03-14", {"PREFECT_API_KEY": "wrong"}, "_API_KEY"),
    ],
)
def test_refused_credentials_give_one_message(server, tmp_path, command, given, named):
    desk = Desk.at(tmp_path, quotes=quotes(("2024-03-14", "X", 100)))
    ran = desk.process(*command.split(), env={**server.environment, **given}, expect=2)
    (message,) = ran.err.splitlines()
    assert named in message
    assert "wrong" not in message


def test_serve_alerts_of_an_outage_and_then_fills_the_missed_dates(server, tmp_path):
    today = pd.Timestamp.now("UTC").tz_localize(None).normalize()
    days = [f"{day:%F}" for day in pd.bdate_range(end=today, periods=3)]
    desk = Desk.at(tmp_path, quotes=quotes(*((day, "X", 100) for day in days)))
    desk.run("--as-of", days[0])
    # It fires once, while the server is away. A sixth field counts seconds.
    firing = pd.Timestamp.now("UTC") + pd.Timedelta(seconds=60)
    cron = f"{firing.minute} {firing.hour} * * * {firing.second}"
    with webhook() as (url, heard):
        desk.settings(
            f'[schedule]\ncron = "{cron}"\nwebhook_url = "{url}"\noutage_alert_seconds = 5\n'
        )
        client = {"PREFECT_API_AUTH_STRING": PASSWORD, "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
        serving = desk.start("serve", env={**server.environment, **client})
        try:
            eventually(lambda: server.post("deployments/count") or serving.poll() is not None)
            server.stop()
            eventually(lambda: heard or serving.poll() is not None)
            eventually(lambda: pd.Timestamp.now("UTC") > firing)
            server.start()
            eventually(lambda: len(desk.versions()) >= 3 or serving.poll() is not None)
            eventually(lambda: "COMPLETED" in str(server.post("flow_runs/filter")))
        finally:
            serving.terminate()
            ran = finish(serving)
    assert [message["status"] for message in heard] == ["outage"]
    assert desk.versions()[:3] == [f"{day}/v001" for day in days]
    assert "is back" in ran.err
    assert "Traceback" not in ran.out + ran.err
