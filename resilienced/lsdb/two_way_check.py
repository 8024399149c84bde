"""Turn advertisements into adjacencies. One is accepted if both ends list it and a polled router can reach it.

Neither test is enough alone. A dead router's LSA stays for up to an hour with all its links. So does the network LSA of
a LAN on which it was the designated router, so the two pass the two-way check together.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from resilienced.lsdb.areas import Area, areas_of, mixed_instances
from resilienced.lsdb.merge_areas import merge_areas
from resilienced.lsdb.model import Adjacency, AdjacencyEnd, Lan, Lsdb, Router
from resilienced.lsdb.parallel_links import Pair, Side, pair_links
from resilienced.lsdb.raw import AdvertisedLink, Advertisement, RawLsdb, cut_short
from resilienced.lsdb.subnets import Subnet, number
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import count, listing, printable
from resilienced.topology.model import MAX_LINK_METRIC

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
    areas = areas_of(raw)
    if len(protocols := {area.first.protocol for area in areas}) > 1:
        raise InputError.at(raw.origin, "it has both OSPF and IS-IS, whose links would count twice", "give one")
    database = Lsdb(raw.origin, min(protocols), tally=raw.tally.copy())
    newest = [area.newest(database.tally, database.doubts) for area in areas]
    incomplete = [entry for entries in newest for entry in entries if entry.problem]
    for entry in incomplete:
        if entry.problem and not entry.is_excerpt:
            raise InputError(entry.problem)
    if incomplete:
        cause = f"this is an excerpt: links were taken out at {listing([each.vertex for each in incomplete], limit=3)}"
        database.warnings.append(Problem("", cause, "take it whole"))
    for area, entries in zip(areas, newest, strict=True):
        _Graph(area, entries, raw, database).run()
    if not database.reached():
        raise InputError(cut_short(raw.origin, "the router asked is not in its own database"))
    merge_areas(database)
    for key in raw.asked & database.routers.keys():
        database.routers[key].is_border &= len(database.routers[key].listed_in) == 1
    n_borders = sum(router.is_border and len(router.listed_in) == 1 for router in database.reached())
    database.tally["border router", "with other areas, which are not shown; ask a router in each"] += n_borders
    database.doubts += filter(None, [mixed_instances(areas), _links_outside_spf(database)])
    return database


def _links_outside_spf(database: Lsdb) -> Problem | None:
    """Return a doubt about the links that IS-IS lists but routes no traffic over, if there are any."""
    ends = [*(each[:2] for each in database.adjacencies), *(lan.members for lan in database.lans)]
    routers = {database.routers[end.vertex].label for each in ends for end in each if end.cost == MAX_LINK_METRIC}
    if not routers:
        return None
    cause = f"links of {listing(sorted(routers), limit=3)} have the metric {MAX_LINK_METRIC}, which SPF never uses"
    return Problem("", f"{cause} (RFC 5305)", "do not count on them as replacements")


def _tell_lans_apart(entries: list[Advertisement]) -> list[Advertisement]:
    """Give each LAN a key of its own, where several have a designated router at the same address.

    Network LSAs with one id describe one LAN, before and after a change, only if they have a router in common.
    """
    by_key: dict[str, list[Advertisement]] = defaultdict(list)
    for entry in entries:
        if entry.is_lan and not entry.is_purged:
            by_key[entry.vertex].append(entry)
    new_keys: dict[tuple[str, str], str] = {}
    for key, (first, *others) in by_key.items():
        lan_of = {link.to: key for link in first.links} if others else {}
        for entry in others:
            own = next((lan_of[link.to] for link in entry.links if link.to in lan_of), f"{key} at {entry.part}")
            lan_of |= {link.to: own for link in entry.links}
            new_keys[key, entry.part] = own
        new_keys |= {(key, router): own for router, own in lan_of.items()}
    if not new_keys:
        return entries
    return [
        replace(entry, vertex=new_keys.get((entry.vertex, entry.part), entry.vertex))
        if entry.is_lan
        else replace(
            entry, links=[each._replace(to=new_keys.get((each.to, entry.vertex), each.to)) for each in entry.links]
        )
        for entry in entries
    ]


class _Graph:
    """The graph of one OSPF area or IS-IS level. `run` adds its adjacencies and LANs to the LSDB."""

    def __init__(self, area: Area, entries: list[Advertisement], raw: RawLsdb, database: Lsdb) -> None:
        self._name, self._listings, self._raw, self._database = area.name, area.listings, raw, database
        self._areas = frozenset([area.name])
        entries = _tell_lans_apart(entries) if database.protocol == "OSPF" else entries
        self._listed = {entry.vertex for entry in entries}
        self._vertices: dict[str, _Vertex] = {}
        current = {entry.vertex for entry in entries if not entry.is_purged and (entry.is_lan or not entry.part)}
        for entry in sorted(entries, key=lambda entry: (entry.vertex, entry.part)):
            if entry.is_purged or entry.vertex not in current:
                database.tally["purged entry", "left out"] += 1
            else:
                self._add(entry)
        self._listed_routers = {entry.vertex for entry in entries if not entry.is_lan}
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
            router.is_overloaded |= entry.is_overloaded

    def run(self) -> None:
        self._check_has_routers()
        reached, tally = self._reached(), self._database.tally
        self._check_complete(reached)
        self._check_last_entry(reached)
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

    def _check_has_routers(self) -> None:
        """Raise InputError if an OSPF area has network LSAs alone."""
        if self._database.protocol == "OSPF" and self._vertices and not self._listed_routers:
            commands = '"show ip ospf database router", or on Junos "show ospf database extensive"'
            cause = f"{self._name} has only network LSAs"
            raise InputError.at(self._raw.origin, cause, f"add the router LSAs, from {commands}")

    def _check_complete(self, reached: set[str]) -> None:
        """Raise InputError if a neighbour has no advertisement. Most output has no count to show truncation."""
        if any(each.is_counted for each in self._listings) and len(self._listed) > 1:
            return
        missing = sorted({other for key in reached for other in self._vertices[key].links} - self._listed)
        if not missing:
            return
        cause = f"{self._name} lacks {count(len(missing), 'entry')} that others lead to ({listing(missing, limit=3)})"
        command, has_lans = self._listings[0].command_for_lans, any(each.is_lan for each in self._vertices.values())
        if command and not has_lans and all("LAN" in key for key in missing):
            raise InputError.at(self._raw.origin, cause, f"add the output of: {command}")
        if len(self._listed_routers) == 1:
            remedy = (
                "take the whole database, with paging off, and with no router's name or self-originate in the command"
            )
            raise InputError.at(self._raw.origin, f"{printable(cause)}, since it shows only one router", remedy)
        cause = f"{printable(cause)}, so the output is cut short, or the routers are converging"
        raise InputError.at(self._raw.origin, cause, "take it again, whole")

    def _check_last_entry(self, reached: set[str]) -> None:
        """Warn if the output just stops, in an advertisement that may lack links."""
        last = self._listings[-1].entries[-1].vertex
        if last not in self._vertices or not all(each.is_open_ended for each in self._listings):
            return
        links, is_pasted = self._vertices[last].links, not self._raw.is_from_command
        # A router beyond reach may simply be down, and a link may simply be last. They count only in pasted output.
        others = self._vertices if is_pasted else reached
        lacking = [key for key in others if len(self._vertices[key].links.get(last, ())) > len(links.get(key, ()))]
        if lacking or (is_pasted and self._listings[-1].stops_among_links):
            sign = f"lacks a link that {min(lacking)} lists" if lacking else "stops among its links"
            cause = f"the output has no end mark, and its last entry, {last}, {sign}"
            remedy = "take it with paging off, and end it with the router's next prompt"
            self._database.warnings.append(Problem("", printable(cause), remedy))

    def _end(self, key: str, link: AdvertisedLink, far_address: str = "") -> AdjacencyEnd:
        address = link.address or far_address
        if link.is_unnumbered:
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
        return Adjacency(a, b, self._areas, pair.subnet, self._has_own_subnet(a, b))

    def _has_own_subnet(self, a: AdjacencyEnd, b: AdjacencyEnd) -> bool:
        if not a.is_numbered or not b.is_numbered:
            return False
        longest, subnets = 32 - (number(a.address) ^ number(b.address)).bit_length(), self._vertices[a.vertex].subnets
        return any(Subnet.around(a.address, length) in subnets for length in range(longest, 15, -1))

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
                if subnet and subnet in taken:
                    cause = f"{subnet} is on more than one LAN, and each is taken as a LAN of its own"
                    self._database.doubts.append(Problem("", cause, "if they are one LAN that has split, repair it"))
                taken.add(subnet)
                n_routers = len(lan.links)
                if subnet and subnet.length < 30:  # A smaller subnet has no room for a third router.
                    n_routers = max(len(recent_members[subnet]), self._n_advertisers[subnet])
                self._database.lans.append(Lan("", list(ends), self._areas, subnet, max(n_routers, len(ends)) > 2))

    def _common_subnets(self, members: tuple[AdjacencyEnd, ...]) -> list[Subnet]:
        """Return a LAN's possible subnets. IS-IS gives none, but each member advertises it at its cost to the LAN."""

        def fits(subnet: Subnet, end: AdjacencyEnd) -> bool:
            is_at_its_cost = self._vertices[end.vertex].subnets.get(subnet) == end.cost
            return is_at_its_cost and subnet.length < 32 and (not end.address or subnet.has(end.address))

        fewest = min((self._vertices[end.vertex].subnets for end in members), key=len)
        return sorted(subnet for subnet in fewest if all(fits(subnet, end) for end in members))
