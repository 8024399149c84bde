"""Drains: an operator takes a link, a node or a group out of service, perhaps until a set time.

A drain is kept by name, so that of a node or group covers whatever links the file gives that name.
"""

from itertools import repeat
from typing import NamedTuple

from resilienced.api_types.values import ElementKind
from resilienced.kernel.table import NO_LINKS
from resilienced.topology.link_identity import LinkKey, LinkMapping
from resilienced.topology.model import Topology

DrainId = tuple[ElementKind, str, LinkKey | None]
"""A drain is known by its kind and name. That of an absent link needs its key too, since its id may be in use again."""


class Drain(NamedTuple):
    """One drain. Its times are on the steady clock."""

    kind: ElementKind
    name: str
    until_s: float | None
    reason: str
    touched_s: float
    absent: bool = False
    """This is true while what it drains is not in the file. The drain applies again if that returns."""
    link_key: LinkKey | None = None
    """A link is found by this after an edit."""

    @property
    def id(self) -> DrainId:
        return self.kind, self.name, self.link_key if self.absent else None

    def name_after(self, mapping: LinkMapping) -> str | None:
        """Return the name that a new topology has for what is drained, or None if it lacks it."""
        names = mapping.new.names_of(self.kind)
        if self.link_key:
            number = mapping.of(self.link_key).link
        elif self.absent:
            number = names.find(self.name)
        else:
            number = mapping.node(self.name) if self.kind == "node" else mapping.group(self.name)
        return names[number] if number >= 0 else None


class Drains:
    """All drains, and the links that each covers. Stored ones cover nothing until they are added again."""

    def __init__(self, stored: list[Drain] | None = None) -> None:
        self.by_id = {drain.id: drain for drain in stored or ()}
        self.by_link: dict[str, tuple[DrainId, ...]] = {}
        self.link_ids: dict[DrainId, list[str]] = {}
        self.unsaved: set[DrainId] = set()
        """These were changed or removed since the store last took them."""

    def add(self, drain: Drain, topology: Topology) -> list[str]:
        """Add a drain, in place of any of the same id. Return the ids of its links, cheapest first."""
        links = NO_LINKS if drain.absent else topology.links_of(drain.kind, drain.name)
        if drain.kind == "link" and len(links):
            drain = drain._replace(link_key=LinkKey.of(topology, links.item()))
        self.remove(drain.id)
        self.update(drain)
        link_ids = self.link_ids[drain.id] = topology.ids.take(links)
        alone = (drain.id,)  # Most links have one drain, and can all share this.
        overlaps = {link_id: self.by_link[link_id] + alone for link_id in filter(self.by_link.__contains__, link_ids)}
        self.by_link.update(zip(link_ids, repeat(alone)))
        self.by_link.update(overlaps)
        return link_ids

    def update(self, drain: Drain) -> None:
        self.by_id[drain.id] = drain
        self.unsaved.add(drain.id)

    def remove(self, drain_id: DrainId) -> list[str]:
        """Remove a drain if there is one, and return the ids of the links that it covered."""
        if self.by_id.pop(drain_id, None):
            self.unsaved.add(drain_id)
        link_ids = self.link_ids.pop(drain_id, [])
        for link_id in link_ids:
            if len(drain_ids := self.by_link.pop(link_id)) > 1:
                self.by_link[link_id] = tuple(each for each in drain_ids if each != drain_id)
        return link_ids

    def of_link(self, link_id: str) -> list[Drain]:
        """List the drains that cover a link, its own first."""
        drain_ids = sorted(self.by_link.get(link_id, ()), key=lambda each: (each[0] != "link", each))
        return [self.by_id[each] for each in drain_ids]
