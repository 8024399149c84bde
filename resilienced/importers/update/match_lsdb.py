"""Compare an LSDB with a topology. The matching is the daemon's own, so that an update ends the drift it reports."""

from collections import Counter
from collections.abc import Iterator

from resilienced.importers.deduplicate import claim_name
from resilienced.importers.formats.lsdb import LsdbLinkBuilder, notes_on
from resilienced.importers.network import ImportedLink, ImportedNode
from resilienced.importers.update.comparison import Comparison, Match, NewLink, Wording
from resilienced.lsdb.comparison import LsdbComparison
from resilienced.lsdb.link_matching import LinkMatch, LogicalLink
from resilienced.lsdb.model import Lsdb
from resilienced.support.errors import InputError
from resilienced.topology.model import UP, Topology

_ROUTERS = Wording(
    "the routers", "the routers' costs", "the routers have", "that the routers lack kept, since they may be down"
)
_REMEDY = "give the nodes their router ids as aliases, or say which router is which with --names"


def compare_lsdb(topology: Topology, origin: str, database: Lsdb) -> Comparison:
    """Compare an LSDB with the topology in the file `origin`, or raise InputError if it seems to be another network."""
    found = LsdbComparison(topology, database)
    nodes = {router.key: ImportedNode(router.label, aliases=router.ids) for router in database.reached()}
    nodes |= {lan.key: ImportedNode(lan.key, is_segment=True) for lan in found.new_segments}
    comparison = Comparison(topology, _ROUTERS, nodes, found.node_of, _names(found, nodes), set(found.reached))
    comparison.doubts = [str(each) for each in database.warnings]
    uncertain = [match for match in found.matches if not match.is_certain]
    n_alike = Counter(map(_nodes_and_costs, uncertain))
    alike = {match.circuit.link_id for match in uncertain if n_alike[_nodes_and_costs(match)] > 1}
    comparison.matches = [each for match in found.matches for each in _members(found, match, alike)]
    comparison.new_links = list(_new_links(found, comparison.names))

    replaced = [circuit for circuits in found.replaced_by_segment.values() for circuit in circuits]
    gone = [*(each.circuit for each in found.absent if each.inner_nodes), *replaced]
    present = [*replaced, *(match.circuit for match in (*found.matches, *found.matches_through_switches))]
    comparison.absent = {link for circuit in gone if _is_prunable(topology, circuit) for link in circuit.links}
    comparison.unmatched = set(range(len(topology.ids))) - {link for circuit in present for link in circuit.links}
    comparison.notes = [*notes_on(database), *found.notes(), *_notes(found, comparison, alike)]

    if not found.node_of or (comparison.possibly_renamed() and len(found.new_routers) > len(found.node_of)):
        cause = f"{'few' if found.node_of else 'none'} of its nodes are known to be routers of {database.origin}"
        raise InputError.at(origin, f"{cause}, so the rest would be added twice", _REMEDY)
    return comparison


def _names(found: LsdbComparison, nodes: dict[str, ImportedNode]) -> dict[str, str]:
    names = {key: found.topology.nodes[node] for key, node in found.node_of.items()}
    taken, tries = set(found.topology.nodes), Counter[str]()
    return names | {key: claim_name(node.label, taken, tries) for key, node in nodes.items() if key not in names}


def _is_prunable(topology: Topology, circuit: LogicalLink) -> bool:
    """Return whether a routed link may be pruned. A `state` or `lsdb: false` on one member keeps a whole LAG."""
    is_exempt = any(topology.state[link] != UP or link in topology.outside_lsdb for link in circuit.links)
    return circuit.looks_routed(topology) and not is_exempt


def _nodes_and_costs(match: LinkMatch) -> tuple[int, int, int, int]:
    return match.circuit.a, match.circuit.b, match.adjacency.a.cost, match.adjacency.b.cost


def _members(found: LsdbComparison, match: LinkMatch, alike: set[str]) -> Iterator[Match]:
    """Yield a match for each link that an adjacency runs over.

    `alike` are the ids of parallel links that not even their new metrics tell apart. They get no addresses or ports.
    """
    a, b, is_distinct = match.adjacency.a, match.adjacency.b, match.circuit.link_id not in alike
    for first in match.circuit.ends:
        link = ImportedLink("", a.vertex, b.vertex, weight=str(max(a.cost, b.cost)), is_measured=True)
        for side, end, theirs in (("a", first, a), ("b", first ^ 1, b)):
            if theirs.vertex not in found.database.routers:
                continue
            link.details[f"{side}_metric"] = theirs.cost
            # An unnumbered end may have borrowed any address, so the file's is not a difference.
            if is_distinct and (theirs.is_numbered or not found.topology.addresses.of(end)):
                link.details[f"{side}_address"] = theirs.address
            if is_distinct and not match.circuit.is_bundle:
                link.details |= {f"{side}_port": theirs.port, f"{side}_ifindex": theirs.ifindex or ""}
        yield Match(first, link)


def _new_links(found: LsdbComparison, names: dict[str, str]) -> Iterator[NewLink]:
    wanted = (each for each in found.new_links if {each.a.vertex, each.b.vertex} <= names.keys())
    for link in LsdbLinkBuilder(found.database, names).links(wanted):
        if direct := [each for each in found.replaced_by_segment.get(link.b, ()) if each.looks_routed(found.topology)]:
            objection = f"segment {link.b} not added, since the file has it as {direct[0].link_id}"
            yield NewLink(link, [number for circuit in direct for number in circuit.links], objection)
        else:
            yield NewLink(link)


def _notes(found: LsdbComparison, comparison: Comparison, alike: set[str]) -> Iterator[str]:
    for circuit, adjacency, is_certain in found.matches:
        if not is_certain and circuit.link_id not in alike:
            cause = "nothing in the file says which of the routers' parallel links it is"
            yield f"WARNING: {circuit.link_id} may have another link's metrics and addresses, since {cause}; check them"
        elif not is_certain and (adjacency.a.address or adjacency.b.address) and not any(circuit.addresses):
            yield f"{circuit.link_id} is given no addresses, since a parallel link is just like it"
    new = {frozenset(map(found.node_of.get, (link.a, link.b))): link.id for link, *_ in comparison.new_links}
    for circuit in (each.circuit for each in found.absent):
        if link_id := new.get(frozenset((circuit.a, circuit.b))):
            yield f"{link_id} may be {circuit.link_id} with other addresses; if so, keep only one"
