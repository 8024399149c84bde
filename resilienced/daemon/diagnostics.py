"""The daemon's report of its own health, for the status and for a scrape."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from resilienced import __version__
from resilienced.api_types.status import Health
from resilienced.daemon.clock import Clock
from resilienced.daemon.reload.reloader import Reloader
from resilienced.daemon.state.store import Store
from resilienced.kernel import KernelKind, kernel_kind
from resilienced.outputs.delivery import Output
from resilienced.outputs.incident_tracker import IncidentTracker
from resilienced.outputs.log import LogSink
from resilienced.outputs.metrics.registry import Metrics
from resilienced.sources.context import MOST_UNMATCHED, SourceContext
from resilienced.support.text import timestamp


@dataclass(frozen=True)
class Diagnostics:
    """Gathers the health of every part of the daemon."""

    clock: Clock
    incidents: IncidentTracker
    metrics: Metrics
    reloader: Reloader
    store: Store
    contexts: Sequence[SourceContext]
    outputs: Sequence[Output]
    log_sink: LogSink
    started_s: float
    kernel: KernelKind = field(default_factory=kernel_kind)

    def health(self) -> Health:
        unmatched = [event for context in self.contexts for event in context.unmatched.values()]
        unread = [line for context in self.contexts for line in context.not_understood.values()]
        deliveries = [delivery for output in self.outputs for delivery in output.deliveries]
        skews_s = {context.name: context.clock_skew_s for context in self.contexts}
        skews_s |= {delivery.name: delivery.clock.skew_s() for delivery in deliveries}
        return {
            "version": __version__,
            "started": timestamp(self.started_s),
            "kernel": self.kernel,
            "reload": self.reloader.health(),
            "store": self.store.health(),
            "clock": self.clock.health(skews_s),
            "sources": [context.health() for context in self.contexts],
            "outputs": [delivery.health() for delivery in deliveries],
            "unmatched": sorted(unmatched, key=lambda event: event["time"], reverse=True)[:MOST_UNMATCHED],
            "not_understood": sorted(unread, key=lambda line: line["time"], reverse=True)[:MOST_UNMATCHED],
            "log_dropped": self.log_sink.n_dropped,
        }

    async def scrape(self) -> bytes:
        return await self.metrics.scrape(self.incidents, self.health())
