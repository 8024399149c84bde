"""What the HTTP server needs from the daemon."""

import asyncio
from typing import Any, Protocol

from resilienced.documents.reports import Report
from resilienced.monitor.monitor import Monitor, Observation


class Service(Protocol):
    ready: asyncio.Event
    """Set once `monitor` exists."""
    topology_lock: asyncio.Lock
    """No reload takes effect while this is held."""

    @property
    def monitor(self) -> Monitor: ...

    def observe(self, seen: Observation) -> Report: ...

    def drain(self, link: int, for_s: float | None, reason: str, force: bool) -> Report: ...

    def undrain(self, link: int) -> Report: ...

    async def save(self) -> bool:
        """Store all that has happened, and say whether that worked."""

    async def history(self, after: int | None, before: int | None, link_id: str | None, most: int) -> list[Report]:
        """Reports between two positions, oldest first: the first `most` if `after` is given, else the last."""

    async def reload(self) -> dict[str, Any]:
        """Raises InputError if the file cannot be used."""

    async def receive_alerts(self, body: bytes) -> dict[str, int]: ...

    def health(self) -> dict[str, Any]: ...

    async def scrape(self) -> bytes: ...
