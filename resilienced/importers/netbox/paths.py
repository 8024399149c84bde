"""The cables and circuits that lie between two interfaces.

NetBox gives each interface's far end, but the way there only by a request of its own, which takes a tenth of a second.
So the way is walked here, and believed only if it arrives where NetBox says. Otherwise NetBox is asked.
"""

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

from resilienced.importers.netbox.client import NetBoxClient, Unavailable
from resilienced.importers.netbox.replies import Cable, FrontPort, Interface, PathEnd, RearPort, RearPosition
from resilienced.support.errors import InputError
from resilienced.support.progress import progress_bar

INTERFACE, FRONT, REAR, CIRCUIT = "dcim.interface", "dcim.frontport", "dcim.rearport", "circuits.circuittermination"
FEW_TRACES = 10
"""So many cost less than reading every port of every patch panel."""

Plug = tuple[str, int]
"""An object's type and id."""


class CablePath(NamedTuple):
    hops: list[list[Cable]]
    """Each is one cable, or those that run side by side, such as a pair of fibres."""
    circuits: list[int]


class CablePaths:
    def __init__(self, client: NetBoxClient, cables: dict[int, Cable]) -> None:
        self._client, self._cables = client, cables
        self._panels: _Panels | None = None
        self._far_ends: dict[Plug, tuple[Cable, list[Plug]]] = {}
        self._circuit_ends: dict[int, PathEnd] = {}
        for cable in cables.values():
            self._add(cable)
        self._by_side = {(end.circuit.id, end.term_side): end.id for end in self._circuit_ends.values() if end.circuit}

    def _add(self, cable: Cable) -> None:
        sides = cable.a_terminations, cable.b_terminations
        for near, far in (sides, sides[::-1]):
            plugs = [(each.object_type, each.object_id) for each in far]
            is_straight = cable.profile.startswith("trunk") and "shuffle" not in cable.profile and len(near) == len(far)
            for at, each in enumerate(near):
                self._far_ends[each.object_type, each.object_id] = cable, [plugs[at]] if is_straight else plugs
                if each.object_type == CIRCUIT and each.object:
                    self._circuit_ends[each.object_id] = each.object

    def ways(self, interfaces: list[Interface]) -> dict[int, CablePath]:
        """By the id of each of some interfaces whose paths are complete."""
        ways = {each.id: self._walk(each) for each in interfaces}
        if sum(way is None for way in ways.values()) > FEW_TRACES:
            with suppress(Unavailable):
                self._panels = _Panels(self._client)
            ways = {each.id: ways[each.id] or self._walk(each) for each in interfaces}
        unknown = [interface for interface, way in ways.items() if not way]
        with progress_bar("Tracing through NetBox's patch panels") as progress:
            for n_done, interface in enumerate(unknown):
                ways[interface] = self._ask(interface)
                progress(n_done / len(unknown))
        return {interface: way for interface, way in ways.items() if way}

    def _walk(self, interface: Interface) -> CablePath | None:
        if interface.link_peers_type == INTERFACE and interface.cable and interface.cable.id in self._cables:
            return CablePath([[self._cables[interface.cable.id]]], [])
        way, plugs, positions = CablePath([], []), [(INTERFACE, interface.id)], list[set[int]]()
        while plugs and len(way.hops) <= len(self._cables) and all(plug in self._far_ends for plug in plugs):
            leads = [self._far_ends[plug] for plug in plugs]
            way.hops.append(list({cable.id: cable for cable, _ in leads}.values()))
            far = sorted({plug for _, ends in leads for plug in ends})
            kinds, ids = {kind for kind, _ in far}, [number for _, number in far]
            if kinds == {INTERFACE}:
                return way if ids == sorted(each.id for each in interface.connected_endpoints or ()) else None
            if kinds == {CIRCUIT}:
                plugs = self._across_circuits(ids, way)
            elif self._panels and kinds in ({FRONT}, {REAR}):
                plugs = (self._panels.to_rear if FRONT in kinds else self._panels.to_front)(ids, positions)
            else:
                break
        return None

    def _across_circuits(self, ids: list[int], way: CablePath) -> list[Plug]:
        onward = []
        for end in map(self._circuit_ends.get, ids):
            if not end or not end.circuit:
                return []
            way.circuits.append(end.circuit.id)
            onward.append((CIRCUIT, self._by_side.get((end.circuit.id, "Z" if end.term_side == "A" else "A"), 0)))
        return onward

    def _ask(self, interface: int) -> CablePath:
        way = CablePath([], [])
        for near_ends, cable, far_ends in self._client.trace(interface):
            # Of cables side by side, a trace has only the first, but its ends name them all.
            known = {cable.id: cable} if cable else {}
            ids = [*known, *(end.cable.id for end in near_ends if end.cable)]
            known |= {each: self._cables[each] for each in ids if each in self._cables}
            way.hops.append(list(known.values()))
            way.circuits.extend(end.circuit.id for end in far_ends or () if end.circuit)
        if not way.hops:
            raise InputError(f"{self._client.origin}: interface {interface} lost its cable meanwhile; run this again")
        return way


class _Panels:
    """`positions` is a stack, of the positions at which the trunks that are being followed were entered."""

    def __init__(self, client: NetBoxClient) -> None:
        self._rears_of: dict[int, list[RearPosition]] = {}
        self._fronts_of: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for port in client.all("dcim/front-ports", FrontPort, {"cabled": ["true"]}).values():
            rears = self._rears_of[port.id] = port.rear_ports
            if port.rear_port:
                rears.append(RearPosition(rear_port=port.rear_port.id, rear_port_position=port.rear_port_position))
            for rear in rears:
                self._fronts_of[rear.rear_port].append((rear.rear_port_position, port.id))
        rear_ports = client.all("dcim/rear-ports", RearPort, {"cabled": ["true"]}).values()
        self._trunks = {port.id for port in rear_ports if port.positions > 1}

    def to_rear(self, fronts: list[int], positions: list[set[int]]) -> list[Plug]:
        rears = [rear for front in fronts for rear in self._rears_of.get(front, ())]
        if any(rear.rear_port in self._trunks for rear in rears):
            positions.append({rear.rear_port_position for rear in rears})
        return [(REAR, rear.rear_port) for rear in rears]

    def to_front(self, rears: list[int], positions: list[set[int]]) -> list[Plug]:
        wanted = {1} if self._trunks.isdisjoint(rears) else positions.pop() if positions else set()
        return [(FRONT, front) for rear in rears for position, front in self._fronts_of[rear] if position in wanted]
