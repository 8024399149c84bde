"""Turn advertisements into adjacencies. One is accepted if both ends list it and a polled router can reach it.

Neither test is enough alone. A dead router's LSA stays for up to an hour with all its links. So does the network LSA of
a LAN on which it was the designated router, so the two pass the two-way check together.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from resilienced.lsdb.model import Adjacency, AdjacencyEnd, Lan, Lsdb, Router
from resilienced.lsdb.parallel_links import Pair, Side, pair_links
from resilienced.lsdb.raw import AdvertisedLink, Advertisement, RawLsdb, cut_short
from resilienced.lsdb.subnets import Subnet
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import count, listing, printable

_ONE_WAY = "link", "that only one end lists left out"


@dataclass(slots=True)
class _Vertex:
    """A router or LAN in one area, with all of its advertisements combined."""

    is_lan: bool
    links: dict[str, list[AdvertisedLink]] = field(default_factory=dict)
    """This maps each neighbour's key to the links advertised towards it."""
    virtual_links: list[str] = field(default_factory=list)
    subnets: dict[Subnet, int] = field(default_factory=dict)


def two_way_check(raw: RawLsdb) -> Lsdb:
    """Return the routers, LANs and adjacencies that pass both tests. Raises InputError if the LSDB is incomplete."""
    if len(raw.protocols) > 1:
        raise InputError.at(raw.origin, "it has both OSPF and IS-IS, whose links would count twice", "give one")
    database = Lsdb(raw.origin, min(raw.protocols), tally=raw.tally.copy())
    by_area: dict[str, list[Advertisement]] = defaultdict(list)
    for entry in raw.entries.values():
        by_area[entry.area].append(entry)
        if entry.problem and not entry.is_excerpt:
            raise InputError(entry.problem)
    if excerpts := [entry.vertex for entry in raw.entries.values() if entry.problem]:
        cause = f"this is an excerpt: links were taken out at {listing(excerpts, limit=3)}"
        database.warnings.append(Problem("", cause, "take it whole"))
    for area, entries in sorted(by_area.items()):
        _Area(area, entries, raw, database).run()
    if not database.reached():
        raise InputError(cut_short(raw.origin, "the router asked is not in its own database"))
    _merge_areas(database)
    for key in raw.asked & database.routers.keys():
        database.routers[key].is_border &= len(database.routers[key].listed_in) == 1
    n_borders = sum(router.is_border and len(router.listed_in) == 1 for router in database.reached())
    database.tally["border router", "with other areas, which are not shown; ask a router in each"] += n_borders
    return database


