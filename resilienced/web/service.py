"""The interfaces through which the HTTP server reaches the daemon, which it may not import."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Protocol

from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.answers import AlertCounts, Reloaded
from resilienced.api_types.links import Drained
from resilienced.api_types.reports import LinkReport, Report
from resilienced.api_types.status import Health
from resilienced.monitor.drains import Drain, DrainId
from resilienced.monitor.observations import Observation
from resilienced.topology.model import Topology


class NetworkService(Protocol):
    """What the server needs of the daemon's `LiveNetwork`."""

    topology_lock: asyncio.Lock
    """No reload takes effect while this is held."""

    @property
    def topology(self) -> Topology: ...

    @property
    def seq(self) -> int: ...

    def snapshot(self) -> Snapshot: ...

    def settle(self) -> None: ...

    def observe(self, seen: Observation) -> LinkReport: ...

    def is_drained(self, drain_id: DrainId) -> bool: ...

    def terms(self, drain: Drain) -> Drained: ...

    def drain(self, drain: Drain) -> list[LinkReport]: ...

    def undrain(self, drain_id: DrainId) -> list[LinkReport]: ...


class StoreService(Protocol):
    """What the server needs of the daemon's `Store`."""

    async def save(self) -> bool:
        """Store all that has happened, and say whether that worked."""

    async def history(self, after: int | None, before: int | None, link_id: str | None, limit: int) -> list[Report]:
        """Return reports between two positions, oldest first: the first `limit` if `after` is given, else the last."""


@dataclass(frozen=True)
class Service:
    """The parts of the daemon that the routes call."""

    ready: asyncio.Event
    """This is set once the network has its monitor, and the sources have started."""
    network: NetworkService
    store: StoreService
    reload: Callable[[], Awaitable[Reloaded]]
    """This raises InputError if the topology file cannot be used."""
    receive_alerts: Callable[[bytes], Awaitable[AlertCounts]]
    health: Callable[[], Health]
    scrape: Callable[[], Awaitable[bytes]]
