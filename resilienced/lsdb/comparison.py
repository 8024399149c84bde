"""Compare an LSDB with a topology. The daemon and `import --update` both use this comparison, so they agree."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from resilienced.lsdb.link_matching import (
    AmbiguousLinks,
    LinkMatch,
    LogicalLink,
    by_address,
    circuits_at,
    is_unnumbered_link,
    match_links,
    with_own_addresses,
)
from resilienced.lsdb.model import Adjacency, AdjacencyEnd, Lan, Lsdb, Router
from resilienced.support.text import listing
from resilienced.topology.model import Topology


class MissingAdjacency(NamedTuple):
    """A circuit that is expected in the LSDB and has no adjacency, though at least one of its ends is reachable."""

    circuit: LogicalLink
    areas: set[str]
    """These are the areas in which an end is reachable."""
    inner_nodes: list[int]
    """These are its nodes that have no links outside those areas. With none, it may be up in some other area."""
    has_both_listed: bool
    """This is true if each of its nodes is a segment or has an advertisement, even a stale one."""
    has_parallel: bool
    """This is true if its nodes have some other adjacency with each other."""


class LsdbComparison:
    """The result of matching an LSDB's routers, LANs and adjacencies to a topology's nodes and links."""

    def __init__(self, topology: Topology, database: Lsdb) -> None:
        self.topology, self.database = topology, database
        self.node_of = _find_routers(topology, database)
        """This maps the key of a router or LAN to its node."""
        self.matches: list[LinkMatch] = []
        self.matches_through_switches: list[LinkMatch] = []
        """Where an adjacency crosses switches, these match it to the circuit by which it leaves each router."""
        self.ambiguous: list[AmbiguousLinks] = []
        self.new_routers = [router for router in database.reached() if router.key not in self.node_of]
        self.new_segments: list[Lan] = []
        self.new_links: list[Adjacency] = []
        self.replaced_by_segment: dict[str, list[LogicalLink]] = {}
        """This maps a new segment's key to the direct links that may have been that LAN until a third router joined."""

        self._routers = set(self.node_of.values())
        self._unmatched = circuits_at(topology, [*self._routers, *topology.segments])
        """This holds the circuits that are not yet accounted for, keyed by their two nodes."""
        self.segment_members: dict[int, set[str]] = {}
        """This maps each matched segment to the keys of the routers on it."""
        self._tied_segments: list[set[int]] = []
        self._uplinks: dict[int, list[tuple[LogicalLink, int, str]]] = defaultdict(list)
        """This maps each router's node to what `_uplinks_of` returns for it."""
        for (a, b), circuits in self._unmatched.items():
            if (a in self._routers) != (b in self._routers):
                side, router, far = (0, a, b) if a in self._routers else (1, b, a)
                self._uplinks[router] += [(circuit, far, circuit.addresses[side]) for circuit in circuits]
        self._match_all()
        self.reached = self._areas_by_node(reached=True)
        """This maps each node that a polled router reaches to the areas in which it does."""
        self._exclude_survivors()
        self.absent = self._find_absent()

    def name_of(self, key: str) -> str:
        """Return the topology's name for a router or LAN, or the LSDB's if it matches no node."""
        if key in self.node_of:
            return self.topology.nodes[self.node_of[key]]
        return self.database.routers[key].label if key in self.database.routers else key

    def notes(self) -> list[str]:
        """Return messages for the operator about what could not be matched."""
        notes = [
            f"only {n_up} of the links {listing([each.link_id for each in circuits], limit=4)} "
            "can be found, and nothing says which; different metrics would, or addresses in the file and the database"
            for circuits, n_up in self.ambiguous
        ]
        if not self._routers:
            notes.append("no router is a node of the topology; give the nodes their router ids as aliases")
        return [*notes, *self._overload_notes()]

    def _overload_notes(self) -> Iterator[str]:
        """Yield a note on the IS-IS routers whose overload bit disagrees with their `transit`, which paths follow."""
        if self.database.protocol != "IS-IS" or not self.topology.routing:
            return
        routers = [router for router in self.database.reached() if router.key in self.node_of]
        overloaded = {self.node_of[router.key] for router in routers if router.is_overloaded}
        others = {self.node_of[router.key] for router in routers} - overloaded
        if names := self.topology.nodes.take(sorted(overloaded - self.topology.no_transit)):
            cause = f"the overload bit of {listing(names, limit=3)} is set, so paths through there are wrong"
            yield f"{cause}; if it is to stay, write transit: false"
        if names := self.topology.nodes.take(sorted(others & self.topology.no_transit)):
            cause = f"the overload bit of {listing(names, limit=3)} is clear, so paths that avoid it may be wrong"
            yield f"{cause}; remove transit: false"

    def _match_all(self) -> None:
        lans = sorted(self.database.lans, key=lambda lan: -len(lan.members))
        lans = [lan for lan in lans if not self._match_segment(lan, self._segment_by_address(lan))]
        adjacencies, pairs = self.database.adjacencies, [lan for lan in lans if len(lan.members) == 2]
        lans = [lan for lan in lans if len(lan.members) > 2]
        for at in self._match([*adjacencies, *map(Lan.as_link, pairs)]):
            if at >= len(adjacencies):
                lans.append(pairs[at - len(adjacencies)])
            elif not self._match_through_switches(adjacencies[at][:2], adjacencies[at]):
                self.new_links.append(adjacencies[at])
        self._match_secondaries()
        for lan in lans:
            if self._match_through_switches(lan.members, lan.as_link()) or self._match_segment(
                lan, self._segment_by_members(lan)
            ):
                continue
            if lan.is_segment:
                self.new_segments.append(lan)
                self.new_links += lan.attachments()
                self.replaced_by_segment[lan.key] = self._take_direct_links(lan)
            else:
                self.new_links.append(lan.as_link())
        # Segments with the same routers and no addresses are ambiguous as soon as one of them loses a router.
        for tied in self._tied_segments:
            self._mark_ambiguous({nodes for nodes in self._unmatched if tied.intersection(nodes)})
        for lan in pairs:  # Two routers on a LAN that has no address may be what is left of a segment.
            if (
                not lan.as_link().mark
                and (segment := self._segment_by_members(lan)) >= 0
                and segment not in self.segment_members
            ):
                a, b = sorted(self.node_of[end.vertex] for end in lan.members)
                self._mark_ambiguous({(a, b), *((min(each, segment), max(each, segment)) for each in (a, b))})

    def _mark_ambiguous(self, between: set[tuple[int, int]]) -> None:
        """Mark all circuits between these pairs of nodes as ambiguous, if an expected one lacks an adjacency."""
        if left := [each for nodes in sorted(between) for each in self._unmatched.get(nodes, ()) if each.is_expected]:
            found = [match for match in self.matches if (match.circuit.a, match.circuit.b) in between]
            self.matches = [match for match in self.matches if match not in found]
            self.ambiguous.append(AmbiguousLinks([*left, *(match.circuit for match in found)], len(found)))
            for circuit in left:
                self._unmatched[circuit.a, circuit.b].remove(circuit)

    def _in_node_order(self, adjacency: Adjacency) -> tuple[int, int, Adjacency]:
        """Return an adjacency's two nodes, the lower first, and the adjacency turned to match. A new router is -1."""
        a, b = self.node_of.get(adjacency.a.vertex, -1), self.node_of.get(adjacency.b.vertex, -1)
        return (a, b, adjacency) if a < b else (b, a, adjacency.turned())

    def _match(self, adjacencies: list[Adjacency]) -> list[int]:
        """Match adjacencies to circuits, and return the indexes of those that match none."""
        between: dict[tuple[int, int], dict[int, Adjacency]] = defaultdict(dict)
        unmatched = []
        for at, adjacency in enumerate(adjacencies):
            a, b, adjacency = self._in_node_order(adjacency)
            if (a, b) in self._unmatched:
                between[a, b][at] = with_own_addresses(self._unmatched[a, b], adjacency)
            elif a != b or a < 0:  # Two processes of one router may be neighbours.
                unmatched.append(at)
        for nodes, theirs in between.items():
            left = list(theirs.values())
            matches, ambiguous = match_links(self.topology, self._unmatched[nodes], left)
            self.matches += matches
            self.ambiguous += ambiguous
            unmatched += [at for at, adjacency in theirs.items() if any(adjacency is each for each in left)]
        return sorted(unmatched)

    def _match_secondaries(self) -> None:
        """Match each seeming multi-area adjacency to a link of its own, if the topology says that it has one."""
        for adjacency in self.database.secondaries:
            a, b, adjacency = self._in_node_order(adjacency)
            left = self._unmatched.get((a, b), [])
            if own := [circuit for circuit in left if is_unnumbered_link(self.topology, circuit, adjacency)]:
                left.remove(own[0])
                self.matches.append(LinkMatch(own[0], adjacency, len(own) == 1))

    def _uplinks_of(self, end: AdjacencyEnd) -> list[tuple[LogicalLink, int, str]]:
        """Return a router's circuits to nodes that are not routers, each with that node and the router's address."""
        return self._uplinks.get(self.node_of.get(end.vertex, -1), [])

    def _segment_by_address(self, lan: Lan) -> int:
        """Return the node that a LAN's addresses or subnet identify, or -1."""
        found = {
            far for end in lan.members for _, far, address in self._uplinks_of(end) if end.has(address, lan.subnet)
        }
        if len(found) == 1 and (min(found) in self.topology.segments or self._n_attached(min(found), lan) > 1):
            return min(found)
        node = self.topology.node_named(lan.key) if lan.subnet else None
        return node if node is not None and node in self.topology.segments else -1

    def _n_attached(self, node: int, lan: Lan) -> int:
        return sum(any(far == node for _, far, _ in self._uplinks_of(end)) for end in lan.members)

    def _segment_by_members(self, lan: Lan) -> int:
        """Return the segment with the most of a LAN's routers, at least two, that no address rules out; or -1."""
        votes = Counter(
            far
            for end in lan.members
            for far in {far for _, far, address in self._uplinks_of(end) if not (address and end.address)}
            if far in self.topology.segments
        )
        ours = {end.vertex for end in lan.members}
        # A segment that already matches another LAN may have split, but then no router is on both LANs.
        ranked = [far for far, n in votes.most_common() if n > 1 and ours.isdisjoint(self.segment_members.get(far, ()))]
        tied = {far for far in ranked if votes[far] == votes[ranked[0]]}
        if len(tied) > 1:
            self._tied_segments.append(tied)
        return ranked[0] if ranked else -1

    def _match_segment(self, lan: Lan, segment: int) -> bool:
        """Match a LAN to a segment, or return False if that is -1. Of a split LAN, only the largest part is matched."""
        if segment < 0:
            return False
        if segment not in self.segment_members:
            self.segment_members[segment] = {end.vertex for end in lan.members}
            self.node_of[lan.key] = segment
            attachments = lan.attachments()
            self.new_links += [attachments[at] for at in self._match(attachments)]
        return True

    def _match_through_switches(self, ends: Sequence[AdjacencyEnd], adjacency: Adjacency) -> bool:
        """Match the routers' interfaces to links to nodes that the IGP cannot see. Return whether two or more match."""
        n_found = 0
        for end in ends:
            for circuit, _, address in self._uplinks_of(end):
                if (end.is_numbered or not end.address) and end.has(address, adjacency.subnet):
                    n_found += 1
                    if circuit in (left := self._unmatched[circuit.a, circuit.b]):
                        left.remove(circuit)
                        self.matches_through_switches.append(LinkMatch(circuit, adjacency))
        return n_found > 1

    def _take_direct_links(self, lan: Lan) -> list[LogicalLink]:
        """Remove and return the unmatched circuits between a LAN's routers that may be that LAN."""
        ends = sorted((self.node_of[end.vertex], end) for end in lan.members if end.vertex in self.node_of)
        taken = []
        for (a, at_a), (b, at_b) in combinations(ends, 2):
            adjacency = Adjacency(at_a, at_b, lan.areas, lan.subnet)
            for circuit in list(left := self._unmatched.get((a, b), [])):
                if circuit.is_expected and by_address(circuit, adjacency) is not False:
                    left.remove(circuit)
                    taken.append(circuit)
        return taken

    def _areas_by_node(self, reached: bool) -> dict[int, set[str]]:
        areas: dict[int, set[str]] = defaultdict(set)
        for router in self.database.routers.values():
            if router.key in self.node_of and (router.reached_in or not reached):
                areas[self.node_of[router.key]] |= router.reached_in if reached else router.listed_in
        for lan in self.database.lans:
            if lan.key in self.node_of:
                areas[self.node_of[lan.key]] |= lan.areas
        for circuit, adjacency, _ in self.matches_through_switches:
            for segment in self.topology.segments & {circuit.a, circuit.b}:
                areas[segment] |= adjacency.areas
        return dict(areas)

    def _exclude_survivors(self) -> None:
        """On a segment of two routers, do not count as absent the link of one that lost the other but kept its port."""
        on: dict[int, list[tuple[Router, LogicalLink, str]]] = defaultdict(list)
        for router in self.database.routers.values():
            for circuit, far, address in self._uplinks_of(AdjacencyEnd(router.key)):
                if far in self.topology.segments and far not in self.reached:
                    on[far].append((router, circuit, address))
        for segment, members in on.items():
            alive = [member for member in members if member[0].reached_in]
            if len(members) == 2 and len(alive) == 1:
                [(router, circuit, address)] = alive
                left = self._unmatched[circuit.a, circuit.b]
                if address and circuit in left and any(subnet.has(address) for subnet in router.subnets):
                    left.remove(circuit)
                    self.reached[segment] = set(router.reached_in)

    def borders(self) -> set[int]:
        """Return the nodes that may have links in areas that the LSDB does not cover."""
        routers = self.database.routers.values()
        return {self.node_of[router.key] for router in routers if router.is_border and router.key in self.node_of}

    def _find_absent(self) -> list[MissingAdjacency]:
        listed, borders, absent = self._areas_by_node(reached=False), self.borders(), []
        adjacencies = [*self.database.adjacencies, *(lan.as_link() for lan in self.database.lans if not lan.is_segment)]
        adjacent = {frozenset(self.node_of.get(end.vertex) for end in each[:2]) for each in adjacencies}
        for nodes, left in self._unmatched.items():
            circuits = [circuit for circuit in left if circuit.is_expected]
            if circuits and (areas := {area for node in nodes for area in self.reached.get(node, ())}):
                inner = [node for node in nodes if node not in borders and not areas.isdisjoint(listed.get(node, ()))]
                has_both = all(node in listed or node in self.topology.segments for node in nodes)
                absent += [
                    MissingAdjacency(each, areas, inner, has_both, frozenset(nodes) in adjacent) for each in circuits
                ]
        return absent


def _find_routers(topology: Topology, database: Lsdb) -> dict[str, int]:
    """Map routers' keys to nodes: by id, or else by name or address if no reachable router has that node by id."""
    node_of = {}
    for router in database.routers.values():
        if (node := topology.node_named(*router.ids)) is not None:
            node_of[router.key] = node
    taken = {node for key, node in node_of.items() if database.routers[key].reached_in}
    candidates: dict[int, list[Router]] = defaultdict(list)
    for router in database.routers.values():
        if router.key not in node_of and (likely := _likely_node(topology, router)) >= 0 and likely not in taken:
            candidates[likely].append(router)
    for node, routers in candidates.items():
        if len(reachable := [router for router in routers if router.reached_in] or routers) == 1:
            node_of[reachable[0].key] = node
    return {key: node for key, node in node_of.items() if node not in topology.segments}


def _likely_node(topology: Topology, router: Router) -> int:
    if (node := topology.node_named(router.name)) is not None:
        return node
    nodes = {topology.node_at(end) for each in (*router.addresses, *router.ids) for end in topology.find_address(each)}
    return nodes.pop() if len(nodes) == 1 else -1
