"""Reload by building aside, then swapping. Whatever fails leaves the last good topology serving."""

import asyncio
import hashlib
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import structlog

from resilienced.analysis.changes import Changes
from resilienced.daemon.live import LiveNetwork
from resilienced.daemon.loader import parse_aside
from resilienced.daemon.watcher import Watcher
from resilienced.documents.answers import Reloaded, ReloadedWithChanges
from resilienced.documents.status import ReloadHealth
from resilienced.monitor.monitor import Prepared
from resilienced.sources.intake import Intake
from resilienced.support.errors import InputError
from resilienced.support.text import timestamp

log = structlog.get_logger()


class Reloader:
    def __init__(self, path: Path, network: LiveNetwork, intakes: Sequence[Intake]) -> None:
        self._path, self._network, self._intakes = path, network, intakes
        self._watcher = Watcher(path)
        self._one_at_a_time = asyncio.Lock()
        self._digest = b""
        self._errors: list[str] = []
        self._last_success_s = 0.0

    async def _prepare(self) -> tuple[Prepared | None, bytes]:
        """The file's topology with its table, unless it is the one serving, and the file's digest."""
        data = await self._watcher.read()
        digest = (await asyncio.to_thread(hashlib.sha256, data)).digest()
        if digest == self._digest:
            return None, digest
        topology = await parse_aside(data, str(self._path))
        return await self._network.prepare(topology), digest

    async def load(self) -> None:
        """The first load, which has nothing to fall back on."""
        prepared, self._digest = await self._prepare()
        assert prepared
        self._network.start(prepared)
        self._last_success_s = time.time()

    async def reload(self) -> Reloaded:
        async with self._one_at_a_time:
            try:
                prepared, digest = await self._prepare()
            except InputError as error:
                self._failed(error.problems)
                raise
            except Exception as error:
                log.exception("reload_crashed", message="the reload met an unexpected error")
                self._failed([f"{self._path}: could not be loaded ({error!r}); see the daemon's log, and try again"])
                raise InputError(*self._errors) from None
            answer = await self._swap(prepared) if prepared else _unchanged()
            self._digest, self._errors, self._last_success_s = digest, [], time.time()
            return answer

    async def _swap(self, prepared: Prepared) -> ReloadedWithChanges:
        network = self._network
        async with network.topology_lock:
            before = network.snapshot()
            network.adopt(prepared)
            after = network.snapshot()
        for intake in self._intakes:
            intake.on_reload()
        change = await asyncio.to_thread(lambda: Changes(before, after).for_report())
        return {**network.announce_reload(change), "changed": True, "errors": []}

    def _failed(self, problems: list[str]) -> None:
        if problems != self._errors:
            log.error("reload_failed", message="reload failed; the last good topology is serving", errors=problems)
        self._errors = problems

    async def reload_quietly(self) -> None:
        """Reload, leaving any failure to the log, the status and the metrics."""
        with suppress(InputError):
            await self.reload()

    async def watch(self) -> None:
        try:
            while True:
                await self._watcher.changed()
                await self.reload_quietly()
        finally:
            self._watcher.stop()

    def health(self) -> ReloadHealth:
        return {
            "file": str(self._path),
            "successful": not self._errors,
            "errors": self._errors,
            "last_success": timestamp(self._last_success_s),
            "last_success_s": self._last_success_s,
        }


def _unchanged() -> Reloaded:
    message = "topology reloaded: it is unchanged; a new configuration needs a restart"
    log.info("reload_unchanged", message=message)
    return {"message": message, "changed": False, "errors": []}
