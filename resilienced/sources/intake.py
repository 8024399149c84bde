"""What a source is, and what it tells the daemon through."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import structlog

from resilienced.documents.reports import LinkReport
from resilienced.documents.status import SourceHealth, UnmatchedEvent
from resilienced.monitor.monitor import Observation
from resilienced.support.errors import NotFound
from resilienced.support.text import timestamp
from resilienced.topology.model import Topology

MOST_UNMATCHED = 20
log = structlog.get_logger()


class PortEvent(NamedTuple):
    """A link event in a device's own terms. Of several names, the likeliest comes first."""

    hosts: Sequence[str]
    ports: Sequence[str]
    down: bool
    sender: str = ""
    ifindex: int = 0
    at_s: float | None = None
    link_id: str = ""
    """Instead of hosts and ports."""
    exact: bool = False
    """Whether the port must be spelt as in the topology."""


class Source(Protocol):
    async def run(self, intake: "Intake") -> None:
        """Listen until cancelled, having called `intake.working()` or `intake.failing()` once set up.

        An InputError before then stops the daemon from starting. After any other failure, this is called again.
        """


class Network(Protocol):
    """`daemon.live.LiveNetwork`"""

    @property
    def topology(self) -> Topology: ...

    def observe(self, seen: Observation) -> LinkReport: ...


class Intake:
    """One source's door to the monitor, and its record of health."""

    def __init__(self, name: str, network: Network) -> None:
        self.name, self._network = name, network
        self.started = asyncio.Event()
        self.error: str | None = None
        self.last_heard_s = 0.0
        self.n_restarts = 0
        self.n_unmatched = 0
        self.dropped: Counter[str] = Counter()
        self.unmatched: dict[str, UnmatchedEvent] = {}
        self.on_reload: Callable[[], None] = lambda: None
        self._relays: set[str] = set()

    @property
    def topology(self) -> Topology:
        return self._network.topology

    def working(self) -> None:
        if self.error:
            log.info("source_recovered", message=f"source {self.name} works again", source=self.name)
        self.error = None
        self.started.set()

    def failing(self, error: str) -> None:
        if error != self.error:
            log.error("source_failing", message=f"source {self.name}: {error}", source=self.name)
        self.error = error
        self.started.set()

    def heard(self) -> None:
        self.last_heard_s = time.time()

    def drop(self, reason: str, detail: str, number: int = 1) -> None:
        """Count input that was lost or turned away. The 1st, 2nd, 4th, 8th and so on are logged."""
        before = self.dropped[reason]
        self.dropped[reason] += number
        if self.dropped[reason].bit_length() > before.bit_length():
            message = f"source {self.name}: {detail}"
            log.warning("input_dropped", message=message, source=self.name, reason=reason, total=before + number)

    def submit(self, event: PortEvent, expected: bool = True) -> bool:
        """Pass an event on if it matches a link. If not, count it, unless no match was `expected`."""
        topology = self.topology
        try:
            if event.link_id:
                link, end = topology.link(event.link_id), None
            else:
                node = self._node(topology, event)
                link, end = divmod(topology.find_port(node, event.ports, event.ifindex, event.exact), 2)
        except NotFound as error:
            if expected:
                self.note_unmatched(event, str(error))
            return False
        self._network.observe(Observation(link, event.down, self.name, end, event.at_s))
        return True

    def _node(self, topology: Topology, event: PortEvent) -> int:
        """A sender that has spoken for another node is a relay, and is not taken for a host that it names."""
        relayed = event.hosts and event.sender in self._relays
        node = topology.find_node(*event.hosts, "" if relayed else event.sender)
        if event.hosts and event.sender and not relayed:
            try:
                if topology.find_node(event.sender) != node:
                    self._relays.add(event.sender)
            except NotFound:
                pass
        return node

    def note_unmatched(self, event: PortEvent, reason: str) -> None:
        self.n_unmatched += 1
        earlier = self.unmatched.pop(reason, None)
        entry: UnmatchedEvent = {
            "time": timestamp(time.time()),
            "source": self.name,
            "node": next(iter(event.hosts), event.sender)[:200],
            "port": next(iter(event.ports), "")[:200],
            "state": "down" if event.down else "up",
            "reason": reason,
            "count": earlier["count"] + 1 if earlier else 1,
        }
        self.unmatched[reason] = entry
        if len(self.unmatched) > MOST_UNMATCHED:
            del self.unmatched[next(iter(self.unmatched))]
        is_power_of_two = self.n_unmatched.bit_count() == 1
        if not earlier and (self.n_unmatched <= 100 or is_power_of_two):
            log.warning("event_unmatched", message=f"unmatched {self.name} event: {reason}", **entry)

    def health(self) -> SourceHealth:
        return {
            "name": self.name,
            "healthy": self.error is None,
            "error": self.error,
            "last_heard": timestamp(self.last_heard_s) if self.last_heard_s else None,
            "last_heard_s": self.last_heard_s,
            "restarts": self.n_restarts,
            "unmatched": self.n_unmatched,
            "dropped": dict(self.dropped),
        }
