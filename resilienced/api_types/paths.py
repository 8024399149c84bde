"""These types and functions describe where traffic goes, in a topology that says `routing: shortest-path`."""

from collections.abc import Callable, Sequence
from typing import NotRequired

from typing_extensions import TypedDict

from resilienced.support.text import listing

InWords = Callable[[list[str]], list[str]]
"""This is the type of `Topology.in_words`, which prepares node names for a message."""

_Ends = TypedDict("_Ends", {"from": str, "to": str})


class Route(_Ends):
    """A route is the shortest path from one node to another. If there is none, `cost`, `path` and `via` are null."""

    cost_before: float | None
    cost: float | None
    path: list[str] | None
    """These are the links of one shortest path."""
    via: list[str] | None
    """These are the transit nodes of that path."""
    equal_paths: int | None
    """This counts the equal-cost paths. It is null if counting them exceeded the limit of the search."""
    no_route: NotRequired[str]
    """This is given if live links connect the two nodes but no route does, and it says why."""


class PathAnswer(Route):
    """This is the answer to a path query. `cost_before` is the cost without the simulated failures."""

    message: str


class Detour(Route):
    """A detour is the shortest path between a link's ends that avoids it. `cost_before` is the cost with the link."""

    carried: bool
    """This says whether the link was a shortest path, and so carried traffic between its ends."""


class LinkDetour(Detour):
    """This is a detour that names its link, as a row in a list."""

    link: str
    cost_increase: float | None


class Detours(TypedDict, total=False):
    """This holds a link's detours. It is empty if the topology has no `routing`."""

    detour: list[Detour]
    """This has the detour from end a, and then the one from end b."""
    detour_omitted: bool
    """This replaces `detour` if the search exceeded its limit."""


def describe_path(route: Route, in_words: InWords = list) -> str:
    """Name the transit nodes of a route, or its link if it is direct. The route must have a path."""
    via, n_equal = route["via"] or [], route["equal_paths"] or 1
    hops = listing(in_words(via[:4]), len(via)) if via else "link " + "".join(route["path"] or ())
    return f"by {hops} (one of {n_equal:,} equal paths)" if n_equal > 1 else f"by {hops}"


def describe_cost(route: Route) -> str:
    if route["cost"] == route["cost_before"]:
        return f"at {route['cost']} as before"
    return f"at {route['cost']} instead of {route['cost_before']}"


def describe_detours(detours: Detours, in_words: InWords = list, is_report: bool = False) -> list[str]:
    """Describe a link's detours. A symmetric return path is left out, as is a partition, which is reported elsewhere.

    Set `is_report` in a failure's report. Only then do the rows show what the link did carry, since the network may
    change afterwards.
    """
    idle = "it carried no traffic" if is_report else "it would carry no traffic"
    if "detour_omitted" in detours:
        return ["its detour was too long a search to wait for, and `link show` gives it"]
    rows = detours.get("detour")
    if not rows or (rows[0]["cost"] is None and "no_route" not in rows[0]):
        return []
    if not rows[0]["carried"] and not rows[1]["carried"]:
        a, b = in_words([rows[0]["from"], rows[0]["to"]])
        return [f"{idle} between {a} and {b}"]
    if "no_route" in rows[0] and _are_symmetric(rows):
        a, b = in_words([rows[0]["from"], rows[0]["to"]])
        return [f"no route is left between {a} and {b}: {rows[0]['no_route']}"]
    return [_describe_detour(row, in_words, idle) for row in (rows[:1] if _are_symmetric(rows) else rows)]


def _describe_detour(row: Detour, in_words: InWords, idle: str) -> str:
    source, target = in_words([row["from"], row["to"]])
    if not row["carried"]:
        return f"{idle} from {source} to {target}"
    if "no_route" in row:
        return f"no route is left from {source} to {target}: {row['no_route']}"
    return f"traffic from {source} to {target} now goes {describe_path(row, in_words)}, {describe_cost(row)}"


def _are_symmetric(rows: Sequence[Detour]) -> bool:
    forward, backward = rows
    is_alike = all(forward[key] == backward[key] for key in ("cost", "cost_before", "carried", "equal_paths"))
    return is_alike and (forward["path"] or []) == (backward["path"] or [])[::-1]
