"""What to build."""

from typing_extensions import TypedDict


class NewLink(TypedDict):
    a: str
    b: str
    weight: float
    bridges_removed: int
    nodes_protected: int
    """Both count what it adds to the links before it."""
    km: float | None
    price: float | None
    id: str | None
    a_port: str | None
    b_port: str | None
    groups: list[str]
    doubles: str | None
    """The bridge between the same two nodes, from which it needs a route of its own."""


class Suggestion(TypedDict):
    bridges_before: int
    bridges_after: int
    links: list[NewLink]
    bridges_left: list[str]
    uncoverable: list[str]
    """Those of them that no candidate covers."""
    total_price: float | None
    notes: list[str]
