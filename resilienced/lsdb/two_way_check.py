"""From entries to the network. An adjacency is believed if both ends list it, and the router asked can reach it.

Neither test is enough alone. A dead router's entry stays for up to an hour with all its links, and so does that of a
LAN that it was the designated router of, so the two confirm each other.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from resilienced.lsdb.model import Adjacency, AdjacencyEnd, Lan, Lsdb, Router
from resilienced.lsdb.parallel_links import Pair, Side, pair
from resilienced.lsdb.raw import AdvertisedLink, Advertisement, RawLsdb, cut_short
from resilienced.lsdb.subnets import Subnet
from resilienced.support import text
from resilienced.support.errors import InputError
from resilienced.support.text import count, printable

_ONE_SIDED = "link", "that only one end lists left out"


@dataclass(slots=True)
class _Vertex:
    is_lan: bool
    claims: dict[str, list[AdvertisedLink]] = field(default_factory=dict)
    """By neighbour."""
    virtual_links: list[str] = field(default_factory=list)
    subnets: dict[Subnet, int] = field(default_factory=dict)


def two_way_check(listing: RawLsdb) -> Lsdb:
    """Raises InputError if the listing is not whole."""
    if len(listing.protocols) > 1:
        raise InputError(f"{listing.origin}: it has both OSPF and IS-IS, whose links would count twice; give one")
    database = Lsdb(listing.origin, min(listing.protocols), tally=listing.tally.copy())
    by_area: dict[str, list[Advertisement]] = defaultdict(list)
    for entry in listing.entries.values():
        by_area[entry.area].append(entry)
        if entry.flaw and not entry.is_edited:
            raise InputError(entry.flaw)
    if edited := [entry.vertex for entry in listing.entries.values() if entry.flaw]:
        database.doubts.append(
            f"this is an excerpt: links were taken out at {text.listing(edited, most=3)}; take it whole"
        )
    for area, entries in sorted(by_area.items()):
        _Area(area, entries, listing, database).run()
    if not database.reached():
        raise InputError(cut_short(listing.origin, "the router asked is not in its own database"))
    _merge_areas(database)
    for key in listing.asked & database.routers.keys():
        database.routers[key].is_border &= len(database.routers[key].listed_in) == 1
    n_borders = sum(router.is_border and len(router.listed_in) == 1 for router in database.reached())
    database.tally["border router", "with other areas, which are not shown; ask a router in each"] += n_borders
    return database


class _Area:
    def __init__(self, name: str, entries: list[Advertisement], listing: RawLsdb, database: Lsdb) -> None:
        self._name, self._listing, self._database = name, listing, database
        self._areas = frozenset([name])
        self._listed = {entry.vertex for entry in entries}
        self._vertices: dict[str, _Vertex] = {}
        living = {entry.vertex for entry in entries if not entry.is_purged and (entry.is_lan or not entry.part)}
        for entry in sorted(entries, key=lambda entry: (entry.vertex, entry.part)):
            if entry.is_purged or entry.vertex not in living:
                database.tally["purged entry", "left out"] += 1
            else:
                self._add(entry)
        routers = [vertex for vertex in self._vertices.values() if not vertex.is_lan]
        self._n_advertisers = Counter(subnet for router in routers for subnet in router.subnets)

    def _add(self, entry: Advertisement) -> None:
        vertex = self._vertices.setdefault(entry.vertex, _Vertex(entry.is_lan))
        for claim in entry.claims:
            vertex.claims.setdefault(claim.to, []).append(claim)
        vertex.virtual_links += entry.virtual_links
        vertex.subnets |= entry.subnets
        if not entry.is_lan:
            router = self._database.routers.setdefault(entry.vertex, Router(entry.vertex))
            router.name = router.name or entry.name
            router.ids += [each for each in entry.ids if each not in router.ids]
            router.addresses.update(claim.address for claim in entry.claims if claim.address)
            router.subnets += entry.subnets
            router.listed_in.add(self._name)
            router.is_border |= entry.is_border

    def run(self) -> None:
        reached, tally = self._reached(), self._database.tally
        self._check_whole(reached)
        for key, vertex in self._vertices.items():
            if key not in reached:
                tally["LAN" if vertex.is_lan else "router", "beyond reach left out, as stale"] += 1
            elif not vertex.is_lan:
                self._database.routers[key].reached_in.add(self._name)
                tally["virtual link end", "left out"] += len(vertex.virtual_links)
                for other in vertex.claims:
                    self._add_links(key, other)
        self._add_lans([key for key in sorted(reached) if self._vertices[key].is_lan])

    def _lists(self, key: str, other: str) -> bool:
        return key != other and key in self._vertices and other in self._vertices[key].claims

    def _piece(self, starts: Iterable[str]) -> set[str]:
        piece = set(starts)
        waiting = list(piece)
        while waiting:
            key = waiting.pop()
            vertex = self._vertices[key]
            neighbours = [other for other in vertex.claims if self._lists(other, key)]
            for other in vertex.virtual_links:
                if other in self._vertices and key in self._vertices[other].virtual_links:
                    neighbours.append(other)
            waiting += [other for other in neighbours if other not in piece]
            piece.update(neighbours)
        return piece

    def _reached(self) -> set[str]:
        if asked := self._listing.asked:
            if asked.isdisjoint(self._listed):
                raise InputError(cut_short(self._listing.origin, f"{self._name} lacks the router that was asked"))
            return self._piece(asked & self._vertices.keys())
        pieces, placed = [], set[str]()
        for key in self._vertices:
            if key not in placed:
                pieces.append(self._piece([key]))
                placed |= pieces[-1]
        if len(pieces) > 1:
            self._database.doubts.append(
                f"{self._name} is in {len(pieces)} pieces, and the router asked is not named, so the largest is taken; "
                "give the whole output, or for a walk add ospfRouterId (1.3.6.1.2.1.14.1.1)"
            )
        return max(pieces, key=len, default=set())

    def _check_whole(self, reached: set[str]) -> None:
        """OSPF's output does not say where it ends. But whoever has an adjacency has an entry."""
        if self._name in self._listing.counted and len(self._listed) > 1:
            return
        missing = sorted({other for key in reached for other in self._vertices[key].claims} - self._listed)
        if not missing:
            return
        problem = (
            f"{self._name} lacks {count(len(missing), 'entry')} that others lead to ({text.listing(missing, most=3)})"
        )
        if all("LAN" in key for key in missing) and not any(vertex.is_lan for vertex in self._vertices.values()):
            raise InputError(f"{self._listing.origin}: {problem}; add the output of: show ip ospf database network")
        raise InputError(
            f"{self._listing.origin}: {printable(problem)}, so the output is cut short, or the routers are converging; "
            "take it again, whole"
        )

    def _end(self, key: str, claim: AdvertisedLink, far_address: str = "") -> AdjacencyEnd:
        address = claim.address or far_address
        if not address and self._database.protocol == "OSPF":
            return AdjacencyEnd(key, claim.cost, key, ifindex=claim.ifindex)
        return AdjacencyEnd(key, claim.cost, address, bool(address), port_id=claim.port_id)

    def _add_links(self, key: str, other: str) -> None:
        one, tally = self._vertices[key], self._database.tally
        if not self._lists(other, key):
            tally[_ONE_SIDED] += len(one.claims[other])
        elif key < other and not (two := self._vertices[other]).is_lan:
            pairs = pair(Side(one.claims[other], one.subnets), Side(two.claims[key], two.subnets), self._n_advertisers)
            tally[_ONE_SIDED] += len(one.claims[other]) + len(two.claims[key]) - 2 * len(pairs)
            self._database.adjacencies += [self._adjacency(key, other, each) for each in pairs]

    def _adjacency(self, key: str, other: str, pair: Pair) -> Adjacency:
        a, b = self._end(key, pair.a, pair.b.far_address), self._end(other, pair.b, pair.a.far_address)
        if not pair.is_sure:
            self._database.tally["parallel link", "whose ends nothing pairs, so the ports of one are left out"] += 1
            has_spare = len(self._vertices[key].claims[other]) > len(self._vertices[other].claims[key])
            if has_spare:
                a = a.without_port()
            else:
                b = b.without_port()
        return Adjacency(a, b, self._areas, pair.subnet)

    def _add_lans(self, keys: list[str]) -> None:
        lately_on: dict[Subnet, set[str]] = defaultdict(set)
        for vertex in self._vertices.values():
            for own in vertex.subnets if vertex.is_lan else ():
                lately_on[own].update(vertex.claims)
        alike: dict[tuple[AdjacencyEnd, ...], list[_Vertex]] = defaultdict(list)
        for key in keys:
            lan = self._vertices[key]
            routers = [
                each for each in sorted(lan.claims) if self._lists(each, key) and not self._vertices[each].is_lan
            ]
            self._database.tally[_ONE_SIDED] += len(lan.claims) - len(routers)
            members = [self._end(router, claim) for router in routers for claim in self._vertices[router].claims[key]]
            if len(routers) < 2:
                self._database.tally["LAN", "with one router left out"] += 1
            else:
                alike[tuple(members)].append(lan)
        taken: set[Subnet | None] = set()
        for ends, lans in sorted(alike.items(), key=lambda item: -len(item[0])):
            guesses = [] if lans[0].subnets else [each for each in self._common_subnets(ends) if each not in taken]
            for at, lan in enumerate(lans):
                subnet = min(lan.subnets, default=guesses[at] if len(guesses) == len(lans) else None)
                taken.add(subnet)
                n_routers = max(len(lately_on[subnet]), self._n_advertisers[subnet]) if subnet else len(lan.claims)
                self._database.lans.append(Lan("", list(ends), self._areas, subnet, max(n_routers, len(ends)) > 2))

    def _common_subnets(self, members: tuple[AdjacencyEnd, ...]) -> list[Subnet]:
        """IS-IS does not give a LAN's subnet, but each router advertises it at its own cost for the LAN."""

        def fits(subnet: Subnet, end: AdjacencyEnd) -> bool:
            is_at_its_cost = self._vertices[end.vertex].subnets.get(subnet) == end.cost
            return is_at_its_cost and subnet.length < 32 and (not end.address or subnet.has(end.address))

        fewest = min((self._vertices[end.vertex].subnets for end in members), key=len)
        return sorted(subnet for subnet in fewest if all(fits(subnet, end) for end in members))


