"""Reports. The same document goes to the reply, the log, the stream and the history."""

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
    stored: NotRequired[Literal[False]]
    """Present only in a reply, and only if a restart would lose this."""


class TreeChange(SrlgWarning):
    outcome: Outcome
    replacement: str | None
    cost_increase: float | None
    nodes_cut_off: int
    cut_off: NotRequired[list[str]]
    displaced: NotRequired[str]


class Circumstances(Acknowledgement, Detours, total=False):
    """What a link report has only when it applies."""

    flapping: bool
    planned: bool
    drain: Drained
    layer: Layer
    """Of a link that is down though none of its ports is known to be."""


class LinkReport(TreeChange, Circumstances):
    """A link's state, and what its change did to the tree."""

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
    unprotected: list[str]
    unprotected_count: int
    protected: list[str]
    protected_count: int


class ProtectionReport(ProtectionChange):
    """The links that became bridges, or ceased to be. It follows the link report whose `seq` it shares."""

    seq: int
    time: Time
    kind: Literal["protection"]
    cause: str
    message: str


class StateMoved(TypedDict):
    link: str
    to: str
    kind: NotRequired[NodeOrGroupKind]
    """Present if `link` names a node or a group that is drained."""


class StateLost(TypedDict):
    link: str
    reason: str
    kind: NotRequired[NodeOrGroupKind]


class StateChange(TypedDict, total=False):
    """The outages and drains that followed their links to other ids, and those that could not follow."""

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
    """What a new topology changed. The lists are as of the report `as_of_seq`."""

    seq: int
    time: Time
    kind: Literal["reload"]
    tree_weight: float


Report = LinkReport | ProtectionReport | ReloadReport


class Gap(TypedDict):
    """Tells a client of the stream that it has missed reports."""

    kind: Literal["gap"]
    message: str


class LinkPost(LinkReport):
    """A link report as the webhook posts it. `text` is its message, escaped for chat services."""

    text: str


class LinkAndProtectionPost(LinkPost, ProtectionChange):
    """The same, for one that a protection report followed."""


class ReloadPost(ReloadReport):
    text: str


Post = LinkPost | LinkAndProtectionPost | ReloadPost


def first_position(seq: int) -> int:
    """History has two positions for each `seq`. A link or reload report takes this one."""
    return 2 * seq


def last_position(seq: int) -> int:
    """A protection report takes this one."""
    return 2 * seq + 1


def seq_at(position: int) -> int:
    return position // 2


def position_of(report: Report) -> int:
    if report["kind"] == "protection":
        return last_position(report["seq"])
    return first_position(report["seq"])


def link_of(report: Report) -> str | None:
    """The link in whose history a report belongs."""
    if report["kind"] == "link":
        return report["link"]
    if report["kind"] == "protection":
        return report["cause"]
    return None
