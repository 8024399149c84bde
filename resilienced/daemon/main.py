"""Wire the daemon together, run it, and stop it cleanly."""

import asyncio
import gc
import resource
import signal
import socket
import sys
import time
from collections.abc import Coroutine
from contextlib import suppress
from functools import partial
from typing import Any

import structlog

from resilienced import __version__
from resilienced.analysis.status import headline
from resilienced.api_types.analysis import Summary
from resilienced.api_types.incidents import IncidentNotification, adds_to_reports
from resilienced.api_types.status import Health
from resilienced.api_types.wording import state_dir_warning
from resilienced.daemon import systemd
from resilienced.daemon.adapters import Adapters, network_label_warning
from resilienced.daemon.clock import Clock
from resilienced.daemon.config import Config
from resilienced.daemon.live_network import LiveNetwork
from resilienced.daemon.reload.reloader import Reloader
from resilienced.daemon.state.store import Store
from resilienced.daemon.supervision import supervise_output, supervise_source
from resilienced.kernel import kernel_kind
from resilienced.monitor.link_states import Damping
from resilienced.outputs.incident_notifier import IncidentNotifier
from resilienced.outputs.incident_tracker import IncidentTracker
from resilienced.outputs.log import LogSink, start_logging
from resilienced.outputs.metrics.registry import Metrics
from resilienced.outputs.webhook.incidents import IncidentWebhook
from resilienced.outputs.webhook.reports import ReportWebhook
from resilienced.sources.context import MAX_UNMATCHED, SourceContext
from resilienced.support.errors import InputError
from resilienced.support.settings import HostPort
from resilienced.support.text import count, timestamp
from resilienced.web.server import Server
from resilienced.web.service import Service

# The loop gives up the GIL at each system call, and waits this long to get it back from a busy thread.
_GIL_SWITCH_INTERVAL_S = 0.00005
_TICK_S = 0.5
_SETTLE_S = 1
log = structlog.get_logger()


def run(config: Config) -> int:
    """Run until told to stop, and return the exit status. Raises InputError if it cannot start."""
    sys.setswitchinterval(_GIL_SWITCH_INTERVAL_S)
    with suppress(ValueError, OSError):
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 16384)), hard))
    sink = start_logging()
    try:
        asyncio.run(_serve(config, sink))
    except InputError:
        raise
    except Exception:
        log.critical("crashed", message="stopping on an internal error, since answers might be wrong", exc_info=True)
        return 1
    finally:
        sink.flush(timeout_s=2)
    return 0


async def _serve(config: Config, sink: LogSink) -> None:
    stop, hang_up = asyncio.Event(), asyncio.Event()
    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGTERM, stop.set)
    loop.add_signal_handler(signal.SIGINT, stop.set)
    loop.add_signal_handler(signal.SIGHUP, hang_up.set)
    try:
        await Daemon(config, sink).serve(stop, hang_up)
    finally:
        signal.set_wakeup_fd(-1)  # The loop closes it before it lets go of signals, so a second one would fail on it.


