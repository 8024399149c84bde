"""What is said of one link."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from resilienced.api_types.paths import Detours
from resilienced.api_types.values import ElementKind, Layer, State, Time

Effect = Literal["replaced", "partitioned", "spare_lost"]


class Drained(TypedDict):
    until: Time | None
    reason: str


class DrainOf(Drained):
    """A drain, with what it was asked of."""

    kind: ElementKind
    name: str


class Notes(TypedDict, total=False):
    """Why a link is out, beyond what the topology file says."""

    down_at: list[str]
    flapping: bool
    since: Time
    layers: list[Layer]
    drain: Drained
    """Of several, the one that lasts longest."""
    drains: list[DrainOf]
    """All of them, if a node or a group that the link belongs to is drained."""


class Ends(TypedDict):
    link: str
    a: str
    b: str


class TreeLink(Ends):
    """A tree link's line in the replacement table. A bridge has no replacement, and has nodes at risk."""

    weight: float
    replacement: str | None
    cost_increase: float | None
    nodes_at_risk: int


class SrlgWarning(TypedDict, total=False):
    """The groups that a link shares with its replacement, and the cheapest replacement that is in none of its own."""

    shared_groups: list[str]
    diverse_replacement: str | None
    diverse_cost_increase: float | None


class CurrentReplacement(SrlgWarning):
    effect: Effect
    replacement: str | None
    cost_increase: float | None


class Outage(Ends, CurrentReplacement, Notes, Detours):
    """A link that is out, and what that does to the network now."""

    state: State


class Role(SrlgWarning):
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
    a_port: str | None
    b_port: str | None
    weight: float
    groups: list[str]
    description: str
    path: list[str]
    path_length: int
    segments: list[str]
    """Those of its two nodes that are segments."""


class LinkInTree(Explanation, Notes):
    state: State
    confirmed: bool


class Partners(TypedDict):
    """The links that would become bridges if this one failed."""

    unprotects: list[str]
    unprotects_count: int


class Link(LinkInTree, Detours, Partners):
    """One link's part in the network, and the weights between which it keeps that part.

    A tree link has `shared_groups`, a spare has `replaces`, and a link that is out has `effect`.
    """
