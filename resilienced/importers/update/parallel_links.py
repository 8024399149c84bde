"""Pair parallel links that no port or id identifies, by their weights and groups."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

from resilienced.importers.network import ImportedLink
from resilienced.topology.model import Topology, default_id


class _Traits(NamedTuple):
    """These are what both the file and the source may say of a link."""

    weight: float | None
    groups: frozenset[str]


def has_own_id(link_id: str, a: str, a_port: str, b: str, b_port: str) -> bool:
    """Return whether somebody chose a link's id. One that an import numbered shifts when a row above it goes."""
    rest = link_id.removeprefix(default_id(a, a_port, b, b_port))
    return bool(link_id) and (rest == link_id or not re.fullmatch("(-[0-9]+)*", rest))


def pair_parallel_links(
    topology: Topology, ours: list[int], theirs: list[ImportedLink], known_groups: set[str]
) -> Iterator[tuple[int, ImportedLink]]:
    """Yield the pairs that are beyond doubt, of a link of the file and one of the source.

    `known_groups` are the groups that the source uses. Any other is the operator's, and tells nothing.
    """
    has_weights = all(link.is_measured for link in theirs)

    def our_traits(number: int) -> _Traits:
        groups = known_groups.intersection(topology.groups_of(number))
        return _Traits(float(topology.weights[number]) if has_weights else None, frozenset(groups))

    def their_traits(link: ImportedLink) -> _Traits:
        return _Traits(float(link.weight) if has_weights else None, frozenset(link.groups))

    keys: list[Callable[[_Traits], Hashable]] = [tuple, lambda each: each.groups or None, lambda each: each.weight]
    for key in keys:
        alike: dict[Hashable, tuple[list[int], list[ImportedLink]]] = defaultdict(lambda: ([], []))
        for number in ours:
            alike[key(our_traits(number))][0].append(number)
        for link in theirs:
            alike[key(their_traits(link))][1].append(link)
        alike.pop(None, None)
        pairs: list[tuple[int, ImportedLink]] = []
        for numbers, links in alike.values():
            # Where all traits agree, any pairing will do, unless it decides which of two unlike links is gone.
            is_free = key is tuple and (len(numbers) <= len(links) or _are_interchangeable(topology, numbers))
            if is_free or len(numbers) == len(links) == 1:
                pairs += zip(numbers, links, strict=False)
        paired_numbers, paired_links = {number for number, _ in pairs}, {id(link) for _, link in pairs}
        ours = [number for number in ours if number not in paired_numbers]
        theirs = [link for link in theirs if id(link) not in paired_links]
        yield from pairs


def _are_interchangeable(topology: Topology, numbers: list[int]) -> bool:
    """Return whether parallel links differ in nothing but the numbers in their ids."""

    def details(link: int) -> list[object]:
        a, b = topology.ends(link)
        ends = sorted((2 * link, 2 * link + 1), key=topology.node_at)
        return [
            has_own_id(topology.ids[link], a, "", b, "") and topology.ids[link],
            (topology.weights[link], topology.state[link], link in topology.outside_lsdb),
            (topology.descriptions[link], topology.groups_of(link)),
            [(topology.port_label(end), topology.metric(end)) for end in ends],
            [(topology.addresses.of(end), topology.bundles.of(end)) for end in ends],
        ]

    return all(details(number) == details(numbers[0]) for number in numbers)
