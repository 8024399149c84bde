"""This is the model of a topology, which is immutable and is held in columns."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from resilienced.api_types.values import ElementKind, State
from resilienced.kernel.solver import Ints
from resilienced.support.errors import NotFound
from resilienced.support.text import listing, quote, suggest
from resilienced.topology.columns import EndTexts, Indices, Names, Number, Texts, Weights
from resilienced.topology.matching import AddressFinder, NodeFinder, PortFinder

STATES: tuple[State, ...] = ("up", "down", "maintenance")
UP, DOWN, MAINTENANCE = range(3)
IFINDEX_LABEL = "ifIndex "
SHORTEST_PATH = "shortest-path"
MAX_LINK_METRIC = 2**24 - 1
"""IS-IS keeps a link that is advertised with this metric out of SPF (RFC 5305)."""


def default_id(a: str, a_port: str, b: str, b_port: str) -> str:
    """Return the id of a link that is given none. It does not depend on which end is a."""
    one, other = f"{a}:{a_port}" if a_port else a, f"{b}:{b_port}" if b_port else b
    return f"{one}--{other}" if one <= other else f"{other}--{one}"


@dataclass(frozen=True, eq=False, repr=False)
class Topology:
    """A Topology holds the nodes, links and shared-risk groups of a network, as its file describes them.

    Nodes are numbered by name, and links by (weight, id), so a reordered file gives the same model. Columns about ends
    have two items for each link: end a at 2 * link, and end b after it.
    """

    name: str
    nodes: Names
    node_descriptions: Texts
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]
    aliases: Texts
    alias_node: Ints
    """This gives the node that each item of `aliases` belongs to."""
    ids: Names
    id_rank: Ints
    """This gives each link's position when links are ordered by id alone."""
    a: Ints
    b: Ints
    weights: Weights
    state: NDArray[np.uint8]
    """This gives each link's state in the file, as an index into STATES."""
    descriptions: Texts
    ports: Texts
    """This gives the first name of each end's port, which is the one shown, or "" if it has none."""
    ifindexes: Ints
    group_names: Names
    group_start: Ints
    groups: Ints
    """Link i is in groups[group_start[i]:group_start[i + 1]]."""
    other_ports: EndTexts = field(default_factory=EndTexts)
    """These are the further names of ports that have several."""
    bundles: EndTexts = field(default_factory=EndTexts)
    """These are the names of the LAGs that ends are members of."""
    addresses: EndTexts = field(default_factory=EndTexts)
    segments: frozenset[int] = frozenset()
    """These nodes stand for LANs."""
    no_transit: frozenset[int] = frozenset()
    """These nodes have `transit: false`. Routes start and end at them, but never pass through them."""
    outside_lsdb: frozenset[int] = frozenset()
    """These links have `lsdb: false`. No LSDB is expected to list them, so their absence from one is not a failure."""
    routing: str = ""
    metrics: Weights | None = None
    """This has a metric for each end, or is None if the file gives none. `metric` applies the defaults."""
    has_metric: NDArray[np.bool_] | None = None
    """This marks the ends whose metric the file gives."""

    def __repr__(self) -> str:
        return f"<Topology {self.name!r}: {len(self.nodes)} nodes, {len(self.ids)} links>"

    def link(self, link_id: str) -> int:
        """Return the number of the link with an id, or raise NotFound."""
        if (link := self.ids.find(link_id)) >= 0:
            return link
        remedy = self._suggest_links(link_id) or _suggest_name(
            link_id, self.ids, "use its id, or search the map for it"
        )
        raise NotFound(f"no link {quote(link_id)}; {remedy}")

    def _suggest_links(self, text: str) -> str:
        """Return a remedy for a bad id that names nodes. The nearest spelling would often be another link."""
        if self.nodes.find(text) >= 0:
            return f"that is a node, and its links are {self._quoted(self.links_of('node', text)) or 'none'}"
        for dash in islice(re.finditer("-+", text), 20):
            a, b = self.nodes.find(text[: dash.start()]), self.nodes.find(text[dash.end() :])
            if a >= 0 and b >= 0:
                links = np.flatnonzero((self.a == a) & (self.b == b) | (self.a == b) & (self.b == a))
                return f"did you mean {self._quoted(links)}?" if len(links) else "no link joins those two nodes"
        return ""

    def _quoted(self, links: Indices) -> str:
        return listing([quote(link_id) for link_id in self.ids.take(links[:10])], len(links))

    def node(self, name: str) -> int:
        """Return the number of the node with exactly this name, or raise NotFound. `find_node` also takes aliases."""
        if self.nodes.find(name) < 0 and (node := self.node_named(name)) is not None:
            raise NotFound(f"no node {quote(name)}; did you mean {quote(self.nodes[node])}?")
        return _find(self.nodes, name, "node", "use its name from the topology")

    def node_named(self, *hosts: str) -> int | None:
        """Resolve a host as `find_node` does, but return None if it matches no node, or several."""
        try:
            return self.find_node(*hosts)
        except NotFound:
            return None

    def aliases_of(self, node: int) -> list[str]:
        return self.aliases.take(np.flatnonzero(self.alias_node == node))

    def group(self, name: str) -> int:
        return _find(self.group_names, name, "group", "use a name from a link's groups")

    def ends(self, link: int) -> tuple[str, str]:
        """Return the names of a link's two nodes."""
        return self.nodes[self.a.item(link)], self.nodes[self.b.item(link)]

    def end_nodes(self) -> Ints:
        """Return the node at each end."""
        return np.column_stack([self.a, self.b]).ravel()

    def node_at(self, end: int) -> int:
        """Return the node at an end. The other end of the same link is `end ^ 1`."""
        node: int = (self.b if end % 2 else self.a).item(end // 2)
        return node

    def ends_at(self, node: int) -> list[int]:
        """Return the ends at a node. This takes time in proportion to the links of the whole network."""
        ends: list[int] = np.union1d(
            2 * np.flatnonzero(self.a == node), 2 * np.flatnonzero(self.b == node) + 1
        ).tolist()
        return ends

    def metric(self, end: int) -> Number:
        """Return the routing cost of leaving by an end."""
        if self.segments and self.node_at(end) in self.segments:
            return 0
        return self.metrics[end] if self.metrics else self.weights[end // 2]

    def gives_metric(self, end: int) -> bool:
        """Return whether the file gives an end a metric of its own."""
        return self.has_metric is not None and bool(self.has_metric[end])

    def port_names(self, end: int) -> list[str]:
        return [self.ports[end], *self.other_ports.of(end)] if self.ports[end] else []

    def port_label(self, end: int) -> str:
        """Return the name of an end's port, or else its ifIndex in words, or else an empty string."""
        if port := self.ports[end]:
            return port
        return f"{IFINDEX_LABEL}{ifindex}" if (ifindex := self.ifindexes.item(end)) else ""

    def in_words(self, names: list[str]) -> list[str]:
        """Return nodes' names for use in a sentence, where a LAN is called "segment NAME"."""
        return [
            f"segment {name}" if self.segments and self.nodes.find(name) in self.segments else name for name in names
        ]

    def links_of(self, kind: ElementKind, name: str) -> Ints:
        """Return the links of a node or a group, or a single link, in order of rising weight."""
        if kind == "link":
            return np.array([self.link(name)], np.int32)
        if kind == "group":
            places = np.flatnonzero(self.groups == self.group(name))
            links = np.searchsorted(self.group_start, places, "right") - 1
            return links[np.diff(links, prepend=-1) > 0].astype(np.int32)
        node = self.node(name)
        return np.flatnonzero((self.a == node) | (self.b == node)).astype(np.int32)

    def names_of(self, kind: ElementKind) -> Names:
        return {"node": self.nodes, "group": self.group_names, "link": self.ids}[kind]

    def group_numbers(self, link: int) -> Ints:
        return self.groups[self.group_start[link] : self.group_start[link + 1]]

    def groups_of(self, link: int) -> list[str]:
        return self.group_names.take(self.group_numbers(link))

    def shared_groups(self, one: int, other: int) -> list[str]:
        if self.group_start.item(one) == self.group_start.item(one + 1):  # This runs at every failover.
            return []
        return sorted(set(self.groups_of(one)) & set(self.groups_of(other)))

    def group_members(self) -> Ints:
        """Return the link that each item of `groups` belongs to."""
        return np.repeat(np.arange(len(self.ids), dtype=np.int32), np.diff(self.group_start))

    @cached_property
    def find_node(self) -> NodeFinder:
        return NodeFinder(self.nodes, self.aliases, self.alias_node)

    @cached_property
    def find_port(self) -> PortFinder:
        return PortFinder(self.nodes, self.end_nodes(), self.ports, self.other_ports, self.bundles, self.ifindexes)

    @cached_property
    def find_address(self) -> AddressFinder:
        return AddressFinder(self.addresses)


def _find(names: Names, name: str, noun: str, remedy: str) -> int:
    number = names.find(name)
    if number < 0:
        raise NotFound(f"no {noun} {quote(name)}; {_suggest_name(name, names, remedy)}")
    return number


def _suggest_name(name: str, names: Names, otherwise: str) -> str:
    # A near match costs time in proportion to the names, and a report may be waiting.
    return suggest(name, names if len(names) <= 300 else (), otherwise)
