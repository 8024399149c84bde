"""From a list of cables to links between devices, through breakouts, patch panels and circuits."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from resilienced.importers.formats.unsupported_formats import BY_NETBOX_API
from resilienced.importers.network import ImportedLink, ImportedNetwork, in_words, pick, plain
from resilienced.importers.numbers import as_metres
from resilienced.importers.srlg import SharedResource, group_by_parts, share_ports
from resilienced.importers.tabular.columns import Columns
from resilienced.importers.tabular.patch_panels import CIRCUIT, FRONT, PORT, REAR, Panel, Plug
from resilienced.support.errors import InputError
from resilienced.support.text import count, listing, quote

_TERMINATION = re.compile(r"(.+): Termination ([AZ])")
_SIDE_IN_NAME = re.compile(r"\b(?:(front)|rear)(?![a-z])", re.IGNORECASE)
_PANEL_PORT = re.compile(r"(port|lc|sc|mpo|[a-df-z])?[ _-]?[0-9]+", re.IGNORECASE)


class _Lane(NamedTuple):
    """A cable, or one leg of a cable that has several."""

    cable: ImportedLink
    a: Plug
    b: Plug


class Cables:
    def __init__(self, network: ImportedNetwork, columns: Columns) -> None:
        self._network, self._columns = network, columns
        self._is_typed = bool(columns.end_types[0])
        self._cables: list[ImportedLink] = []
        self._idle: list[ImportedLink] = []
        self._leads: dict[Plug, list[tuple[_Lane, Plug]]] = defaultdict(list)
        self._panels: dict[str, Panel] = {}

    def add(self, cable: ImportedLink) -> None:
        self._cables.append(cable)

    def add_idle(self, cable: ImportedLink) -> None:
        """One that is not in service carries nothing, but still shows which ports a panel has."""
        self._idle.append(cable)

    def trace(self) -> None:
        """Give the network its links."""
        network, columns = self._network, self._columns
        self._tell_namesakes_apart()
        if not (self._is_typed or columns.is_netbox_export):
            network.links = self._cables
            return
        lanes = [lane for cable in self._cables for lane in self._lanes(cable)]
        n_in_service = len(lanes)
        lanes += [lane for cable in self._idle for lane in self._lanes(cable, is_idle=True)]
        if not self._is_typed:
            lanes = _with_panels_told(lanes)
            network.warnings.append(
                "NetBox's export does not say which cables are for consoles or power, nor which devices are patch "
                f"panels, so a link here may seem protected when it is not; its API does: {BY_NETBOX_API}"
            )
        self._panels = _panels_of(lanes)
        self._join(lanes[:n_in_service])
        if any(plug.kind == CIRCUIT for plug in self._leads):
            network.warnings.append(
                "a list of cables does not say whether a circuit is in service, so all are taken to be; "
                f"use: {BY_NETBOX_API}"
            )

    def _tell_namesakes_apart(self) -> None:
        """NetBox allows one name in several sites. In other lists that may as well be a slip."""
        a_site, b_site = self._columns.sites
        if not a_site or not b_site:
            return
        sites = defaultdict(set)
        for cable in self._cables:
            for device, site in ((cable.a, cable.attributes.get(a_site)), (cable.b, cable.attributes.get(b_site))):
                if device and site and "," not in site:
                    sites[device].add(site.lower())
        namesakes = {device for device in sites if len(sites[device]) > 1}
        if namesakes and not self._columns.is_netbox_export:
            names = listing(sorted(namesakes), most=3)
            self._network.warnings.append(f"{names}: one node, though in several sites; rename it if it is several")
            return
        for cable in self._cables + self._idle if namesakes else ():
            cable.a += f"-{cable.attributes[a_site]}" if cable.a in namesakes else ""
            cable.b += f"-{cable.attributes[b_site]}" if cable.b in namesakes else ""
        for device in sorted(namesakes):
            self._network.tally("name", "of devices in several sites given the site's as well", device)

    def _lanes(self, cable: ImportedLink, is_idle: bool = False) -> list[_Lane]:
        a_type, b_type = (cable.attributes.get(name or "", "") for name in self._columns.end_types)
        a, b = self._plugs(cable.a, cable.a_port, a_type), self._plugs(cable.b, cable.b_port, b_type)
        if a and b and (len(a) == len(b) or 1 in (len(a), len(b))):
            return [_Lane(cable, a[at % len(a)], b[at % len(b)]) for at in range(max(len(a), len(b)))]
        if not is_idle:
            self._network.skip("unevenly split cable" if a and b else "one-ended link", cable.where)
        return []

    def _plugs(self, devices: str, ports: str, port_type: str) -> list[Plug]:
        """NetBox's export joins several with commas."""
        names = ports.split(",") if self._columns.is_netbox_export else [ports]
        if not devices or "circuit" in plain(port_type):
            sides = [_TERMINATION.fullmatch(name.strip()) for name in names]
            return [Plug(CIRCUIT, side[1], side[2]) for side in sides if side]
        owners = devices.split(",") if devices.count(",") == len(names) - 1 else [devices] * len(names)
        kind = FRONT if "frontport" in plain(port_type) else REAR if "rearport" in plain(port_type) else PORT
        return [Plug(kind, owner.strip(), name.strip()) for owner, name in zip(owners, names, strict=True)]

    def _join(self, lanes: list[_Lane]) -> None:
        network = self._network
        for lane in lanes:
            for near, far in ((lane.a, lane.b), (lane.b, lane.a)):
                if near.kind != PORT:
                    self._lead(near, lane, far)
        links: dict[object, tuple[ImportedLink, list[SharedResource]]] = {}
        used: set[str] = set()
        for lane in lanes:
            if lane.a.kind == lane.b.kind == PORT:
                links[len(links)] = self._link(lane.a, lane.b, [lane]), [self._part(lane.cable)]
                used.add(lane.cable.where)
                continue
            start, far = (lane.a, lane.b) if lane.a.kind == PORT else (lane.b, lane.a)
            if start.kind == PORT and (found := self._both_ways(start, lane, far)):
                end, path = found
                _, parts = links.setdefault(frozenset((start, end)), (self._link(start, end, path), []))
                parts += [self._part(each.cable) for each in path]
                parts += [SharedResource("circuit", name, name) for name in _circuits(path)]
                used.update(each.cable.where for each in path)
        group_by_parts(list(links.values()))
        network.links = [link for link, _ in links.values()]
        share_ports(network, list(links.values()))
        self._account(lanes, used)

    def _lead(self, near: Plug, lane: _Lane, far: Plug) -> None:
        leads = self._leads[near]
        if leads and leads[0][0].cable is not lane.cable:
            origin, first = self._network.origin, leads[0][0].cable
            if leads[0][1] != far:
                raise InputError(
                    f"{origin}{lane.cable.where}: {quote(near.name)} of {quote(near.owner)} is also used at "
                    f"{origin}{first.where}; a port has one cable, so correct one of them"
                )
        else:
            leads.append((lane, far))

    def _follow(self, lane: _Lane, plug: Plug) -> tuple[Plug, list[_Lane]] | None:
        """The device's port that is reached by way of a lane and its far plug, and the lanes taken."""
        path, positions = [lane], list[str]()
        while plug.kind != PORT and len(path) <= len(self._leads):
            if plug.kind == CIRCUIT:
                onward: Plug | None = plug._replace(name="Z" if plug.name == "A" else "A")
            else:
                onward = self._panels[plug.owner].through(plug, positions)
            if not onward or len(self._leads.get(onward, ())) != 1:
                return None
            [(lane, plug)] = self._leads[onward]
            path.append(lane)
        return (plug, path) if plug.kind == PORT else None

    def _both_ways(self, start: Plug, lane: _Lane, far: Plug) -> tuple[Plug, list[_Lane]] | None:
        """As `_follow`, but only if the way back leads to the start."""
        if not (found := self._follow(lane, far)):
            return None
        end, path = found
        back = self._follow(path[-1], path[-1].a if path[-1].b == end else path[-1].b)
        return found if back and back[0] == start else None

    def _link(self, a: Plug, b: Plug, path: list[_Lane]) -> ImportedLink:
        cables = [lane.cable for lane in path]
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

    def _part(self, cable: ImportedLink) -> SharedResource:
        label = cable.attributes.get(pick(cable.attributes, ["label"]) or "", "")
        number = cable.id or cable.where[1:]
        return SharedResource("cable", number, label or f"cable-{number}")

    def _account(self, lanes: list[_Lane], used: set[str]) -> None:
        network = self._network
        passing = {lane.cable.where: None for lane in lanes if {lane.a.kind, lane.b.kind} != {PORT}}
        for where in passing:
            if where in used:
                network.tally("cable", "through patch panels or circuits joined into links", in_words(where))
        if lost := [in_words(where) for where in passing if where not in used]:
            network.warnings.append(
                f"{count(len(lost), 'cable')} skipped ({listing(lost, most=3)}), since the way through a patch panel "
                "or circuit ends or cannot be told, so links may be missing; "
                f"NetBox's API knows the way: {BY_NETBOX_API}"
            )


