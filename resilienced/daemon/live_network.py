"""The monitor on the event loop: give it the time, hand its reports round, and repair its table afterwards."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import structlog

from resilienced.analysis.snapshot import DriftStatus, Snapshot
from resilienced.api_types.links import Drained
from resilienced.api_types.reports import LinkReport, ReloadReport, Report, StateChange, TopologyChange
from resilienced.daemon.clock import Clock
from resilienced.daemon.state.store import Store
from resilienced.monitor.drains import Drain, DrainId
from resilienced.monitor.link_states import Damping
from resilienced.monitor.monitor import Monitor
from resilienced.monitor.observations import Observation
from resilienced.monitor.preparation import Prepared, PreviousState, prepare
from resilienced.outputs.metrics.registry import Metrics
from resilienced.sources.time_slice import TimeSlice
from resilienced.support.text import count
from resilienced.topology.columns import Indices
from resilienced.topology.link_identity import LinkMapping
from resilienced.topology.model import Topology

log = structlog.get_logger()


class _CrashGuard:
    """Goes around every call to the monitor. After one fails the table may be wrong, so no other is let through."""

    def __init__(self) -> None:
        self.failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._has_failed = False

    def __enter__(self) -> None:
        if self._has_failed:
            raise RuntimeError("the monitor has failed, and the daemon is stopping")

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, Exception):
            self._has_failed = True
            if not self.failure.done():
                self.failure.set_exception(error)


class LiveNetwork:
    """The only way to the monitor, which exists once `start` has been called."""

    def __init__(self, store: Store, clock: Clock, metrics: Metrics, damping: Damping) -> None:
        self._store, self._clock, self._metrics, self._damping = store, clock, metrics, damping
        self.subscribers: list[Callable[[Report], None]] = []
        """Each is called with every report, and must not wait for anything."""
        self.topology_lock = asyncio.Lock()
        self._loop = asyncio.get_running_loop()
        self._guard = _CrashGuard()
        self.broken = self._guard.failure
        """This future fails if the monitor does, and that must end the daemon."""
        self._follow_up_is_due = False
        self._has_backlog, self._has_no_backlog = asyncio.Event(), asyncio.Event()
        self._uncounted: list[tuple[LinkReport, float]] = []

    async def start(self, topology: Topology, last: Topology | None) -> tuple[LinkMapping, StateChange]:
        """Build the monitor from the stored state. `last` is the topology that it was stored under, if known."""
        store = self._store
        prepared = await self._prepare(topology, PreviousState.of(last, store.link_states))
        self._monitor = Monitor(prepared, self._publish, self._clock.now(), store.link_states, self._damping, store.seq)
        store.flush()
        return prepared.mapping, self._monitor.change_at_start

    async def prepare(self, topology: Topology) -> Prepared:
        """Build a topology's table in a thread, for `adopt`."""
        monitor = self._monitor
        return await self._prepare(topology, PreviousState.of(monitor.topology, monitor.links, monitor.confirmations))

    async def _prepare(self, topology: Topology, previous: PreviousState) -> Prepared:
        with self._metrics.recompute_duration.time():
            return await asyncio.to_thread(prepare, topology, previous)

    @property
    def topology(self) -> Topology:
        return self._monitor.topology

    @property
    def seq(self) -> int:
        return self._monitor.reporter.seq

    def snapshot(self) -> Snapshot:
        with self._guard:
            return self._monitor.snapshot()

    def repair_table(self) -> None:
        """Repair the table now, if that is still due, and publish any change of protection."""
        with self._guard:
            self._monitor.reporter.repair_table()

    def observe(self, seen: Observation) -> LinkReport:
        started_s = time.perf_counter()
        with self._guard:
            report = self._monitor.observe(seen, self._now())
        self._uncounted.append((report, time.perf_counter() - started_s))
        self._follow_up_soon()
        return report

    def confirm_live(self, links: Indices, for_s: float) -> Indices:
        with self._guard:
            return self._monitor.confirm_live(links, for_s, self._now())

    def set_drift_status(self, status: DriftStatus) -> None:
        with self._guard:
            self._monitor.set_drift_status(status)

    def set_view(self, source: str, has_view: bool) -> None:
        with self._guard:
            self._monitor.set_view(source, has_view)

    def is_drained(self, drain_id: DrainId) -> bool:
        return drain_id in self._monitor.links.drains.by_id

    def describe(self, drain: Drain) -> Drained:
        """Give a drain's end and reason as users see them."""
        return self._monitor.links.describe(drain)

    def drain(self, drain: Drain) -> LinkReport | None:
        started_s = time.perf_counter()
        with self._guard:
            return self._count(self._monitor.drain(drain, self._now()), started_s)

    def undrain(self, drain_id: DrainId) -> LinkReport | None:
        started_s = time.perf_counter()
        with self._guard:
            return self._count(self._monitor.undrain(drain_id, self._now()), started_s)

    def _count(self, report: LinkReport | None, started_s: float) -> LinkReport | None:
        if report:
            self._uncounted.append((report, time.perf_counter() - started_s))
        self._follow_up_soon()
        return report

    async def publish_backlog(self) -> None:
        """Publish the reports of drains whenever there are any, a slice of time in each turn of the event loop."""
        reporter, time_slice = self._monitor.reporter, TimeSlice()
        try:
            while True:
                await self._has_backlog.wait()
                while reporter.backlog:
                    with self._guard:
                        report = reporter.report_next(self._now())
                    if report["source"] != "timer":
                        self._metrics.count_event(report)
                    self._follow_up_soon()
                    await time_slice.take()
                self._has_backlog.clear()
                self._has_no_backlog.set()
        finally:
            if n_left := len(reporter.backlog):
                message = f"stopping before the reports of {count(n_left, 'link')} that a drain changed"
                log.warning("reports_not_made", message=f"{message}; the change itself is whole")

    async def wait_for_backlog(self) -> None:
        """Wait until every drain, and every end of one, has been reported."""
        while self._monitor.reporter.backlog:
            self._has_no_backlog.clear()
            await self._has_no_backlog.wait()

    @asynccontextmanager
    async def ready_to_adopt(self) -> AsyncIterator[None]:
        """Hold the topology's lock with no backlog. Batches of events need the lock, so it is free meanwhile."""
        while True:
            await self.wait_for_backlog()
            async with self.topology_lock:
                if not self._monitor.reporter.backlog:
                    yield
                    return

    def tick(self) -> None:
        with self._guard:
            self._monitor.tick(self._now())
        self._follow_up_soon()

    def adopt(self, prepared: Prepared) -> StateChange:
        self._follow_up_soon()
        with self._guard:
            return self._monitor.adopt(prepared, self._now())

    def report_reload(self, change: TopologyChange) -> ReloadReport:
        self._follow_up_soon()
        with self._guard:
            return self._monitor.reporter.report_reload(change, self._now())

    def _now(self) -> float:
        """Return the steady time, having passed on any step in the time of day."""
        now_s = self._clock.now()
        if self._clock.wall_offset_s != self._monitor.links.wall_offset_s:
            self._monitor.set_wall_offset(self._clock.wall_offset_s)
        return now_s

    def _publish(self, report: Report) -> None:
        self._store.publish(report)
        for subscriber in self.subscribers:
            subscriber(report)
        if report["kind"] == "link" and report["source"] == "timer":
            self._metrics.count_event(report)

    def _follow_up_soon(self) -> None:
        if not self._follow_up_is_due:
            self._follow_up_is_due = True
            self._loop.call_soon(self._follow_up)

    def _follow_up(self) -> None:
        """Count, store and repair. This runs after the caller's reply, and after the stream clients that it woke."""
        for report, duration_s in self._uncounted:
            if report["outcome"] != "unchanged":
                self._metrics.report_duration.observe(duration_s)
            self._metrics.count_event(report)
        self._uncounted.clear()
        self._store.flush()
        if self._monitor.reporter.backlog:
            self._has_backlog.set()
        if self._monitor.reporter.pending_repair:
            with self._metrics.recompute_duration.time():
                self.repair_table()
        self._follow_up_is_due = False
