"""Drains: an operator takes a link, a node or a group out of service, perhaps until a set time.

A drain is kept by name, so that of a node or group covers whatever links the file gives that name.
"""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from resilienced.api_types.links import Drained, Notes
from resilienced.api_types.values import ElementKind
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import NO_LINKS
from resilienced.support.text import timestamp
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
    """All drains, and the links that each covers. Stored ones cover nothing until they are added again.

    Links are held as arrays of numbers, so that draining tens of thousands does not hold up the event loop.
    """

    def __init__(self, stored: list[Drain] | None = None) -> None:
        self.by_id = {drain.id: drain for drain in stored or ()}
        self.links: dict[DrainId, Ints] = {}
        self.n_covering = np.zeros(0, np.int32)
        """This counts the drains of each link."""
        self.unsaved: set[DrainId] = set()
        """These were changed or removed since the store last took them."""

    def take_all(self, next_topology: Topology) -> list[Drain]:
        """Remove every drain and return them, for adding to the next topology."""
        drains = list(self.by_id.values())
        self.unsaved.update(self.by_id)
        self.by_id, self.links, self.n_covering = {}, {}, np.zeros(len(next_topology.ids), np.int32)
        return drains

    def add(self, drain: Drain, topology: Topology) -> Ints:
        """Add a drain, in place of any of the same id. Return its links, cheapest first."""
        links = NO_LINKS if drain.absent else topology.links_of(drain.kind, drain.name)
        if drain.kind == "link" and len(links):
            drain = drain._replace(link_key=LinkKey.of(topology, links.item()))
        self.remove(drain.id)
        self.update(drain)
        self.links[drain.id] = links
        self.n_covering[links] += 1
        return links

    def update(self, drain: Drain) -> None:
        self.by_id[drain.id] = drain
        self.unsaved.add(drain.id)

    def remove(self, drain_id: DrainId) -> Ints:
        """Remove a drain if there is one, and return the links that it covered."""
        if self.by_id.pop(drain_id, None):
            self.unsaved.add(drain_id)
        links = self.links.pop(drain_id, NO_LINKS)
        self.n_covering[links] -= 1
        return links

    def covers(self, link: int) -> bool:
        return bool(self.n_covering.item(link))


def until_and_reason(drain: Drain, wall_offset_s: float) -> Drained:
    """Give a drain's end and reason as users see them."""
    until = None if drain.until_s is None else timestamp(drain.until_s + wall_offset_s)
    return {"until": until, "reason": drain.reason}


def drain_notes(by_id: Mapping[DrainId, Drain], wall_offset_s: float, topology: Topology, link: int) -> Notes:
    """Say which drains keep a link out, its own first. The result is empty if none does."""
    drain_ids: list[DrainId] = [("link", topology.ids[link], None)]
    drain_ids += [("group", name, None) for name in sorted(set(topology.groups_of(link)))]
    drain_ids += [("node", name, None) for name in sorted(topology.ends(link))]
    if not (drains := [by_id[each] for each in drain_ids if each in by_id]):
        return {}
    last_to_end = max(drains, key=lambda drain: inf if drain.until_s is None else drain.until_s)
    notes: Notes = {"drain": until_and_reason(last_to_end, wall_offset_s)}
    if any(drain.kind != "link" for drain in drains):
        notes["drains"] = [
            {"kind": drain.kind, "name": drain.name, **until_and_reason(drain, wall_offset_s)} for drain in drains
        ]
    return notes
