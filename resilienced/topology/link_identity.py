"""A link's identity across edits: where a link of one topology is in the next.

A link is known by its ports first, then its nodes, and last its id. Each reload makes one `LinkMapping`, which the link
states, the drains, the reload's report and the LSDB source all go by. `resilienced diff` makes its own.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from resilienced.support.errors import NotFound
from resilienced.topology.columns import Index, pair_keys
from resilienced.topology.model import IFINDEX_LABEL, Topology

NOWHERE = -1


class Endpoint(NamedTuple):
    """One end of a link, by name."""

    node: str
    port: str
    """This is as `Topology.port_label` gives it."""


class LinkKey(NamedTuple):
    """What is needed to find a link again in another topology."""

    link_id: str
    a: Endpoint
    b: Endpoint
    absent: bool = False
    """This is true if the link had left the file before the old topology was loaded."""

    @classmethod
    def of(cls, topology: Topology, link: int) -> "LinkKey":
        a, b = topology.ends(link)
        return cls(
            topology.ids[link],
            Endpoint(a, topology.port_label(2 * link)),
            Endpoint(b, topology.port_label(2 * link + 1)),
        )


class Successor(NamedTuple):
    """Where a link and its ends are in the new topology, or NOWHERE. A recabled port is an end of some other link."""

    link: int
    a: int
    b: int

    @property
    def is_same_circuit(self) -> bool:
        """Return whether the link is still there, with neither end recabled."""
        return self.link >= 0 and self.link == self.a // 2 == self.b // 2


class _Details(NamedTuple):
    """The details that tell parallel links with no ports apart."""

    weight: float
    labels: Hashable
    """These are its description, its groups and its addresses."""


class _DescribedLink(NamedTuple):
    """A link's key with its details, which are known only if one of the two topologies has that link."""

    key: LinkKey
    details: _Details | None


