"""Trace a list of cables into links between devices, through breakouts, patch panels and circuits."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from resilienced.importers.formats.unsupported_formats import BY_NETBOX_API
from resilienced.importers.network import ImportedLink, ImportedNetwork, in_words, pick, plain
from resilienced.importers.numbers import as_metres
from resilienced.importers.srlg import SharedResource, Traced, assign_srlgs, bundle_breakouts
from resilienced.importers.tabular.columns import Columns
from resilienced.importers.tabular.patch_panels import CIRCUIT, FRONT, PORT, REAR, CableEnd, Panel
from resilienced.support.text import count, listing, quote

_TERMINATION = re.compile(r"(.+): Termination ([AZ])")
_SIDE_IN_NAME = re.compile(r"\b(?:(front)|rear)(?![a-z])", re.IGNORECASE)
_PANEL_PORT = re.compile(r"(port|lc|sc|mpo|[a-df-z])?[ _-]?[0-9]+", re.IGNORECASE)


class _Leg(NamedTuple):
    """A leg is a plain cable, or one branch of a cable that has several terminations."""

    cable: ImportedLink
    a: CableEnd
    b: CableEnd


class CableTracer:
    """A CableTracer collects the rows of a list as cables, and joins them into the network's links."""

    def __init__(self, network: ImportedNetwork, columns: Columns) -> None:
        self._network, self._columns = network, columns
        self._is_typed = bool(columns.end_types[0])
        self.in_service: list[ImportedLink] = []
        self.idle: list[ImportedLink] = []
        """These cables are not in service. They carry nothing, but still show which ports a patch panel has."""
        self._connections: dict[CableEnd, list[tuple[_Leg, CableEnd]]] = defaultdict(list)
        self._panels: dict[str, Panel] = {}

    def trace(self) -> None:
        """Set the network's links. Unless the list has port types or is NetBox's export, each cable is one link."""
        network, columns = self._network, self._columns
        self._qualify_shared_names()
        if not (self._is_typed or columns.is_netbox_export):
            network.links = self.in_service
            return
        legs = [leg for cable in self.in_service for leg in self._legs(cable)]
        n_in_service = len(legs)
        legs += [leg for cable in self.idle for leg in self._legs(cable, is_idle=True)]
        if not self._is_typed:
            legs = _infer_panels(legs)
            network.warnings.append(
                "NetBox's export does not say which cables are for consoles or power, nor which devices are patch "
                f"panels, so a link here may seem protected when it is not; its API does: {BY_NETBOX_API}"
            )
        self._panels = _panels_of(legs)
        self._join(legs[:n_in_service])
        if any(end.kind == CIRCUIT for end in self._connections):
            network.warnings.append(
                "a list of cables does not say whether a circuit is in service, so all are taken to be; "
                f"use: {BY_NETBOX_API}"
            )

    def _qualify_shared_names(self) -> None:
        """Add the site to the name of each device that occurs in several sites, as NetBox allows.

        In a list that is not NetBox's export, that could equally be a mistake, so it only gets a warning.
        """
        a_site, b_site = self._columns.sites
        if not a_site or not b_site:
            return
        sites = defaultdict(set)
        for cable in self.in_service:
            for device, site in ((cable.a, cable.attributes.get(a_site)), (cable.b, cable.attributes.get(b_site))):
                if device and site and "," not in site:
                    sites[device].add(site.lower())
        shared = {device for device in sites if len(sites[device]) > 1}
        if shared and not self._columns.is_netbox_export:
            names = listing(sorted(shared), limit=3)
            self._network.warnings.append(f"{names}: one node, though in several sites; rename it if it is several")
            return
        for cable in self.in_service + self.idle if shared else ():
            cable.a += f"-{cable.attributes[a_site]}" if cable.a in shared else ""
            cable.b += f"-{cable.attributes[b_site]}" if cable.b in shared else ""
        for device in sorted(shared):
            self._network.tally("name", "of devices in several sites given the site's as well", device)

    def _legs(self, cable: ImportedLink, is_idle: bool = False) -> list[_Leg]:
        a_type, b_type = (cable.attributes.get(name or "", "") for name in self._columns.end_types)
        a, b = self._endpoints(cable.a, cable.a_port, a_type), self._endpoints(cable.b, cable.b_port, b_type)
        if a and b and (len(a) == len(b) or 1 in (len(a), len(b))):
            return [_Leg(cable, a[at % len(a)], b[at % len(b)]) for at in range(max(len(a), len(b)))]
        if not is_idle:
            self._network.skip("unevenly split cable" if a and b else "one-ended link", cable.where)
        return []

    def _endpoints(self, devices: str, ports: str, port_type: str) -> list[CableEnd]:
        """Return the terminations on one side of a cable. NetBox's export joins several with commas."""
        names = ports.split(",") if self._columns.is_netbox_export else [ports]
        if not devices or "circuit" in plain(port_type):
            sides = [_TERMINATION.fullmatch(name.strip()) for name in names]
            return [CableEnd(CIRCUIT, side[1], side[2]) for side in sides if side]
        owners = devices.split(",") if devices.count(",") == len(names) - 1 else [devices] * len(names)
        kind = FRONT if "frontport" in plain(port_type) else REAR if "rearport" in plain(port_type) else PORT
        return [CableEnd(kind, owner.strip(), name.strip()) for owner, name in zip(owners, names, strict=True)]

    def _join(self, legs: list[_Leg]) -> None:
        network = self._network
        for leg in legs:
            for near, far in ((leg.a, leg.b), (leg.b, leg.a)):
                if near.kind != PORT:
                    self._connect(near, leg, far)
        links: dict[object, Traced] = {}
        used: set[str] = set()
        for leg in legs:
            if leg.a.kind == leg.b.kind == PORT:
                links[len(links)] = self._link(leg.a, leg.b, [leg]), [self._resource(leg.cable)]
                used.add(leg.cable.where)
                continue
            start, far = (leg.a, leg.b) if leg.a.kind == PORT else (leg.b, leg.a)
            if start.kind == PORT and (found := self._follow_both_ways(start, leg, far)):
                end, path = found
                _, resources = links.setdefault(frozenset((start, end)), (self._link(start, end, path), []))
                resources += [self._resource(each.cable) for each in path]
                resources += [SharedResource("circuit", name, name) for name in _circuits(path)]
                used.update(each.cable.where for each in path)
        assign_srlgs(list(links.values()))
        network.links = [link for link, _ in links.values()]
        bundle_breakouts(network, list(links.values()))
        self._report_traced(legs, used)

    def _connect(self, near: CableEnd, leg: _Leg, far: CableEnd) -> None:
        connections = self._connections[near]
        if not connections or connections[0][0].cable is leg.cable:
            connections.append((leg, far))
        elif connections[0][1] != far:
            first = self._network.origin + connections[0][0].cable.where
            cause = f"{quote(near.name)} of {quote(near.owner)} is also used at {first}"
            raise self._network.error(leg.cable.where, cause, "a port has one cable, so correct one of them")

    def _follow(self, leg: _Leg, end: CableEnd) -> tuple[CableEnd, list[_Leg]] | None:
        """Follow a leg from its far end to a device's port. Return that port and the legs taken, or None."""
        path, positions = [leg], list[str]()
        while end.kind != PORT and len(path) <= len(self._connections):
            if end.kind == CIRCUIT:
                onward: CableEnd | None = end._replace(name="Z" if end.name == "A" else "A")
            else:
                onward = self._panels[end.owner].through(end, positions)
            if not onward or len(self._connections.get(onward, ())) != 1:
                return None
            [(leg, end)] = self._connections[onward]
            path.append(leg)
        return (end, path) if end.kind == PORT else None

    def _follow_both_ways(self, start: CableEnd, leg: _Leg, far: CableEnd) -> tuple[CableEnd, list[_Leg]] | None:
        """Follow a leg as `_follow` does, but return None unless the path back leads to `start`."""
        if not (found := self._follow(leg, far)):
            return None
        end, path = found
        back = self._follow(path[-1], path[-1].a if path[-1].b == end else path[-1].b)
        return found if back and back[0] == start else None

    def _link(self, a: CableEnd, b: CableEnd, path: list[_Leg]) -> ImportedLink:
        cables = [leg.cable for leg in path]
        link = replace(cables[0], a=a.owner, b=b.owner, a_port=a.name, b_port=b.name, details={})
        link.groups = [group for cable in cables for group in cable.groups]
        if len(cables) > 1:
            link.id = ""
            link.state = next((cable.state for cable in cables if cable.state not in ("", "up")), "")
            link.attributes = _in_common(cables)
            if circuits := _circuits(path):
                link.details["description"] = f"circuit {', '.join(circuits)}"
            elif (name := pick(link.attributes, ["length"])) and (metres := _total_length(cables, name)):
                link.attributes[name] = f"{metres} m"
        return link

    def _resource(self, cable: ImportedLink) -> SharedResource:
        label = cable.attributes.get(pick(cable.attributes, ["label"]) or "", "")
        number = cable.id or cable.where[1:]
        return SharedResource("cable", number, label or f"cable-{number}")

    def _report_traced(self, legs: list[_Leg], used: set[str]) -> None:
        network = self._network
        passing = {leg.cable.where: None for leg in legs if {leg.a.kind, leg.b.kind} != {PORT}}
        for where in passing:
            if where in used:
                network.tally("cable", "through patch panels or circuits joined into links", in_words(where))
        if lost := [in_words(where) for where in passing if where not in used]:
            network.warnings.append(
                f"{count(len(lost), 'cable')} skipped ({listing(lost, limit=3)}), since the way through a patch panel "
                "or circuit ends or cannot be told, so links may be missing; "
                f"NetBox's API knows the way: {BY_NETBOX_API}"
            )


