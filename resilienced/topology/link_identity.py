"""Where a link of one topology is in the next. A link is known by its ports first, then its nodes, and last its id."""

from collections import Counter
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
    node: str
    port: str
    """As `Topology.port_label` gives it."""


class LinkKey(NamedTuple):
    """How a link was known."""

    link_id: str
    a: Endpoint
    b: Endpoint
    absent: bool = False
    """Whether it had left the file already."""

    @classmethod
    def of(cls, topology: Topology, link: int) -> "LinkKey":
        a, b = topology.ends(link)
        return cls(
            topology.ids[link],
            Endpoint(a, topology.port_label(2 * link)),
            Endpoint(b, topology.port_label(2 * link + 1)),
        )


class Successor(NamedTuple):
    """Numbers in the new topology, or NOWHERE. A port that was recabled is an end of some other link."""

    link: int
    a: int
    b: int

    @property
    def is_same_circuit(self) -> bool:
        """Whether neither end was recabled."""
        return self.link >= 0 and self.link == self.a // 2 == self.b // 2


class _DescribedLink(NamedTuple):
    """A link as it was. One that the old topology does not have has no details."""

    place: LinkKey
    details: "_Details | None"


class LinkMapping:
    """Any thread may ask. `old` is None if the last topology is not known."""

    def __init__(self, old: Topology | None, new: Topology) -> None:
        self.old, self.new = old, new
        self._found: dict[LinkKey, Successor] = {}
        self._renamed: dict[str, int] = {}

    def of(self, place: LinkKey) -> Successor:
        if place not in self._found:
            self._found[place] = self.find(place)
        return self._found[place]

    def find(self, place: LinkKey) -> Successor:
        """Like `of`, without keeping the answer."""
        link = self.new.ids.find(place.link_id)
        stays = link >= 0 and not place.absent and LinkKey.of(self.new, link) == place
        if stays and (_has_ports(place) or self._known(place).details in (None, _details(self.new, link))):
            return Successor(link, 2 * link, 2 * link + 1)
        a, b = self._end_on_port(place, place.a), self._end_on_port(place, place.b)
        link = self._link(self._known(place), {end // 2 for end in (a, b) if end >= 0})
        if link < 0 and place.absent:  # Its port has a new use, and what was heard of it is old.
            return Successor(NOWHERE, NOWHERE, NOWHERE)
        return Successor(
            link,
            a if a >= 0 else self._unnamed_end(link, place, place.a),
            b if b >= 0 else self._unnamed_end(link, place, place.b),
        )

    def keeps_bundle(self, place: LinkKey, spot: Endpoint, end: int) -> bool:
        """Whether a new end is in the bundle that an old one was in, as far as is known."""
        bundle = self.new.bundles.first(end)
        if not bundle or not self.old or (old_end := self._old_end(place, spot)) < 0:
            return bool(bundle)
        return end in self.new.find_port.members(self.new.node_at(end), [self.old.bundles.first(old_end)])

    def _old_link(self, place: LinkKey) -> int:
        link = self.old.ids.find(place.link_id) if self.old and not place.absent else NOWHERE
        return link if self.old and link >= 0 and LinkKey.of(self.old, link) == place else NOWHERE

    def _old_end(self, place: LinkKey, spot: Endpoint) -> int:
        if (link := self._old_link(place)) < 0:
            return NOWHERE
        return 2 * link if spot == place.a else 2 * link + 1

    def _known(self, place: LinkKey) -> _DescribedLink:
        link = self._old_link(place)
        return _DescribedLink(place, _details(self.old, link) if self.old and link >= 0 else None)

    def _end_on_port(self, place: LinkKey, spot: Endpoint) -> int:
        node = self.node(spot.node, place)
        if self.old and (old_end := self._old_end(place, spot)) >= 0:
            return _find_same_port(self.new, node, self.old, old_end)
        return _find_labelled(self.new, node, spot.port)

    def _unnamed_end(self, link: int, place: LinkKey, spot: Endpoint) -> int:
        """The link's end at the same node, unless it is known to be on another port."""
        for end in (2 * link, 2 * link + 1) if link >= 0 else ():
            if self.new.node_at(end) == self.node(spot.node, place) and not (spot.port and self.new.port_label(end)):
                return end
        return NOWHERE

    def _link(self, known: _DescribedLink, on_its_ports: set[int]) -> int:
        new, place = self.new, known.place
        nodes = self.node(place.a.node, place), self.node(place.b.node, place)
        between = self._new_pairs(*nodes)
        same_id = new.ids.find(place.link_id)
        if same_nodes := on_its_ports.intersection(between):
            return _only(same_nodes, same_id)
        if (link := self._among_parallel(known, between)) >= 0:
            return link
        if place.absent:
            return NOWHERE
        # One end was recabled, unless the port or the id has passed to a link that was there all along.
        if on_its_ports:
            return _only({link for link in on_its_ports if self._is_further_link(link)}, same_id)
        if same_id < 0 or self._is_on_an_old_port(same_id) or not self._is_further_link(same_id):
            return NOWHERE
        return same_id if len({new.a.item(same_id), new.b.item(same_id)}.intersection(nodes)) == 1 else NOWHERE

    def _is_further_link(self, link: int) -> bool:
        """Whether a link's two nodes have more links between them than they had."""
        n_now = len(self._new_pairs(self.new.a.item(link), self.new.b.item(link)))
        return n_now > len(self._old_between(*self.new.ends(link)))

    def _among_parallel(self, known: _DescribedLink, between: list[int]) -> int:
        """Pair off the old and new links between two nodes that no port identifies, the surest pairs first."""
        place = known.place
        olds = [each for each in self._old_between(place.a.node, place.b.node) if not self._keeps_a_port(each.place)]
        if known not in olds:
            olds.append(known)
        news = [
            _DescribedLink(LinkKey.of(self.new, link), _details(self.new, link))
            for link in between
            if not self._is_on_an_old_port(link)
        ]

        def same_id(old: _DescribedLink, new: _DescribedLink) -> bool:
            return old.place.link_id == new.place.link_id

        def may_be(old: _DescribedLink, new: _DescribedLink) -> bool:
            return old.details is not None and not (_has_ports(old.place) and _has_ports(new.place))

        tests: list[Callable[[_DescribedLink, _DescribedLink], bool]] = [
            lambda old, new: same_id(old, new) and old.details == new.details,
            lambda old, new: may_be(old, new) and old.details == new.details,
            same_id,
            lambda old, new: may_be(old, new) and len(olds) == len(news) == 1,
        ]
        if sorted(old.place.link_id for old in olds) == sorted(new.place.link_id for new in news):
            # The ids are as they were, and say which is which unless more than weights shows them to be swapped.
            tests = [same_id]
            if Counter(map(_marks, olds)) == Counter(map(_marks, news)):
                tests = [
                    lambda old, new: same_id(old, new) and _marks(old) == _marks(new),
                    lambda old, new: _marks(old) == _marks(new),
                ]
        for test in tests:
            for old in list(olds):
                if match := next((new for new in news if test(old, new)), None):
                    if old == known:
                        return self.new.ids.find(match.place.link_id)
                    olds.remove(old)
                    news.remove(match)
        return NOWHERE

    def _keeps_a_port(self, place: LinkKey) -> bool:
        return self._end_on_port(place, place.a) >= 0 or self._end_on_port(place, place.b) >= 0

    def _is_on_an_old_port(self, link: int) -> bool:
        old, new = self.old, self.new
        return old is not None and any(
            _find_same_port(old, old.nodes.find(new.nodes[new.node_at(end)]), new, end) >= 0
            for end in (2 * link, 2 * link + 1)
        )

    def _old_between(self, a: str, b: str) -> list[_DescribedLink]:
        if not (old := self.old):
            return []
        links = self._old_pairs(old.nodes.find(a), old.nodes.find(b))
        return [_DescribedLink(LinkKey.of(old, link), _details(old, link)) for link in links]

    @cached_property
    def _old_pairs(self) -> "_LinksBetween":
        assert self.old
        return _LinksBetween(self.old)

    @cached_property
    def _new_pairs(self) -> "_LinksBetween":
        return _LinksBetween(self.new)

    def node(self, name: str, place: LinkKey | None = None) -> int:
        """A node's number in the new topology, under the same name or another. `place` is one of its links."""
        if (node := self.new.nodes.find(name)) >= 0:
            return node
        if not self.old or (was := self.old.nodes.find(name)) < 0:
            return self._find_renamed(name, [name], [self._known(place)] if place else [])
        if name not in self._renamed:
            aliases = self.old.aliases_of(was)
            links = [self._known(LinkKey.of(self.old, end // 2)) for end in self.old.ends_at(was)]
            self._renamed[name] = self._find_renamed(name, [name, *aliases], links)
        return self._renamed[name]

    def group(self, name: str) -> int:
        """The one new group that has all the links of a group that is gone."""
        old, new = self.old, self.new
        if not old or old.group_names.find(name) < 0:
            return NOWHERE
        links = sorted(
            {self.find(LinkKey.of(old, link)).link for link in old.links_of("group", name).tolist()} - {NOWHERE}
        )
        heirs = {
            new.group(heir)
            for heir in (new.groups_of(links[0]) if links else ())
            if old.group_names.find(heir) < 0 and np.isin(links, new.links_of("group", heir)).all()
        }
        return _only(heirs, NOWHERE)

    def _find_renamed(self, name: str, names: list[str], links: list[_DescribedLink]) -> int:
        """The new node that answers to one of a lost node's names, or else has most of its links."""
        for each in names:
            if (node := self.new.node_named(each)) is not None and self._is_new(node):
                return node
        votes = Counter(node for link in links for node in set(self._heirs(name, link)) if self._is_new(node))
        n_voters = sum(self.new.nodes.find(_far(link.place, name).node) >= 0 for link in links)
        (first, most), (_, second) = [*votes.most_common(2), (NOWHERE, 0), (NOWHERE, 0)][:2]
        return first if most > second and 2 * most >= n_voters else NOWHERE

    def _heirs(self, name: str, known: _DescribedLink) -> Iterator[int]:
        """The nodes that are now where a lost node was, to judge by one of its links."""
        new, place = self.new, known.place
        far = _far(place, name)
        far_node, same_id = new.nodes.find(far.node), new.ids.find(place.link_id)
        if (end := _find_labelled(new, far_node, far.port)) >= 0:
            yield new.node_at(end ^ 1)
        elif far_node >= 0:
            for end in new.ends_at(far_node):
                is_elsewhere = far.port and new.port_label(end)
                if not is_elsewhere and (end // 2 == same_id or known.details == _details(new, end // 2)):
                    yield new.node_at(end ^ 1)
        elif same_id >= 0 and all(map(self._is_new, (new.a.item(same_id), new.b.item(same_id)))):
            yield (new.a if name == place.a.node else new.b).item(same_id)

    def _is_new(self, node: int) -> bool:
        return not self.old or self.old.nodes.find(self.new.nodes[node]) < 0


class _LinksBetween:
    """Finds the links between two nodes."""

    def __init__(self, topology: Topology) -> None:
        self._index = Index(pair_keys(topology.a, topology.b))

    def __call__(self, a: int, b: int) -> list[int]:
        return list(self._index(pair_keys(np.array(a), np.array(b)).item())) if a >= 0 and b >= 0 else []


class _Details(NamedTuple):
    """What tells parallel links with no ports apart."""

    weight: float
    marks: Hashable


def _details(topology: Topology, link: int) -> _Details:
    addresses = frozenset([*topology.addresses.of(2 * link), *topology.addresses.of(2 * link + 1)])
    return _Details(topology.weights[link], (topology.descriptions[link], tuple(topology.groups_of(link)), addresses))


def _marks(known: _DescribedLink) -> Hashable:
    return known.details and known.details.marks


def _find_same_port(topology: Topology, node: int, other: Topology, end: int) -> int:
    """A node's end on the port that an end of another topology is on."""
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


def _has_ports(place: LinkKey) -> bool:
    return bool(place.a.port or place.b.port)


def _far(place: LinkKey, name: str) -> Endpoint:
    return place.b if name == place.a.node else place.a


def _only(links: set[int], preferred: int) -> int:
    if preferred in links:
        return preferred
    return next(iter(links)) if len(links) == 1 else NOWHERE
