"""Pair up the links that two routers advertise towards each other, so that each pair is the two ends of one link.

Neither protocol gives this pairing, because routers do not need it. The strongest evidence is used first.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

from resilienced.lsdb.raw import AdvertisedLink
from resilienced.lsdb.subnets import Subnet, number

Key = Callable[[AdvertisedLink], Hashable]


class Side(NamedTuple):
    """The links that one router advertises towards the other."""

    links: list[AdvertisedLink]
    subnets: dict[Subnet, int]
    """This maps every subnet that the router advertises to its cost."""


class Pair(NamedTuple):
    """The two advertised ends of one link."""

    a: AdvertisedLink
    b: AdvertisedLink
    subnet: Subnet | None = None
    is_certain: bool = True
    """This is false if such a link exists, but its ends might be other advertised links than these."""


def pair_links(a: Side, b: Side, n_advertisers: Counter[Subnet]) -> list[Pair]:
    """Pair two routers' links. `n_advertisers` counts the routers in the area that advertise each subnet."""
    pairing = _Pairing(a, b)
    pairing.by(lambda link: link.far_address, lambda link: link.address)
    pairing.by(lambda link: link.address, lambda link: link.far_address)
    pairing.by(lambda link: link.far_port_id, lambda link: link.port_id)
    pairing.by_nearest_address()
    pairing.by_shared_subnets(n_advertisers)
    pairing.by_cost()
    return pairing.pairs


def _grouped(links: list[AdvertisedLink], key: Key) -> dict[Hashable, list[AdvertisedLink]]:
    groups = defaultdict(list)
    for link in links:
        groups[key(link)].append(link)
    return groups


class _Pairing:
    """The links that are paired so far, and those that remain on each side."""

    def __init__(self, a: Side, b: Side) -> None:
        self._a, self._b = a, b
        self._left, self._right = sorted(a.links), sorted(b.links)
        self.pairs: list[Pair] = []

    def _accept(self, pair: Pair) -> None:
        self.pairs.append(pair)
        self._left.remove(pair.a)
        self._right.remove(pair.b)

    def by(self, left_key: Key, right_key: Key) -> None:
        """Pair the links whose keys are equal, where just one link on each side has that key."""
        if not self._right or not any(map(left_key, self._left)):
            return
        rights = _grouped(self._right, right_key)
        for key, (left, *others) in _grouped(self._left, left_key).items():
            if key and not others and len(rights[key]) == 1 and self._are_compatible(left, rights[key][0]):
                self._accept(Pair(left, rights[key][0]))

    def by_nearest_address(self) -> None:
        """Pair the links whose addresses share the longest prefix."""
        for host_bits in range(1, 25):
            if not any(link.address for link in self._left):
                return

            def prefix(link: AdvertisedLink, host_bits: int = host_bits) -> Hashable:
                return link.address and (number(link.address) >> host_bits,)

            self.by(prefix, prefix)

    def by_shared_subnets(self, n_advertisers: Counter[Subnet]) -> None:
        """Pair by subnet. IS-IS seldom gives addresses, but each end advertises the subnet at its cost for the link."""
        if not self._left or not self._right:
            return
        by_costs: dict[tuple[int, int], list[Subnet]] = defaultdict(list)
        for subnet in sorted(self._a.subnets.keys() & self._b.subnets.keys()):
            if subnet.length < 32 and n_advertisers[subnet] == 2:
                by_costs[self._a.subnets[subnet], self._b.subnets[subnet]].append(subnet)
        for (a_cost, b_cost), subnets in sorted(by_costs.items(), key=lambda item: item[0][0] != item[0][1]):
            lefts = [link for link in self._left if link.cost == a_cost and not link.ifindex]
            rights = [link for link in self._right if link.cost == b_cost and not link.ifindex]
            # A link that has failed silently keeps its subnet, so with a surplus subnet none can be assigned.
            if min(len(lefts), len(rights)) >= len(subnets) and not any(link.address for link in lefts + rights):
                for left, right, subnet in zip(lefts, rights, subnets, strict=False):
                    self._accept(Pair(left, right, subnet))

    def by_cost(self) -> None:
        """Pair the remaining links, those of equal cost first."""
        if not self._left or not self._right:
            return
        self.by(lambda link: (link.cost,), lambda link: (link.cost,))
        is_certain = len(self._left) == len(self._right) == 1 or len(set(self._left)) == len(set(self._right)) == 1
        for left in list(self._left):
            rights = [right for right in self._right[:64] if self._are_compatible(left, right)]
            if rights:
                self._accept(Pair(left, min(rights, key=lambda right: right.cost != left.cost), is_certain=is_certain))

    def _are_compatible(self, left: AdvertisedLink, right: AdvertisedLink) -> bool:
        """Return whether no address or port id rules out that these are the ends of one link."""
        stated = (
            (left.far_address, right.address),
            (right.far_address, left.address),
            (left.far_port_id, right.port_id),
            (right.far_port_id, left.port_id),
        )
        if any(one and other and one != other for one, other in stated):
            return False
        return not (left.address and right.address and self._are_on_different_subnets(left.address, right.address))

    def _are_on_different_subnets(self, one: str, other: str) -> bool:
        """Return whether a subnet that both routers advertise contains only one of two addresses."""
        n_common_bits = 32 - (number(one) ^ number(other)).bit_length()
        subnets = (Subnet.around(each, length) for each in (one, other) for length in range(n_common_bits + 1, 32))
        return any(subnet in self._a.subnets and subnet in self._b.subnets for subnet in subnets)
