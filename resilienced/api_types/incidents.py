"""These types describe incidents, partitions, nodes and groups, and drains."""

from typing import Literal

from typing_extensions import TypedDict

from resilienced.api_types.links import Drained, Ends
from resilienced.api_types.reports import Acknowledgement
from resilienced.api_types.values import ElementKind, NodeOrGroupKind, State, Time

Ending = Literal["recovered", "drained", "removed"]
NodeOrGroupState = Literal["up", "degraded", "down", "cut_off", "maintenance"]


class NamedElement(TypedDict):
    kind: ElementKind
    name: str


class Effects(TypedDict):
    """These are the effects on the network of losing some links."""

    promoted: list[str]
    """These are the spares that took over. Of a real loss, those between two cut-off nodes are left out."""
    promoted_count: int
    added_cost: float
    """This is the change in the tree's weight. It can be negative, since the tree does not reach a node that is out."""
    cut_off: list[str]
    """These nodes are cut off. A node that is itself down or drained is not among them."""
    cut_off_count: int
    unprotected: list[str]
    """These links are left as bridges. The worst comes first."""
    unprotected_count: int
    at_risk: list[str]
    """Losing the first unprotected link would cut off these nodes. It is empty if they are cut off already."""
    at_risk_count: int


class Incident(NamedElement, Effects):
    """An incident is one root cause of links being down."""

    links: list[str]
    links_count: int
    since: Time | None
    """This is the latest known time at which one of its links went down."""
    alternatives: list[NamedElement]
    """These are the other nodes and groups whose failure would take down exactly the same links."""
    partition: str | None
    """This names the partition that it is part of."""
    title: str
    message: str


class Partition(Effects):
    """A partition is several nodes that are cut off together. They are in `cut_off`, whether dead or not."""

    name: str
    links: list[str]
    """These down links parted the nodes from the rest of the network."""
    links_count: int
    since: Time | None
    incidents: list[NamedElement]
    incidents_count: int
    title: str
    message: str


class EndedPartition(TypedDict):
    """This names a partition none of whose nodes is cut off by a failure any more, and says how that came about."""

    name: str
    how: Ending


class Ended(NamedElement):
    """This names an incident that has ended, and says how it ended."""

    how: Ending


class IncidentNotification(TypedDict):
    """A notification lists the current incidents after a change, and those that have ended."""

    kind: Literal["incident"]
    seq: int
    time: Time
    settled: bool
    """This is false while reports are still arriving."""
    partitions: list[Partition]
    partitions_count: int
    incidents: list[Incident]
    incidents_count: int
    ended: list[Ended]
    partitions_ended: list[EndedPartition]
    message: str


class IncidentPost(IncidentNotification):
    """This is an incident notification as the webhook posts it."""

    text: str


class NodeOrGroupDrain(Drained):
    """This is an active drain of a node or a group."""

    kind: NodeOrGroupKind
    name: str
    links_count: int


class DrainPlan(NamedElement, Effects):
    """A plan gives the effects of a drain, worked out before it is applied."""

    dry_run: bool
    refusal: str | None
    """This says why the drain would be refused without `force`. Only a dry run has one."""
    links: list[str]
    links_count: int
    drain: Drained
    message: str


class DrainAnswer(DrainPlan, Acknowledgement):
    """This response says what a drain did or, with `dry_run`, what it would do."""


class UndrainAnswer(Acknowledgement):
    kind: NodeOrGroupKind
    name: str
    changed: bool
    """This is false if the node or group was not drained."""
    still_out: list[str]
    """These of its links are down, or in maintenance for another reason."""
    still_out_count: int
    message: str


class Member(Ends):
    """A member is one link of a node or a group."""

    state: State
    heard_down: bool
    """This says whether the link is reported down, which a link in maintenance can also be."""


class NodeOrGroup(TypedDict):
    """This gives the state and links of a node or a group, and the effects of its loss."""

    kind: NodeOrGroupKind
    name: str
    description: str
    aliases: list[str]
    state: NodeOrGroupState
    links: list[Member]
    """The links that are out come first."""
    links_count: int
    unconfirmed_count: int
    drain: Drained | None
    incident: Incident | None
    """This is its own incident, or else the one that has taken it out."""
    if_lost: Effects
    """These are the effects of losing it or, if it is out already, of its being out."""
    message: str


def adds_to_reports(notification: IncidentNotification) -> bool:
    """Return whether a notification names a partition, a node or a group, which no link report does."""
    if notification.get("partitions") or notification.get("partitions_ended"):  # An older daemon has neither.
        return True
    return any(each["kind"] != "link" for each in (*notification["incidents"], *notification["ended"]))
