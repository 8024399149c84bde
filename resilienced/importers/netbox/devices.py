"""NetBox's devices: which of them are wanted, and each as a node."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from resilienced.importers.netbox.client import NetBoxClient
from resilienced.importers.netbox.replies import Device, NamedObject, Site
from resilienced.importers.network import ImportedNode
from resilienced.support.errors import InputError
from resilienced.support.text import listing, quote, suggest

_FACETS: dict[str, Callable[[Device], list[NamedObject]]] = {
    "site": lambda device: [device.site],
    "role": lambda device: [role for role in (device.role, device.device_role) if role],
    "tag": lambda device: device.tags,
}


@dataclass(frozen=True)
class Filters:
    """Names or slugs. A device must have one of each kind that is given."""

    site: tuple[str, ...] = ()
    role: tuple[str, ...] = ()
    tag: tuple[str, ...] = ()


class Devices:
    def __init__(self, client: NetBoxClient, filters: Filters) -> None:
        self._origin = client.origin
        self._all = client.all("dcim/devices", Device, {"exclude": ["config_context"]})
        self._sites = client.all("dcim/sites", Site)
        self.slugs = {kind: self._slugs(kind, words) for kind, words in vars(filters).items() if words}
        self._n_namesakes = Counter(device.label for device in self)
        self._n_active_namesakes = Counter(device.label for device in self if device.status == "active")

    def _slugs(self, kind: str, words: tuple[str, ...]) -> list[str]:
        known = {each.id: each for device in self._all.values() for each in _FACETS[kind](device)}.values()
        slug_of = {name.lower(): each.slug for each in known for name in (each.label, each.slug)}
        for word in words:
            if word.lower() not in slug_of:
                slugs = sorted(set(slug_of.values()))
                remedy = suggest(word, slugs, f"use {listing(slugs)}" if slugs else f"leave out --{kind}")
                raise InputError(f"{self._origin}: no device has the {kind} {quote(word)}; {remedy}")
        return [slug_of[word.lower()] for word in words]

    def __getitem__(self, device: int) -> Device:
        if device not in self._all:
            raise InputError(
                f"{self._origin}: device {device} has a link, but is not among the devices; "
                "let the token view all of them, or if it was just added, run this again"
            )
        return self._all[device]

    def __iter__(self) -> Iterator[Device]:
        return iter(self._all.values())

    def is_wanted(self, device: Device) -> bool:
        return all(any(each.slug in slugs for each in _FACETS[kind](device)) for kind, slugs in self.slugs.items())

    def name(self, device: Device) -> str:
        """NetBox allows one name in several sites. This does not depend on the filters."""
        n_namesakes = self._n_active_namesakes if device.status == "active" else self._n_namesakes
        return device.label if n_namesakes[device.label] == 1 else f"{device.label}-{device.site.slug}"

    def node(self, device: Device) -> ImportedNode:
        addresses = (device.primary_ip4, device.primary_ip6, device.oob_ip)
        node = ImportedNode(self.name(device), aliases=[each.address.partition("/")[0] for each in addresses if each])
        for place in (self._sites.get(device.site.id), device):
            if place and place.latitude is not None and place.longitude is not None:
                node.place = place.latitude, place.longitude
        return node
