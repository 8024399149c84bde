"""These types describe the new links that `suggest` proposes."""

from typing_extensions import TypedDict


class NewLink(TypedDict):
    a: str
    b: str
    weight: float
    bridges_removed: int
    nodes_protected: int
    """This and `bridges_removed` count only what the link adds to the links before it."""
    km: float | None
    price: float | None
    id: str | None
    a_port: str | None
    b_port: str | None
    groups: list[str]
    doubles: str | None
    """This names the bridge between the same two nodes, if any. The new link needs a physically diverse route."""


class Suggestion(TypedDict):
    """A suggestion lists new links, best first, and the bridges that would remain."""

    bridges_before: int
    bridges_after: int
    links: list[NewLink]
    bridges_left: list[str]
    uncoverable: list[str]
    """These are the bridges of `bridges_left` that no candidate covers."""
    total_price: float | None
    notes: list[str]