def _merge_areas(database: Lsdb) -> None:
    """One link can be in several areas, as in both levels of IS-IS. Twice over, it would replace itself."""
    alike: dict[object, list[Adjacency]] = defaultdict(list)
    for new in database.adjacencies:
        marks = frozenset((end.address, end.ifindex, end.port_id) for end in (new.a, new.b))
        olds = alike[new.a.vertex, new.b.vertex, marks]
        for at, old in enumerate(olds):
            if not old.areas & new.areas and _may_be_equal(old.subnet, new.subnet):
                olds[at] = old._replace(areas=old.areas | new.areas, subnet=old.subnet or new.subnet)
                database.tally["link", "in several areas taken once, at the costs of the first"] += 1
                break
        else:
            olds.append(new)
    database.adjacencies = [adjacency for each in alike.values() for adjacency in each]

    lans: dict[str, list[Lan]] = defaultdict(list)
    for lan in sorted(database.lans, key=lambda lan: -len(lan.members)):
        routers = sorted({database.routers[end.vertex].label for end in lan.members})
        name = str(lan.subnet) if lan.subnet else "-".join(["lan", *routers[:3]])[:400]
        if not any(_absorb(old, lan) for old in lans[name]):
            lans[name].append(lan)
            lan.key = name if len(lans[name]) == 1 else f"{name}-{len(lans[name])}"
    database.lans = [lan for name in sorted(lans) for lan in lans[name]]


def _may_be_equal(one: Subnet | None, other: Subnet | None) -> bool:
    return not one or not other or one == other


def _absorb(old: Lan, new: Lan) -> bool:
    routers = {end.vertex for end in old.members}
    newcomers = [end for end in new.members if end.vertex not in routers]
    if old.areas & new.areas or len(newcomers) == len(new.members):
        return False
    old.members += newcomers
    old.areas |= new.areas
    old.is_segment |= new.is_segment or bool(newcomers)
    return True
