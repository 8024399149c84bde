"""The monitor on the event loop: give it the time, hand its reports round, and repair it afterwards."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeVar

from resilienced.analysis.snapshot import Row, Snapshot
from resilienced.daemon.store import Store
from resilienced.documents.reports import Report
from resilienced.monitor.ledger import Damping
from resilienced.monitor.monitor import Monitor, Observation, Prepared
from resilienced.outputs.log import log_report
from resilienced.outputs.metrics import Metrics
from resilienced.support.errors import Refused

T = TypeVar("T")


class Hub:
    monitor: Monitor

    def __init__(self, store: Store, metrics: Metrics, damping: Damping) -> None:
        self.store, self.metrics, self._damping = store, metrics, damping
        self.listeners: list[Callable[[Report], None]] = [log_report, store.publish]
        self.topology_lock = asyncio.Lock()
        self._loop = asyncio.get_running_loop()
        self.broken: asyncio.Future[None] = self._loop.create_future()
        """Fails if the monitor does. Its table may then be wrong, so the daemon must end."""
        self._finishing = False

    def start(self, prepared: Prepared) -> None:
        self.monitor = Monitor(prepared, self._publish, time.time(), self.store.ledger, self._damping, self.store.seq)

    def _publish(self, report: Report) -> None:
        for listener in self.listeners:
            listener(report)
        if report.get("source") == "timer":
            self.metrics.events["timer", report["outcome"]].inc()

    def _change(self, action: Callable[..., T], *arguments: object) -> T:
        try:
            result = action(*arguments)
        except Refused:
            raise
        except Exception as error:
            if not self.broken.done():
                self.broken.set_exception(error)
            raise
        if not self._finishing:
            # This runs after the caller's reply, and after the stream clients that the report woke.
            self._finishing = True
            self._loop.call_soon(self._finish)
        return result

    def _finish(self) -> None:
        self.store.flush()
        if not self.monitor.settled:
            started_s = time.perf_counter()
            self._change(self.monitor.settle)
            self.metrics.recompute_duration.observe(time.perf_counter() - started_s)
        self._finishing = False

    def _event(self, action: Callable[..., Report], *arguments: object) -> Report:
        started_s = time.perf_counter()
        report = self._change(action, *arguments)
        if report["outcome"] != "unchanged":
            self.metrics.report_duration.observe(time.perf_counter() - started_s)
        self.metrics.events[report["source"], report["outcome"]].inc()
        return report

    def observe(self, seen: Observation) -> Report:
        return self._event(self.monitor.observe, seen, time.time())

    def drain(self, link: int, for_s: float | None, reason: str, force: bool) -> Report:
        return self._event(self.monitor.drain, link, time.time(), for_s, reason, force)

    def undrain(self, link: int) -> Report:
        return self._event(self.monitor.undrain, link, time.time())

    def tick(self) -> None:
        self._change(self.monitor.tick, time.time())

    def announce(self, kind: str, fields: Row) -> Report:
        return self._change(self.monitor.announce, kind, fields, time.time())

    def adopt(self, prepared: Prepared) -> tuple[Snapshot, Snapshot]:
        """Switch topologies, and return the network just before and just after."""
        before = self.monitor.snapshot()
        self._change(self.monitor.adopt, prepared, time.time())
        return before, self.monitor.snapshot()