class _Area:
    """The graph of one OSPF area or IS-IS level. `run` adds its adjacencies and LANs to the LSDB."""

    def __init__(self, name: str, entries: list[Advertisement], raw: RawLsdb, database: Lsdb) -> None:
        self._name, self._raw, self._database = name, raw, database
        self._areas = frozenset([name])
        self._listed = {entry.vertex for entry in entries}
        self._vertices: dict[str, _Vertex] = {}
        current = {entry.vertex for entry in entries if not entry.is_purged and (entry.is_lan or not entry.part)}
        for entry in sorted(entries, key=lambda entry: (entry.vertex, entry.part)):
            if entry.is_purged or entry.vertex not in current:
                database.tally["purged entry", "left out"] += 1
            else:
                self._add(entry)
        routers = [vertex for vertex in self._vertices.values() if not vertex.is_lan]
        self._n_advertisers = Counter(subnet for router in routers for subnet in router.subnets)

    def _add(self, entry: Advertisement) -> None:
        vertex = self._vertices.setdefault(entry.vertex, _Vertex(entry.is_lan))
        for link in entry.links:
            vertex.links.setdefault(link.to, []).append(link)
        vertex.virtual_links += entry.virtual_links
        vertex.subnets |= entry.subnets
        if not entry.is_lan:
            router = self._database.routers.setdefault(entry.vertex, Router(entry.vertex))
            router.name = router.name or entry.name
            router.ids += [each for each in entry.ids if each not in router.ids]
            router.addresses.update(link.address for link in entry.links if link.address)
            router.subnets += entry.subnets
            router.listed_in.add(self._name)
            router.is_border |= entry.is_border

    def run(self) -> None:
        reached, tally = self._reached(), self._database.tally
        self._check_complete(reached)
        for key, vertex in self._vertices.items():
            if key not in reached:
                tally["LAN" if vertex.is_lan else "router", "beyond reach left out, as stale"] += 1
            elif not vertex.is_lan:
                self._database.routers[key].reached_in.add(self._name)
                tally["virtual link end", "left out"] += len(vertex.virtual_links)
                for other in vertex.links:
                    self._add_links(key, other)
        self._add_lans([key for key in sorted(reached) if self._vertices[key].is_lan])

    def _lists(self, key: str, other: str) -> bool:
        """Return whether the vertex `key` advertises a link to `other`."""
        return key != other and key in self._vertices and other in self._vertices[key].links

    def _component(self, starts: Iterable[str]) -> set[str]:
        """Return the vertices that can be reached from `starts` over two-way links, including virtual ones."""
        component = set(starts)
        waiting = list(component)
        while waiting:
            key = waiting.pop()
            vertex = self._vertices[key]
            neighbours = [other for other in vertex.links if self._lists(other, key)]
            for other in vertex.virtual_links:
                if other in self._vertices and key in self._vertices[other].virtual_links:
                    neighbours.append(other)
            waiting += [other for other in neighbours if other not in component]
            component.update(neighbours)
        return component

    def _reached(self) -> set[str]:
        """Return the vertices that the polled routers reach, or the largest component if none of them is named."""
        if asked := self._raw.asked:
            if asked.isdisjoint(self._listed):
                raise InputError(cut_short(self._raw.origin, f"{self._name} lacks the router that was asked"))
            return self._component(asked & self._vertices.keys())
        components, visited = [], set[str]()
        for key in self._vertices:
            if key not in visited:
                components.append(self._component([key]))
                visited |= components[-1]
        if len(components) > 1:
            cause = f"{self._name} is in {len(components)} pieces, and the router asked is not named"
            remedy = "give the whole output, or for a walk add ospfRouterId (1.3.6.1.2.1.14.1.1)"
            self._database.warnings.append(Problem("", f"{cause}, so the largest is taken", remedy))
        return max(components, key=len, default=set())

    def _check_complete(self, reached: set[str]) -> None:
        """Raise InputError if a neighbour has no advertisement. OSPF output has no end marker to show truncation."""
        if self._name in self._raw.complete_areas and len(self._listed) > 1:
            return
        missing = sorted({other for key in reached for other in self._vertices[key].links} - self._listed)
        if not missing:
            return
        cause = f"{self._name} lacks {count(len(missing), 'entry')} that others lead to ({listing(missing, limit=3)})"
        if all("LAN" in key for key in missing) and not any(vertex.is_lan for vertex in self._vertices.values()):
            raise InputError.at(self._raw.origin, cause, "add the output of: show ip ospf database network")
        cause = f"{printable(cause)}, so the output is cut short, or the routers are converging"
        raise InputError.at(self._raw.origin, cause, "take it again, whole")

    def _end(self, key: str, link: AdvertisedLink, far_address: str = "") -> AdjacencyEnd:
        address = link.address or far_address
        if not address and self._database.protocol == "OSPF":
            return AdjacencyEnd(key, link.cost, key, ifindex=link.ifindex)
        return AdjacencyEnd(key, link.cost, address, bool(address), port_id=link.port_id)

    def _add_links(self, key: str, other: str) -> None:
        one, tally = self._vertices[key], self._database.tally
        if not self._lists(other, key):
            tally[_ONE_WAY] += len(one.links[other])
        elif key < other and not (two := self._vertices[other]).is_lan:
            a, b = Side(one.links[other], one.subnets), Side(two.links[key], two.subnets)
            pairs = pair_links(a, b, self._n_advertisers)
            tally[_ONE_WAY] += len(a.links) + len(b.links) - 2 * len(pairs)
            self._database.adjacencies += [self._adjacency(key, other, each) for each in pairs]

    def _adjacency(self, key: str, other: str, pair: Pair) -> Adjacency:
        """Make the adjacency of a pair. If the pairing is a guess, the end with more candidates loses its port."""
        a, b = self._end(key, pair.a, pair.b.far_address), self._end(other, pair.b, pair.a.far_address)
        if not pair.is_certain:
            self._database.tally["parallel link", "whose ends nothing pairs, so the ports of one are left out"] += 1
            if len(self._vertices[key].links[other]) > len(self._vertices[other].links[key]):
                a = a.without_port()
            else:
                b = b.without_port()
        return Adjacency(a, b, self._areas, pair.subnet)

    def _add_lans(self, keys: list[str]) -> None:
        recent_members: dict[Subnet, set[str]] = defaultdict(set)
        for vertex in self._vertices.values():
            for own in vertex.subnets if vertex.is_lan else ():
                recent_members[own].update(vertex.links)
        groups: dict[tuple[AdjacencyEnd, ...], list[_Vertex]] = defaultdict(list)
        for key in keys:
            lan = self._vertices[key]
            routers = [each for each in sorted(lan.links) if self._lists(each, key) and not self._vertices[each].is_lan]
            self._database.tally[_ONE_WAY] += len(lan.links) - len(routers)
            members = [self._end(router, link) for router in routers for link in self._vertices[router].links[key]]
            if len(routers) < 2:
                self._database.tally["LAN", "with one router left out"] += 1
            else:
                groups[tuple(members)].append(lan)
        taken: set[Subnet | None] = set()
        for ends, lans in sorted(groups.items(), key=lambda item: -len(item[0])):
            guesses = [] if lans[0].subnets else [each for each in self._common_subnets(ends) if each not in taken]
            for at, lan in enumerate(lans):
                subnet = min(lan.subnets, default=guesses[at] if len(guesses) == len(lans) else None)
                taken.add(subnet)
                n_routers = max(len(recent_members[subnet]), self._n_advertisers[subnet]) if subnet else len(lan.links)
                self._database.lans.append(Lan("", list(ends), self._areas, subnet, max(n_routers, len(ends)) > 2))

    def _common_subnets(self, members: tuple[AdjacencyEnd, ...]) -> list[Subnet]:
        """Return a LAN's possible subnets. IS-IS gives none, but each member advertises it at its cost to the LAN."""

        def fits(subnet: Subnet, end: AdjacencyEnd) -> bool:
            is_at_its_cost = self._vertices[end.vertex].subnets.get(subnet) == end.cost
            return is_at_its_cost and subnet.length < 32 and (not end.address or subnet.has(end.address))

        fewest = min((self._vertices[end.vertex].subnets for end in members), key=len)
        return sorted(subnet for subnet in fewest if all(fits(subnet, end) for end in members))


