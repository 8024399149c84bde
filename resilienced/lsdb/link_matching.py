"""Which of the topology's links between two nodes are which of the routers' adjacencies."""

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

_MARK = re.compile(rf"--.*@({ADDRESS})$")


class LogicalLink(NamedTuple):
    """What one adjacency can run over: a link, or a bundle's members. Node a is the one with the lower number."""

    a: int
    b: int
    ends: list[int]
    """Each link's end at node a."""
    link_id: str
    """The first of the links' ids."""
    addresses: tuple[str, str]
    """IPv4 only."""
    is_bundle: bool
    is_expected: bool
    """Whether the LSDB should list it. That is so unless all of its links have `lsdb: false`."""

    @property
    def links(self) -> list[int]:
        return [end // 2 for end in self.ends]

    def costs(self, topology: Topology) -> tuple[Number, Number]:
        return topology.metric(self.ends[0]), topology.metric(self.ends[0] ^ 1)

    def is_said_to_be_routed(self, topology: Topology) -> bool:
        return any(self.addresses) or topology.gives_metric(self.ends[0]) or topology.gives_metric(self.ends[0] ^ 1)


_Test = Callable[[LogicalLink, Adjacency], object]


class LinkMatch(NamedTuple):
    circuit: LogicalLink
    adjacency: Adjacency
    """Turned, if need be, so that its end a is at the circuit's node a."""
    is_sure: bool = True
    """False if the circuit has an adjacency, but it may be a parallel one."""


class AmbiguousLinks(NamedTuple):
    """Parallel links that nothing tells apart, of which only some have an adjacency."""

    circuits: list[LogicalLink]
    n_up: int


def circuits_at(topology: Topology, nodes: list[int]) -> dict[tuple[int, int], list[LogicalLink]]:
    """By their two nodes, the circuits that have an end at any of some nodes."""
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
    """Whether addresses show the two to be one; None if they do not say."""
    ends = zip(circuit.addresses, (adjacency.a, adjacency.b), strict=True)
    # An unnumbered end may have borrowed any address.
    if stated := [ours == end.address for ours, end in ends if ours and end.is_numbered]:
        return any(stated)
    marks = _marks(circuit)
    return any(map(adjacency.subnet.has, marks)) if marks and adjacency.subnet else None


def _marks(circuit: LogicalLink) -> list[str]:
    """Under IS-IS an imported link has no addresses, but its id ends with its subnet's."""
    return [address for address in circuit.addresses if address] or _MARK.findall(circuit.link_id)


def _may_have_no_subnet(topology: Topology, circuit: LogicalLink) -> bool:
    """An unnumbered end's address is its router's id."""
    return all(topology.node_named(mark) in (circuit.a, circuit.b) for mark in _marks(circuit))


def _is_on(topology: Topology, end: int, theirs: AdjacencyEnd) -> bool:
    names = [*topology.port_names(end), *topology.bundles.of(end)]
    if theirs.port and names:
        return canonical_port(theirs.port) in map(canonical_port, names)
    return bool(theirs.ifindex) and theirs.ifindex == topology.ifindexes.item(end)


def match_parallel(
    topology: Topology, circuits: list[LogicalLink], adjacencies: list[Adjacency]
) -> tuple[list[LinkMatch], list[AmbiguousLinks]]:
    """Takes those that it accounts for out of the two lists."""
    if len(circuits) == len(adjacencies) == 1 and by_address(circuits[0], adjacencies[0]) is not False:
        return [LinkMatch(circuits.pop(), adjacencies.pop())], []
    # IS-IS's subnets are matched to adjacencies by cost alone, so an unnumbered link may have been given another's.
    doubted = {each.costs(topology) for each in circuits if each.is_expected and _may_have_no_subnet(topology, each)}

    def same_address(circuit: LogicalLink, adjacency: Adjacency) -> bool | None:
        is_doubted = (adjacency.a.cost, adjacency.b.cost) in doubted
        return by_address(circuit, adjacency._replace(subnet=None) if is_doubted else adjacency)

    def same_port(circuit: LogicalLink, adjacency: Adjacency) -> bool:
        return _is_on(topology, circuit.ends[0], adjacency.a) or _is_on(topology, circuit.ends[0] ^ 1, adjacency.b)

    def same_router_ids(circuit: LogicalLink, adjacency: Adjacency) -> bool:
        return any(circuit.addresses) and set(circuit.addresses) <= {"", adjacency.a.address, adjacency.b.address}

    def same_costs(circuit: LogicalLink, adjacency: Adjacency) -> bool:
        return circuit.costs(topology) == (adjacency.a.cost, adjacency.b.cost)

    proofs: list[_Test] = [same_address, same_port]
    guesses: list[_Test] = [
        lambda circuit, adjacency: same_router_ids(circuit, adjacency) and same_costs(circuit, adjacency),
        same_router_ids,
        lambda circuit, adjacency: same_costs(circuit, adjacency) and circuit.is_said_to_be_routed(topology),
        same_costs,
        lambda circuit, _: circuit.is_said_to_be_routed(topology),
        lambda _, __: True,
    ]
    # Expected links choose first, so one with `lsdb: false` gets an adjacency only by proof, or if none of them fits.
    passes = [*product((True, False), proofs), *product((True, False), guesses)]
    matches, unsure = [], []
    circuits.sort(key=lambda circuit: circuit.costs(topology))
    adjacencies.sort(key=lambda adjacency: (adjacency.a.cost, adjacency.b.cost))
    for is_expected, test in passes:
        if not (candidates := [circuit for circuit in circuits if circuit.is_expected == is_expected]):
            continue
        suitors: dict[tuple[str, ...], list[Adjacency]] = defaultdict(list)
        for each in adjacencies:
            fitting = (one for one in candidates if test(one, each) and same_address(one, each) is not False)
            suitors[tuple(one.link_id for one in fitting)].append(each)
        for ids, theirs in sorted(suitors.items(), key=lambda item: len(item[0])):
            ours = [circuit for circuit in circuits if circuit.link_id in ids]
            if len(theirs) >= len(ours):
                matches += [LinkMatch(one, each, len(theirs) == 1) for one, each in zip(ours, theirs, strict=False)]
            elif is_expected:
                unsure.append(AmbiguousLinks(ours, len(theirs)))
            for circuit in ours:
                circuits.remove(circuit)
            taken = set(map(id, theirs[: len(ours)]))  # Parallel adjacencies may be equal.
            adjacencies[:] = [each for each in adjacencies if id(each) not in taken]
    return matches, unsure
