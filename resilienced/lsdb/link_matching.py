"""Match the topology's links between two nodes to the LSDB's adjacencies between the same routers."""

import re
from collections import defaultdict
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from resilienced.lsdb.model import Adjacency, AdjacencyEnd
from resilienced.lsdb.subnets import ADDRESS
from resilienced.topology.columns import Number
from resilienced.topology.matching import canonical_port
from resilienced.topology.model import Topology

_ADDRESS_IN_ID = re.compile(rf"--.*@({ADDRESS})$")


class LogicalLink(NamedTuple):
    """A circuit: the link, or the members of a LAG, that one adjacency runs over. Node a has the lower number."""

    a: int
    b: int
    ends: list[int]
    """This holds each link's end at node a."""
    link_id: str
    """This is the first of the links' ids."""
    addresses: tuple[str, str]
    """These are the IPv4 addresses at nodes a and b. Each is empty if the topology gives none."""
    is_bundle: bool
    is_expected: bool
    """The LSDB is expected to list the circuit, unless all of its links have `lsdb: false`."""

    @property
    def links(self) -> list[int]:
        return [end // 2 for end in self.ends]

    def costs(self, topology: Topology) -> tuple[Number, Number]:
        """Return the topology's metrics from node a and from node b."""
        return topology.metric(self.ends[0]), topology.metric(self.ends[0] ^ 1)

    def looks_routed(self, topology: Topology) -> bool:
        """Return whether the topology gives it an address or a metric, which suggests that it runs the IGP."""
        return any(self.addresses) or topology.gives_metric(self.ends[0]) or topology.gives_metric(self.ends[0] ^ 1)


_Test = Callable[[LogicalLink, Adjacency], object]


class LinkMatch(NamedTuple):
    """A circuit of the topology, and the adjacency that runs over it."""

    circuit: LogicalLink
    adjacency: Adjacency
    """Its end a is at the circuit's node a."""
    is_certain: bool = True
    """This is false if the circuit has an adjacency, but that may be a parallel one and not this one."""


class AmbiguousLinks(NamedTuple):
    """Parallel circuits that cannot be told apart, of which only `n_up` have an adjacency."""

    circuits: list[LogicalLink]
    n_up: int


def circuits_at(topology: Topology, nodes: list[int]) -> dict[tuple[int, int], list[LogicalLink]]:
    """Return the circuits that have an end at any of the nodes, keyed by their two nodes."""
    links = np.flatnonzero(np.isin(topology.a, nodes) | np.isin(topology.b, nodes))
    links = links[np.argsort(topology.id_rank[links])]
    ends = np.concatenate([2 * links, 2 * links + 1])
    addresses = {end: text for end, text in topology.addresses.among(ends) if ":" not in text}
    bundles = dict(topology.bundles.among(ends))
    members: dict[tuple[int, int, str, str] | int, list[int]] = defaultdict(list)
    for link, a, b in zip(links.tolist(), topology.a[links].tolist(), topology.b[links].tolist(), strict=True):
        end = 2 * link + (a > b)
        if end in bundles or end ^ 1 in bundles:
            members[min(a, b), max(a, b), bundles.get(end, ""), bundles.get(end ^ 1, "")].append(end)
        else:
            members[link].append(end)
    circuits = defaultdict(list)
    for key, own in members.items():
        a, b = topology.node_at(own[0]), topology.node_at(own[0] ^ 1)
        at_a, at_b = max(addresses.get(end, "") for end in own), max(addresses.get(end ^ 1, "") for end in own)
        is_bundle, is_expected = isinstance(key, tuple), any(end // 2 not in topology.outside_lsdb for end in own)
        circuits[a, b].append(LogicalLink(a, b, own, topology.ids[own[0] // 2], (at_a, at_b), is_bundle, is_expected))
    return dict(circuits)


def by_address(circuit: LogicalLink, adjacency: Adjacency) -> bool | None:
    """Return whether addresses show that the adjacency runs over the circuit, or None if they do not say."""
    ends = zip(circuit.addresses, (adjacency.a, adjacency.b), strict=True)
    # An unnumbered end may have borrowed any address.
    if stated := [ours == end.address for ours, end in ends if ours and end.is_numbered]:
        return any(stated)
    addresses = _known_addresses(circuit)
    return any(map(adjacency.subnet.has, addresses)) if addresses and adjacency.subnet else None


def _known_addresses(circuit: LogicalLink) -> list[str]:
    """Return the circuit's addresses. A link imported from IS-IS has none, but its id ends with its subnet's."""
    return [address for address in circuit.addresses if address] or _ADDRESS_IN_ID.findall(circuit.link_id)


def _may_have_no_subnet(topology: Topology, circuit: LogicalLink) -> bool:
    """Return whether the circuit may be unnumbered: any address that it has is one of its routers' ids."""
    return all(topology.node_named(address) in (circuit.a, circuit.b) for address in _known_addresses(circuit))


def _has_port(topology: Topology, end: int, theirs: AdjacencyEnd) -> bool:
    """Return whether the topology's end and the adjacency's end have the same port name or ifIndex."""
    names = [*topology.port_names(end), *topology.bundles.of(end)]
    if theirs.port and names:
        return canonical_port(theirs.port) in map(canonical_port, names)
    return bool(theirs.ifindex) and theirs.ifindex == topology.ifindexes.item(end)


def is_unnumbered_link(topology: Topology, circuit: LogicalLink, adjacency: Adjacency) -> bool:
    """Return whether the topology gives a circuit the port of an unnumbered adjacency, or router ids as addresses."""
    if any(circuit.addresses):
        return _may_have_no_subnet(topology, circuit)
    return _has_port(topology, circuit.ends[0], adjacency.a) or _has_port(topology, circuit.ends[0] ^ 1, adjacency.b)


def with_own_addresses(circuits: list[LogicalLink], adjacency: Adjacency) -> Adjacency:
    """Swap an adjacency's addresses if a circuit has them the other way round, and it has no subnet of its own.

    In a secondary area, each end advertises its neighbour's address (RFC 5185, section 2.7).
    """
    a, b = adjacency.a, adjacency.b
    if adjacency.has_own_subnet or not a.is_numbered or not b.is_numbered:
        return adjacency
    if not any(circuit.addresses[0] == b.address or circuit.addresses[1] == a.address for circuit in circuits):
        return adjacency
    return adjacency._replace(a=a._replace(address=b.address, port=""), b=b._replace(address=a.address, port=""))


def match_links(
    topology: Topology, circuits: list[LogicalLink], adjacencies: list[Adjacency]
) -> tuple[list[LinkMatch], list[AmbiguousLinks]]:
    """Match the circuits and adjacencies between two nodes, using the strongest evidence first.

    Those that are matched or found ambiguous are removed from the two lists.
    """
    if len(circuits) == len(adjacencies) == 1 and by_address(circuits[0], adjacencies[0]) is not False:
        return [LinkMatch(circuits.pop(), adjacencies.pop())], []
    # Under IS-IS, subnets are assigned by cost alone, so an unnumbered link may have been given another's.
    unreliable_costs = {
        each.costs(topology) for each in circuits if each.is_expected and _may_have_no_subnet(topology, each)
    }

    def same_address(circuit: LogicalLink, adjacency: Adjacency) -> bool | None:
        is_unreliable = (adjacency.a.cost, adjacency.b.cost) in unreliable_costs
        return by_address(circuit, adjacency._replace(subnet=None) if is_unreliable else adjacency)

    def same_port(circuit: LogicalLink, adjacency: Adjacency) -> bool:
        return _has_port(topology, circuit.ends[0], adjacency.a) or _has_port(
            topology, circuit.ends[0] ^ 1, adjacency.b
        )

    def same_router_ids(circuit: LogicalLink, adjacency: Adjacency) -> bool:
        return any(circuit.addresses) and set(circuit.addresses) <= {"", adjacency.a.address, adjacency.b.address}

    def same_costs(circuit: LogicalLink, adjacency: Adjacency) -> bool:
        return circuit.costs(topology) == (adjacency.a.cost, adjacency.b.cost)

    proofs: list[_Test] = [same_address, same_port]
    guesses: list[_Test] = [
        lambda circuit, adjacency: same_router_ids(circuit, adjacency) and same_costs(circuit, adjacency),
        same_router_ids,
        lambda circuit, adjacency: same_costs(circuit, adjacency) and circuit.looks_routed(topology),
        same_costs,
        lambda circuit, _: circuit.looks_routed(topology),
        lambda _, __: True,
    ]
    # Expected links choose first, so one with `lsdb: false` gets an adjacency only by proof, or if none of them fits.
    passes = [*product((True, False), proofs), *product((True, False), guesses)]
    matches, ambiguous = [], []
    circuits.sort(key=lambda circuit: circuit.costs(topology))
    adjacencies.sort(key=lambda adjacency: (adjacency.a.cost, adjacency.b.cost))
    for is_expected, test in passes:
        if not (candidates := [circuit for circuit in circuits if circuit.is_expected == is_expected]):
            continue
        by_candidates: dict[tuple[str, ...], list[Adjacency]] = defaultdict(list)
        for each in adjacencies:
            fitting = (one for one in candidates if test(one, each) and same_address(one, each) is not False)
            by_candidates[tuple(one.link_id for one in fitting)].append(each)
        for ids, theirs in sorted(by_candidates.items(), key=lambda item: len(item[0])):
            ours = [circuit for circuit in circuits if circuit.link_id in ids]
            if len(theirs) >= len(ours):
                matches += [LinkMatch(one, each, len(theirs) == 1) for one, each in zip(ours, theirs, strict=False)]
            elif is_expected:
                ambiguous.append(AmbiguousLinks(ours, len(theirs)))
            for circuit in ours:
                circuits.remove(circuit)
            taken = set(map(id, theirs[: len(ours)]))  # Parallel adjacencies may be equal.
            adjacencies[:] = [each for each in adjacencies if id(each) not in taken]
    return matches, ambiguous
