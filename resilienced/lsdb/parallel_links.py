"""Which of two routers' claims on each other are the two ends of one link.

Neither protocol says, and routers need not know. The surest evidence is used first.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

from resilienced.lsdb.raw import AdvertisedLink
from resilienced.lsdb.subnets import Subnet, number

Key = Callable[[AdvertisedLink], Hashable]


class Side(NamedTuple):
    claims: list[AdvertisedLink]
    subnets: dict[Subnet, int]
    """All of the router's, each with its cost."""


class Pair(NamedTuple):
    a: AdvertisedLink
    b: AdvertisedLink
    subnet: Subnet | None = None
    is_sure: bool = True
    """False if there is such a link, but other claims might be its ends."""


def pair(a: Side, b: Side, n_advertisers: Counter[Subnet]) -> list[Pair]:
    """`n_advertisers` says how many routers of the area have each subnet."""
    pairing = _Pairing(a, b)
    pairing.by(lambda claim: claim.far_address, lambda claim: claim.address)
    pairing.by(lambda claim: claim.address, lambda claim: claim.far_address)
    pairing.by(lambda claim: claim.far_port_id, lambda claim: claim.port_id)
    pairing.by_nearest_address()
    pairing.by_shared_subnets(n_advertisers)
    pairing.by_cost()
    return pairing.pairs


def _grouped(claims: list[AdvertisedLink], key: Key) -> dict[Hashable, list[AdvertisedLink]]:
    groups = defaultdict(list)
    for claim in claims:
        groups[key(claim)].append(claim)
    return groups


class _Pairing:
    def __init__(self, a: Side, b: Side) -> None:
        self._a, self._b = a, b
        self._left, self._right = sorted(a.claims), sorted(b.claims)
        self.pairs: list[Pair] = []

    def _take(self, pair: Pair) -> None:
        self.pairs.append(pair)
        self._left.remove(pair.a)
        self._right.remove(pair.b)

    def by(self, left_key: Key, right_key: Key) -> None:
        """Pair the claims that alone have one key."""
        if not self._right or not any(map(left_key, self._left)):
            return
        rights = _grouped(self._right, right_key)
        for key, (left, *others) in _grouped(self._left, left_key).items():
            if key and not others and len(rights[key]) == 1 and self._may_be_one(left, rights[key][0]):
                self._take(Pair(left, rights[key][0]))

    def by_nearest_address(self) -> None:
        for host_bits in range(1, 25):
            if not any(claim.address for claim in self._left):
                return

            def prefix(claim: AdvertisedLink, host_bits: int = host_bits) -> Hashable:
                return claim.address and (number(claim.address) >> host_bits,)

            self.by(prefix, prefix)

    def by_shared_subnets(self, n_advertisers: Counter[Subnet]) -> None:
        """IS-IS seldom gives addresses, but each end advertises the link's subnet at its own cost for the link."""
        if not self._left or not self._right:
            return
        by_costs: dict[tuple[int, int], list[Subnet]] = defaultdict(list)
        for subnet in sorted(self._a.subnets.keys() & self._b.subnets.keys()):
            if subnet.length < 32 and n_advertisers[subnet] == 2:
                by_costs[self._a.subnets[subnet], self._b.subnets[subnet]].append(subnet)
        for (a_cost, b_cost), subnets in sorted(by_costs.items(), key=lambda item: item[0][0] != item[0][1]):
            lefts = [claim for claim in self._left if claim.cost == a_cost and not claim.ifindex]
            rights = [claim for claim in self._right if claim.cost == b_cost and not claim.ifindex]
            # A link that has failed silently keeps its subnet, so with one to spare there is no telling which is whose.
            if min(len(lefts), len(rights)) >= len(subnets) and not any(claim.address for claim in lefts + rights):
                for left, right, subnet in zip(lefts, rights, subnets, strict=False):
                    self._take(Pair(left, right, subnet))

    def by_cost(self) -> None:
        if not self._left or not self._right:
            return
        self.by(lambda claim: (claim.cost,), lambda claim: (claim.cost,))
        is_sure = len(self._left) == len(self._right) == 1 or len(set(self._left)) == len(set(self._right)) == 1
        for left in list(self._left):
            rights = [right for right in self._right[:64] if self._may_be_one(left, right)]
            if rights:
                self._take(Pair(left, min(rights, key=lambda right: right.cost != left.cost), is_sure=is_sure))

    def _may_be_one(self, left: AdvertisedLink, right: AdvertisedLink) -> bool:
        said = (
            (left.far_address, right.address),
            (right.far_address, left.address),
            (left.far_port_id, right.port_id),
            (right.far_port_id, left.port_id),
        )
        if any(one and other and one != other for one, other in said):
            return False
        return not (left.address and right.address and self._are_parted(left.address, right.address))

    def _are_parted(self, one: str, other: str) -> bool:
        """Whether a subnet that both routers are on has only one of two addresses. They are then on different links."""
        n_common_bits = 32 - (number(one) ^ number(other)).bit_length()
        subnets = (Subnet.around(each, length) for each in (one, other) for length in range(n_common_bits + 1, 32))
        return any(subnet in self._a.subnets and subnet in self._b.subnets for subnet in subnets)
