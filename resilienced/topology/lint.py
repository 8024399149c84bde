"""Warn of things in a topology that are valid, but are probably mistakes."""

from collections.abc import Hashable, Iterable, Iterator

from resilienced.support.text import ODD_SPACES, quote
from resilienced.topology.matching import canonical_host, canonical_port
from resilienced.topology.model import SHORTEST_PATH, Topology


def repeats(keys: Iterable[tuple[int, Hashable]]) -> Iterator[tuple[int, int]]:
    """Yield the position of each repeated key, with the position of its first occurrence."""
    seen: dict[Hashable, int] = {}
    for at, key in keys:
        if (first := seen.setdefault(key, at)) != at:
            yield at, first


def lint_warnings(topology: Topology) -> Iterator[str]:
    """Yield a warning for each probable mistake."""
    for group in topology.group_names:
        if "," in group:
            yield f"{quote(group)} is one group; if it is several, write them as a list, like [duct-1, duct-2]"
    for node in topology.nodes:
        if node != node.strip(ODD_SPACES):
            yield f"node {quote(node)} starts or ends with a no-break or invisible space; remove it"
    if topology.no_transit and not topology.routing:
        yield f'transit: false affects only paths and detours; add "routing: {SHORTEST_PATH}", or remove it'
    yield from _nodes_sharing_a_name(topology)
    yield from _ports_spelt_two_ways(topology)


def _nodes_sharing_a_name(topology: Topology) -> Iterator[str]:
    hosts = [*topology.nodes, *topology.aliases]
    owners = [*range(len(topology.nodes)), *topology.alias_node.tolist()]
    for at, first in repeats(enumerate(canonical_host(host)[0] for host in hosts)):
        if owners[at] != owners[first]:
            nodes = " and ".join(quote(hosts[owners[each]]) for each in (first, at))
            yield f"nodes {nodes} both answer to {quote(hosts[at])}; if they are two devices, keep it for one of them"


def _ports_spelt_two_ways(topology: Topology) -> Iterator[str]:
    """Warn of ports whose names differ only in spelling. The reader has refused exact repeats."""
    if not len(topology.ports.filled()):
        return
    ports = [*topology.ports, *topology.other_ports.texts]
    canonical = {port: canonical_port(port) for port in set(ports) if port}
    if len(set(canonical.values())) == len(canonical):
        return
    end_nodes = topology.end_nodes().tolist()
    ends = [*range(len(end_nodes)), *topology.other_ports.ends.tolist()]
    for at, first in repeats((at, (end_nodes[ends[at]], canonical[port])) for at, port in enumerate(ports) if port):
        if ends[at] != ends[first]:
            links = " and ".join(quote(topology.ids[ends[each] // 2]) for each in (first, at))
            yield (
                f"{quote(ports[first])} and {quote(ports[at])} of {quote(topology.nodes[end_nodes[ends[at]]])} look "
                f"like one port, with links {links}; if it is, correct one of them"
            )