class LinkMapping:
    """Maps links, nodes and groups from an old topology, which may be unknown, to a new one. Any thread may ask."""

    def __init__(self, old: Topology | None, new: Topology) -> None:
        self.old, self.new = old, new
        self._found: dict[LinkKey, Successor] = {}
        self._renamed: dict[str, int] = {}
        self._to_new_nodes: dict[int, dict[_Details | None, list[int]]] = {}

    def of(self, key: LinkKey) -> Successor:
        """Find a link, and keep the answer, so that the event loop need not repeat what a thread has found."""
        if key not in self._found:
            self._found[key] = self._find(key)
        return self._found[key]

    def of_number(self, link: int) -> Successor:
        """Find a link of the old topology by its number. The answer is not kept, since there may be millions."""
        assert self.old
        return self._find(LinkKey.of(self.old, link))

    def _find(self, key: LinkKey) -> Successor:
        if key.absent and not self.old:  # There is no telling a link that returns from one that never left.
            return Successor(NOWHERE, NOWHERE, NOWHERE)
        link = self.new.ids.find(key.link_id)
        stays = link >= 0 and not key.absent and LinkKey.of(self.new, link) == key
        if stays and (_has_ports(key) or self._describe(key).details in (None, _details(self.new, link))):
            return Successor(link, 2 * link, 2 * link + 1)
        a, b = self._end_on_port(key, key.a), self._end_on_port(key, key.b)
        link = self._link(self._describe(key), {end // 2 for end in (a, b) if end >= 0})
        if link < 0 and key.absent:  # Its port has a new use, and what was observed on it is old.
            return Successor(NOWHERE, NOWHERE, NOWHERE)
        return Successor(
            link,
            a if a >= 0 else self._unnamed_end(link, key, key.a),
            b if b >= 0 else self._unnamed_end(link, key, key.b),
        )

    def keeps_bundle(self, key: LinkKey, endpoint: Endpoint, end: int) -> bool:
        """Return whether a new end is in the LAG that an old one was in, as far as is known."""
        bundle = self.new.bundles.first(end)
        if not bundle or not self.old or (old_end := self._old_end(key, endpoint)) < 0:
            return bool(bundle)
        return end in self.new.find_port.members(self.new.node_at(end), [self.old.bundles.first(old_end)])

    def _old_link(self, key: LinkKey) -> int:
        link = self.old.ids.find(key.link_id) if self.old and not key.absent else NOWHERE
        return link if self.old and link >= 0 and LinkKey.of(self.old, link) == key else NOWHERE

    def _old_end(self, key: LinkKey, endpoint: Endpoint) -> int:
        if (link := self._old_link(key)) < 0:
            return NOWHERE
        return 2 * link if endpoint == key.a else 2 * link + 1

    def _describe(self, key: LinkKey) -> _DescribedLink:
        link = self._old_link(key)
        return _DescribedLink(key, _details(self.old, link) if self.old and link >= 0 else None)

    def _end_on_port(self, key: LinkKey, endpoint: Endpoint) -> int:
        node = self.node(endpoint.node, key)
        if self.old and (old_end := self._old_end(key, endpoint)) >= 0:
            return _find_same_port(self.new, node, self.old, old_end)
        return _find_labelled(self.new, node, endpoint.port)

    def _unnamed_end(self, link: int, key: LinkKey, endpoint: Endpoint) -> int:
        """Return the link's end at the same node, unless it is known to be on another port."""
        for end in (2 * link, 2 * link + 1) if link >= 0 else ():
            if self.new.node_at(end) == self.node(endpoint.node, key) and not (
                endpoint.port and self.new.port_label(end)
            ):
                return end
        return NOWHERE

    def _link(self, described: _DescribedLink, on_its_ports: set[int]) -> int:
        new, key = self.new, described.key
        nodes = self.node(key.a.node, key), self.node(key.b.node, key)
        between = self._new_index.between(*nodes)
        same_id = new.ids.find(key.link_id)
        if same_nodes := on_its_ports.intersection(between):
            return _only(same_nodes, same_id)
        if (link := self._among_parallel(described, between)) >= 0:
            return link
        if key.absent:
            return NOWHERE
        # One end was recabled, unless the port or the id has passed to a link that was there all along.
        if on_its_ports:
            return _only({link for link in on_its_ports if self._is_added_between_its_nodes(link)}, same_id)
        if same_id < 0 or self._is_on_an_old_port(same_id) or not self._is_added_between_its_nodes(same_id):
            return NOWHERE
        return same_id if len({new.a.item(same_id), new.b.item(same_id)}.intersection(nodes)) == 1 else NOWHERE

    def _is_added_between_its_nodes(self, link: int) -> bool:
        """Return whether a link's two nodes have more links between them than they had."""
        n_now = len(self._new_index.between(self.new.a.item(link), self.new.b.item(link)))
        return n_now > len(self._old_between(*self.new.ends(link)))

    def _among_parallel(self, described: _DescribedLink, between: list[int]) -> int:
        """Pair off the old and new links between two nodes that no port identifies, the surest pairs first."""
        key = described.key
        old_links = [each for each in self._old_between(key.a.node, key.b.node) if not self._keeps_a_port(each.key)]
        if described not in old_links:
            old_links.append(described)
        new_links = [
            _DescribedLink(LinkKey.of(self.new, link), _details(self.new, link))
            for link in between
            if not self._is_on_an_old_port(link)
        ]

        def same_id(old: _DescribedLink, new: _DescribedLink) -> bool:
            return old.key.link_id == new.key.link_id

        def may_be(old: _DescribedLink, new: _DescribedLink) -> bool:
            return old.details is not None and not (_has_ports(old.key) and _has_ports(new.key))

        tests: list[Callable[[_DescribedLink, _DescribedLink], bool]] = [
            lambda old, new: same_id(old, new) and old.details == new.details,
            lambda old, new: may_be(old, new) and old.details == new.details,
            same_id,
            lambda old, new: may_be(old, new) and len(old_links) == len(new_links) == 1,
        ]
        if sorted(old.key.link_id for old in old_links) == sorted(new.key.link_id for new in new_links):
            # The ids are as they were, and say which is which unless more than weights shows them to be swapped.
            tests = [same_id]
            if Counter(map(_labels, old_links)) == Counter(map(_labels, new_links)):
                tests = [
                    lambda old, new: same_id(old, new) and _labels(old) == _labels(new),
                    lambda old, new: _labels(old) == _labels(new),
                ]
        for test in tests:
            for old in list(old_links):
                if match := next((new for new in new_links if test(old, new)), None):
                    if old == described:
                        return self.new.ids.find(match.key.link_id)
                    old_links.remove(old)
                    new_links.remove(match)
        return NOWHERE

    def _keeps_a_port(self, key: LinkKey) -> bool:
        return self._end_on_port(key, key.a) >= 0 or self._end_on_port(key, key.b) >= 0

    def _is_on_an_old_port(self, link: int) -> bool:
        old, new = self.old, self.new
        return old is not None and any(
            _find_same_port(old, old.nodes.find(new.nodes[new.node_at(end)]), new, end) >= 0
            for end in (2 * link, 2 * link + 1)
        )

    def _old_between(self, a: str, b: str) -> list[_DescribedLink]:
        if not (old := self.old):
            return []
        links = self._old_index.between(old.nodes.find(a), old.nodes.find(b))
        return [_DescribedLink(LinkKey.of(old, link), _details(old, link)) for link in links]

    @cached_property
    def _old_index(self) -> "_LinkIndex":
        assert self.old
        return _LinkIndex(self.old)

    @cached_property
    def _new_index(self) -> "_LinkIndex":
        return _LinkIndex(self.new)

    def node(self, name: str, key: LinkKey | None = None) -> int:
        """Return a node's number in the new topology, under the same name or another. `key` is one of its links."""
        if (node := self.new.nodes.find(name)) >= 0:
            return node
        if not self.old or (was := self.old.nodes.find(name)) < 0:
            return self._find_renamed(name, [name], [self._describe(key)] if key else [])
        if name not in self._renamed:
            aliases = self.old.aliases.take(self._old_index.aliases(was))
            links = [self._describe(LinkKey.of(self.old, end // 2)) for end in self._old_index.ends(was)]
            self._renamed[name] = self._find_renamed(name, [name, *aliases], links)
        return self._renamed[name]

    def group(self, name: str) -> int:
        """Return a group's number in the new topology. One that is gone is the one new group that has all its links."""
        old, new = self.old, self.new
        if new.group_names.find(name) >= 0 or not old or old.group_names.find(name) < 0:
            return new.group_names.find(name)
        links = sorted({self.of_number(link).link for link in old.links_of("group", name).tolist()} - {NOWHERE})
        successors = {
            new.group(successor)
            for successor in (new.groups_of(links[0]) if links else ())
            if old.group_names.find(successor) < 0 and np.isin(links, new.links_of("group", successor)).all()
        }
        return _only(successors, NOWHERE)

    def _find_renamed(self, name: str, names: list[str], links: list[_DescribedLink]) -> int:
        """Find the new node that answers to one of a lost node's names, or else has most of its links."""
        for each in names:
            if (node := self.new.node_named(each)) is not None and self._is_new(node):
                return node
        votes = Counter(node for link in links for node in set(self._candidates(name, link)) if self._is_new(node))
        n_voters = sum(self.new.nodes.find(_far(link.key, name).node) >= 0 for link in links)
        (first, n_votes), (_, second) = [*votes.most_common(2), (NOWHERE, 0), (NOWHERE, 0)][:2]
        return first if n_votes > second and 2 * n_votes >= n_voters else NOWHERE

    def _candidates(self, name: str, described: _DescribedLink) -> Iterator[int]:
        """Yield the nodes that are now where a lost node was, to judge by one of its links."""
        new, key = self.new, described.key
        far = _far(key, name)
        far_node, same_id = new.nodes.find(far.node), new.ids.find(key.link_id)
        if (end := _find_labelled(new, far_node, far.port)) >= 0:
            yield new.node_at(end ^ 1)
        elif far_node >= 0:
            ends = [2 * same_id, 2 * same_id + 1] if same_id >= 0 else []
            for end in ends + self._ends_to_new_nodes(far_node).get(described.details, []):
                if new.node_at(end) == far_node and not (far.port and new.port_label(end)):
                    yield new.node_at(end ^ 1)
        elif same_id >= 0 and all(map(self._is_new, (new.a.item(same_id), new.b.item(same_id)))):
            yield (new.a if name == key.a.node else new.b).item(same_id)

    def _ends_to_new_nodes(self, node: int) -> dict[_Details | None, list[int]]:
        """Sort a node's ends that lead to new nodes by their details, once, since a hub can have lost many leaves."""
        if node not in self._to_new_nodes:
            by_details = defaultdict[_Details | None, list[int]](list)
            for end in self._new_index.ends(node):
                if self._is_new(self.new.node_at(end ^ 1)):
                    by_details[_details(self.new, end // 2)].append(end)
            self._to_new_nodes[node] = by_details
        return self._to_new_nodes[node]

    def _is_new(self, node: int) -> bool:
        return not self.old or self.old.nodes.find(self.new.nodes[node]) < 0


class _LinkIndex:
    """Finds a node's ends and aliases, and the links between two nodes, without a pass over the whole topology."""

    def __init__(self, topology: Topology) -> None:
        self._pairs = Index(pair_keys(topology.a, topology.b))
        self.ends, self.aliases = Index(topology.end_nodes()), Index(topology.alias_node)

    def between(self, a: int, b: int) -> list[int]:
        return list(self._pairs(pair_keys(np.array(a), np.array(b)).item())) if a >= 0 and b >= 0 else []


def _details(topology: Topology, link: int) -> _Details:
    addresses = frozenset([*topology.addresses.of(2 * link), *topology.addresses.of(2 * link + 1)])
    return _Details(topology.weights[link], (topology.descriptions[link], tuple(topology.groups_of(link)), addresses))


def _labels(described: _DescribedLink) -> Hashable:
    return described.details and described.details.labels


def _find_same_port(topology: Topology, node: int, other: Topology, end: int) -> int:
    """Find a node's end on the port that an end of another topology is on."""
    return _find_end(topology, node, other.port_names(end), other.ifindexes.item(end))


def _find_labelled(topology: Topology, node: int, label: str) -> int:
    number = label.removeprefix(IFINDEX_LABEL)
    if number != label and number.isdecimal():
        return _find_end(topology, node, [], int(number))
    return _find_end(topology, node, [label] if label else [], 0)


def _find_end(topology: Topology, node: int, ports: list[str], ifindex: int) -> int:
    if node >= 0 and (ports or ifindex):
        with suppress(NotFound):
            return topology.find_port(node, ports, ifindex)
    return NOWHERE


def _has_ports(key: LinkKey) -> bool:
    return bool(key.a.port or key.b.port)


def _far(key: LinkKey, name: str) -> Endpoint:
    return key.b if name == key.a.node else key.a


def _only(links: set[int], preferred: int) -> int:
    if preferred in links:
        return preferred
    return next(iter(links)) if len(links) == 1 else NOWHERE
