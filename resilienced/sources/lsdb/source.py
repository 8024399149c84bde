"""Poll routers for their link-state databases. This hears what no message tells of, and mends lost ones."""

import asyncio
import time
from contextlib import suppress

from resilienced.sources.context import SourceContext
from resilienced.sources.lsdb.poller import Poller
from resilienced.sources.lsdb.publisher import LsdbPublisher
from resilienced.sources.lsdb.routers import PolledRouter
from resilienced.sources.lsdb.settings import LsdbSettings
from resilienced.support.text import listing


class LsdbSource:
    def __init__(self, settings: LsdbSettings) -> None:
        self._settings = settings
        self._routers = [PolledRouter(each, at, settings.timeout) for at, each in enumerate(settings.routers, 1)]
        self._publisher: LsdbPublisher | None = None

    async def run(self, context: SourceContext) -> None:
        publisher = self._publisher = self._publisher or LsdbPublisher(self._settings, context)
        reloaded = asyncio.Event()
        context.on_reload = reloaded.set
        context.started.set()
        try:
            async with Poller(self._routers, self._settings.interval, publisher.seen) as poller:
                while True:
                    next_poll_s = time.monotonic() + self._settings.interval
                    reloaded.clear()
                    await self._poll(poller, publisher, context)
                    with suppress(TimeoutError):
                        await asyncio.wait_for(reloaded.wait(), next_poll_s - time.monotonic())
        finally:
            publisher.note_no_answer()

    async def _poll(self, poller: Poller, publisher: LsdbPublisher, context: SourceContext) -> None:
        topology = context.topology
        findings, is_fresh, seen, errors = await poller.poll(topology)
        if seen:
            publisher.keep(seen)
        if findings:
            await publisher.publish(topology, findings)
        else:
            publisher.note_no_answer()
        if is_fresh:
            context.note_received()
        if errors:
            context.note_failure(listing(errors, most=3))
        elif findings:
            context.note_healthy()
