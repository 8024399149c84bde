"""Push alerts to Alertmanagers.

Alerts are worked out from the state of the network, never from its history, and their labels hold
nothing about this process. So two replicas, or one before and after a restart, raise the same alerts.
Times are kept on the steady clock, and converted to each Alertmanager's own time of day.
"""

import asyncio
from contextlib import suppress
from typing import Annotated, NamedTuple, TypedDict

from pydantic import Field

from resilienced.api_types.reports import Report
from resilienced.outputs.alert_selector import AlertSelector, Selection
from resilienced.outputs.alertmanager.alerts import LISTED_AS, Alert, alerts_for, all_clears
from resilienced.outputs.delivery import Delivery
from resilienced.outputs.incident_tracker import IncidentTracker
from resilienced.outputs.peer_clock import UNCERTAINTY_S, PeerClock
from resilienced.support.clock import steady_s
from resilienced.support.http_client import FAILURES, RemoteSettings
from resilienced.support.settings import OneOrMore, Seconds, Shaped, Url, redact
from resilienced.support.text import printable, timestamp

WORST_LINKS, MAX_LINK_ALERTS = 200, 1000
"""The worst links get an alert of each kind, and those that have one keep it, up to the second number."""
_REPEAT_RESOLVED_S = 300
_MAX_RESOLVED = 9 * MAX_LINK_ALERTS + 2
_LEAST_GAP_S, _LOOK_AGAIN_S = 0.1, 0.5

Labels = frozenset[tuple[str, str]]
LabelName = Annotated[str, Shaped("[a-zA-Z_][a-zA-Z0-9_]*", "this is no label's name; use letters, digits and _")]


class AlertmanagerSettings(RemoteSettings):
    """The settings of the output that pushes alerts."""

    urls: Annotated[list[Url], OneOrMore] = Field(min_length=1)
    """Every Alertmanager of the cluster."""
    labels: dict[LabelName, str] = Field(default={})
    """Added to each alert. Give replicas the same ones."""
    resend: Seconds = 60
    """How often to repeat what is still true. An alert lapses after four of these."""


class _PushedAlert(NamedTuple):
    annotations: dict[str, str]
    started_s: float
    ended_s: float | None = None


class _PostedAlert(TypedDict):
    """An alert in the form that Alertmanager's API takes."""

    labels: dict[str, str]
    annotations: dict[str, str]
    startsAt: str
    endsAt: str


