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
from typing import Any

import structlog

from resilienced import __version__
from resilienced.analysis.status import network_status
from resilienced.daemon import systemd
from resilienced.daemon.config import Config
from resilienced.daemon.hub import Hub
from resilienced.daemon.parts import Parts, supervise_output, supervise_source
from resilienced.daemon.reloader import Reloader
from resilienced.daemon.store import Store
from resilienced.documents.reports import timestamp
from resilienced.kernel import kernel_kind
from resilienced.monitor.ledger import Damping
from resilienced.monitor.monitor import Monitor
from resilienced.outputs.log import Sink, start_logging
from resilienced.outputs.metrics import Metrics
from resilienced.sources.intake import MOST_UNMATCHED, Intake
from resilienced.support.errors import InputError
from resilienced.support.settings import HostPort
from resilienced.support.text import count
from resilienced.web.server import Server

# The loop gives up the GIL at each system call, and waits this long to get it back from a busy thread.
_GIL_SWITCH_INTERVAL_S = 0.00005
_TICK_S = 0.5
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


async def _serve(config: Config, sink: Sink) -> None:
    stop, hang_up = asyncio.Event(), asyncio.Event()
    for number, event in ((signal.SIGTERM, stop), (signal.SIGINT, stop), (signal.SIGHUP, hang_up)):
        asyncio.get_running_loop().add_signal_handler(number, event.set)
    await Daemon(config, sink).serve(stop, hang_up)


class Daemon:
    """Everything that runs, and the `Service` that the HTTP server sees."""

    def __init__(self, config: Config, sink: Sink) -> None:
        assert config.topology
        self._config, self._sink, self._kernel = config, sink, kernel_kind()
        self._started = timestamp(time.time())
        self._parts = parts = Parts(config, lambda: self.monitor.snapshot())
        self._socket = config.listen.bind(socket.SOCK_STREAM, "HTTP")
        self._store = Store(config.state_dir, config.history or (100_000 if config.state_dir else 1000))
        self._metrics = Metrics(config.metrics, ["api", "timer", *parts.sources])
        damping = Damping(config.flapping.downs, config.flapping.window, config.flapping.quiet)
        self._hub = hub = Hub(self._store, self._metrics, damping)
        self._reloader = Reloader(config.topology, hub, self._reloaded)
        self._intakes = [Intake(name, lambda: self.monitor.topology, hub.observe) for name in parts.sources]
        self._tasks: list[asyncio.Future[Any]] = [hub.broken]
        self._task_ended = asyncio.Event()

        self.ready, self.topology_lock = asyncio.Event(), hub.topology_lock
        self.observe, self.drain, self.undrain = hub.observe, hub.drain, hub.undrain
        self.save, self.history = self._store.save, self._store.history
        self.reload, self.receive_alerts = self._reloader.reload, parts.alerts_in.receive
        self._server = Server(self, config.http, parts.access)
        hub.listeners += [self._server.stream.publish, *(output.publish for output in parts.outputs)]

    @property
    def monitor(self) -> Monitor:
        return self._hub.monitor

    def health(self) -> dict[str, Any]:
        unmatched = [entry for intake in self._intakes for entry in intake.unmatched.values()]
        return {
            "version": __version__,
            "started": self._started,
            "kernel": self._kernel,
            "reload": self._reloader.health(),
            "store": self._store.health(),
            "sources": [intake.health() for intake in self._intakes],
            "outputs": [delivery.health() for output in self._parts.outputs for delivery in output.deliveries],
            "unmatched": sorted(unmatched, key=lambda entry: entry["time"], reverse=True)[:MOST_UNMATCHED],
            "log_dropped": self._sink.n_dropped,
        }

    async def scrape(self) -> bytes:
        return await asyncio.to_thread(self._metrics.render, self.monitor.snapshot(), self.health())

    def _reloaded(self) -> None:
        for intake in self._intakes:
            intake.on_reload()

    def _spawn(self, work: Coroutine[Any, Any, Any]) -> None:
        """Run something that lasts as long as the daemon: its end is the daemon's."""
        self._tasks.append(asyncio.create_task(work))
        self._tasks[-1].add_done_callback(lambda _: self._task_ended.set())

    async def serve(self, stop: asyncio.Event, hang_up: asyncio.Event) -> None:
        self._hub.broken.add_done_callback(lambda _: self._task_ended.set())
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
        await self._reloader.load()
        for intake in self._intakes:
            self._spawn(supervise_source(self._parts.sources[intake.name], intake))
            await intake.started.wait()
        for output in self._parts.outputs:
            self._spawn(supervise_output(output))
        for work in (self._reloader.watch(), self._tick(), self._keep_store(), self._tell_systemd()):
            self._spawn(work)
        gc.collect()
        gc.freeze()  # Later collections would otherwise pause for every object of every library.
        status = await asyncio.to_thread(network_status, self.monitor.snapshot())
        self.ready.set()
        self._log_start(status)
        systemd.notify(ready=1, status=status["headline"])
        while True:
            await hang_up.wait()
            hang_up.clear()
            systemd.notify_reloading()
            await self._reloader.reload_quietly()
            systemd.notify(ready=1)

    def _log_start(self, status: dict[str, Any]) -> None:
        scheme = "https" if self._config.http.tls else "http"
        url = f"{scheme}://{HostPort(*self._socket.getsockname()[:2])}"
        summary = status["summary"]
        if self._kernel != "compiled":
            log.warning(
                "kernel_interpreted",
                message="the kernel is interpreted and slow; reinstall with a C compiler",
            )
        if not self._config.state_dir:
            log.warning("state_in_memory", message="state is in memory only; set state_dir to keep it over restarts")
        size = ", ".join(count(summary[f"{noun}s"], noun) for noun in ("node", "link", "bridge"))
        message = f"resilienced {__version__} is ready at {url} with {size}. {status['headline']}"
        log.info("ready", message=message, url=url, version=__version__, kernel=self._kernel, **summary)

    async def _tick(self) -> None:
        """The watchdog is fed from here, so that systemd restarts a loop that has stalled."""
        period_s = systemd.watchdog_period_s()
        while True:
            await asyncio.sleep(min(_TICK_S, period_s / 4) if period_s else _TICK_S)
            self._hub.tick()
            if period_s:
                systemd.notify(watchdog=1)

    async def _keep_store(self) -> None:
        while True:
            await asyncio.sleep(1)
            await self._store.upkeep()

    async def _tell_systemd(self) -> None:
        told = None
        while systemd.is_listening():
            now = self.monitor.seq, self._reloader.health()["successful"]
            if now != told:
                told = now
                status = await asyncio.to_thread(network_status, self.monitor.snapshot())
                systemd.notify(status=status["headline"] + ("" if now[1] else "; the topology file does not load"))
            await asyncio.sleep(1)
        await asyncio.Event().wait()
