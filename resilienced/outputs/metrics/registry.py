"""Prometheus metrics: the counters and histograms that events add to, and the text of a scrape."""

import asyncio
from collections.abc import Iterable
from types import SimpleNamespace

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from pydantic import Field

from resilienced.api_types.reports import OUTCOMES, LinkReport
from resilienced.api_types.status import Health
from resilienced.outputs.alert_selector import AlertSelector, Selection
from resilienced.outputs.incident_tracker import IncidentTracker
from resilienced.outputs.metrics.health_series import health_series
from resilienced.outputs.metrics.incident_series import incident_series
from resilienced.outputs.metrics.network_series import network_series, risk_series
from resilienced.support.settings import Section

_BUCKETS_S = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)


class MetricsSettings(Section):
    """The settings that bound the size of a scrape."""

    max_series: int = Field(default=50, ge=0, le=10_000)
    """The most series that any one metric has for single links, nodes or groups: the worst ones."""


class Metrics:
    """The daemon's own registry of metrics. Those of the network are made afresh for each scrape."""

    def __init__(self, settings: MetricsSettings, sources: Iterable[str]) -> None:
        self._most = settings.max_series
        self._selector = AlertSelector(self._most, self._most)
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        events = Counter(
            "resilienced_events",
            "Link events, by source and outcome.",
            ["source", "outcome"],
            registry=self._registry,
        )
        # Starting at zero lets rate() see the first event.
        self._events = {(source, outcome): events.labels(source, outcome) for source in sources for outcome in OUTCOMES}
        self.report_duration = self._histogram("report", "Time from a matched event to its published report.")
        self.recompute_duration = self._histogram("recompute", "Time to repair or rebuild the replacement table.")

    def _histogram(self, name: str, text: str) -> Histogram:
        return Histogram(f"resilienced_{name}_duration_seconds", text, buckets=_BUCKETS_S, registry=self._registry)

    def count_event(self, report: LinkReport) -> None:
        self._events[report["source"], report["outcome"]].inc()

    async def scrape(self, tracker: IncidentTracker, health: Health) -> bytes:
        """Make the text of a scrape, in a thread since that is slow on a large network."""
        return await asyncio.to_thread(self._render, await self._selector.update(tracker), health)

    def _render(self, selection: Selection, health: Health) -> bytes:
        snapshot = selection.tracked.snapshot
        families = [
            *network_series(snapshot, self._most, selection),
            *incident_series(snapshot, selection),
            *risk_series(snapshot, self._most),
            *health_series(health),
        ]
        for family in self._registry.collect():
            family.samples = [sample for sample in family.samples if not sample.name.endswith("_created")]
            families.append(family)
        return generate_latest(SimpleNamespace(collect=lambda: families))
