"""One real Prefect server, started as ``migratrix run`` starts it, serves all of these."""

import errno
import shutil
import subprocess
from datetime import date
from functools import partial

import httpx
import pandas as pd
import pytest
from distributed import Client
from prefect import get_client
from prefect.deployments import run_deployment
from prefect.exceptions import ParameterTypeError

import flows.running.day
from flows.daily import daily
from flows.orchestration import steps
from flows.orchestration.server import prefect_server
from flows.running.outcome import RunFailedError
from schemas.errors import InputError
from tasks.pipeline import STAGES
from tests.dask_cluster import dask_cluster
from tests.desk import Desk, finish, quotes
from tests.prefect_commands import prefect_command
from tests.support import PROJECT
from tests.waiting import eventually
from tests.webhook import webhook

pytestmark = pytest.mark.xdist_group("prefect")

DAY = "2024-03-14"


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        with prefect_server(lasting=True) as url:
            patch.setenv("PREFECT_API_URL", url)
            yield url


@pytest.fixture
def desk(tmp_path):
    return Desk.at(tmp_path, quotes=quotes((DAY, "X", 100)))


def read(api, kind, **filters):
    return httpx.post(f"{api}/{kind}/filter", json=filters, timeout=60).raise_for_status().json()


def flow_runs(api, desk):
    runs = read(api, "flow_runs")
    return [run for run in runs if run["parameters"].get("workspace") == str(desk.root)]


def of_run(api, kind, run):
    return read(api, kind, flow_runs={"id": {"any_": [run["id"]]}})


def completed_tasks(api, run, last):
    def finished():
        tasks = {t["name"]: t for t in of_run(api, "task_runs", run) if t["end_time"]}
        return last in tasks and tasks

    return eventually(finished)


def test_the_flow_has_a_task_a_stage_a_summary_and_a_quiet_exit(api, desk):
    desk.put("<img src=x> [a](b).csv", "misplaced, so that its name is in a warning")
    ran = desk.process("run")
    assert f"Published {DAY} v001" in ran.out
    assert not [word for word in ("Traceback", "Error", "Starting a") if word in ran.err]
    (run,) = flow_runs(api, desk)
    assert run["state_type"] == "COMPLETED"
    assert run["name"] == f"{desk.root.name} {DAY}"
    assert set(run["tags"]) == {"migratrix", "daily", f"workspace:{desk.root.name}", "published"}
    tasks = completed_tasks(api, run, "index")
    assert set(tasks) == {"ingest", "select", "gate", "publish", "index", *(s.name for s in STAGES)}
    (artifact,) = of_run(api, "artifacts", run)
    assert f"Published {DAY}" in artifact["data"]
    assert "&#60;img src=x&#62; &#91;a&#93;(b).csv" in artifact["data"]
    assert "up to date" in desk.run("--as-of", DAY).out


def test_file_faults_are_tried_again_and_bad_input_is_not(api, desk, monkeypatch):
    calls, take_in = [], flows.running.day.take_in

    def flaky(*arguments):
        calls.append(None)
        if len(calls) == 1:
            raise OSError(errno.EIO, "Input/output error")
        return take_in(*arguments)

    monkeypatch.setattr(flows.running.day, "take_in", flaky)
    monkeypatch.setattr(steps, "RETRY_DELAYS_SECONDS", [0.01, 0.01])
    desk.command("run")
    assert len(calls) == 2
    desk.put("quotes/empty.csv", "")
    assert "empty.csv" in desk.command("run", expect=2).err
    assert len(calls) == 3
    assert sorted(run["state_type"] for run in flow_runs(api, desk)) == ["COMPLETED", "FAILED"]


def test_a_held_result_is_a_failed_run_and_alerts_once_however_it_was_started(api, desk):
    desk.put("quotes/quotes.csv", quotes((DAY, "X", 100), (DAY, "Y", "abc")))
    with webhook() as (url, heard):
        desk.command("run", "--set", f"schedule.webhook_url={url}/s3cret", expect=3)
        (run,) = flow_runs(api, desk)
        assert run["state_type"] == "FAILED"
        assert "held back" in run["state"]["message"]
        assert "s3cret" not in str(run)
        desk.settings(f'[schedule]\nwebhook_url = "{url}"\n')
        desk.command("backfill", "--from", DAY, "--to", DAY, expect=3)
        with pytest.raises(RunFailedError):
            daily(str(desk.root))
        with pytest.raises(InputError, match="no_such"):
            daily(str(desk.root), overrides=["cds.no_such=1"])
        with pytest.raises(ParameterTypeError):
            daily(str(desk.root), "the day before yesterday")
        desk.put("quotes/empty.csv", "")
        desk.command("run", expect=2)
    assert [message["status"] for message in heard] == ["held"] * 3 + ["bad input"] * 3


