"""What the daemon hands to the HTTP server."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from resilienced.api_types.answers import AlertCounts, Reloaded
from resilienced.api_types.status import Health
from resilienced.monitor.interfaces import Network, StateStore


@dataclass(frozen=True)
class Service:
    """The parts of the daemon that the routes call."""

    ready: asyncio.Event
    """This is set once the network has its monitor, and the sources have started."""
    network: Network
    store: StateStore
    reload: Callable[[], Awaitable[Reloaded]]
    """This raises InputError if the topology file cannot be used."""
    receive_alerts: Callable[[bytes], Awaitable[AlertCounts]]
    health: Callable[[], Health]
    scrape: Callable[[Health], Awaitable[bytes]]
