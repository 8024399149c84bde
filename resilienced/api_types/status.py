"""These types describe the status of the network and the health of the daemon."""

from typing import Literal

from typing_extensions import TypedDict

from resilienced.api_types.analysis import Summary
from resilienced.api_types.incidents import Incident, NodeOrGroupDrain, Partition
from resilienced.api_types.links import Outage, TreeLink
from resilienced.api_types.values import Time

Condition = Literal["whole", "degraded", "partitioned"]


class LinkCounts(TypedDict):
    up: int
    down: int
    maintenance: int


class DescribedOutage(Outage):
    """This is an outage with a message that describes it."""

    message: str


class Drift(TypedDict):
    """Drift is a link or node that the LSDB has and the topology lacks, or a metric that differs."""

    kind: Literal["new_link", "new_node", "metric"]
    message: str


class NetworkStatus(TypedDict):
    name: str
    routing: str | None
    seq: int
    condition: Condition
    headline: str
    no_view: list[str]
    """This names the polling sources if none of them gets an answer. All else is then as it was last known."""
    partitions: list[Partition]
    partitions_count: int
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
    """No recent poll has reported the state of these links. It is empty if there has been no poll at all."""
    unconfirmed_count: int
    silent: list[str]
    """These nodes have stopped answering polls."""
    silent_count: int
    drift: list[Drift]
    drift_count: int
    still_reached: list[str]
    """These nodes are cut off, yet are still reachable in the LSDB."""
    still_reached_count: int
    link_state_notes: list[str]
    """These say what was left out of the LSDB, or could not be matched with the topology."""


class ReloadHealth(TypedDict):
    file: str
    successful: bool
    errors: list[str]
    last_success: Time
    last_success_s: float
    from_copy: bool
    """This is true while the daemon serves the saved copy of the last good topology, from which it started."""


class StoreHealth(TypedDict):
    path: str | None
    healthy: bool
    error: str | None
    errors: int
    set_aside: str | None
    """This is the path to which a corrupt database was moved."""
    loss: str | None
    """This says what was lost with a corrupt database, or with one that was missing at start-up."""


class ClockHealth(TypedDict):
    healthy: bool
    error: str | None
    skew_s: float | None
    """This is how far our clock is ahead of the server that differs most, or None if no server has answered."""
    stepped: str | None
    """This describes the last time that the clock was stepped."""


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
    """This counts the dropped input by reason."""


class OutputHealth(TypedDict):
    name: str
    healthy: bool
    error: str | None
    failures: int
    dropped: int


class UnmatchedEvent(TypedDict):
    """This is the latest of the events that matched no link for the same reason."""

    time: Time
    source: str
    node: str
    port: str
    state: Literal["up", "down"]
    reason: str
    count: int


class UnparsedLine(TypedDict):
    """This is the latest of several similar syslog lines that look like link events but match no format."""

    time: Time
    source: str
    sender: str
    line: str
    count: int


class Health(TypedDict):
    """This gives the health of the daemon and of each of its parts."""

    version: str
    started: Time
    kernel: Literal["compiled", "interpreted"]
    reload: ReloadHealth
    store: StoreHealth
    clock: ClockHealth
    sources: list[SourceHealth]
    outputs: list[OutputHealth]
    unmatched: list[UnmatchedEvent]
    not_understood: list[UnparsedLine]
    log_dropped: int


class Status(NetworkStatus, Health):
    """The status combines the state of the network with the health of the daemon."""
