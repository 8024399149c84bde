"""Alertmanager's webhook, which the HTTP server hands over."""

import asyncio
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Literal

import structlog
from pydantic import AwareDatetime, BaseModel, Field

from resilienced.api_types.answers import AlertCounts
from resilienced.sources.alertmanager.alert_tracker import AlertBook, Episode, Outcome
from resilienced.sources.context import Intake
from resilienced.sources.labels import LabelSettings, ends_of
from resilienced.support.errors import NotFound
from resilienced.support.settings import OneOrMore, Seconds
from resilienced.topology.model import Topology

_TICK_S = 1
_LONGEST_LABEL = 1000
log = structlog.get_logger()


class AlertmanagerSourceSettings(LabelSettings):
    alertnames: Annotated[list[str], OneOrMore] = Field(default=[])
    """The alerts that mean a link is down. With none listed, all that are routed here do."""
    repeat_timeout: Seconds = 900
    """How long a firing alert that is not repeated outweighs the resolution of another for the same port."""


class _Alert(BaseModel):
    status: Literal["firing", "resolved"]
    labels: dict[str, str]
    starts_at: AwareDatetime | None = Field(None, alias="startsAt")
    ends_at: AwareDatetime | None = Field(None, alias="endsAt")


class _Notification(BaseModel):
    alerts: list[_Alert] = Field(max_length=10_000)
    n_truncated: int = Field(0, alias="truncatedAlerts", ge=0, lt=2**32)


class AlertmanagerWebhook:
    def __init__(self, settings: AlertmanagerSourceSettings) -> None:
        self._settings = settings
        self._book = AlertBook(settings.repeat_timeout)
        self._filed_for: Topology | None = None
        self._refiling = asyncio.Lock()

    async def run(self, intake: Intake) -> None:
        if not intake.n_restarts:
            intake.on_clock_step(self._book.shift)
        self._intake = intake
        intake.working()
        while True:
            await asyncio.sleep(_TICK_S)
            intake.clock_skew_s = self._book.clock.skew_s(self._intake.now())
            for episode in self._book.due(self._intake.now()):
                await self._take_turn()
                await self._act(self._book.wake(episode, self._intake.now()))

    async def receive(self, body: bytes) -> AlertCounts:
        """Apply each alert by its own status: the notification's stays "firing" while any alert fires."""
        notification = _Notification.model_validate_json(body)
        self._intake.heard()
        if notification.n_truncated:
            self._intake.drop("truncated", "Alertmanager left alerts out; set max_alerts: 0", notification.n_truncated)
        counts: AlertCounts = {"matched": 0, "unmatched": 0, "ignored": 0}
        # Those that fire go first, so that no resolution raises a port for a moment.
        for alert in sorted(notification.alerts, key=lambda alert: alert.status == "resolved"):
            await self._take_turn()
            counts[await self._apply(alert)] += 1
        return counts

    async def _apply(self, alert: _Alert) -> Literal["matched", "unmatched", "ignored"]:
        name, wanted = alert.labels.get("alertname", ""), self._settings.alertnames
        # Our own alerts carry link labels too, and would keep themselves firing.
        if name.startswith("Resilienced") or (wanted and name not in wanted):
            return "ignored"
        labels = {label: text[:_LONGEST_LABEL] for label, text in alert.labels.items()}
        event = self._settings.event(labels, alert.status == "firing", None)
        try:
            ends = ends_of(self._intake.place(event))
        except NotFound as error:
            self._intake.note_unmatched(event, str(error))
            return "unmatched"
        episode = Episode(hash(frozenset(alert.labels.items())), _seconds(alert.starts_at))
        if event.down:
            outcome = self._book.fire(episode, event, ends, self._intake.now())
        else:
            outcome = self._book.resolve(episode, event, ends, _seconds(alert.ends_at), self._intake.now())
        self._intake.clock_skew_s = self._book.clock.skew_s(self._intake.now())
        await self._act(outcome)
        return "ignored" if outcome.doubted else "matched"

    async def _act(self, outcome: Outcome) -> None:
        if outcome.n_forgotten:
            detail = "too many alerts fire to remember them all; route only alerts about ports here"
            self._intake.drop("forgotten", detail, outcome.n_forgotten)
        if event := outcome.unheard:
            subject = event.link_id or " ".join([*event.hosts[:1], *event.ports[:1]])
            message = (
                f"the alert for {subject} is neither repeated nor resolved; "
                "if a silence hid its resolution and the link still shows as down, use `resilienced link up`"
            )
            log.warning("alert_unheard", message=message, source=self._intake.name)
        for event in outcome.events:
            await self._intake.take_turn()
            self._intake.submit(event)

    async def _take_turn(self) -> None:
        """On return, and until the next await, the book's ends are those of the current topology."""
        await self._intake.take_turn()
        while self._filed_for is not self._intake.topology:
            async with self._refiling:
                if self._filed_for is not self._intake.topology:
                    await self._refile()

    async def _refile(self) -> None:
        topology = self._intake.topology
        for episode, event in self._book.unfile():
            await self._intake.take_turn()
            with suppress(NotFound):
                self._book.file(episode, ends_of(self._intake.place(event)))
        self._filed_for = topology


def _seconds(when: datetime | None) -> float | None:
    """Alertmanager writes the year 1 for no time."""
    return when.timestamp() if when and when.year > 1 else None
