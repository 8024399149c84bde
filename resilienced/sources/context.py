"""The interface of a source, and the context through which it reaches the daemon."""

import asyncio
import re
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable
from typing import Protocol

import structlog

from resilienced.api_types.status import SourceHealth, UnmatchedEvent, UnparsedLine
from resilienced.monitor.interfaces import Network
from resilienced.monitor.observations import Observation
from resilienced.sources.event_resolver import resolve_event
from resilienced.sources.events import PortEvent
from resilienced.sources.relay_detection import RelayDetector
from resilienced.sources.time_slice import TimeSlice
from resilienced.support.errors import NotFound
from resilienced.support.latest import keep_latest
from resilienced.support.text import timestamp
from resilienced.topology.link_identity import LinkMapping
from resilienced.topology.model import Topology

MAX_UNMATCHED = 20
CONFIRMS_INTERVALS = 3
"""A poll confirms a link for this many of its source's intervals."""
_NUMBERS = re.compile("[0-9]+")
log = structlog.get_logger()


class Source(Protocol):
    """Something that learns the state of links, by listening or by polling."""

    async def run(self, context: "SourceContext") -> None:
        """Listen until cancelled, having called `note_healthy` or `note_failure` once it is set up.

        An InputError before then stops the daemon from starting. After any other failure, this is called again.
        """


class SourceContext:
    """Passes one source's events to the monitor, and keeps the record of that source's health."""

    def __init__(self, name: str, network: Network) -> None:
        self.name, self.network = name, network
        self.started = asyncio.Event()
        self.error: str | None = None
        self.last_heard_s = 0.0
        self.n_restarts = 0
        self.n_unmatched = 0
        self.dropped: Counter[str] = Counter()
        self.unmatched: dict[str, UnmatchedEvent] = {}
        self.n_not_understood = 0
        self.not_understood: dict[str, UnparsedLine] = {}
        self.clock_skew_s: float | None = None
        """Our clock is this far ahead of that of the source's server, if the source can tell."""
        self.on_reload: Callable[[LinkMapping], Awaitable[None] | None] | None = None
        """A source that keeps something for each link sets this, to be called and awaited as part of each reload."""
        self.relay_detector = RelayDetector()
        self.yield_if_due = TimeSlice().take

    @property
    def topology(self) -> Topology:
        return self.network.topology

    def note_healthy(self) -> None:
        if self.error:
            log.info("source_recovered", message=f"source {self.name} works again", source=self.name)
        self.error = None
        self.started.set()

    def note_failure(self, error: str) -> None:
        if error != self.error:
            log.error("source_failing", message=f"source {self.name}: {error}", source=self.name)
        self.error = error
        self.started.set()

    def note_received(self) -> None:
        self.last_heard_s = time.time()

    def drop(self, reason: str, detail: str, number: int = 1) -> None:
        """Count input that was lost or turned away. The 1st, 2nd, 4th, 8th and so on are logged."""
        before = self.dropped[reason]
        self.dropped[reason] += number
        if self.dropped[reason].bit_length() > before.bit_length():
            message = f"source {self.name}: {detail}"
            log.warning("input_dropped", message=message, source=self.name, reason=reason, total=before + number)

    def resolve(self, event: PortEvent) -> list[Observation]:
        """Turn an event into observations of links, without passing them on. Raises NotFound."""
        return resolve_event(self.topology, event, self.relay_detector, self.name)

    def submit(self, event: PortEvent, expected: bool = True) -> bool:
        """Pass an event on if it matches a link. If not, count it, unless no match was `expected`."""
        try:
            observations = self.resolve(event)
        except NotFound as error:
            if expected:
                self.note_unmatched(event, str(error))
            return False
        self.publish(observations)
        return True

    def publish(self, observations: Iterable[Observation]) -> None:
        """Pass on what `resolve` gave, if there has been no reload since."""
        for seen in observations:
            self.network.observe(seen)

    def note_unmatched(self, event: PortEvent, reason: str) -> None:
        self.n_unmatched += 1
        earlier = self.unmatched.get(reason)
        entry: UnmatchedEvent = {
            "time": timestamp(time.time()),
            "source": self.name,
            "node": next(iter(event.hosts), event.sender)[:200],
            "port": next(iter(event.ports), "")[:200],
            "state": "down" if event.down else "up",
            "reason": reason,
            "count": earlier["count"] + 1 if earlier else 1,
        }
        keep_latest(self.unmatched, reason, entry, MAX_UNMATCHED)
        if not earlier and _is_worth_logging(self.n_unmatched):
            log.warning("event_unmatched", message=f"unmatched {self.name} event: {reason}", **entry)

    def note_not_understood(self, line: str, sender: str) -> None:
        """Count a line that looks like a link event and fits no format. Of lines alike but for numbers, keep one."""
        self.n_not_understood += 1
        shape = _NUMBERS.sub("", line[:500])
        earlier = self.not_understood.get(shape)
        entry: UnparsedLine = {
            "time": timestamp(time.time()),
            "source": self.name,
            "sender": sender,
            "line": line[:500],
            "count": earlier["count"] + 1 if earlier else 1,
        }
        keep_latest(self.not_understood, shape, entry, MAX_UNMATCHED)
        if not earlier and _is_worth_logging(self.n_not_understood):
            message = f"a line from {sender} looks like link news, but fits no format; give it a pattern if it is"
            log.warning("line_not_understood", message=message, **entry)

    def health(self) -> SourceHealth:
        return {
            "name": self.name,
            "healthy": self.error is None,
            "error": self.error,
            "last_heard": timestamp(self.last_heard_s) if self.last_heard_s else None,
            "last_heard_s": self.last_heard_s,
            "restarts": self.n_restarts,
            "unmatched": self.n_unmatched,
            "not_understood": self.n_not_understood,
            "dropped": dict(self.dropped),
        }


def _is_worth_logging(number: int) -> bool:
    """Say yes to the first hundred, and then to each power of two."""
    return number <= 100 or number.bit_count() == 1
