"""Describe how an imported network differs from a topology, in terms that are the same for every source."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from resilienced.importers.network import ImportedLink, ImportedNode
from resilienced.topology.model import Topology


class Wording(NamedTuple):
    """These are the phrases by which notes speak of a source."""

    name: str
    possessive: str
    has: str
    absent_kept: str

    @classmethod
    def of(cls, name: str) -> "Wording":
        return cls(name, f"{name}'s", f"{name} has", f"that {name} lacks kept")


class Match(NamedTuple):
    """A Match is a link of the file, with what the source is sure of about it."""

    first: int
    """This is the file's end that corresponds to end a of `link`."""
    link: ImportedLink
    former_groups: Sequence[str] = ()
    """These are groups of the source's that the file has the link in, and the source has not."""

    @property
    def number(self) -> int:
        return self.first // 2

    def ends(self) -> list[tuple[int, dict[str, str | int]]]:
        """Return the file's ends a and b, each with the source's keys for that end."""
        ends = [(self.first, end_keys(self.link, "a")), (self.first ^ 1, end_keys(self.link, "b"))]
        return ends[::-1] if self.first % 2 else ends


class NewLink(NamedTuple):
    """A NewLink is one that only the source has."""

    link: ImportedLink
    rivals: Sequence[int] = ()
    """These links of the file must go before it is added, or one cable would pass as its own replacement."""
    objection: str = ""
    """This is the note that says so."""


@dataclass
class Comparison:
    """A Comparison says which of a source's nodes and links a topology has. The plan decides what to do about it."""

    topology: Topology
    wording: Wording
    nodes: dict[str, ImportedNode]
    """These are the source's nodes by key, each labelled with the source's name for it."""
    node_of: dict[str, int]
    """This gives the file's node for each key that has one."""
    names: dict[str, str]
    """This gives the name that each key has in the file, or would be given there."""
    present_nodes: set[int]
    """The source shows that these nodes of the file still exist."""
    matches: list[Match] = field(default_factory=list)
    new_links: list[NewLink] = field(default_factory=list)
    unmatched: set[int] = field(default_factory=set)
    """These links of the file were not found in the source."""
    absent: set[int] = field(default_factory=set)
    """These links of the file would be in the source if they were still in service."""
    knows_cabling: bool = False
    """This is true if the source is a record of ports and bundles, so that pruning may replace the file's."""
    knows_bundles: bool = False
    """This is true if the source puts any link in a bundle, so that a link that it puts in none is in none."""
    doubts: list[str] = field(default_factory=list)
    """These are reasons why the source may have been misread. If there is any, nothing may be pruned by it."""
    is_complete: bool = True
    """This is false if some of the source's links are neither matched nor new, since the file may have them."""
    warnings: list[str] = field(default_factory=list)
    """These are written into the file as comments, as they are into a new one."""
    notes: list[str] = field(default_factory=list)

    def possibly_renamed(self) -> list[str]:
        """Return the file's nodes that the source lacks, though it has a new node beside one of their neighbours."""
        topology, node_of = self.topology, self.node_of
        new = {key for key, node in self.nodes.items() if key not in node_of and not node.is_segment}
        joining = [(each.link.a, each.link.b) for each in self.new_links if new & {each.link.a, each.link.b}]
        neighbours = {node_of.get(key) for keys in joining for key in keys}
        ends = (2 * link + side for link in self.unmatched - topology.outside_lsdb for side in (0, 1))
        nodes = {topology.node_at(end ^ 1) for end in ends if topology.node_at(end) in neighbours}
        return topology.nodes.take(sorted(nodes - {*node_of.values(), *topology.segments}))


def end_keys(link: ImportedLink, side: str) -> dict[str, str | int]:
    """Return the keys that a link gives for its end a or b, such as `port` and `metric`, without the side."""
    keys = {"a_port": link.a_port, "b_port": link.b_port, **link.details}
    return {key[2:]: value for key, value in keys.items() if key.startswith(f"{side}_") and value != ""}