class Daemon:
    """Builds every part of the daemon, hands each the parts that it calls, and runs them."""

    def __init__(self, config: Config, sink: LogSink) -> None:
        assert config.topology
        self._config, self._sink, self._started_s, self._kernel = config, sink, time.time(), kernel_kind()
        self._adapters = adapters = Adapters(config)
        self._socket = config.listen.bind(socket.SOCK_STREAM, "HTTP")
        self._clock = clock = Clock()
        self._store = Store(config.state_dir, config.history or (100_000 if config.state_dir else 1000), clock)
        metrics = Metrics(config.metrics, ["api", "timer", *adapters.sources])
        damping = Damping(config.flapping.downs, config.flapping.window, config.flapping.quiet)
        self._network = LiveNetwork(self._store, clock, metrics, damping)
        self._incidents = IncidentTracker(self._network.snapshot, self._store)
        self._contexts = {name: SourceContext(name, self._network) for name in adapters.sources}
        contexts = list(self._contexts.values())
        self._reloader = Reloader(config.topology, self._network, contexts, self._store, config.state_dir)
        self._ready = asyncio.Event()
        receive, scrape = adapters.alert_receiver.receive, partial(metrics.scrape, self._incidents)
        service = Service(self._ready, self._network, self._store, self._reloader.reload, receive, self._health, scrape)
        self._server = Server(service, config.http, adapters.access)

        self._notifier = IncidentNotifier(_SETTLE_S, self._notify)
        self._network.subscribers += [sink.log_report, self._notifier.publish, self._server.stream.publish]
        self._network.subscribers += [output.publish for output in adapters.outputs]

        self._tasks: list[asyncio.Future[Any]] = [self._network.broken]
        self._task_ended = asyncio.Event()

    def _spawn(self, work: Coroutine[Any, Any, Any]) -> None:
        """Run something that lasts as long as the daemon: its end is the daemon's."""
        self._tasks.append(asyncio.create_task(work))
        self._tasks[-1].add_done_callback(lambda _: self._task_ended.set())

    async def serve(self, stop: asyncio.Event, hang_up: asyncio.Event) -> None:
        self._network.broken.add_done_callback(lambda _: self._task_ended.set())
        try:
            async with self._server.serving(self._socket, self._config.socket):
                self._spawn(stop.wait())
                self._spawn(self._start(hang_up))
                await self._task_ended.wait()
                systemd.notify(stopping=1)
                ended = [task for task in self._tasks if task.done()]
                for task in self._tasks:
                    task.cancel()
                await asyncio.gather(*self._tasks, return_exceptions=True)
                for task in ended:
                    task.result()
        finally:
            await self._store.close()
        log.info("stopped", message="stopped")

    async def _start(self, hang_up: asyncio.Event) -> None:
        if self._adapters.webhook:
            await self._adapters.webhook.resume(self._store)
        for kind in (ReportWebhook, IncidentWebhook):
            if not isinstance(self._adapters.webhook, kind):
                self._store.remember(kind.BOOKMARK_KEY, None)  # One that is added later starts from then.
        if self._adapters.lsdb:
            self._adapters.lsdb.resume(self._contexts["link_state"], self._store)
        await self._reloader.load()
        for context in self._contexts.values():
            self._spawn(supervise_source(self._adapters.sources[context.name], context))
            await context.started.wait()
        for output in self._adapters.outputs:
            self._spawn(supervise_output(output, self._incidents))
        for work in (
            self._network.publish_backlog(),
            self._reloader.watch(),
            self._reloader.keep_copy(),
            self._notifier.run(self._incidents),
            self._tick(),
            self._keep_store(),
            self._update_systemd_status(),
        ):
            self._spawn(work)
        gc.collect()
        gc.freeze()  # Later collections would otherwise pause for every object of every library.
        snapshot = self._network.snapshot()
        summary, status = await asyncio.to_thread(lambda: (snapshot.summary(), headline(snapshot)))
        self._ready.set()
        self._log_start(summary, status)
        systemd.notify(ready=1, status=status)
        while True:
            await hang_up.wait()
            hang_up.clear()
            systemd.notify(reloading=1, monotonic_usec=time.monotonic_ns() // 1000)
            await self._reloader.reload_quietly()
            systemd.notify(ready=1)

    def _log_start(self, summary: Summary, status: str) -> None:
        scheme = "https" if self._config.http.tls else "http"
        url = f"{scheme}://{HostPort(*self._socket.getsockname()[:2])}"
        if self._kernel != "compiled":
            log.warning("kernel_interpreted", message="the kernel is interpreted and slow; reinstall with a C compiler")
        if not self._config.state_dir:
            message = state_dir_warning(list(self._contexts))
            log.warning(
                "state_in_memory", message=message or "state is in memory only; set state_dir to keep it over restarts"
            )
        if message := network_label_warning(self._config, self._network.topology):
            log.warning("network_unnamed", message=message)
        size = ", ".join(
            [count(summary["nodes"], "node"), count(summary["links"], "link"), count(summary["bridges"], "bridge")]
        )
        message = f"resilienced {__version__} is ready at {url} with {size}. {status}"
        log.info("ready", message=message, url=url, version=__version__, kernel=self._kernel, **summary)

    def _health(self) -> Health:
        contexts = self._contexts.values()
        unmatched = [event for context in contexts for event in context.unmatched.values()]
        unparsed = [line for context in contexts for line in context.not_understood.values()]
        deliveries = [delivery for output in self._adapters.outputs for delivery in output.deliveries]
        skews_s = {context.name: context.clock_skew_s for context in contexts}
        skews_s |= {delivery.name: delivery.clock.skew_s() for delivery in deliveries}
        return {
            "version": __version__,
            "started": timestamp(self._started_s),
            "kernel": self._kernel,
            "reload": self._reloader.health(),
            "store": self._store.health(),
            "clock": self._clock.health(skews_s),
            "sources": [context.health() for context in contexts],
            "outputs": [delivery.health() for delivery in deliveries],
            "unmatched": sorted(unmatched, key=lambda event: event["time"], reverse=True)[:MAX_UNMATCHED],
            "not_understood": sorted(unparsed, key=lambda line: line["time"], reverse=True)[:MAX_UNMATCHED],
            "log_dropped": self._sink.n_dropped,
        }

    def _notify(self, notification: IncidentNotification) -> None:
        self._server.stream.notify(notification)
        if adds_to_reports(notification):
            (log.error if notification["incidents"] else log.info)(
                "incident", message=notification["message"], as_of_seq=notification["seq"]
            )

    async def _tick(self) -> None:
        """Let time pass for the monitor, and feed the watchdog, so that systemd restarts a loop that has stalled."""
        period_s = systemd.watchdog_period_s()
        while True:
            await asyncio.sleep(min(_TICK_S, period_s / 4) if period_s else _TICK_S)
            self._network.tick()
            if period_s:
                systemd.notify(watchdog=1)

    async def _keep_store(self) -> None:
        while True:
            await asyncio.sleep(1)
            await self._store.upkeep()

    async def _update_systemd_status(self) -> None:
        sent = None
        while systemd.is_listening():
            snapshot, file_loads = self._network.snapshot(), self._reloader.health()["successful"]
            if sent != (snapshot, file_loads):
                sent = snapshot, file_loads
                status = await asyncio.to_thread(headline, snapshot)
                warning = "" if file_loads else "; the topology file does not load"
                systemd.notify(status=status + warning)
            await asyncio.sleep(1)
        await asyncio.Event().wait()
