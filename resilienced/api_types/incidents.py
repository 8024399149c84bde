"""Incidents, and maintenance on whole nodes and groups."""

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
    """What being without some links does to the network."""

    promoted: list[str]
    """The links that took over."""
    promoted_count: int
    added_cost: float
    """The change in the tree's weight. The tree no longer pays for a node that is out, so this can be negative."""
    cut_off: list[str]
    """A node that is itself down or drained is not among them."""
    cut_off_count: int
    unprotected: list[str]
    """The links left as bridges, worst first."""
    unprotected_count: int
    at_risk: list[str]
    """The nodes that losing the first of those would cut off; none if it lies among nodes that are cut off already."""
    at_risk_count: int


class Incident(NamedElement, Effects):
    """One cause of links being down."""

    links: list[str]
    links_count: int
    since: Time | None
    """When the last of its links went down, if that is known of any."""
    alternatives: list[NamedElement]
    """Other nodes and groups whose failure would take down exactly the same links."""
    title: str
    message: str


class Ended(NamedElement):
    how: Ending


class IncidentNotification(TypedDict):
    """The incidents as they stand after some change."""

    kind: Literal["incident"]
    seq: int
    time: Time
    settled: bool
    """False while reports are still coming in."""
    incidents: list[Incident]
    incidents_count: int
    ended: list[Ended]
    message: str


class IncidentPost(IncidentNotification):
    """The same, as the webhook posts it."""

    text: str


class NodeOrGroupDrain(Drained):
    """The drain of a node or a group."""

    kind: NodeOrGroupKind
    name: str
    links_count: int


class DrainPlan(NamedElement, Effects):
    dry_run: bool
    refusal: str | None
    """Why it would be refused without `force`. Only a dry run has one."""
    links: list[str]
    links_count: int
    drain: Drained
    message: str


class DrainAnswer(DrainPlan, Acknowledgement):
    """What a drain did, or with `dry_run`, would do."""


class UndrainAnswer(Acknowledgement):
    kind: NodeOrGroupKind
    name: str
    changed: bool
    """False if it was not drained."""
    still_out: list[str]
    """Its links that are down, or in maintenance for another reason."""
    still_out_count: int
    message: str


class Member(Ends):
    state: State
    heard_down: bool
    """A link in maintenance can be that too."""


class NodeOrGroup(TypedDict):
    """A node or a group."""

    kind: NodeOrGroupKind
    name: str
    description: str
    aliases: list[str]
    state: NodeOrGroupState
    links: list[Member]
    """Those that are out come first."""
    links_count: int
    unconfirmed_count: int
    drain: Drained | None
    incident: Incident | None
    """Its own, or the one that it is out by."""
    if_lost: Effects
    """What losing it would do; or if it is out already, what that does."""
    message: str


def concerns_a_node_or_group(news: IncidentNotification) -> bool:
    """Whether it says more than the links' own reports did."""
    return any(each["kind"] != "link" for each in (*news["incidents"], *news["ended"]))
