"""These types describe reports. The same document goes to the HTTP response, the log, the stream and the history."""

from typing import Literal, NotRequired, get_args

from typing_extensions import TypedDict

from resilienced.api_types.links import Drained, SrlgWarning
from resilienced.api_types.paths import Detours
from resilienced.api_types.values import Layer, NodeOrGroupKind, State, Time

Outcome = Literal[
    "replaced", "partitioned", "spare_lost", "restored", "rejoined", "spare_restored", "still_out", "unchanged"
]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)


class Acknowledgement(TypedDict):
    """This is the part of a write's response that warns of a failure to store it."""

    stored: NotRequired[Literal[False]]
    """This is present only in a response, and only if a restart would lose the change."""


class TreeChange(SrlgWarning):
    """This says what a change in a link's state did to the spanning tree."""

    outcome: Outcome
    replacement: str | None
    cost_increase: float | None
    nodes_cut_off: int
    cut_off: NotRequired[list[str]]
    displaced: NotRequired[str]


class Circumstances(Acknowledgement, Detours, total=False):
    """A link report has these fields only when they apply."""

    flapping: bool
    planned: bool
    drain: Drained
    layer: Layer
    """This is present if the link is down though none of its ports is known to be."""


class LinkReport(TreeChange, Circumstances):
    """A link report gives a link's state, and what its change did to the tree."""

    seq: int
    time: Time
    kind: Literal["link"]
    source: str
    link: str
    a: str
    b: str
    state: State
    tree_weight: float
    message: str


class ProtectionChange(TypedDict):
    """This lists the links that became bridges, and those that stopped being bridges."""

    unprotected: list[str]
    unprotected_count: int
    protected: list[str]
    protected_count: int


class ProtectionReport(ProtectionChange):
    """This reports a change in the set of bridges. It follows the link report whose `seq` it shares."""

    seq: int
    time: Time
    kind: Literal["protection"]
    cause: str
    message: str


class StateMoved(TypedDict):
    """This says that a reload moved an outage or a drain to another id."""

    link: str
    to: str
    kind: NotRequired[NodeOrGroupKind]
    """This is present if `link` names a drained node or group."""


class StateLost(TypedDict):
    """This says why a reload could not carry over an outage or a drain."""

    link: str
    reason: str
    kind: NotRequired[NodeOrGroupKind]


class StateChange(TypedDict, total=False):
    """This lists the outages and drains that a reload moved to other ids, and those that it could not carry over."""

    state_moved: list[StateMoved]
    state_moved_count: int
    state_lost: list[StateLost]
    state_lost_count: int


class TopologyChange(ProtectionChange, StateChange):
    as_of_seq: int
    tree_weight_change: float
    links_added: list[str]
    links_added_count: int
    links_removed: list[str]
    links_removed_count: int
    links_changed: list[str]
    links_changed_count: int
    nodes_added: list[str]
    nodes_added_count: int
    nodes_removed: list[str]
    nodes_removed_count: int
    cut_off: list[str]
    cut_off_count: int
    message: str


class ReloadReport(TopologyChange):
    """This reports what a new topology changed. The lists are as of the report `as_of_seq`."""

    seq: int
    time: Time
    kind: Literal["reload"]
    tree_weight: float


Report = LinkReport | ProtectionReport | ReloadReport


class Gap(TypedDict):
    """A gap notifies a client of the stream that it has missed reports."""

    kind: Literal["gap"]
    message: str


class LinkPost(LinkReport):
    """This is a link report as the webhook posts it. `text` is its message, escaped for chat services."""

    text: str


class LinkAndProtectionPost(LinkPost, ProtectionChange):
    """This is a posted link report, merged with the protection report that followed it."""


class ReloadPost(ReloadReport):
    """This is a reload report as the webhook posts it."""

    text: str


Post = LinkPost | LinkAndProtectionPost | ReloadPost


def first_position(seq: int) -> int:
    """Return the history position of a link or reload report. The history has two positions for each `seq`."""
    return 2 * seq


def last_position(seq: int) -> int:
    """Return the history position of a protection report, which is the second of the two for its `seq`."""
    return 2 * seq + 1


def seq_at(position: int) -> int:
    return position // 2


def position_of(report: Report) -> int:
    if report["kind"] == "protection":
        return last_position(report["seq"])
    return first_position(report["seq"])


def link_of(report: Report) -> str | None:
    """Return the link in whose history a report belongs, or None for a reload."""
    if report["kind"] == "link":
        return report["link"]
    if report["kind"] == "protection":
        return report["cause"]
    return None
