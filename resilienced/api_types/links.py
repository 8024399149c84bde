"""These types describe a single link."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from resilienced.api_types.paths import Detours
from resilienced.api_types.values import ElementKind, Layer, State, Time

Effect = Literal["replaced", "partitioned", "spare_lost"]


class Drained(TypedDict):
    """This gives the end time and the reason of a drain."""

    until: Time | None
    reason: str


class DrainOf(Drained):
    """This is a drain, with the link, node or group that it applies to."""

    kind: ElementKind
    name: str


class Notes(TypedDict, total=False):
    """Notes say why a link is out, beyond what the topology file says."""

    down_at: list[str]
    flapping: bool
    since: Time
    layers: list[Layer]
    drain: Drained
    """Of several drains, this is the one that lasts longest."""
    drains: list[DrainOf]
    """This lists every drain of the link. It is present if one of them is of a node or a group."""


class Ends(TypedDict):
    """This has a link's id and the nodes at its two ends."""

    link: str
    a: str
    b: str


class TreeLink(Ends):
    """This is a tree link's row in the replacement table. A bridge has no replacement, and has nodes at risk."""

    weight: float
    replacement: str | None
    cost_increase: float | None
    nodes_at_risk: int


class SrlgWarning(TypedDict, total=False):
    """This names the groups that a link shares with its replacement, and the cheapest replacement that shares none."""

    shared_groups: list[str]
    diverse_replacement: str | None
    diverse_cost_increase: float | None


class CurrentReplacement(SrlgWarning):
    """This gives the current effect of a link's absence, and the link that its return would displace."""

    effect: Effect
    replacement: str | None
    cost_increase: float | None


class Outage(Ends, CurrentReplacement, Notes, Detours):
    """An outage is a link that is out, with its current effect on the network."""

    state: State
    ends_cut_off: bool
    """This is true if both its nodes are cut off. They may be dead, and then its replacement carries nothing."""


class Role(SrlgWarning):
    """This gives a link's role in the spanning tree, and the range of weights in which it keeps that role."""

    replacement: str | None
    cost_increase: float | None
    nodes_at_risk: int
    at_risk: list[str]
    weight_min: float | None
    weight_max: float | None
    role: Literal["tree", "bridge", "spare", "out"]
    replaces: NotRequired[int]
    effect: NotRequired[Effect]


class Explanation(Ends, Role):
    """An explanation has a link's attributes, its role and its tree path."""

    a_port: str | None
    b_port: str | None
    weight: float
    groups: list[str]
    description: str
    path: list[str]
    path_length: int
    segments: list[str]
    """This lists those of its two nodes that are segments."""


class Partners(TypedDict):
    """This lists the links that would become bridges if one link failed."""

    unprotects: list[str]
    unprotects_count: int


class Link(Explanation, Notes, Detours, Partners):
    """This is everything that the API reports about one link.

    A tree link has `shared_groups`, a spare has `replaces`, and a link that is out has `effect`.
    """

    state: State
    confirmed: bool
    ends_cut_off: bool
    """This is true if it is out, and both its nodes are cut off."""
