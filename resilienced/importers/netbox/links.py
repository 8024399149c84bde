"""Build a network from NetBox's devices, interfaces, cables, circuits and wireless links."""

from dataclasses import replace
from functools import cached_property

from resilienced.importers.convert import finish
from resilienced.importers.inventory import Inventory
from resilienced.importers.netbox.client import NetBoxClient, Unavailable
from resilienced.importers.netbox.devices import Devices, Filters
from resilienced.importers.netbox.measures import length_of, metres, resources_of, speed_of
from resilienced.importers.netbox.paths import CIRCUIT, FRONT, INTERFACE, REAR, CablePath, CablePaths
from resilienced.importers.netbox.replies import Cable, Circuit, Interface, Port, WirelessLink
from resilienced.importers.network import ImportedLink, ImportedNetwork, Options
from resilienced.importers.srlg import Traced, assign_srlgs, bundle_breakouts
from resilienced.support.text import count


def read(client: NetBoxClient, filters: Filters, options: Options) -> Inventory:
    inventory = _InventoryReader(client, filters).read()
    options = replace(options, weight=_weight(inventory.network, options))
    inventory.names = finish(inventory.network, options)
    return inventory


def _weight(network: ImportedNetwork, options: Options) -> str | None:
    """Choose the weight: the user's choice, or else speeds, or lengths if more links have those."""
    if options.weight:
        return "bandwidth" if options.weight == "speed" else options.weight
    n_speeds, n_lengths = (
        sum(bool(link.attributes[key]) for link in network.links) for key in ("speed_kbps", "length")
    )
    return "length" if n_lengths > n_speeds else "bandwidth" if n_speeds else None