def _panels_of(lanes: list[_Lane]) -> dict[str, Panel]:
    plugs_of = defaultdict(list)
    for plug in dict.fromkeys(plug for lane in lanes for plug in (lane.a, lane.b) if plug.kind in (FRONT, REAR)):
        plugs_of[plug.owner].append(plug)
    return {device: Panel(plugs) for device, plugs in plugs_of.items()}


def _circuits(path: list[_Lane]) -> list[str]:
    return list(dict.fromkeys(plug.owner for lane in path for plug in lane[1:] if plug.kind == CIRCUIT))


def _in_common(cables: list[ImportedLink]) -> dict[str, str]:
    """The attributes on which those that have them agree. A part's length is not the whole's."""
    values = {name: {cable.attributes[name] for cable in cables} - {""} for name in cables[0].attributes}
    return {name: each.pop() if len(each) == 1 and plain(name) != "length" else "" for name, each in values.items()}


def _total_length(cables: list[ImportedLink], name: str) -> str:
    unit = pick(cables[0].attributes, ["lengthunit"]) or ""
    with suppress(ValueError):
        metres = [as_metres(cable.attributes[name], ".", cable.attributes.get(unit, "")) for cable in cables]
        return f"{sum(map(Decimal, metres), Decimal()):f}"
    return ""


