"""What earlier polls showed of each link. It is kept over restarts, and follows links across edits of the file."""

from collections.abc import Mapping
from typing import NamedTuple, Self, TypeVar

from resilienced.topology.link_identity import LinkMapping
from resilienced.topology.model import Topology

T = TypeVar("T")


def key_of(topology: Topology, link: int) -> str:
    """Make the key that a link is stored under. It has the nodes too, in case the id passes unseen to another link."""
    return "\n".join([*sorted(topology.ends(link)), topology.ids[link]])


def link_of(topology: Topology, key: str) -> int:
    """Return the link that has a key, or -1."""
    link = topology.ids.find(key.split("\n", 2)[-1])
    return link if link >= 0 and key_of(topology, link) == key else -1


def follow_ports(by_key: Mapping[str, T], old: Topology, mapping: LinkMapping) -> dict[str, T]:
    """Move each link's value as the monitor moves an outage: to its successor, and to any link on one of its ports."""
    followed: dict[str, T] = {}
    for key, value in by_key.items():
        if (link := link_of(old, key)) >= 0:
            link, a, b = mapping.of_number(link)
            followed |= {key_of(mapping.new, each): value for each in (link, a // 2, b // 2) if each >= 0}
    return followed


def newly_outside(mapping: LinkMapping) -> frozenset[int]:
    """Return the links that have `lsdb: false` now, and that did not, or were not in the file."""
    before = mapping.old.outside_lsdb if mapping.old else ()
    return mapping.new.outside_lsdb.difference(mapping.of_number(link).link for link in before)


class AdjacencyHistory(NamedTuple):
    """Which links and routers the polled LSDBs are known to cover."""

    areas: dict[str, list[str]]
    """For the key of each link that has had an adjacency, these are the areas that it was last in."""
    borders: list[str]
    """These nodes have been seen to be ABRs. That is remembered, since one drops the flag when its other area fails."""

    @classmethod
    def recalled(cls, stored: object) -> Self:
        match stored:
            case {"areas": dict(areas), "borders": list(borders)}:
                return cls(areas, borders)
        return cls({}, [])

    def extended(self, topology: Topology, areas: dict[int, set[str]], borders: set[int]) -> "AdjacencyHistory":
        """Add what a poll showed, and forget what is not in the topology."""
        now = {key_of(topology, link): sorted(each) for link, each in areas.items()}
        kept = {key: each for key, each in self.areas.items() if key not in now and link_of(topology, key) >= 0}
        names = {name for name in self.borders if topology.nodes.find(name) >= 0}
        return AdjacencyHistory(kept | now, sorted(names.union(topology.nodes.take(borders))))

    def after_reload(self, old: Topology, mapping: LinkMapping) -> "AdjacencyHistory":
        """Follow links and nodes to their new names. A link that now joins other nodes has yet to be seen."""
        new, areas = mapping.new, {}
        for key, each in self.areas.items():
            was = link_of(old, key)
            link = mapping.of_number(was).link if was >= 0 else -1
            if link >= 0 and set(map(mapping.node, old.ends(was))) == {new.a.item(link), new.b.item(link)}:
                areas[key_of(new, link)] = each
        return AdjacencyHistory(areas, new.nodes.take(sorted(set(map(mapping.node, self.borders)) - {-1})))
