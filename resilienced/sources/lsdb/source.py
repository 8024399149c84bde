"""Poll routers for their LSDBs. This finds failures that no message reports, and corrects for lost messages."""

import asyncio
import time
from contextlib import suppress

from resilienced.monitor.interfaces import StateStore
from resilienced.sources.context import SourceContext
from resilienced.sources.lsdb.poller import Poller
from resilienced.sources.lsdb.publisher import LsdbPublisher
from resilienced.sources.lsdb.routers import PolledRouter
from resilienced.sources.lsdb.settings import LsdbSettings
from resilienced.support.child_process import ChildProcess
from resilienced.support.errors import InputError
from resilienced.topology.link_identity import LinkMapping

_STALLED_AFTER_S = 300
_STOP_WITHIN_S = 2


class LsdbSource:
    """Has a child process poll the routers at each interval and after each reload, and publishes what it finds."""

    def __init__(self, settings: LsdbSettings) -> None:
        self._settings = settings
        self._routers = [PolledRouter(each, at, settings.timeout) for at, each in enumerate(settings.routers, 1)]
        self._reloaded = asyncio.Event()

    def resume(self, context: SourceContext, store: StateStore) -> None:
        """Take up what earlier polls showed. Call this before the topology is loaded, since it may have been edited."""
        self._publisher = LsdbPublisher(self._settings, context, store)
        context.on_reload = self._follow_reload

    async def _follow_reload(self, mapping: LinkMapping) -> None:
        await self._publisher.follow_reload(mapping)
        self._reloaded.set()

    async def run(self, context: SourceContext) -> None:
        context.started.set()
        try:
            await self._poll_for_ever()
        except (ChildProcessError, TimeoutError):
            cause = "the process that reads the databases died or stalled"
            raise InputError.at("", cause, "check that memory suffices") from None
        finally:
            self._publisher.note_no_answer()

    async def _poll_for_ever(self) -> None:
        publisher, interval_s, topology = self._publisher, self._settings.interval, None
        async with ChildProcess(Poller(self._routers, interval_s).poll, _STOP_WITHIN_S) as poller:
            while True:
                next_poll_s = time.monotonic() + interval_s
                self._reloaded.clear()
                inputs = None if topology is publisher.topology else (publisher.topology, publisher.history)
                topology = publisher.topology
                async with asyncio.timeout(interval_s + _STALLED_AFTER_S):
                    result = await poller.call(inputs)
                await publisher.publish(topology, result)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._reloaded.wait(), next_poll_s - time.monotonic())