def _with_panels_told(lanes: list[_Lane]) -> list[_Lane]:
    """Without types, a panel shows by ports called front and rear, or by a port's number that has two cables."""
    peers: dict[Plug, set[Plug]] = defaultdict(set)
    cables: dict[Plug, set[str]] = defaultdict(set)
    for lane in lanes:
        for near, far in ((lane.a, lane.b), (lane.b, lane.a)):
            peers[near].add(far)
            cables[near].add(lane.cable.where)
    ports = [plug for plug in peers if plug.kind == PORT]
    doubled = {plug for plug in ports if len(cables[plug]) == 2 <= len(peers[plug])}
    panels = {plug.owner for plug in doubled if _PANEL_PORT.fullmatch(plug.name)}
    sides = {(plug.owner, bool(word[1])) for plug in ports if (word := _SIDE_IN_NAME.search(plug.name))}
    panels |= {owner for owner, is_front in sides if (owner, not is_front) in sides}
    n_seen = Counter[Plug]()

    def told(near: Plug, far: Plug) -> Plug:
        if near.kind != PORT or near.owner not in panels:
            return near
        if word := _SIDE_IN_NAME.search(near.name):
            return near._replace(kind=FRONT if word[1] else REAR)
        n_seen[near] += 1
        are_alike = near in doubled and len({peer.owner in panels for peer in peers[near]}) == 1
        is_rear = n_seen[near] > 1 if are_alike else far.owner in panels
        return near._replace(kind=REAR if is_rear else FRONT)

    return [_Lane(lane.cable, told(lane.a, lane.b), told(lane.b, lane.a)) for lane in lanes]