def _panels_of(legs: list[_Leg]) -> dict[str, Panel]:
    ports_of = defaultdict(list)
    for end in dict.fromkeys(end for leg in legs for end in (leg.a, leg.b) if end.kind in (FRONT, REAR)):
        ports_of[end.owner].append(end)
    return {device: Panel(ports) for device, ports in ports_of.items()}


def _circuits(path: list[_Leg]) -> list[str]:
    return list(dict.fromkeys(end.owner for leg in path for end in leg[1:] if end.kind == CIRCUIT))


def _in_common(cables: list[ImportedLink]) -> dict[str, str]:
    """Return the attributes on which all cables that have them agree. No cable's length is that of the path."""
    values = {name: {cable.attributes[name] for cable in cables} - {""} for name in cables[0].attributes}
    return {name: each.pop() if len(each) == 1 and plain(name) != "length" else "" for name, each in values.items()}


def _total_length(cables: list[ImportedLink], name: str) -> str:
    unit = pick(cables[0].attributes, ["lengthunit"]) or ""
    with suppress(ValueError):
        metres = [as_metres(cable.attributes[name], ".", cable.attributes.get(unit, "")) for cable in cables]
        return f"{sum(map(Decimal, metres), Decimal()):f}"
    return ""


def _infer_panels(legs: list[_Leg]) -> list[_Leg]:
    """Mark the front and rear ports of patch panels, in a list that has no port types.

    A panel is recognized by ports called front and rear, or by a numbered port that has two cables.
    """
    peers: dict[CableEnd, set[CableEnd]] = defaultdict(set)
    cables: dict[CableEnd, set[str]] = defaultdict(set)
    for leg in legs:
        for near, far in ((leg.a, leg.b), (leg.b, leg.a)):
            peers[near].add(far)
            cables[near].add(leg.cable.where)
    ports = [end for end in peers if end.kind == PORT]
    doubled = {end for end in ports if len(cables[end]) == 2 <= len(peers[end])}
    panels = {end.owner for end in doubled if _PANEL_PORT.fullmatch(end.name)}
    sides = {(end.owner, bool(word[1])) for end in ports if (word := _SIDE_IN_NAME.search(end.name))}
    panels |= {owner for owner, is_front in sides if (owner, not is_front) in sides}
    n_seen = Counter[CableEnd]()

    def classified(near: CableEnd, far: CableEnd) -> CableEnd:
        if near.kind != PORT or near.owner not in panels:
            return near
        if word := _SIDE_IN_NAME.search(near.name):
            return near._replace(kind=FRONT if word[1] else REAR)
        n_seen[near] += 1
        are_alike = near in doubled and len({peer.owner in panels for peer in peers[near]}) == 1
        is_rear = n_seen[near] > 1 if are_alike else far.owner in panels
        return near._replace(kind=REAR if is_rear else FRONT)

    return [_Leg(leg.cable, classified(leg.a, leg.b), classified(leg.b, leg.a)) for leg in legs]
