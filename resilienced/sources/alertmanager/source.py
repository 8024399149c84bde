"""Receive Alertmanager's webhook notifications, which the HTTP server hands over."""

import asyncio
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Literal

import structlog
from pydantic import AwareDatetime, BaseModel, Field

from resilienced.api_types.answers import AlertCounts
from resilienced.sources.alertmanager.alert_tracker import AlertTracker, Episode, Outcome
from resilienced.sources.alertmanager.sender_clock import SenderClock
from resilienced.sources.context import SourceContext
from resilienced.sources.labels import LabelSettings, ends_of
from resilienced.support.clock import steady_s
from resilienced.support.errors import NotFound
from resilienced.support.settings import OneOrMore, Seconds
from resilienced.topology.model import Topology

_TICK_S = 1
_LONGEST_LABEL = 1000
log = structlog.get_logger()


class AlertmanagerSourceSettings(LabelSettings):
    """The settings of the source that receives alerts."""

    alertnames: Annotated[list[str], OneOrMore] = Field(default=[])
    """The alerts that mean a link is down. With none listed, all that are routed here do."""
    repeat_timeout: Seconds = 900
    """How long a firing alert that is not repeated outweighs the resolution of another for the same port."""


class _ReceivedAlert(BaseModel):
    status: Literal["firing", "resolved"]
    labels: dict[str, str]
    starts_at: AwareDatetime | None = Field(None, alias="startsAt")
    ends_at: AwareDatetime | None = Field(None, alias="endsAt")


class _Notification(BaseModel):
    alerts: list[_ReceivedAlert] = Field(max_length=10_000)
    n_truncated: int = Field(0, alias="truncatedAlerts", ge=0, lt=2**32)


class AlertmanagerSource:
    """Takes a port down while an alert about it fires, and brings it up when the last one is resolved."""

    def __init__(self, settings: AlertmanagerSourceSettings) -> None:
        self._settings = settings
        self._tracker = AlertTracker(settings.repeat_timeout, SenderClock())
        self._indexed_for: Topology | None = None
        self._reindexing = asyncio.Lock()

    async def run(self, context: SourceContext) -> None:
        self._context = context
        context.note_healthy()
        while True:
            await asyncio.sleep(_TICK_S)
            context.clock_skew_s = self._tracker.clock.skew_s(steady_s())
            for episode in self._tracker.due(steady_s()):
                await self._yield_if_due()
                await self._act(self._tracker.wake(episode, steady_s()))

    async def receive(self, body: bytes) -> AlertCounts:
        """Apply each alert by its own status: the notification's stays "firing" while any alert fires."""
        notification = _Notification.model_validate_json(body)
        self._context.note_received()
        if notification.n_truncated:
            self._context.drop("truncated", "Alertmanager left alerts out; set max_alerts: 0", notification.n_truncated)
        counts: AlertCounts = {"matched": 0, "unmatched": 0, "ignored": 0}
        # Those that fire go first, so that no resolution raises a port for a moment.
        for alert in sorted(notification.alerts, key=lambda alert: alert.status == "resolved"):
            await self._yield_if_due()
            counts[await self._apply(alert)] += 1
        return counts

    async def _apply(self, alert: _ReceivedAlert) -> Literal["matched", "unmatched", "ignored"]:
        name, wanted = alert.labels.get("alertname", ""), self._settings.alertnames
        # Our own alerts carry link labels too, and would keep themselves firing.
        if name.startswith("Resilienced") or (wanted and name not in wanted):
            return "ignored"
        labels = {label: text[:_LONGEST_LABEL] for label, text in alert.labels.items()}
        event = self._settings.event(labels, alert.status == "firing", None)
        try:
            ends = ends_of(self._context.resolve(event))
        except NotFound as error:
            self._context.note_unmatched(event, str(error))
            return "unmatched"
        episode = Episode(hash(frozenset(alert.labels.items())), _seconds(alert.starts_at))
        if event.down:
            outcome = self._tracker.fire(episode, event, ends, steady_s())
        else:
            outcome = self._tracker.resolve(episode, event, ends, _seconds(alert.ends_at), steady_s())
        self._context.clock_skew_s = self._tracker.clock.skew_s(steady_s())
        await self._act(outcome)
        return "ignored" if outcome.may_be_duplicate else "matched"

    async def _act(self, outcome: Outcome) -> None:
        if outcome.n_forgotten:
            detail = "too many alerts fire to remember them all; route only alerts about ports here"
            self._context.drop("forgotten", detail, outcome.n_forgotten)
        if event := outcome.lapsed:
            subject = event.link_id or " ".join([*event.hosts[:1], *event.ports[:1]])
            message = (
                f"the alert for {subject} is neither repeated nor resolved; "
                "if a silence hid its resolution and the link still shows as down, use `resilienced link up`"
            )
            log.warning("alert_unheard", message=message, source=self._context.name)
        for event in outcome.events:
            await self._context.yield_if_due()
            self._context.submit(event)

    async def _yield_if_due(self) -> None:
        """Yield to the loop. From then until the next await, the tracker's ends fit the current topology."""
        await self._context.yield_if_due()
        while self._indexed_for is not self._context.topology:
            async with self._reindexing:
                if self._indexed_for is not self._context.topology:
                    await self._reindex()

    async def _reindex(self) -> None:
        topology = self._context.topology
        for episode, event in self._tracker.clear_index():
            await self._context.yield_if_due()
            with suppress(NotFound):
                self._tracker.index(episode, ends_of(self._context.resolve(event)))
        self._indexed_for = topology


def _seconds(when: datetime | None) -> float | None:
    """Convert a time to seconds. Alertmanager writes the year 1 for no time."""
    return when.timestamp() if when and when.year > 1 else None
