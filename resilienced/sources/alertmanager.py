"""Alertmanager's webhook, which the HTTP server hands over."""

import asyncio
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field

from resilienced.documents.answers import AlertCounts
from resilienced.sources.intake import Intake
from resilienced.sources.labels import LabelSettings
from resilienced.support.settings import OneOrMore

_MOST_REMEMBERED = 10_000


class AlertmanagerSourceSettings(LabelSettings):
    alertnames: Annotated[list[str], OneOrMore] = Field(default=[])
    """The alerts that mean a link is down. With none listed, all that are routed here do."""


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
        self._ended: dict[int, None] = {}

    async def run(self, intake: Intake) -> None:
        self._intake = intake
        intake.working()
        await asyncio.Event().wait()

    async def receive(self, body: bytes) -> AlertCounts:
        """Apply each alert by its own status: the notification's stays "firing" while any alert fires."""
        notification = _Notification.model_validate_json(body)
        self._intake.heard()
        if notification.n_truncated:
            self._intake.drop("truncated", "Alertmanager left alerts out; set max_alerts: 0", notification.n_truncated)
        counts: AlertCounts = {"matched": 0, "unmatched": 0, "ignored": 0}
        for alert in notification.alerts:
            counts[self._apply(alert)] += 1
            await asyncio.sleep(0)
        return counts

    def _apply(self, alert: _Alert) -> Literal["matched", "unmatched", "ignored"]:
        name, wanted = alert.labels.get("alertname", ""), self._settings.alertnames
        # Our own alerts carry link labels too, and would keep themselves firing.
        if name.startswith("Resilienced") or (wanted and name not in wanted):
            return "ignored"
        down = alert.status == "firing"
        # Times usually expose a stale repeat, but not when Alertmanager's clock is ahead of ours.
        episode = hash((frozenset(alert.labels.items()), alert.starts_at))
        if down and episode in self._ended:
            return "ignored"
        if not down and alert.starts_at:
            self._ended[episode] = None
            if len(self._ended) > _MOST_REMEMBERED:
                del self._ended[next(iter(self._ended))]
        when = alert.starts_at if down else alert.ends_at
        at_s = when.timestamp() if when and when.year > 1 else None
        return "matched" if self._intake.submit(self._settings.event(alert.labels, down, at_s)) else "unmatched"
