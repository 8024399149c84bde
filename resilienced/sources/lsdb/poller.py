"""The process that asks the routers, reads their databases and compares them with the topology.

That is up to a second of Python for each poll. In a thread of the daemon's, it would make events take three times as
long meanwhile. What comes back is a few flat arrays.
"""

import asyncio
import gc
import os
import pickle
import signal
import sys
import time
import traceback
from contextlib import suppress
from subprocess import PIPE, Popen, TimeoutExpired
from typing import NamedTuple, Self

from resilienced.lsdb.two_way_check import two_way_check
from resilienced.sources.lsdb.link_status import AdjacencyHistory, LinkStatus, PolledLsdb, link_status
from resilienced.sources.lsdb.routers import PolledRouter
from resilienced.support.errors import InputError
from resilienced.topology.model import Topology

_STALLED_AFTER_S = 300
_TO_STOP_S = 2


class PollRound(NamedTuple):
    findings: LinkStatus | None
    """None if no router has lately answered."""
    is_fresh: bool
    """Whether any has since the last round."""
    seen: AdjacencyHistory | None
    """None if it is as it was."""
    errors: list[str]
    """Of each router whose last poll failed."""


class Poller:
    """The daemon's side. `poll` raises InputError if the process is lost."""

    def __init__(self, routers: list[PolledRouter], interval_s: float, seen: AdjacencyHistory) -> None:
        self._unsent: list[object] = [(routers, interval_s, seen)]
        self._interval_s = interval_s
        self._topology: Topology | None = None

    async def __aenter__(self) -> Self:
        command = [sys.executable, "-P", "-c", f"from {__name__} import main; main()"]
        self._child = await asyncio.to_thread(lambda: Popen(command, stdin=PIPE, stdout=PIPE, start_new_session=True))
        return self

    async def __aexit__(self, *_: object) -> None:
        self._child.terminate()  # It then ends the commands that it has running.
        await asyncio.to_thread(self._end)

    def _end(self) -> None:
        with suppress(TimeoutExpired):
            self._child.wait(_TO_STOP_S)
        with suppress(OSError), self._child:
            self._child.kill()

    async def poll(self, topology: Topology) -> PollRound:
        messages, self._unsent = [*self._unsent, None if topology is self._topology else topology], []
        self._topology = topology
        try:
            async with asyncio.timeout(self._interval_s + _STALLED_AFTER_S):
                return await asyncio.to_thread(self._converse, messages)
        except (OSError, EOFError, pickle.UnpicklingError):  # A timeout is an OSError.
            raise InputError(
                "the process that reads the databases died or stalled; check that memory suffices"
            ) from None

    def _converse(self, messages: list[object]) -> PollRound:
        assert self._child.stdin and self._child.stdout
        for message in messages:
            pickle.dump(message, self._child.stdin, protocol=5)
        self._child.stdin.flush()
        answer: PollRound = pickle.load(self._child.stdout)
        return answer


class _Polls:
    """The process's side."""

    def __init__(self, routers: list[PolledRouter], interval_s: float, seen: AdjacencyHistory) -> None:
        self._routers, self._interval_s, self._seen = routers, interval_s, seen
        self._under_way: dict[PolledRouter, asyncio.Task[bool]] = {}
        self._latest: dict[PolledRouter, tuple[PolledLsdb, float]] = {}
        """Each stands until the next is due, so that a slow router's word does not come and go."""
        self._errors: dict[PolledRouter, str] = {}

    async def round(self, topology: Topology) -> PollRound:
        is_fresh, before, findings = await self._collect(), self._seen, None
        if answers := [answer for answer, until_s in self._latest.values() if until_s > time.monotonic()]:
            findings, self._seen = link_status(topology, answers, before)
        return PollRound(findings, is_fresh, None if self._seen == before else self._seen, list(self._errors.values()))

    async def _collect(self) -> bool:
        """Ask each router that is not still answering, and say whether any has answered."""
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
        asked_s = time.monotonic()
        try:
            database = two_way_check(await router.ask())
            if database.doubts:
                raise InputError(f"{router.name}: {database.doubts[0]}")
        except Exception as error:  # One router's answer must not stop the others' being heard.
            if not isinstance(error, InputError):
                traceback.print_exc()
            self._errors[router] = (
                str(error) if isinstance(error, InputError) else f"{router.name}: {error!r}; see the log"
            )
            self._latest.pop(router, None)
            return False
        self._errors.pop(router, None)
        took_s = time.monotonic() - asked_s
        self._latest[router] = PolledLsdb(database, asked_s), asked_s + 2 * (took_s + self._interval_s)
        return True


async def _serve_until_stopped() -> None:
    task = asyncio.current_task()
    assert task
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    try:
        await _serve()
    finally:
        # systemd and the daemon both signal us, and the loop closes its pipe before it stops writing signals to it.
        signal.set_wakeup_fd(-1)


async def _serve() -> None:
    loop = asyncio.get_running_loop()
    polls = _Polls(*pickle.load(sys.stdin.buffer))
    topology = pickle.load(sys.stdin.buffer)
    is_asked = asyncio.Event()
    while True:
        gc.disable()  # A round makes many objects and few cycles.
        pickle.dump(await polls.round(topology), sys.stdout.buffer, protocol=5)
        sys.stdout.buffer.flush()
        gc.enable()
        is_asked.clear()
        loop.add_reader(sys.stdin, is_asked.set)
        await is_asked.wait()
        loop.remove_reader(sys.stdin)
        topology = pickle.load(sys.stdin.buffer) or topology


def main() -> None:
    with suppress(OSError):
        os.nice(10)
    with suppress(asyncio.CancelledError, EOFError, pickle.UnpicklingError):  # The daemon is stopping, or has died.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        asyncio.run(_serve_until_stopped())
