"""Poll routers for their link-state databases. This hears what no message tells of, and mends lost ones."""

import asyncio
import time
from contextlib import suppress

from resilienced.sources.context import Intake
from resilienced.sources.lsdb.poller import Poller
from resilienced.sources.lsdb.publisher import Teller
from resilienced.sources.lsdb.routers import AskedRouter
from resilienced.sources.lsdb.settings import LinkStateSettings
from resilienced.support.text import listing


class LinkState:
    def __init__(self, settings: LinkStateSettings) -> None:
        self._settings = settings
        self._routers = [AskedRouter(each, at, settings.timeout) for at, each in enumerate(settings.routers, 1)]
        self._teller: Teller | None = None

    async def run(self, intake: Intake) -> None:
        teller = self._teller = self._teller or Teller(self._settings, intake)
        reloaded = asyncio.Event()
        intake.on_reload = reloaded.set
        intake.started.set()
        try:
            async with Poller(self._routers, self._settings.interval, teller.seen) as poller:
                while True:
                    next_poll_s = time.monotonic() + self._settings.interval
                    reloaded.clear()
                    await self._poll(poller, teller, intake)
                    with suppress(TimeoutError):
                        await asyncio.wait_for(reloaded.wait(), next_poll_s - time.monotonic())
        finally:
            teller.note_no_answer()

    async def _poll(self, poller: Poller, teller: Teller, intake: Intake) -> None:
        topology = intake.topology
        findings, is_fresh, seen, errors = await poller.poll(topology)
        if seen:
            teller.keep(seen)
        if findings:
            await teller.tell(topology, findings)
        else:
            teller.note_no_answer()
        if is_fresh:
            intake.heard()
        if errors:
            intake.failing(listing(errors, most=3))
        elif findings:
            intake.working()
