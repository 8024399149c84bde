"""Convert an LSDB to a topology file."""

from collections import Counter
from collections.abc import Iterable, Mapping

from resilienced.importers import deduplicate
from resilienced.importers.network import ImportedLink, ImportedNetwork, ImportedNode
from resilienced.importers.yaml_writer import write
from resilienced.lsdb.model import Adjacency, AdjacencyEnd, Lsdb
from resilienced.support.text import count, listing
from resilienced.topology.matching import canonical_port
from resilienced.topology.model import SHORTEST_PATH


def convert(database: Lsdb) -> tuple[bytes, list[str]]:
    """Return the topology file, and notes on everything that was left out."""
    network = ImportedNetwork(database.origin, "keep", routing=SHORTEST_PATH)
    for router in sorted(database.reached(), key=lambda router: (router.label, router.key)):
        network.nodes[router.key] = ImportedNode(router.label, aliases=router.ids, is_transit=not router.is_overloaded)
    adjacencies = list(database.adjacencies)
    for lan in database.lans:
        if lan.is_segment:
            network.nodes[lan.key] = ImportedNode(lan.key, is_segment=True)
        adjacencies += lan.attachments() if lan.is_segment else [lan.as_link()]
    if not adjacencies:
        cause = "; ".join(["the router asked has no adjacency", *database.tally.notes()])
        raise network.error("", cause, "ask another router")
    names = deduplicate.name_nodes(network)
    network.links = LsdbLinkBuilder(database, names).links(adjacencies)
    n_segments = sum(node.is_segment for node in network.nodes.values())
    sizes = f"{count(len(names) - n_segments, 'router')}, {count(n_segments, 'segment')}"
    summary = f"read {sizes} and {count(len(network.links), 'link')} from {database.protocol}"
    network.warnings += _warnings(database)
    if overloaded := [names[key] for key, node in network.nodes.items() if not node.is_transit]:
        cause = f"the overload bit of {listing(overloaded, limit=3)} is written as transit: false"
        network.warnings.append(f"{cause}; remove that when the bit is cleared")
    return write(network, names), [summary, *database.tally.notes(), *network.notes()]


def _warnings(database: Lsdb) -> list[str]:
    return [*(f"links may be missing, since {reason}" for reason in database.warnings), *map(str, database.doubts)]


def notes_on(database: Lsdb) -> list[str]:
    """Return notes on the entries that were skipped, and on why the LSDB may be incomplete or mislead."""
    return [*database.tally.notes(), *(f"WARNING: {warning}" for warning in _warnings(database))]


class LsdbLinkBuilder:
    """This turns adjacencies into links with unique ids and ports.

    A link's id depends on that link alone, so it is the same in the next import, whatever else has failed.
    """

    def __init__(self, database: Lsdb, names: Mapping[str, str]) -> None:
        self._database, self._names = database, names
        ends = Counter(
            (end.vertex, end.address) for each in database.adjacencies for end in each[:2] if end.is_numbered
        )
        self._multipoint = {end for end, n_links in ends.items() if n_links > 1}
        self.taken_ids: set[str] = set()
        self.taken_ports: set[tuple[str, str | int]] = set()
        """Each item is a node's name with the canonical name or the ifIndex of a port that has a link."""

    def links(self, adjacencies: Iterable[Adjacency]) -> list[ImportedLink]:
        """Return a link for each adjacency, sorted by id. Its weight is the higher of its two metrics."""
        wanted = sorted(
            ((self._id(each), each) for each in map(self._in_order, adjacencies)),
            key=lambda item: (item[0], item[1][:2]),
        )
        links, tries = [], Counter[str]()
        for link_id, (a, b, *_) in wanted:
            link = ImportedLink("", a.vertex, b.vertex, id=deduplicate.claim_name(link_id, self.taken_ids, tries))
            link.weight = str(max(a.cost, b.cost))
            ends = {
                side: self.end_keys(end) for side, end in (("a", a), ("b", b)) if end.vertex in self._database.routers
            }
            link.a_port, link.b_port = (str(ends.get(side, {}).pop("port", "")) for side in "ab")
            for key in ("metric", "address", "ifindex"):
                link.details |= {f"{side}_{key}": keys[key] for side, keys in ends.items() if key in keys}
            link.groups = [
                f"{self._names[end.vertex]}:{end.address}"
                for end in (a, b)
                if (end.vertex, end.address) in self._multipoint
            ]
            self._database.tally["link", "put in a group with others on the same interface"] += bool(link.groups)
            links.append(link)
        return links

    def end_keys(self, end: AdjacencyEnd) -> dict[str, str | int]:
        """Return the metric, address, port and ifIndex of an end, and mark its port as taken.

        A port can have only one link. If it has several adjacencies, as on a point-to-multipoint network, the first
        gets it.
        """
        keys: dict[str, str | int] = {"metric": end.cost}
        if end.address:
            keys["address"] = end.address
        for key, value, mark in (("port", end.port, canonical_port(end.port)), ("ifindex", end.ifindex, end.ifindex)):
            if value and (self._names[end.vertex], mark) in self.taken_ports:
                self._database.tally["port", "left unnamed, since another link is on it"] += 1
            elif value:
                self.taken_ports.add((self._names[end.vertex], mark))
                keys[key] = value
        return keys

    def _in_order(self, adjacency: Adjacency) -> Adjacency:
        a, b = adjacency.a.vertex, adjacency.b.vertex
        is_reversed = b in self._database.routers and self._names[b] < self._names[a]
        return adjacency.turned() if is_reversed else adjacency

    def _id(self, adjacency: Adjacency) -> str:
        a, b = adjacency.a, adjacency.b
        ends = f"{self._names[a.vertex][:220]}--{self._names[b.vertex][:220]}"
        if b.vertex not in self._database.routers:
            return ends
        if adjacency.mark:
            return f"{ends}@{adjacency.mark}"
        ifindexes = [end.ifindex for end in sorted((a, b)) if end.ifindex]
        return f"{ends}@if{ifindexes[0]}" if ifindexes else ends
