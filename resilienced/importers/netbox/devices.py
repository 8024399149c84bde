"""Read NetBox's devices, select them by the user's filters, and turn them into nodes."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from resilienced.importers.netbox.client import NetBoxClient
from resilienced.importers.netbox.replies import Device, NamedObject, Site
from resilienced.importers.network import ImportedNode
from resilienced.support.errors import InputError
from resilienced.support.text import listing, quote, suggest

_FILTER_FIELDS: dict[str, Callable[[Device], list[NamedObject]]] = {
    "site": lambda device: [device.site],
    "role": lambda device: [role for role in (device.role, device.device_role) if role],
    "tag": lambda device: device.tags,
}


@dataclass(frozen=True)
class Filters:
    """These are the names or slugs that select devices. A device must match one of each kind that is given."""

    site: tuple[str, ...] = ()
    role: tuple[str, ...] = ()
    tag: tuple[str, ...] = ()


class Devices:
    """This holds all the devices of a NetBox by id, whether the filters select them or not."""

    def __init__(self, client: NetBoxClient, filters: Filters) -> None:
        self._origin = client.origin
        self._all = client.all("dcim/devices", Device, {"exclude": ["config_context"]})
        self._sites = client.all("dcim/sites", Site)
        self.slugs = {kind: self._slugs(kind, names) for kind, names in vars(filters).items() if names}
        self._n_named = Counter(device.label for device in self)
        self._n_active_named = Counter(device.label for device in self if device.status == "active")

    def _slugs(self, kind: str, names: tuple[str, ...]) -> list[str]:
        known = {each.id: each for device in self._all.values() for each in _FILTER_FIELDS[kind](device)}.values()
        slug_of = {name.lower(): each.slug for each in known for name in (each.label, each.slug)}
        for wanted in names:
            if wanted.lower() not in slug_of:
                slugs = sorted(set(slug_of.values()))
                remedy = suggest(wanted, slugs, f"use {listing(slugs)}" if slugs else f"leave out --{kind}")
                raise InputError.at(self._origin, f"no device has the {kind} {quote(wanted)}", remedy)
        return [slug_of[wanted.lower()] for wanted in names]

    def __getitem__(self, device: int) -> Device:
        if device not in self._all:
            remedy = "let the token view all of them, or if it was just added, run this again"
            raise InputError.at(self._origin, f"device {device} has a link, but is not among the devices", remedy)
        return self._all[device]

    def __iter__(self) -> Iterator[Device]:
        return iter(self._all.values())

    def is_wanted(self, device: Device) -> bool:
        return all(
            any(each.slug in slugs for each in _FILTER_FIELDS[kind](device)) for kind, slugs in self.slugs.items()
        )

    def name(self, device: Device) -> str:
        """Return a device's node name, which does not depend on the filters.

        NetBox allows one name in several sites, so a name that is shared gets the site's slug added.
        """
        n_named = self._n_active_named if device.status == "active" else self._n_named
        return device.label if n_named[device.label] == 1 else f"{device.label}-{device.site.slug}"

    def node(self, device: Device) -> ImportedNode:
        addresses = (device.primary_ip4, device.primary_ip6, device.oob_ip)
        node = ImportedNode(self.name(device), aliases=[each.address.partition("/")[0] for each in addresses if each])
        for place in (self._sites.get(device.site.id), device):
            if place and place.latitude is not None and place.longitude is not None:
                node.coordinates = place.latitude, place.longitude
        return node