class _InventoryReader:
    def __init__(self, client: NetBoxClient, filters: Filters) -> None:
        self._client, self._network = client, ImportedNetwork(client.origin, "keep")
        self._inventory = Inventory(self._network)
        self._devices = Devices(client, filters)
        query = {"cabled": ["true"], "site": self._devices.slugs.get("site", [])}
        self._interfaces = client.all("dcim/interfaces", Interface, query)
        self._cables = client.all("dcim/cables", Cable)

    @cached_property
    def _circuits(self) -> dict[int, Circuit]:
        return self._client.all("circuits/circuits", Circuit)

    def read(self) -> Inventory:
        network, devices = self._network, self._devices
        pairs = [pair for interface in self._interfaces.values() for pair in self._pairs(interface)]
        paths = CablePaths(self._client, self._cables).find(list({a.id: a for a, _ in pairs}.values()))
        traced = [each for a, b in pairs if (each := self._traced(a, b, paths[a.id]))]
        assign_srlgs(traced)
        bundle_breakouts(network, traced)
        network.links = [link for link, _ in traced] + self._wireless_links()
        network.links.sort(key=lambda link: link.where)
        linked = {key for link in network.links for key in (link.a, link.b)}
        for device in sorted(devices, key=devices.name):
            self._inventory.devices[devices.name(device)] = devices.is_wanted(device)
            if str(device.id) in linked:
                network.nodes[str(device.id)] = devices.node(device)
                if devices.name(device) != device.label:
                    self._inventory.original_names[devices.name(device)] = device.label
                    network.tally("device", "with a namesake given its site's name as well", devices.name(device))
                if device.virtual_chassis:
                    network.tally("member", "of a virtual chassis kept as a node of its own", device.label)
            elif devices.is_wanted(device):
                network.tally("device", "with no data link left out", device.label)
        self._note_other_cables()
        self._inventory.resources = {link.where: {*link.groups, *(each.name for each in used)} for link, used in traced}
        return self._inventory

    def _end(self, port: Port) -> tuple[str, str]:
        return self._devices.name(self._devices[port.device.id]), port.name

    def _describe(self, *ports: Port) -> str:
        return " to ".join(":".join(self._end(port)) for port in ports)

    def _skip(self, reason: str, *ports: Port, is_unknown: bool = False) -> None:
        noun = "link" if len(ports) > 1 else "interface"
        self._network.tally(noun, f"skipped, {reason}", self._describe(*ports))
        if is_unknown:
            self._inventory.unknown_ports.update(map(self._end, ports))

    def _pairs(self, near: Interface) -> list[tuple[Interface, Interface]]:
        """Return the two interfaces of each link to import at `near`. Only one end of a link returns it."""
        if not near.cable or not self._devices.is_wanted(self._devices[near.device.id]):
            return []
        if not near.connected_endpoints or near.connected_endpoints_type != INTERFACE:
            is_cloud = near.connected_endpoints_type == "circuits.providernetwork"
            goal = "a provider's network, whose other ends are not known" if is_cloud else "no other interface"
            self._skip(f"leading to {goal}", near, is_unknown=True)
            return []
        pairs = []
        for far in (self._interfaces.get(each.id) for each in near.connected_endpoints):
            if not far or not self._devices.is_wanted(self._devices[far.device.id]):
                why = "the filters leave out" if self._devices.slugs else "the token may not view"
                self._skip(f"leading to a device that {why}", near, is_unknown=True)
            elif near.id not in (each.id for each in far.connected_endpoints or ()):
                self._skip("since NetBox does not trace it back the same way", near, far, is_unknown=True)
            elif (self._end(near), near.id) < (self._end(far), far.id) and self._is_for_data(near, far):
                pairs.append((near, far))
        return pairs

    def _is_for_data(self, a: Interface, b: Interface) -> bool:
        if a.mgmt_only or b.mgmt_only:
            self._skip("being for management only", a, b, is_unknown=True)
        elif not (a.enabled and b.enabled):
            self._skip("with an interface that is disabled", a, b)
        else:
            return self._has_active_devices(a, b)
        return False

    def _has_active_devices(self, a: Port, b: Port) -> bool:
        statuses = {self._devices[port.device.id].status for port in (a, b)} - {"active"}
        if statuses:
            self._skip(f"with a device that is {min(statuses)}", a, b)
        return not statuses

    def _traced(self, a: Interface, b: Interface, path: CablePath) -> Traced | None:
        cables = [cable for hop in path.hops for cable in hop]
        circuits = [self._circuit(number) for number in dict.fromkeys(path.circuits)]
        # NetBox calls a path reachable whatever the status of its circuits.
        faults = [f"a cable that is {each.status}" for each in cables if each.status != "connected"]
        faults += [f"a circuit that is {each.status}" for each in circuits if each.status != "active"]
        if faults or not a.connected_endpoints_reachable:
            self._skip(f"with {faults[0] if faults else 'a path that is not complete'}", a, b)
            return None
        link = self._link(a, b, speed_of([a, b], circuits), length_of(path, circuits))
        link.details |= {f"{side}_bundle": end.lag.label for side, end in (("a", a), ("b", b)) if end.lag}
        if circuits:
            link.details["description"] = ", ".join(f"{each.provider.label} {each.cid}" for each in circuits)
        return link, resources_of(cables, circuits)

    def _circuit(self, number: int) -> Circuit:
        if number not in self._circuits:
            cause = f"a link runs over circuit {number}, which is not among the circuits, so it may be out of service"
            raise self._network.error("", cause, "let the token view all of them")
        return self._circuits[number]

    def _link(self, a: Port, b: Port, speed: str, length: str) -> ImportedLink:
        where = f": {self._describe(a, b)}"
        attributes = {"speed_kbps": speed, "length": length and f"{length} m"}
        return ImportedLink(where, str(a.device.id), str(b.device.id), a.name, b.name, attributes=attributes)

    def _wireless_links(self) -> list[ImportedLink]:
        try:
            radios = self._client.all("wireless/wireless-links", WirelessLink).values()
        except Unavailable:
            self._network.remarks.append("wireless links could not be read, so there are none here")
            query = {"kind": ["wireless"], "site": self._devices.slugs.get("site", [])}
            for port in self._client.all("dcim/interfaces", Interface, query).values():
                if port.wireless_link:
                    self._inventory.unknown_ports.add(self._end(port))
            return []
        links = []
        for radio in radios:
            a, b = sorted((radio.interface_a, radio.interface_b), key=self._end)
            is_wanted = [self._devices.is_wanted(self._devices[port.device.id]) for port in (a, b)]
            if not all(is_wanted):
                if any(is_wanted):
                    self._skip("leading to a device that the filters leave out", a, b, is_unknown=True)
            elif radio.status != "connected":
                self._skip(f"being wireless and {radio.status}", a, b)
            elif self._has_active_devices(a, b):
                length = metres(radio.distance, radio.distance_unit)
                links.append(self._link(a, b, "", "" if length is None else f"{length:f}"))
        return links

    def _note_other_cables(self) -> None:
        for cable in self._cables.values():
            kinds = {each.object_type for each in cable.a_terminations + cable.b_terminations}
            if not kinds <= {INTERFACE, FRONT, REAR, CIRCUIT}:
                self._network.tally("console or power cable", "skipped", cable.label or f"#{cable.id}")
        self._network.remarks.append(f"NetBox was asked {count(self._client.n_requests, 'time')}")
