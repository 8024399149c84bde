"""Where traffic goes, in a topology that says `routing: shortest-path`, and the words for it."""

from collections.abc import Callable, Sequence

from typing_extensions import TypedDict

from resilienced.support.text import listing

InWords = Callable[[list[str]], list[str]]
"""`Topology.in_words`"""

_Ends = TypedDict("_Ends", {"from": str, "to": str})


class Route(_Ends):
    """The shortest way from one node to another. With no way, `cost`, `path` and `via` are null."""

    cost_before: float | None
    cost: float | None
    path: list[str] | None
    """The links of one such way."""
    via: list[str] | None
    """The nodes between them."""
    equal_paths: int | None
    """Null if counting them went past the limit of the search."""


class PathAnswer(Route):
    """`cost_before` is with nothing failed on paper."""

    message: str


class Detour(Route):
    """The way between a link's ends without it. `cost_before` is with it."""

    carried: bool
    """Whether the link was a shortest way, and so carried traffic between its ends."""


class LinkDetour(Detour):
    link: str
    cost_increase: float | None


class Detours(TypedDict, total=False):
    detour: list[Detour]
    """From end a, and from end b."""
    detour_omitted: bool
    """In its place, if the search went past its limit."""


def describe_way(route: Route, in_words: InWords = list) -> str:
    """For a route that has a way."""
    via, n_equal = route["via"] or [], route["equal_paths"] or 1
    way = listing(in_words(via[:4]), len(via)) if via else "link " + "".join(route["path"] or ())
    return f"by {way} (one of {n_equal:,} equal paths)" if n_equal > 1 else f"by {way}"


def describe_cost(route: Route) -> str:
    if route["cost"] == route["cost_before"]:
        return f"at {route['cost']} as before"
    return f"at {route['cost']} instead of {route['cost_before']}"


def describe_detours(detours: Detours, in_words: InWords = list, is_news: bool = False) -> list[str]:
    """The way back goes unsaid if it is the same. So does a partition, which is said elsewhere.

    Only when it is news do the rows tell what a link did carry, since the network may change afterwards.
    """
    idle = "it carried no traffic" if is_news else "it would carry no traffic"
    if "detour_omitted" in detours:
        return ["its detour was too long a search to wait for, and `link show` gives it"]
    rows = detours.get("detour")
    if not rows or rows[0]["cost"] is None:
        return []
    if not rows[0]["carried"] and not rows[1]["carried"]:
        a, b = in_words([rows[0]["from"], rows[0]["to"]])
        return [f"{idle} between {a} and {b}"]
    return [_describe_detour(row, in_words, idle) for row in (rows[:1] if _are_mirrored(rows) else rows)]


def _describe_detour(row: Detour, in_words: InWords, idle: str) -> str:
    source, target = in_words([row["from"], row["to"]])
    if not row["carried"]:
        return f"{idle} from {source} to {target}"
    return f"traffic from {source} to {target} now goes {describe_way(row, in_words)}, {describe_cost(row)}"


def _are_mirrored(rows: Sequence[Detour]) -> bool:
    there, back = rows
    is_alike = (there["cost"], there["cost_before"], there["carried"]) == (
        back["cost"],
        back["cost_before"],
        back["carried"],
    )
    return is_alike and there["equal_paths"] == back["equal_paths"] and there["path"] == (back["path"] or [])[::-1]
