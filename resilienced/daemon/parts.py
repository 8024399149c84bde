"""Build the sources and outputs that a configuration names, and keep them running."""

import asyncio
import os
import time
from collections.abc import Awaitable, Callable
from typing import Any, Protocol

import structlog

from resilienced.analysis.snapshot import Snapshot
from resilienced.daemon.config import Config
from resilienced.documents.reports import Report
from resilienced.outputs.alertmanager import AlertmanagerPush
from resilienced.outputs.delivery import Delivery
from resilienced.outputs.webhook import Webhook
from resilienced.sources.alertmanager import AlertmanagerWebhook
from resilienced.sources.intake import Intake, Source
from resilienced.sources.netlink import Netlink
from resilienced.sources.prometheus import Prometheus
from resilienced.sources.snmp_traps import SnmpTraps
from resilienced.sources.syslog import Syslog
from resilienced.support.errors import InputError
from resilienced.web.access import Access

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 30
_SOURCES: dict[str, Callable[[Any], Source]] = {
    "syslog": Syslog,
    "snmp_traps": SnmpTraps,
    "netlink": Netlink,
    "prometheus": Prometheus,
}
log = structlog.get_logger()


class Output(Protocol):
    deliveries: list[Delivery]

    def publish(self, report: Report) -> None:
        """Take note of a report, without waiting for anything."""

    async def run(self) -> None: ...


class Parts:
    """Building these reads every secret and certificate and opens no socket, so it also serves as a check."""

    def __init__(self, config: Config, snapshot: Callable[[], Snapshot]) -> None:
        _check_places(config)
        self.access = Access(config.http, config.listen)
        self.alerts_in = AlertmanagerWebhook(config.sources.alertmanager)
        self.sources = {
            name: kind(named) for name, kind in _SOURCES.items() if (named := getattr(config.sources, name))
        }
        self.sources["alertmanager"] = self.alerts_in
        self.outputs: list[Output] = []
        if config.outputs.alertmanager:
            self.outputs.append(AlertmanagerPush(config.outputs.alertmanager, snapshot))
        if config.outputs.webhook:
            self.outputs.append(Webhook(config.outputs.webhook))


def _check_places(config: Config) -> None:
    if config.state_dir and os.path.isfile(config.state_dir):  # noqa: PTH113 (It never raises.)
        raise InputError(f"{config.state_dir}: this is a file; give state_dir a directory")
    syslog, traps = config.sources.syslog, config.sources.snmp_traps
    for protocol, other, name in (("tcp", config.listen, "listen"), ("udp", traps and traps.listen, "snmp_traps")):
        if syslog and protocol in syslog.protocols and syslog.listen == other and syslog.listen.port:
            raise InputError(f"syslog and {name} both take {syslog.listen}; give each a port of its own")


async def _keep_running(run: Callable[[], Awaitable[None]], died: Callable[[Exception], None]) -> None:
    pause_s = _FIRST_PAUSE_S
    while True:
        started_s = time.monotonic()
        try:
            await run()
            raise RuntimeError("it ended by itself")
        except Exception as error:
            died(error)
        if time.monotonic() - started_s > _LONGEST_PAUSE_S:
            pause_s = _FIRST_PAUSE_S
        await asyncio.sleep(pause_s)
        pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)


async def supervise_source(source: Source, intake: Intake) -> None:
    def died(error: Exception) -> None:
        if not isinstance(error, InputError):
            log.error("source_died", message=f"source {intake.name} died, and will be restarted", exc_info=error)
        elif not intake.started.is_set():
            raise error
        intake.n_restarts += 1
        intake.failing(str(error) or repr(error))

    await _keep_running(lambda: source.run(intake), died)


async def supervise_output(output: Output) -> None:
    def died(error: Exception) -> None:
        log.error("output_died", message="an output died, and will be restarted", exc_info=error)
        for delivery in output.deliveries:
            delivery.error = str(error) or repr(error)

    await _keep_running(output.run, died)
