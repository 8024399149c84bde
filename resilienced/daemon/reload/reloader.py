"""Reload by building aside, then swapping. Whatever fails leaves the last good topology serving."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import structlog

from resilienced.analysis.diff import TopologyDiff
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.answers import Reloaded, ReloadedWithChanges
from resilienced.api_types.status import ReloadHealth
from resilienced.api_types.wording import describe_state_change
from resilienced.daemon.live_network import LiveNetwork
from resilienced.daemon.reload.loader import parse_in_background
from resilienced.daemon.reload.watcher import Watcher
from resilienced.daemon.state.directory import Copy, LastGood, digest_of
from resilienced.daemon.state.store import Store
from resilienced.monitor.preparation import Prepared
from resilienced.sources.context import SourceContext
from resilienced.support.errors import InputError
from resilienced.support.text import read_bytes, timestamp
from resilienced.topology.link_identity import LinkMapping
from resilienced.topology.model import Topology

_KEPT_FILE = "topology_file"
_KEEP_AGAIN_S = 2
log = structlog.get_logger()


class Reloader:
    """Loads the topology file at the start, and again whenever it changes or a reload is asked for."""

    def __init__(
        self, path: Path, network: LiveNetwork, contexts: Sequence[SourceContext], store: Store, state_dir: Path | None
    ) -> None:
        self._path, self._network, self._contexts, self._store = path, network, contexts, store
        self._last_good = LastGood(state_dir) if state_dir else None
        self._watcher = Watcher(path)
        self._one_at_a_time = asyncio.Lock()
        self._digest = b""
        self._errors: list[str] = []
        self._last_success_s = 0.0
        self._from_copy = False

    async def load(self) -> None:
        """Load the file for the first time, or else its last good copy."""
        try:
            data = await self._watcher.read()
            topology = await parse_in_background(data, str(self._path))
        except Exception as error:
            await self._start_from_copy(self._as_input_error(error))
            return
        self._digest, self._last_success_s = await _digest(data), time.time()
        await self._start(topology, await self._last_topology(topology))
        await self._keep(data)

    async def _start(self, topology: Topology, last: Topology | None) -> None:
        mapping, state = await self._network.start(topology, last)
        await self._pass_to_sources(mapping)
        if "state_lost" in state:  # Whoever was notified of an outage must learn that it is no longer known.
            change = await asyncio.to_thread(
                lambda: TopologyDiff(Snapshot(last or topology), Snapshot(topology), mapping).for_report(state)
            )
            self._network.report_reload({**change, "as_of_seq": self._network.seq})
        elif state:
            log.info("state_followed", message=f"the topology changed while stopped: {describe_state_change(state)[0]}")

    async def _read_copy(self) -> Copy | None:
        return await asyncio.to_thread(self._last_good.read) if self._last_good else None

    async def _last_topology(self, topology: Topology) -> Topology | None:
        """Return the topology that the stored state belongs to, if there is any state to carry over from it."""
        copy, links = await self._read_copy(), self._store.link_states
        if copy and copy.digest == self._digest:
            return topology
        has_state = links.down or links.absent or links.drains.by_id or any(each.on_reload for each in self._contexts)
        return await _parse_copy(copy) if copy and has_state else None

    async def _start_from_copy(self, error: InputError) -> None:
        """Start from the last good copy, unless it is of some other file: the path may be mistyped."""
        is_of_this_file = self._store.recall(_KEPT_FILE) in (None, str(self._path.absolute()))
        copy = await self._read_copy() if is_of_this_file else None
        if not copy or not (topology := await _parse_copy(copy)):
            raise error
        self._digest, self._last_success_s = copy.digest, copy.kept_s
        self._errors, self._from_copy = error.problems, True
        message = f"{self._path} does not load; starting from the last good topology, in {copy.path}"
        log.error("reload_failed", message=message, errors=error.problems)
        await self._start(topology, topology)

    async def _keep(self, data: bytes) -> None:
        if self._last_good:
            await asyncio.to_thread(self._last_good.keep, data, self._digest)
            if self._last_good.holds(self._digest):
                self._store.remember(_KEPT_FILE, str(self._path.absolute()))

    async def keep_copy(self) -> None:
        """Make the copy again whenever it is missing, as after a full disk."""
        while True:
            await asyncio.sleep(_KEEP_AGAIN_S)
            async with self._one_at_a_time:
                if self._last_good and not self._errors and not self._last_good.holds(self._digest):
                    with suppress(InputError):
                        data = await asyncio.to_thread(read_bytes, self._path)
                        if await _digest(data) == self._digest:
                            await self._keep(data)

    async def reload(self) -> Reloaded:
        async with self._one_at_a_time:
            try:
                data = await self._watcher.read()
                digest = await _digest(data)
                prepared = None if digest == self._digest else await self._prepare(data)
            except Exception as error:
                failure = self._as_input_error(error)
                if failure.problems != self._errors:
                    message = "reload failed; the last good topology is serving"
                    log.error("reload_failed", message=message, errors=failure.problems)
                self._errors = failure.problems
                raise failure from None
            answer = await self._swap(prepared) if prepared else _unchanged()
            self._digest, self._errors, self._last_success_s, self._from_copy = digest, [], time.time(), False
            await self._keep(data)
            return answer

    async def _prepare(self, data: bytes) -> Prepared:
        return await self._network.prepare(await parse_in_background(data, str(self._path)))

    async def _swap(self, prepared: Prepared) -> ReloadedWithChanges:
        network = self._network
        async with network.ready_to_adopt():
            before = network.snapshot()
            state = network.adopt(prepared)
            after = network.snapshot()
        await self._pass_to_sources(prepared.mapping)
        change = await asyncio.to_thread(lambda: TopologyDiff(before, after, prepared.mapping).for_report(state))
        return {**network.report_reload(change), "changed": True, "errors": []}

    async def _pass_to_sources(self, mapping: LinkMapping) -> None:
        for context in self._contexts:
            if context.on_reload and (following := context.on_reload(mapping)):
                await following

    def _as_input_error(self, error: Exception) -> InputError:
        if isinstance(error, InputError):
            return error
        log.exception("reload_crashed", message="loading the topology met an unexpected error")
        return InputError.at(self._path, f"could not be loaded ({error!r})", "see the daemon's log, and try again")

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
            "from_copy": self._from_copy,
        }


async def _digest(data: bytes) -> bytes:
    return await asyncio.to_thread(digest_of, data)


async def _parse_copy(copy: Copy) -> Topology | None:
    try:
        return await parse_in_background(copy.data, str(copy.path))
    except InputError as error:
        log.warning("copy_damaged", message=f"the copy of the last good topology is of no use: {error.problems[0]}")
        return None


def _unchanged() -> Reloaded:
    message = "topology reloaded: it is unchanged; a new configuration needs a restart"
    log.info("reload_unchanged", message=message)
    return {"message": message, "changed": False, "errors": []}
