"""How the network and the daemon stand."""

from typing import Literal

from typing_extensions import TypedDict

from resilienced.api_types.analysis import Summary
from resilienced.api_types.incidents import Incident, NodeOrGroupDrain
from resilienced.api_types.links import Outage, TreeLink
from resilienced.api_types.values import Time

Condition = Literal["whole", "degraded", "partitioned"]


class LinkCounts(TypedDict):
    up: int
    down: int
    maintenance: int


class DescribedOutage(Outage):
    """A link that is out, and what that does to the network now."""

    message: str


class Drift(TypedDict):
    """Something that the routers have and the topology lacks, or a metric that differs."""

    kind: Literal["new_link", "new_node", "metric"]
    message: str


class NetworkStatus(TypedDict):
    name: str
    routing: str | None
    seq: int
    condition: Condition
    headline: str
    incidents: list[Incident]
    incidents_count: int
    drains: list[NodeOrGroupDrain]
    drains_count: int
    summary: Summary
    links: LinkCounts
    out: list[DescribedOutage]
    cut_off: list[str]
    cut_off_count: int
    unprotected: list[TreeLink]
    unprotected_count: int
    unconfirmed: list[str]
    """Links whose state no poll has lately given. It is empty if there has been no poll at all."""
    unconfirmed_count: int
    silent: list[str]
    """Nodes that have stopped answering polls."""
    silent_count: int
    drift: list[Drift]
    drift_count: int
    still_reached: list[str]
    """Those of the nodes cut off that the routers can reach all the same."""
    still_reached_count: int
    link_state_notes: list[str]
    """What was left out of the routers' databases, or could not be matched with the topology."""


class ReloadHealth(TypedDict):
    file: str
    successful: bool
    errors: list[str]
    last_success: Time
    last_success_s: float
    from_copy: bool
    """Whether the daemon started from its copy of the last good topology, which is still serving."""


class StoreHealth(TypedDict):
    path: str | None
    healthy: bool
    error: str | None
    errors: int
    set_aside: str | None
    """Where a corrupt database was moved."""
    loss: str | None
    """What was lost with it, or with one that was missing at the start."""


class ClockHealth(TypedDict):
    healthy: bool
    error: str | None
    skew_s: float | None
    """How far our clock is ahead of that of the server that differs most; None if none has been heard."""
    stepped: str | None
    """The last time that it jumped, in words."""


class SourceHealth(TypedDict):
    name: str
    healthy: bool
    error: str | None
    last_heard: Time | None
    last_heard_s: float
    restarts: int
    unmatched: int
    not_understood: int
    dropped: dict[str, int]
    """By reason."""


class OutputHealth(TypedDict):
    name: str
    healthy: bool
    error: str | None
    failures: int
    dropped: int


class UnmatchedEvent(TypedDict):
    """The latest of the events that matched no link for one reason."""

    time: Time
    source: str
    node: str
    port: str
    state: Literal["up", "down"]
    reason: str
    count: int


class UnreadLine(TypedDict):
    """The latest of some like lines that look like link news, and fit no format."""

    time: Time
    source: str
    sender: str
    line: str
    count: int


class Health(TypedDict):
    version: str
    started: Time
    kernel: Literal["compiled", "interpreted"]
    reload: ReloadHealth
    store: StoreHealth
    clock: ClockHealth
    sources: list[SourceHealth]
    outputs: list[OutputHealth]
    unmatched: list[UnmatchedEvent]
    not_understood: list[UnreadLine]
    log_dropped: int


class Status(NetworkStatus, Health):
    """How the network and the daemon stand."""
