"""Poll routers for their link-state databases. This hears what no message tells of, and mends lost ones."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from resilienced.sources.context import SourceContext
from resilienced.sources.lsdb.poller import Poller, PollRound
from resilienced.sources.lsdb.publisher import LsdbPublisher
from resilienced.sources.lsdb.routers import PolledRouter
from resilienced.sources.lsdb.settings import LsdbSettings
from resilienced.support.child_process import ChildProcess
from resilienced.support.errors import InputError
from resilienced.support.text import listing
from resilienced.topology.model import Topology

_STALLED_AFTER_S = 300
_STOP_WITHIN_S = 2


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
            async with ChildProcess(Poller(self._routers, self._settings.interval).poll, _STOP_WITHIN_S) as poller:
                polled = None
                while True:
                    next_poll_s = time.monotonic() + self._settings.interval
                    reloaded.clear()
                    inputs = None if polled is context.topology else (context.topology, publisher.seen)
                    polled = context.topology
                    await self._publish(await self._poll(poller, inputs), polled, publisher, context)
                    with suppress(TimeoutError):
                        await asyncio.wait_for(reloaded.wait(), next_poll_s - time.monotonic())
        finally:
            publisher.note_no_answer()

    async def _poll(self, poller: ChildProcess[Any, PollRound], inputs: object) -> PollRound:
        try:
            return await asyncio.wait_for(poller.call(inputs), self._settings.interval + _STALLED_AFTER_S)
        except (ChildProcessError, TimeoutError):
            cause = "the process that reads the databases died or stalled"
            raise InputError.at("", cause, "check that memory suffices") from None

    async def _publish(
        self, result: PollRound, topology: Topology, publisher: LsdbPublisher, context: SourceContext
    ) -> None:
        findings, is_fresh, seen, errors = result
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
