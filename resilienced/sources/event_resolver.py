"""Resolve a device's event to the links that it is about. An ambiguous event is refused, and never guessed at."""

from typing import NamedTuple

from resilienced.monitor.observations import Observation
from resilienced.sources.events import PortEvent
from resilienced.sources.relay_detection import RelayDetector
from resilienced.support.errors import NotFound
from resilienced.support.text import listing, quote
from resilienced.topology.matching import InterfaceEnds
from resilienced.topology.model import Topology


class _Neighbour(NamedTuple):
    """The other router of an adjacency, as found in the topology."""

    nodes: set[int]
    """There are several only if they share the address, as they may a link-local one."""
    ends: list[int]
    """These ends have the address that the event gave. The list is empty if the router was found by name."""


def resolve_event(
    topology: Topology, event: PortEvent, relay_detector: RelayDetector, source: str
) -> list[Observation]:
    """Return an observation for each link that the event is about. Raises NotFound, with the cause and remedy."""
    if event.link_id:
        link = topology.link(event.link_id)
        return [
            Observation(link, event.down, source, None, event.at_s, signal=event.signal, confirms_s=event.confirms_s)
        ]
    node = relay_detector.find(topology, event)
    if event.signal == "adjacency":
        return _resolve_adjacency(topology, node, event, source)
    return _observations(_named_interface(topology, node, event), event, source)


def _observations(interface: InterfaceEnds, event: PortEvent, source: str, observer: str = "") -> list[Observation]:
    # A LAG that is up does not show that any one member is up.
    confirms_s = 0 if interface.is_bundle and not event.down else event.confirms_s
    return [
        Observation(
            end // 2,
            event.down,
            source,
            end % 2,
            event.at_s,
            signal=event.signal,
            bundle=interface.is_bundle,
            observer=observer,
            confirms_s=confirms_s,
        )
        for end in interface.ends
    ]


def _named_interface(topology: Topology, node: int, event: PortEvent) -> InterfaceEnds:
    return topology.find_port.interface(node, event.ports, event.ifindex, event.exact)


def _resolve_adjacency(topology: Topology, node: int, event: PortEvent, source: str) -> list[Observation]:
    neighbour = _find_neighbour(topology, event)
    try:
        own = _named_interface(topology, node, event)
    except NotFound:
        if not event.neighbours or (event.ports and not neighbour):
            raise
        own = _interface_towards(topology, node, neighbour, event)
    far_node = topology.node_at(own.ends[0] ^ 1)
    is_lag_member = not own.is_bundle and topology.bundles.first(own.ends[0])
    if far_node in topology.segments and not is_lag_member:
        return _resolve_on_segment(topology, own, neighbour, event, source)
    if neighbour and far_node not in topology.segments:
        ends = [end for end in own.ends if topology.node_at(end ^ 1) in neighbour.nodes]
        if not ends:
            raise NotFound(
                f"{_name(topology, node)} tells of {quote(event.neighbours[0])}, but that port leads to "
                f"{_name(topology, far_node)}; if that is a LAN, give it kind: segment, or else correct the link"
            )
        own = InterfaceEnds(ends, own.is_bundle)
    return _observations(own, event, source)


def _resolve_on_segment(
    topology: Topology, own: InterfaceEnds, neighbour: _Neighbour | None, event: PortEvent, source: str
) -> list[Observation]:
    """Resolve an adjacency on a LAN. An up covers both routers' links, and a down is attributed to the neighbour's."""
    node, segment = topology.node_at(own.ends[0]), topology.node_at(own.ends[0] ^ 1)
    ends = [end ^ 1 for end in topology.ends_at(segment) if topology.node_at(end ^ 1) != node]
    ends = [end for end in ends if neighbour and topology.node_at(end) in neighbour.nodes]
    theirs = _one_interface(topology, [end for end in ends if neighbour and end in neighbour.ends] or ends)
    if not event.down:
        return _observations(own, event, source) + (_observations(theirs, event, source) if theirs else [])
    if event.port_was_lost:
        return []
    if not theirs:
        who = quote(event.neighbours[0]) if event.neighbours else "a neighbour that it does not name"
        raise NotFound(
            f"{_name(topology, node)} lost {who} on segment {_name(topology, segment)}, and no one link there is "
            "known to be that neighbour's; give the link its address, or the node its router id as an alias"
        )
    return _observations(theirs, event, source, observer=topology.nodes[node])


def _find_neighbour(topology: Topology, event: PortEvent) -> _Neighbour | None:
    for name in event.neighbours:
        if ends := topology.find_address(name):
            return _Neighbour(set(map(topology.node_at, ends)), ends)
        if (node := topology.node_named(name)) is not None:
            return _Neighbour({node}, [])
    return None


def _interface_towards(topology: Topology, node: int, neighbour: _Neighbour | None, event: PortEvent) -> InterfaceEnds:
    """Return the node's interface to a neighbour, direct or over a segment. Raises NotFound unless just one fits."""
    who = " or ".join(map(quote, event.neighbours))
    if not neighbour:
        raise NotFound(f"no neighbour {who}; set a_address or b_address on its link, or give its node that alias")
    theirs = neighbour.ends or [end for each in neighbour.nodes for end in topology.ends_at(each)]
    if not neighbour.ends and len(event.neighbours) > 1:  # The topology lacks its interface's address.
        theirs = [end for end in theirs if not topology.addresses.first(end)]
    ends = [end ^ 1 for end in theirs if topology.node_at(end ^ 1) == node]
    for segment in topology.segments.intersection(topology.node_at(end ^ 1) for end in theirs):
        ends += [end ^ 1 for end in topology.ends_at(segment) if topology.node_at(end ^ 1) == node]
    if event.ports:  # The topology lacks this port, so only an end with no port name can be it.
        ends = [end for end in ends if not topology.ports[end]]
    if event.own_address:
        addressed = set(topology.find_address(event.own_address)).intersection(ends)
        ends = sorted(addressed) or [end for end in ends if not topology.addresses.first(end)]
    if interface := _one_interface(topology, ends):
        return interface
    name = _name(topology, node)
    if ends:
        links = listing([quote(topology.ids[end // 2]) for end in ends])
        raise NotFound(f"{name} could reach {who} by any of {links}; give each its ports, addresses or ifIndexes")
    on = f" on port {quote(event.ports[0])}" if event.ports else ""
    raise NotFound(f"node {name} has no link to {who}{on}; if it should, give the link that port or address")


def _one_interface(topology: Topology, ends: list[int]) -> InterfaceEnds | None:
    """Return the one port or LAG that the ends amount to, or None. Routers peer over a LAG, never over its members."""
    bundles = {(topology.node_at(end), topology.bundles.first(end)) for end in ends}
    far_bundles = {(topology.node_at(end ^ 1), topology.bundles.first(end ^ 1)) for end in ends}
    for side, named in enumerate((bundles, far_bundles)):
        if len(named) == 1 and (bundle := min(named))[1]:
            members = [end ^ side for end in topology.find_port.members(bundle[0], [bundle[1]])]
            pair = topology.node_at(ends[0]), topology.node_at(ends[0] ^ 1)
            members = [end for end in members if (topology.node_at(end), topology.node_at(end ^ 1)) == pair]
            return InterfaceEnds(members, is_bundle=True)
    return InterfaceEnds(ends) if len(ends) == 1 else None


def _name(topology: Topology, node: int) -> str:
    return quote(topology.nodes[node])
