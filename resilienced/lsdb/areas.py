"""Sort routers' listings into areas, and keep OSPF processes, IS-IS instances and VRFs apart.

Neither an area's id nor a process's name says which listings are copies of one LSDB. Processes and VRFs are named by
each router for itself, and every process may have its own area 0. Two routers share an area if one lists the other.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from resilienced.lsdb.raw import Advertisement, Instance, Listing, RawLsdb, Tally
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import listing, quote


@dataclass
class Area:
    """One OSPF area or IS-IS level of one instance, with every listing of it."""

    listings: list[Listing]
    name: str = ""
    """This fits into a message. The daemon stores it, so it must stay the same from one release to the next."""
    vertices: set[str] = field(init=False)

    def __post_init__(self) -> None:
        self.vertices = {entry.vertex for each in self.listings for entry in each.entries}

    @property
    def first(self) -> Listing:
        return self.listings[0]

    def is_same_as(self, other: "Area") -> bool:
        """Return whether another area, which has the listings of one router, is a copy of this one."""
        theirs = other.first
        if theirs.scope != self.first.scope or any(ours.asked == theirs.asked for ours in self.listings):
            return False
        if not theirs.asked or not self.first.asked:
            return theirs.instance == self.first.instance
        return theirs.asked in self.vertices or any(ours.asked in other.vertices for ours in self.listings)

    def newest(self, tally: Tally, doubts: list[Problem]) -> list[Advertisement]:
        """Return the newest copy of each advertisement."""
        newest: dict[tuple[str, str], Advertisement] = {}
        differing = []
        for entry in (entry for each in self.listings for entry in each.entries):
            if earlier := newest.get((entry.vertex, entry.part)):
                tally["repeat", "of an entry left out, the newest being used"] += 1
                if earlier.recency() > entry.recency():
                    continue
                if earlier.recency() == entry.recency() and _neighbours(earlier) != _neighbours(entry):
                    differing.append(entry.vertex)
            newest[entry.vertex, entry.part] = entry
        if differing:
            cause = f"{self.name} has differing copies of {listing(differing, limit=3)}, and neither is the newer"
            doubts.append(Problem("", f"{cause}, so the last is taken", "give the output of one network at one time"))
        return list(newest.values())


def _neighbours(entry: Advertisement) -> list[tuple[str, int]]:
    return [] if entry.problem else sorted((link.to, link.cost) for link in entry.links)


def areas_of(raw: RawLsdb) -> list[Area]:
    """Return the areas, in order of their names."""
    by_router: dict[tuple[str, str, Instance], list[Listing]] = defaultdict(list)
    for each in raw.listings:
        while not _may_be_one_instance(each, by_router.get((each.scope, each.asked, each.instance), [])):
            each = replace(each, instance=each.instance._replace(ordinal=each.instance.ordinal + 1))
        if each.entries:
            by_router[each.scope, each.asked, each.instance].append(each)
    areas: list[Area] = []
    for new in map(Area, by_router.values()):
        if same := [area for area in areas if area.is_same_as(new)]:
            area = min(same, key=lambda area: area.first.instance != new.first.instance)
            area.listings += new.listings
            area.vertices |= new.vertices
        else:
            areas.append(new)
    _name(areas)
    return sorted(areas, key=lambda area: area.name)


def _may_be_one_instance(new: Listing, earlier: list[Listing]) -> bool:
    """Return whether a router's listings may be one area at different times. They would share some other router."""
    if not earlier or not new.asked:
        return True
    ours, theirs = (
        {entry.vertex for each in listings for entry in each.entries if not entry.is_lan} - {new.asked}
        for listings in ([new], earlier)
    )
    return not ours or not theirs or not ours.isdisjoint(theirs)


def _name(areas: list[Area]) -> None:
    """Name each area. A name has the OSPF process, or the router asked, only where it needs that to be distinct."""
    first_process: dict[str, str] = {}
    named: dict[str, set[str]] = defaultdict(set)
    for area in areas:
        first, (process, vrf, ordinal) = area.first, area.first.instance
        area.name = first.title
        if vrf != "default":
            area.name += f" of VRF {vrf}"
        if first.protocol == "OSPF" and first_process.setdefault(first.asked, process) != process:
            area.name += f" of process {process}"
        if ordinal > 1:
            area.name += f", number {ordinal}"
        if not named[area.name].isdisjoint(area.vertices):
            area.name += f" at {first.asked}"
        named[area.name] |= area.vertices


def select_instance(raw: RawLsdb, wanted: str | None) -> RawLsdb:
    """Keep one instance, given as messages spell it, or by its process or its VRF alone. Raises InputError."""
    if not wanted:
        return raw
    areas = areas_of(raw)
    for spell in (str, lambda instance: instance.process, lambda instance: instance.vrf):
        if found := [area for area in areas if any(spell(each.instance) == wanted for each in area.listings)]:
            return replace(raw, listings=[each for area in found for each in area.listings])
    cause = f"it has no OSPF process, IS-IS instance or VRF called {quote(wanted)}"
    raise InputError.at(raw.origin, cause, f"choose from: {listing(_instances(areas))}")


def _instances(areas: list[Area]) -> list[str]:
    return sorted({str(area.first.instance) for area in areas})


def mixed_instances(areas: list[Area]) -> Problem | None:
    """Return a doubt if the areas belong to more than one OSPF process, IS-IS instance or VRF."""
    instances_at: dict[str, set[Instance]] = defaultdict(set)
    vertices_in: dict[str, set[str]] = defaultdict(set)
    is_mixed = len({area.first.instance.vrf for area in areas}) > 1
    for area in areas:
        for each in area.listings:
            instances_at[each.asked].add(each.instance)
        is_mixed |= not vertices_in[area.first.scope].isdisjoint(area.vertices)
        vertices_in[area.first.scope] |= area.vertices
    # A router has one id in each process, so two processes of one router may also look like two routers.
    is_in_pieces = _is_in_pieces(areas)
    is_mixed |= is_in_pieces and len(_instances(areas)) > 1
    if not is_mixed and all(len(each) == 1 for each in instances_at.values()):
        cause = "the output has databases with no router in common, so they may be of different networks or VRFs"
        return (
            Problem("", cause, "give those of one network, and of the areas that join them") if is_in_pieces else None
        )
    names, kind = _instances(areas), "processes" if areas[0].first.protocol == "OSPF" else "instances"
    cause = "are taken together, though they may not route for each other, and their links may be VLANs of one cable"
    if len(names) == 1:
        return Problem("", f"several {kind} {cause}", "give the output of one")
    remedy = "choose one with --instance, or in the daemon with instance"
    return Problem("", f"the {kind} or VRFs {listing(names)} {cause}", remedy)


def _is_in_pieces(areas: list[Area]) -> bool:
    """Return whether some areas share no router with the rest."""
    joined, rest = set(areas[0].vertices), areas[1:]
    while touching := [area for area in rest if not joined.isdisjoint(area.vertices)]:
        rest = [area for area in rest if joined.isdisjoint(area.vertices)]
        joined.update(*(area.vertices for area in touching))
    return bool(rest)