def test_the_flows_keep_their_earlier_names_and_parameters(api, desk):
    from flows.orchestration import backfill, scheduled
    from flows.orchestration.daily import daily as earlier_daily

    assert earlier_daily is daily
    assert scheduled.scheduled.name == "migratrix-scheduled"
    day, root = date.fromisoformat(DAY), str(desk.root)
    (first,) = backfill.backfill_flow(root, backfill.Period(day, day), [], None, None)
    (again,) = backfill.backfill_flow(root, period={"first": DAY, "last": DAY})
    assert (first.status, again.status) == ("published", "up to date")
    with pytest.raises(InputError, match="not both"):
        backfill.backfill_flow(root, period={"stale": True}, first=day)


def test_the_deployments_run_on_a_work_pool(api, desk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("deploying")
    shutil.copy(PROJECT / "prefect.yaml", folder)
    environment = {"MIGRATRIX_WORKSPACE": str(desk.root), "PREFECT_WORKER_QUERY_SECONDS": "1"}
    command = partial(prefect_command, cwd=folder, env=environment)
    finish(command("work-pool create migratrix --type process"))
    finish(command("--no-prompt deploy --all"))
    deployments = {
        each["name"]: each for each in read(api, "deployments") if each["work_pool_name"]
    }
    assert set(deployments) == {"daily", "backfill", "scheduled"}
    with get_client(sync_client=True) as client:  # or it could fire during this test
        client.pause_deployment(deployments["scheduled"]["id"])
    form = deployments["backfill"]["parameter_openapi_schema"]["properties"]
    assert {"type": "string", "format": "date"} in form["first"]["anyOf"]

    def run(name, **parameters):
        made = run_deployment(
            deployments[name]["id"], parameters=parameters, poll_interval=1, timeout=600
        )
        return made.state_name, made.name

    (folder / "tasks.py").write_text("raise SystemExit('a module of the user')")
    with webhook() as (url, heard):
        desk.settings(f'[schedule]\nwebhook_url = "{url}"\n')
        worker = command("worker start --pool migratrix", output=subprocess.DEVNULL)
        try:
            assert run("daily") == ("Completed", f"{desk.root.name} {DAY}")
            desk.put("quotes/next.csv", quotes(("2024-03-15", "Y", "abc"), ("2024-03-15", "X", 9)))
            held = run("backfill", first=DAY, last="2024-03-15")
        finally:
            worker.kill()  # Prefect's worker does not always end on SIGTERM
            worker.wait()
    assert desk.versions() == [f"{DAY}/v001"]
    assert held == ("Failed", f"{desk.root.name} {DAY} to 2024-03-15")
    assert [message["status"] for message in heard] == ["held"]


def test_a_backfill_on_a_dask_cluster_outlives_a_killed_worker(api, desk, tmp_path_factory):
    days = [f"{day:%F}" for day in pd.bdate_range("2024-03-01", periods=12)]
    desk.put("quotes/quotes.csv", quotes(*((day, "X", 100 + i) for i, day in enumerate(days))))
    with dask_cluster(tmp_path_factory.mktemp("dask")) as (address, workers):
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        backfill = desk.start("backfill", "--from", days[0], "--to", days[-1], "--dask", address)
        eventually(lambda: len(desk.versions()) >= 3 or backfill.poll() is not None)
        workers[0].kill()
        assert len(desk.versions()) < len(days)
        assert "Traceback" not in finish(backfill).err
    assert desk.versions() == [f"{day}/v001" for day in days]
    assert desk.view("cds_fits")["market_spread_bp"].tolist() == list(range(100, 112))
    assert desk.command("verify").out.startswith("Versions checked")
    (run,) = flow_runs(api, desk)
    assert run["state_type"] == "COMPLETED"
    assert [name for name in completed_tasks(api, run, "index") if name.startswith(f"{days[0]} to")]


def test_serve_fires_fills_missed_dates_and_tells_the_webhook_of_a_held_one(api, desk):
    today = pd.Timestamp.now("UTC").tz_localize(None).normalize()
    days = [f"{day:%F}" for day in pd.bdate_range(end=today, periods=4)]
    for day in days:
        desk.put(f"quotes/{day}.csv", quotes((day, "X", 100)))
    desk.put(f"quotes/{days[1]}.csv", quotes((days[1], "X", 100), (days[1], "Y", "abc")))
    desk.run("--as-of", days[0])
    (desk.root / "tasks.py").write_text("raise SystemExit('a module of the user')")
    with webhook() as (url, heard):
        # A sixth field counts seconds.
        desk.settings(f'[schedule]\ncron = "* * * * * */15"\nwebhook_url = "{url}"\n')
        quick = {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
        serving = desk.start("serve", python=("-P", "-m", "flows.cli"), env=quick, cwd=desk.root)
        try:
            eventually(lambda: heard or serving.poll() is not None)
            eventually(lambda: "FAILED" in [run["state_type"] for run in flow_runs(api, desk)], 30)
        finally:
            serving.terminate()
            ran = finish(serving)
    assert api in ran.out
    assert "Traceback" not in ran.err
    assert [(each["as_of"], each["status"]) for each in heard[0]["dates"]] == [(days[1], "held")]
    assert desk.versions()[:3] == [f"{day}/v001" for day in (days[0], *days[2:])]