def _merge_areas(database: Lsdb) -> None:
    """Merge each link or LAN that is in several areas, such as both IS-IS levels, and give each LAN its key.

    A link that was counted twice would pass as its own replacement.
    """
    groups: dict[object, list[Adjacency]] = defaultdict(list)
    for new in database.adjacencies:
        interfaces = frozenset((end.address, end.ifindex, end.port_id) for end in (new.a, new.b))
        merged = groups[new.a.vertex, new.b.vertex, interfaces]
        for at, old in enumerate(merged):
            if not old.areas & new.areas and _may_be_equal(old.subnet, new.subnet):
                merged[at] = old._replace(areas=old.areas | new.areas, subnet=old.subnet or new.subnet)
                database.tally["link", "in several areas taken once, at the costs of the first"] += 1
                break
        else:
            merged.append(new)
    database.adjacencies = [adjacency for each in groups.values() for adjacency in each]

    lans: dict[str, list[Lan]] = defaultdict(list)
    for lan in sorted(database.lans, key=lambda lan: -len(lan.members)):
        routers = sorted({database.routers[end.vertex].label for end in lan.members})
        name = str(lan.subnet) if lan.subnet else "-".join(["lan", *routers[:3]])[:400]
        if not any(_merge_lan(old, lan) for old in lans[name]):
            lans[name].append(lan)
            lan.key = name if len(lans[name]) == 1 else f"{name}-{len(lans[name])}"
    database.lans = [lan for name in sorted(lans) for lan in lans[name]]


def _may_be_equal(one: Subnet | None, other: Subnet | None) -> bool:
    return not one or not other or one == other


def _merge_lan(old: Lan, new: Lan) -> bool:
    """Merge `new` into `old` if they are one LAN seen in different areas, and return whether they are."""
    routers = {end.vertex for end in old.members}
    added = [end for end in new.members if end.vertex not in routers]
    if old.areas & new.areas or len(added) == len(new.members):
        return False
    old.members += added
    old.areas |= new.areas
    old.is_segment |= new.is_segment or bool(added)
    return True