class AlertmanagerPush:
    """The output that keeps every Alertmanager of a cluster up to date with the alerts that the network calls for."""

    def __init__(self, settings: AlertmanagerSettings) -> None:
        self._settings = settings
        self.deliveries = [
            Delivery(f"alertmanager {number} {redact(url)}", url.rstrip("/") + "/api/v2/alerts", settings)
            for number, url in enumerate(settings.urls, 1)
        ]
        self._alerts: dict[Labels, _PushedAlert] = {}
        self._selector = AlertSelector(WORST_LINKS, MAX_LINK_ALERTS)
        self._selection: Selection | None = None
        self._inherited: set[Labels] = set()
        self._changed = asyncio.Event()

    def publish(self, _report: Report) -> None:
        self._changed.set()

    async def run(self, tracker: IncidentTracker) -> None:
        async with asyncio.TaskGroup() as tasks:
            wakers = [asyncio.Event() for _ in self.deliveries]
            for delivery, wake in zip(self.deliveries, wakers, strict=True):
                tasks.create_task(self._send(delivery, wake))
            while True:
                self._changed.clear()
                started_s = steady_s()
                self._inherit()
                selection = await self._selector.update(tracker)
                firing = await asyncio.to_thread(alerts_for, selection)
                ended = await asyncio.to_thread(all_clears, self._selection or selection, selection)
                self._update(firing, ended, selection.tracked.snapshot.topology.name)
                self._selection = selection
                for wake in wakers:
                    wake.set()
                # In a storm of events, leave most of the time to the reports.
                await asyncio.sleep(max(_LEAST_GAP_S, 4 * (steady_s() - started_s)))
                await self._wait_for_change(tracker, selection)

    async def _wait_for_change(self, tracker: IncidentTracker, selection: Selection) -> None:
        """Wait for a report, or for what changes without one: a lingering alert, or the nodes still reached."""
        last, is_recovering = selection.tracked.snapshot, bool(selection.tracked.lingering)
        while not self._changed.is_set():
            may_change = len(last.cut_off) or is_recovering
            with suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), _LOOK_AGAIN_S if may_change else None)
            if self._changed.is_set() or is_recovering:
                return
            if tracker.take_snapshot().drift_status.still_reached != last.drift_status.still_reached:
                return

    def _inherit(self) -> None:
        """Let whatever had an alert before the daemon started keep it, even if it is not among the worst."""
        for labels in map(dict, self._inherited):
            if labels.get("alertname") in LISTED_AS:
                what, label = LISTED_AS[labels["alertname"]]
                self._selector.keep_selected(what, [labels.get(label, "")])
        self._inherited.clear()

    def _update(self, firing: list[Alert], last_words: list[Alert], network_name: str) -> None:
        now_s = steady_s()
        common = ({"network": network_name} if network_name else {}) | self._settings.labels
        current = {}
        for alert in firing:
            key = frozenset((common | alert.labels).items())
            before = self._alerts.pop(key, None)
            started_s = before.started_s if before and before.ended_s is None else now_s
            current[key] = _PushedAlert(_annotations(alert), started_s)
        for alert in last_words:
            if before := self._alerts.get(key := frozenset((common | alert.labels).items())):
                self._alerts[key] = before._replace(annotations=_annotations(alert))
        earlier = [(key, each) for key, each in self._alerts.items() if each.ended_s]
        # In reverse, an alert ends before the one that inhibits it, and so cannot page in between.
        latest = [
            (key, each._replace(ended_s=now_s)) for key, each in reversed(self._alerts.items()) if not each.ended_s
        ]
        self._alerts = dict((earlier + latest)[-_MAX_RESOLVED:]) | current

    def _due(self) -> dict[Labels, _PushedAlert]:
        now_s = steady_s()
        return {key: each for key, each in self._alerts.items() if now_s - (each.ended_s or now_s) < _REPEAT_RESOLVED_S}

    def _document(self, due: dict[Labels, _PushedAlert], clock: PeerClock) -> list[_PostedAlert]:
        lapses_s = clock.latest(steady_s() + 4 * self._settings.resend)
        return [
            {
                "labels": dict(labels),
                "annotations": alert.annotations,
                "startsAt": timestamp(clock.earliest(alert.started_s)),
                "endsAt": timestamp(clock.earliest(alert.ended_s) if alert.ended_s else lapses_s),
            }
            for labels, alert in due.items()
        ]

    async def _send(self, delivery: Delivery, wake: asyncio.Event) -> None:
        """Keep one Alertmanager up to date.

        Even an empty list is sent, so that a dead Alertmanager shows before it is needed.
        A resolution is repeated in case the Alertmanager restarts, but never over another replica's live alert.
        """
        sent: dict[Labels, _PushedAlert] = {}
        repeated_s = steady_s()
        async with delivery.client:
            self._inherited |= await _firing_at(delivery)  # Its answer also gives us its time.
            self._changed.set()
            while True:
                with suppress(TimeoutError):
                    await asyncio.wait_for(wake.wait(), self._settings.resend)
                wake.clear()
                withheld = sent
                if steady_s() - repeated_s >= self._settings.resend:
                    repeated_s = steady_s()
                    if any(alert.ended_s for alert in sent.values()):
                        firing_there = await _firing_at(delivery)
                        withheld = {key: alert for key, alert in sent.items() if key in firing_there}
                due = self._due()
                changes = {key: alert for key, alert in due.items() if not alert.ended_s or withheld.get(key) != alert}
                epoch_s = delivery.clock.earliest(0)
                is_done = await delivery.post(self._document(changes, delivery.clock))
                if is_done and abs(delivery.clock.earliest(0) - epoch_s) < UNCERTAINTY_S / 2:
                    sent = due
                else:
                    wake.set()  # It failed, or its answer showed that the times were wrong.


def _annotations(alert: Alert) -> dict[str, str]:
    return {"summary": printable(alert.summary), "description": printable(alert.description)}


async def _firing_at(delivery: Delivery) -> set[Labels]:
    """Fetch those of our alerts that fire at an Alertmanager. A write-only proxy refuses, and gives none."""
    with suppress(*FAILURES, TypeError, KeyError, AttributeError):
        ours = {"filter": 'alertname=~"Resilienced.*"'}
        async with delivery.client.request("GET", delivery.url, ours) as response:
            delivery.clock.note_answer(response.headers)
            return {frozenset(alert["labels"].items()) for alert in await response.json(content_type=None)}
    return set()
