"""Keeping a deployment's schedule served while its server comes and goes."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.server.schemas.schedules import CronSchedule
from prefect.states import Scheduled

from flows.orchestration.server import refusal
from flows.running import terminal
from flows.running.alerts import Alerts
from schemas.settings.schedule import ScheduleSettings

# Adds the deployment to a runner, and gives its id.
Deploy = Callable[[Runner], Awaitable[UUID]]

_SECONDS_BETWEEN_LOOKS = 3
_SECONDS_TO_ANSWER = 15


class Serving:
    """Prefect's runner gives up on a server that is away, so each return gets a new runner."""

    def __init__(self, deploy: Deploy, settings: ScheduleSettings, alerts: Alerts) -> None:
        self._deploy, self._settings, self._alerts = deploy, settings, alerts
        self._began = datetime.now(UTC)
        self._lost_at: datetime | None = None
        self._alerted = False

    async def until_stopped(self) -> None:
        await self._start()
        try:
            while not self._runner.stopping:  # which SIGTERM sets
                await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
                try:
                    await asyncio.wait_for(self._attend(), _SECONDS_TO_ANSWER)
                except Exception as error:
                    await self._note_outage(error)
        finally:
            with suppress(Exception):  # the server may be away
                await asyncio.wait_for(self._stop(), _SECONDS_TO_ANSWER)

    async def _start(self) -> None:
        runner = Runner(limit=1, pause_on_shutdown=False)
        self._id = await self._deploy(runner)
        self._runner, self._polling = runner, asyncio.create_task(runner.start())
        # Why it ended shows in the next look at the server.
        self._polling.add_done_callback(lambda task: task.cancelled() or task.exception())

    async def _attend(self) -> None:
        async with get_client() as client:
            try:
                await client.read_deployment(self._id)
            except ObjectNotFound:  # the server came back with an empty database
                self._polling.cancel()
        if self._runner.stopping:
            return
        if self._polling.done() or self._polling.cancelling():
            self._lost_at = self._lost_at or datetime.now(UTC)
            await self._start()
        elif self._lost_at:
            await self._make_up_for_the_last_firing()
            terminal.say("The Prefect server is back, and the schedule goes on.")
            self._lost_at, self._alerted = None, False

    async def _note_outage(self, error: Exception) -> None:
        now = datetime.now(UTC)
        why = refusal(error) or f"The Prefect server does not answer ({type(error).__name__})."
        if self._lost_at is None:
            self._lost_at = now
            terminal.say(f"{why} Waiting for it.")
        if not self._polling.cancelling() and self._runner.has_slots_available():
            self._polling.cancel()  # a run under way is left to finish
        away = (now - self._lost_at).total_seconds()
        if not self._alerted and away >= self._settings.outage_alert_seconds:
            self._alerted = True
            text = (
                f"{why} Nothing has been able to run since {self._lost_at:%Y-%m-%d %H:%M} UTC. "
                "Missed dates will be filled when it is back."
            )
            terminal.say(text)
            await asyncio.to_thread(self._alerts.send, "outage", text)

    async def _make_up_for_the_last_firing(self) -> None:
        """At that firing's time: a run timed now could publish today before its files came."""
        now, fired = datetime.now(UTC), None
        cron = CronSchedule(cron=self._settings.cron, timezone=self._settings.timezone)
        while later := [
            time
            for time in await cron.get_dates(n=500, start=fired or self._began, end=now)
            if (fired or self._began) < time <= now
        ]:
            fired = later[-1]
        if fired is None:
            return
        answered = FlowRunFilter.model_validate(
            {
                "expected_start_time": {"after_": fired, "before_": now},
                "state": {"type": {"any_": ["SCHEDULED", "COMPLETED", "FAILED"]}},
            }
        )
        ours = DeploymentFilter.model_validate({"id": {"any_": [self._id]}})
        async with get_client() as client:
            if not await client.read_flow_runs(flow_run_filter=answered, deployment_filter=ours):
                await client.create_flow_run_from_deployment(
                    self._id, state=Scheduled(scheduled_time=fired)
                )

    async def _stop(self) -> None:
        """Paused, so that late runs do not pile up while nothing serves them."""
        async with get_client() as client:
            await client.pause_deployment(self._id)
        if self._runner.started:
            await self._runner.astop()
        await self._polling
