"""The monitor on the event loop: give it the time, hand its reports round, and repair it afterwards."""

import asyncio
import time
from collections.abc import Callable
from typing import Any, Protocol

from resilienced.analysis.snapshot import DriftStatus, Snapshot
from resilienced.api_types.reports import LinkReport, ReloadReport, Report, StateChange, TopologyChange
from resilienced.daemon.clock import Clock
from resilienced.daemon.state.store import Store
from resilienced.monitor.drains import Whole
from resilienced.monitor.link_states import Damping
from resilienced.monitor.monitor import Monitor
from resilienced.monitor.observations import Observation
from resilienced.monitor.preparation import Prepared, PreviousState, prepare
from resilienced.outputs.metrics.registry import Metrics
from resilienced.support.errors import Refused
from resilienced.topology.columns import Indices
from resilienced.topology.model import Topology


class Subscriber(Protocol):
    def publish(self, report: Report) -> None:
        """Take note of a report, without waiting for anything."""


class _Fuse:
    """Goes around each change to the monitor. After a failure the table may be wrong, so the daemon must end."""

    def __init__(self) -> None:
        self.blown: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, Exception) and not isinstance(error, Refused) and not self.blown.done():
            self.blown.set_exception(error)


class LiveNetwork:
    monitor: Monitor
    """It exists from `start` on."""
    clock: Clock
    """So does this."""

    def __init__(self, store: Store, metrics: Metrics, damping: Damping) -> None:
        self._store, self._metrics, self._damping = store, metrics, damping
        self._subscribers: list[Subscriber] = []
        self._step_listeners: list[Callable[[float], None]] = []
        self.topology_lock = asyncio.Lock()
        self._loop = asyncio.get_running_loop()
        self._fuse = _Fuse()
        self.broken = self._fuse.blown
        """Fails if the monitor does."""
        self._follow_up_is_due = False
        self._uncounted: list[tuple[LinkReport, float]] = []

    def subscribe(self, subscriber: Subscriber) -> None:
        self._subscribers.append(subscriber)

    def on_clock_step(self, listener: Callable[[float], None]) -> None:
        """For whoever keeps times that it will give the monitor again."""
        self._step_listeners.append(listener)

    def now(self) -> float:
        return self.clock.now()

    async def start(self, topology: Topology, last: Topology | None) -> StateChange:
        """`last` is the topology that the stored state was kept under, if that is known."""
        store = self._store
        prepared = await self._prepare(topology, PreviousState(last, store.link_states.places()))
        self.clock = Clock(self._shift)
        now_s = self.now()
        if behind_s := store.link_states.catch_up_with_clock(now_s):
            self.clock.note_step(-behind_s, "since the state was stored, the clock has gone")
        self.monitor = Monitor(prepared, self._publish, now_s, store.link_states, self._damping, store.seq)
        store.flush()
        return self.monitor.change_at_start

    async def prepare(self, topology: Topology) -> Prepared:
        """Build a topology's table in a thread, for `adopt`."""
        return await self._prepare(topology, self.monitor.legacy())

    async def _prepare(self, topology: Topology, legacy: PreviousState) -> Prepared:
        with self._metrics.recompute_duration.time():
            return await asyncio.to_thread(prepare, topology, legacy)

    def _shift(self, by_s: float) -> None:
        self.monitor.shift(by_s)
        for listener in self._step_listeners:
            listener(by_s)

    @property
    def topology(self) -> Topology:
        return self.monitor.topology

    def snapshot(self) -> Snapshot:
        return self.monitor.snapshot()

    def observe(self, seen: Observation) -> LinkReport:
        started_s = time.perf_counter()
        with self._fuse:
            report = self.monitor.observe(seen, self.now())
        self._measure(report, started_s)
        self._follow_up_soon()
        return report

    def confirm_live(self, links: Indices, for_s: float) -> Indices:
        with self._fuse:
            return self.monitor.confirm_live(links, for_s, self.now())

    def set_drift_status(self, drift_status: DriftStatus) -> None:
        self.monitor.set_drift_status(drift_status)

    def recall(self, key: str) -> Any:
        return self._store.recall(key)

    def remember(self, key: str, value: Any) -> None:
        self._store.remember(key, value)

    def drain(self, link: int, for_s: float | None, reason: str, force: bool) -> LinkReport:
        started_s = time.perf_counter()
        with self._fuse:
            report = self.monitor.drain(link, self.now(), for_s, reason, force)
        self._measure(report, started_s)
        self._follow_up_soon()
        return report

    def undrain(self, link: int) -> LinkReport:
        started_s = time.perf_counter()
        with self._fuse:
            report = self.monitor.undrain(link, self.now())
        self._measure(report, started_s)
        self._follow_up_soon()
        return report

    def drain_whole(self, whole: Whole, until_s: float | None, reason: str) -> None:
        with self._fuse:
            self._count(self.monitor.drain_whole(whole, self.now(), until_s, reason))

    def undrain_whole(self, whole: Whole) -> None:
        with self._fuse:
            self._count(self.monitor.undrain_whole(whole, self.now()))

    def _count(self, reports: list[LinkReport]) -> None:
        for report in reports:
            self._metrics.count_event(report)
        self._follow_up_soon()

    def tick(self) -> None:
        with self._fuse:
            self.monitor.tick(self.now())
        self._follow_up_soon()

    def adopt(self, prepared: Prepared) -> StateChange:
        with self._fuse:
            change = self.monitor.adopt(prepared, self.now())
        self._follow_up_soon()
        return change

    def announce_reload(self, change: TopologyChange) -> ReloadReport:
        with self._fuse:
            report = self.monitor.announce_reload(change, self.now())
        self._follow_up_soon()
        return report

    def _publish(self, report: Report) -> None:
        """The monitor calls this with each report."""
        self._store.publish(report)
        for subscriber in self._subscribers:
            subscriber.publish(report)
        if report["kind"] == "link" and report["source"] == "timer":
            self._metrics.count_event(report)

    def _measure(self, report: LinkReport, started_s: float) -> None:
        self._uncounted.append((report, time.perf_counter() - started_s))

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
        if not self.monitor.settled:
            started_s = time.perf_counter()
            with self._fuse:
                self.monitor.settle()
            self._metrics.recompute_duration.observe(time.perf_counter() - started_s)
        self._follow_up_is_due = False
