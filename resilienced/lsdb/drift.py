"""What the routers have and the topology lacks, in words."""

from collections.abc import Iterator

from resilienced.api_types.status import Drift
from resilienced.lsdb.comparison import LsdbComparison
from resilienced.lsdb.link_matching import LinkMatch
from resilienced.lsdb.model import AdjacencyEnd


def cost_changes(comparison: LsdbComparison, match: LinkMatch) -> Iterator[tuple[int, AdjacencyEnd]]:
    """For each router's end whose cost differs: 0 or 1 for the circuit's node a or b, and that end."""
    ours, theirs = match.circuit.costs(comparison.topology), (match.adjacency.a, match.adjacency.b)
    for side, end in enumerate(theirs):
        if end.cost != ours[side] and end.vertex in comparison.database.routers:
            yield side, end


def drift(comparison: LsdbComparison) -> Iterator[Drift]:
    topology = comparison.topology

    def at(end: AdjacencyEnd) -> str:
        name = comparison.name_of(end.vertex)
        return f"{name} ({end.address})" if end.is_numbered else name

    for router in comparison.new_routers:
        name = f"{router.name} ({router.key})" if router.label != router.key else router.key
        yield {"kind": "new_node", "message": f"router {name} is not in the topology"}
    for lan in comparison.new_segments:
        yield {"kind": "new_node", "message": f"segment {lan.key} is not in the topology"}
    for a, b, *_ in comparison.new_links:
        yield {
            "kind": "new_link",
            "message": f"a link from {at(a)} to {at(b)}, at cost {a.cost}, is not in the topology",
        }

    changed = [(match, changes) for match in comparison.matches if (changes := list(cost_changes(comparison, match)))]
    # Weights may be kilometres or prices, and then say nothing of metrics.
    if topology.routing or topology.metrics or 2 * len(changed) <= len(comparison.matches):
        for match, changes in changed:
            ours = match.circuit.costs(topology)
            costs = [f"{end.cost} from {comparison.name_of(end.vertex)}, not {ours[side]}" for side, end in changes]
            yield {"kind": "metric", "message": f"{match.circuit.link_id} costs {', and '.join(costs)}"}
