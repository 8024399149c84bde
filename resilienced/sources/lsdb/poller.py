"""Poll the routers, parse their LSDBs and compare them with the topology. All of it runs in a child process.

That is up to a second of Python for each poll. In a thread of the daemon's, it would make events take three times as
long meanwhile. What comes back is a few flat arrays.
"""

import asyncio
import traceback
from typing import NamedTuple

from resilienced.lsdb.two_way_check import two_way_check
from resilienced.sources.lsdb.history import AdjacencyHistory
from resilienced.sources.lsdb.link_status import LinkStatus, PolledLsdb, link_status
from resilienced.sources.lsdb.routers import PolledRouter
from resilienced.support.clock import steady_s
from resilienced.support.errors import InputError
from resilienced.topology.model import Topology


class PollRound(NamedTuple):
    """The result of polling every router once."""

    status: LinkStatus | None
    """This is None if no router has lately answered."""
    is_fresh: bool
    """This says whether any router has answered since the last round."""
    history: AdjacencyHistory | None
    """This is None if the round did not change it."""
    errors: list[str]
    """There is one for each router whose last poll failed."""


class Poller:
    """Polls all routers at once. A slow one's poll goes on between rounds, so that it does not hold up the rest."""

    def __init__(self, routers: list[PolledRouter], interval_s: float) -> None:
        self._routers, self._interval_s = routers, interval_s
        self._under_way: dict[PolledRouter, asyncio.Task[bool]] = {}
        self._latest: dict[PolledRouter, tuple[PolledLsdb, float]] = {}
        """Each LSDB counts until the next is due, so that a slow router's view does not come and go."""
        self._errors: dict[PolledRouter, str] = {}

    async def poll(self, inputs: tuple[Topology, AdjacencyHistory] | None) -> PollRound:
        """Run one round. `inputs` is needed for the first round and after a reload, and is kept for the others."""
        if inputs:
            self._topology, self._history = inputs
        is_fresh, before, status = await self._collect(), self._history, None
        if lsdbs := [lsdb for lsdb, until_s in self._latest.values() if until_s > steady_s()]:
            status, self._history = link_status(self._topology, lsdbs, before)
        history = None if self._history == before else self._history
        return PollRound(status, is_fresh, history, list(self._errors.values()))

    async def _collect(self) -> bool:
        """Poll each router that is not still answering, and say whether any has answered."""
        polls, has_answered = self._under_way, self._take_finished()
        fresh = {router: asyncio.create_task(self._ask(router)) for router in self._routers if router not in polls}
        polls |= fresh
        # Those that failed last time are likely to take long over failing again.
        awaited = [poll for router, poll in fresh.items() if router not in self._errors] or polls.values()
        await asyncio.wait(awaited, timeout=self._interval_s)
        return self._take_finished() or has_answered

    def _take_finished(self) -> bool:
        finished = [self._under_way.pop(router) for router, poll in list(self._under_way.items()) if poll.done()]
        return any(poll.result() for poll in finished)

    async def _ask(self, router: PolledRouter) -> bool:
        asked_s = steady_s()
        try:
            database = two_way_check(await router.fetch())
            if database.warnings:
                raise InputError(database.warnings[0]._replace(place=router.name))
        except Exception as error:  # One router's answer must not keep the others' from being used.
            if not isinstance(error, InputError):
                traceback.print_exc()
                error = InputError.at(router.name, repr(error), "see the log")
            self._errors[router] = str(error)
            self._latest.pop(router, None)
            return False
        self._errors.pop(router, None)
        took_s = steady_s() - asked_s
        self._latest[router] = PolledLsdb(database, asked_s), asked_s + 2 * (took_s + self._interval_s)
        return True
