"""Describe drift: the routers, segments, links and metrics that the LSDB has and the topology lacks."""

from collections.abc import Iterator

from resilienced.api_types.status import Drift
from resilienced.lsdb.comparison import LsdbComparison
from resilienced.lsdb.link_matching import LinkMatch
from resilienced.lsdb.model import AdjacencyEnd


def cost_changes(comparison: LsdbComparison, match: LinkMatch) -> Iterator[tuple[int, AdjacencyEnd]]:
    """Yield each router's end whose cost differs from the topology's, after 0 or 1 for the circuit's node a or b."""
    ours, theirs = match.circuit.costs(comparison.topology), (match.adjacency.a, match.adjacency.b)
    for side, end in enumerate(theirs):
        if end.cost != ours[side] and end.vertex in comparison.database.routers:
            yield side, end


def drift(comparison: LsdbComparison) -> Iterator[Drift]:
    """Yield an item for each new router, segment and link, and for each link whose metric differs."""
    topology = comparison.topology

    def describe(end: AdjacencyEnd) -> str:
        name = comparison.name_of(end.vertex)
        return f"{name} ({end.address})" if end.is_numbered else name

    for router in comparison.new_routers:
        name = f"{router.name} ({router.key})" if router.label != router.key else router.key
        yield {"kind": "new_node", "message": f"router {name} is not in the topology"}
    for lan in comparison.new_segments:
        yield {"kind": "new_node", "message": f"segment {lan.key} is not in the topology"}
    for a, b, *_ in comparison.new_links:
        link = f"a link from {describe(a)} to {describe(b)}, at cost {a.cost}"
        yield {"kind": "new_link", "message": f"{link}, is not in the topology"}

    changed = [(match, changes) for match in comparison.matches if (changes := list(cost_changes(comparison, match)))]
    # Weights may be kilometres or prices, so if most differ and the file gives no metrics, none is drift.
    if topology.routing or topology.metrics or 2 * len(changed) <= len(comparison.matches):
        for match, changes in changed:
            ours = match.circuit.costs(topology)
            costs = [f"{end.cost} from {comparison.name_of(end.vertex)}, not {ours[side]}" for side, end in changes]
            yield {"kind": "metric", "message": f"{match.circuit.link_id} costs {', and '.join(costs)}"}
