"""What the HTTP server needs from the daemon. Each role names the class that plays it."""

import asyncio
from dataclasses import dataclass
from typing import Protocol

from resilienced.api_types.answers import AlertCounts, Reloaded
from resilienced.api_types.reports import LinkReport, Report
from resilienced.api_types.status import Health
from resilienced.monitor.drains import Whole
from resilienced.monitor.monitor import Monitor
from resilienced.monitor.observations import Observation


class NetworkService(Protocol):
    """`daemon.live.LiveNetwork`"""

    monitor: Monitor
    """For reading only. Changes go through the methods below."""
    topology_lock: asyncio.Lock
    """No reload takes effect while this is held."""

    def observe(self, seen: Observation) -> LinkReport: ...

    def drain(self, link: int, for_s: float | None, reason: str, force: bool) -> LinkReport: ...

    def undrain(self, link: int) -> LinkReport: ...

    def drain_whole(self, whole: Whole, until_s: float | None, reason: str) -> None: ...

    def undrain_whole(self, whole: Whole) -> None: ...

    def now(self) -> float: ...


class StoreService(Protocol):
    """`daemon.store.Store`"""

    async def save(self) -> bool:
        """Store all that has happened, and say whether that worked."""

    async def history(self, after: int | None, before: int | None, link_id: str | None, most: int) -> list[Report]:
        """Reports between two positions, oldest first: the first `most` if `after` is given, else the last."""


class ReloadService(Protocol):
    """`daemon.reloader.Reloader`"""

    async def reload(self) -> Reloaded:
        """Raises InputError if the file cannot be used."""


class AlertReceiver(Protocol):
    """`sources.alertmanager.AlertmanagerWebhook`"""

    async def receive(self, body: bytes) -> AlertCounts: ...


class DiagnosticsService(Protocol):
    """`daemon.diagnostics.Diagnostics`"""

    def health(self) -> Health: ...

    async def scrape(self) -> bytes: ...


@dataclass(frozen=True)
class Service:
    ready: asyncio.Event
    """Set once the network has its monitor, and the sources have started."""
    network: NetworkService
    store: StoreService
    reloader: ReloadService
    alert_receiver: AlertReceiver
    diagnostics: DiagnosticsService
