"""Find the cables and circuits that lie between two interfaces.

NetBox lists each interface's far end, but the path there takes a request of its own, which lasts a tenth of a second.
So the path is walked here, and is accepted only if it ends where NetBox says. Otherwise NetBox is asked to trace it.
"""

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

from resilienced.importers.netbox.client import NetBoxClient, Unavailable
from resilienced.importers.netbox.replies import Cable, FrontPort, Interface, PathEnd, RearPort, RearPosition
from resilienced.support.errors import InputError
from resilienced.support.progress import progress_bar

INTERFACE, FRONT, REAR, CIRCUIT = "dcim.interface", "dcim.frontport", "dcim.rearport", "circuits.circuittermination"
_FEW_TRACES = 10
"""This many traces cost less than reading every port of every patch panel."""

TerminationKey = tuple[str, int]
"""This identifies what a cable is attached to, by its object type and id."""


class CablePath(NamedTuple):
    """A CablePath lists the cables, and the ids of the circuits, that one link runs over."""

    hops: list[list[Cable]]
    """Each hop is one cable, or several that run in parallel, such as a pair of fibres."""
    circuits: list[int]


class CablePaths:
    """This finds cable paths, by walking NetBox's cables locally where it can."""

    def __init__(self, client: NetBoxClient, cables: dict[int, Cable]) -> None:
        self._client, self._cables = client, cables
        self._panels: _PatchPanels | None = None
        self._far_ends: dict[TerminationKey, tuple[Cable, list[TerminationKey]]] = {}
        self._circuit_ends: dict[int, PathEnd] = {}
        for cable in cables.values():
            self._add(cable)
        self._by_side = {(end.circuit.id, end.term_side): end.id for end in self._circuit_ends.values() if end.circuit}

    def _add(self, cable: Cable) -> None:
        sides = cable.a_terminations, cable.b_terminations
        for near, far in (sides, sides[::-1]):
            keys = [(each.object_type, each.object_id) for each in far]
            is_straight = cable.profile.startswith("trunk") and "shuffle" not in cable.profile and len(near) == len(far)
            for at, each in enumerate(near):
                self._far_ends[each.object_type, each.object_id] = cable, [keys[at]] if is_straight else keys
                if each.object_type == CIRCUIT and each.object:
                    self._circuit_ends[each.object_id] = each.object

    def find(self, interfaces: list[Interface]) -> dict[int, CablePath]:
        """Return each interface's path by its id. NetBox must have a complete path for every one."""
        paths = {each.id: self._walk(each) for each in interfaces}
        if sum(path is None for path in paths.values()) > _FEW_TRACES:
            with suppress(Unavailable):
                self._panels = _PatchPanels(self._client)
            paths = {each.id: paths[each.id] or self._walk(each) for each in interfaces}
        unknown = [interface for interface, path in paths.items() if not path]
        with progress_bar("Tracing through NetBox's patch panels") as progress:
            for n_done, interface in enumerate(unknown):
                paths[interface] = self._trace(interface)
                progress(n_done / len(unknown))
        return {interface: path for interface, path in paths.items() if path}

    def _walk(self, interface: Interface) -> CablePath | None:
        """Follow the cables from an interface, or return None if they do not lead to the far end that NetBox gives."""
        if interface.link_peers_type == INTERFACE and interface.cable and interface.cable.id in self._cables:
            return CablePath([[self._cables[interface.cable.id]]], [])
        path, keys, positions = CablePath([], []), [(INTERFACE, interface.id)], list[set[int]]()
        while keys and len(path.hops) <= len(self._cables) and all(key in self._far_ends for key in keys):
            next_hops = [self._far_ends[key] for key in keys]
            path.hops.append(list({cable.id: cable for cable, _ in next_hops}.values()))
            far = sorted({key for _, ends in next_hops for key in ends})
            kinds, ids = {kind for kind, _ in far}, [number for _, number in far]
            if kinds == {INTERFACE}:
                return path if ids == sorted(each.id for each in interface.connected_endpoints or ()) else None
            if kinds == {CIRCUIT}:
                keys = self._across_circuits(ids, path)
            elif self._panels and kinds in ({FRONT}, {REAR}):
                keys = (self._panels.to_rear if FRONT in kinds else self._panels.to_front)(ids, positions)
            else:
                break
        return None

    def _across_circuits(self, ids: list[int], path: CablePath) -> list[TerminationKey]:
        onward = []
        for end in map(self._circuit_ends.get, ids):
            if not end or not end.circuit:
                return []
            path.circuits.append(end.circuit.id)
            onward.append((CIRCUIT, self._by_side.get((end.circuit.id, "Z" if end.term_side == "A" else "A"), 0)))
        return onward

    def _trace(self, interface: int) -> CablePath:
        path = CablePath([], [])
        for near_ends, cable, far_ends in self._client.trace(interface):
            # A trace gives only the first of several parallel cables, but its terminations name them all.
            known = {cable.id: cable} if cable else {}
            ids = [*known, *(end.cable.id for end in near_ends if end.cable)]
            known |= {each: self._cables[each] for each in ids if each in self._cables}
            path.hops.append(list(known.values()))
            path.circuits.extend(end.circuit.id for end in far_ends or () if end.circuit)
        if not path.hops:
            cause = f"interface {interface} lost its cable meanwhile"
            raise InputError.at(self._client.origin, cause, "run this again")
        return path


class _PatchPanels:
    """This maps the front ports of patch panels to their rear ports, and back.

    `positions` is a stack, which holds the positions at which a path entered the trunks that it is still in.
    """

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

    def to_rear(self, fronts: list[int], positions: list[set[int]]) -> list[TerminationKey]:
        rears = [rear for front in fronts for rear in self._rears_of.get(front, ())]
        if any(rear.rear_port in self._trunks for rear in rears):
            positions.append({rear.rear_port_position for rear in rears})
        return [(REAR, rear.rear_port) for rear in rears]

    def to_front(self, rears: list[int], positions: list[set[int]]) -> list[TerminationKey]:
        wanted = {1} if self._trunks.isdisjoint(rears) else positions.pop() if positions else set()
        return [(FRONT, front) for rear in rears for position, front in self._fronts_of[rear] if position in wanted]
