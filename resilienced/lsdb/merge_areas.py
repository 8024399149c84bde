"""Take each link or LAN once, though it is in several areas, such as both IS-IS levels.

A link that was counted twice would pass as its own replacement.
"""

from collections import defaultdict

from resilienced.lsdb.model import Adjacency, Lan, Lsdb
from resilienced.lsdb.subnets import Subnet
from resilienced.support.errors import Problem
from resilienced.support.text import listing

_MERGED = "link", "in several areas taken once, at the costs of the first"


def merge_areas(database: Lsdb) -> None:
    """Merge the copies of each link and LAN, give each LAN its key, and set the secondary adjacencies aside."""
    _merge_lans(database)
    _merge_links(database)
    if database.protocol == "OSPF":
        _set_secondaries_aside(database)


def _merge_links(database: Lsdb) -> None:
    groups: dict[object, list[Adjacency]] = defaultdict(list)
    for new in database.adjacencies:
        interfaces = frozenset((end.address, end.ifindex, end.port_id) for end in (new.a, new.b))
        merged = groups[new.a.vertex, new.b.vertex, interfaces]
        for at, old in enumerate(merged):
            if not old.areas & new.areas and _may_be_equal(old.subnet, new.subnet):
                # Under RFC 5185 a secondary adjacency has each address at the wrong end, and no subnet of its own.
                kept = new if old.a.address != new.a.address and new.has_own_subnet else old
                merged[at] = kept._replace(areas=old.areas | new.areas, subnet=old.subnet or new.subnet)
                database.tally[_MERGED] += 1
                break
        else:
            merged.append(new)
    database.adjacencies = [adjacency for each in groups.values() for adjacency in each]


def _may_be_equal(one: Subnet | None, other: Subnet | None) -> bool:
    return not one or not other or one == other


def _set_secondaries_aside(database: Lsdb) -> None:
    """Set aside each adjacency that seems to be the second, in another area, over a numbered link or a LAN of two.

    Each end of one advertises its own address, its neighbour's or, on Cisco, an ifIndex. If both give an ifIndex,
    nothing tells it from a second cable that really is unnumbered.
    """
    between: dict[tuple[str, str], list[Adjacency]] = defaultdict(list)
    for each in (*database.adjacencies, *(lan.as_link() for lan in database.lans if not lan.is_segment)):
        between[each.a.vertex, each.b.vertex].append(each)
    primaries, unnumbered_twice = [], []
    for each in database.adjacencies:
        others = [_addresses(other) for other in between[each.a.vertex, each.b.vertex] if not other.areas & each.areas]
        is_unnumbered, addresses = each.a.ifindex and each.b.ifindex, _addresses(each)
        if is_unnumbered and any(others):
            database.secondaries.append(each)
        elif addresses and any(len(other) == 2 and addresses <= other for other in others):
            database.tally[_MERGED] += 1
        else:
            primaries.append(each)
            unnumbered_twice += [each] if is_unnumbered and others else []
    database.adjacencies = primaries
    if database.secondaries:
        cause = (
            f"the unnumbered link {_names(database.secondaries)} is left out, as a multi-area adjacency (RFC 5185) "
            "over the numbered link that the same routers have in another area"
        )
        remedy = "if it is a cable of its own, add it, with the router ids as its addresses"
        database.doubts.append(Problem("", cause, remedy))
    if unnumbered_twice:
        cause = f"the unnumbered links {_names(unnumbered_twice)} are in several areas, and each is taken for a cable"
        database.doubts.append(Problem("", cause, "remove any that is a multi-area adjacency (RFC 5185) over another"))


def _addresses(adjacency: Adjacency) -> set[str]:
    return {end.address for end in (adjacency.a, adjacency.b) if end.is_numbered}


def _names(adjacencies: list[Adjacency]) -> str:
    return listing(sorted({f"{each.a.vertex}--{each.b.vertex}" for each in adjacencies}), limit=3)


def _merge_lans(database: Lsdb) -> None:
    lans: dict[str, list[Lan]] = defaultdict(list)
    for lan in sorted(database.lans, key=lambda lan: -len(lan.members)):
        routers = sorted({database.routers[end.vertex].label for end in lan.members})
        name = str(lan.subnet) if lan.subnet else "-".join(["lan", *routers[:3]])[:400]
        if not any(_merge_lan(old, lan) for old in lans[name]):
            lans[name].append(lan)
            lan.key = name if len(lans[name]) == 1 else f"{name}-{len(lans[name])}"
    database.lans = [lan for name in sorted(lans) for lan in lans[name]]


def _merge_lan(old: Lan, new: Lan) -> bool:
    """Merge `new` into `old` if they are one LAN seen in different areas, and return whether they are."""
    routers = {end.vertex for end in old.members}
    added = [end for end in new.members if end.vertex not in routers]
    if old.areas & new.areas or len(added) == len(new.members):
        return False
    old.members += added
    old.areas |= new.areas
    old.is_segment |= bool(added)  # Level 2 may seem to have had more routers, as they pass on level 1's subnets.
    return True
