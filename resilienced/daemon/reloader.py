"""Reload by building aside, then swapping. Whatever fails leaves the last good topology serving."""

import asyncio
import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import structlog

from resilienced.analysis.changes import Changes
from resilienced.daemon.hub import Hub
from resilienced.daemon.loader import parse_aside
from resilienced.daemon.watcher import Watcher
from resilienced.documents.reports import timestamp
from resilienced.monitor.monitor import Prepared, prepare
from resilienced.support.errors import InputError

log = structlog.get_logger()


class Reloader:
    def __init__(self, path: Path, hub: Hub, reloaded: Callable[[], None]) -> None:
        self._path, self._hub, self._reloaded = path, hub, reloaded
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
        with self._hub.metrics.recompute_duration.time():
            return await asyncio.to_thread(prepare, topology, list(self._hub.store.ledger.out)), digest

    async def load(self) -> None:
        """The first load, which has nothing to fall back on."""
        prepared, self._digest = await self._prepare()
        assert prepared
        self._hub.start(prepared)
        self._last_success_s = time.time()

    async def reload(self) -> dict[str, Any]:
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
            if prepared:
                async with self._hub.topology_lock:
                    before, after = self._hub.adopt(prepared)
                self._reloaded()
                fields = await asyncio.to_thread(lambda: Changes(before, after).reload_fields())
                result = self._hub.announce("reload", fields)
            else:
                result = {"message": "topology reloaded: it is unchanged; a new configuration needs a restart"}
                log.info("reload_unchanged", **result)
            self._digest, self._errors, self._last_success_s = digest, [], time.time()
            return result | {"changed": prepared is not None, "errors": []}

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

    def health(self) -> dict[str, Any]:
        return {
            "file": str(self._path),
            "successful": not self._errors,
            "errors": self._errors,
            "last_success": timestamp(self._last_success_s),
            "last_success_s": self._last_success_s,
        }
