"""What routers advertise, in terms that OSPF and IS-IS share. Nothing here has passed the two-way check yet."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from resilienced.lsdb.subnets import Subnet
from resilienced.support.errors import Problem
from resilienced.support.text import count

Protocol = Literal["OSPF", "IS-IS"]


class AdvertisedLink(NamedTuple):
    """An adjacency as one of its two ends advertises it."""

    to: str
    cost: int = 0
    address: str = ""
    ifindex: int = 0
    """An unnumbered OSPF link has this in place of an address."""
    far_address: str = ""
    port_id: int = 0
    far_port_id: int = 0
    """The two port ids are IS-IS's link identifiers, which need not be ifIndexes."""


@dataclass(slots=True)
class Advertisement:
    """An OSPF LSA, or one fragment of an IS-IS LSP."""

    area: str
    """This names the OSPF area, or the level of an IS-IS instance, in words that fit into a message."""
    vertex: str
    """This is the key of the router or LAN that it describes."""
    sequence: int
    part: str = ""
    """This tells apart the advertisements of one vertex. A router counts only if it has one with an empty part."""
    is_lan: bool = False
    is_purged: bool = False
    links: list[AdvertisedLink] = field(default_factory=list)
    virtual_links: list[str] = field(default_factory=list)
    subnets: dict[Subnet, int] = field(default_factory=dict)
    """This maps each subnet to its cost. A LAN has its own subnet here, if the protocol gives it."""
    name: str = ""
    ids: list[str] = field(default_factory=list)
    is_border: bool = False
    """This is true if the router says that it is in other areas too."""
    problem: Problem | None = None
    """If it is incomplete, this is the error to raise, unless a terminal log has a complete copy further on."""
    is_excerpt: bool = False
    """This is true if the problem comes from lines that were removed, and not from truncated output."""

    def recency(self) -> tuple[int, bool, bool]:
        """Return a key by which the newest copy sorts last, and a complete copy after an incomplete one."""
        return self.sequence, self.is_purged, not self.problem


class Tally(Counter[tuple[str, str]]):
    """Counts of what was left out or is uncertain, keyed by a noun and the words that say what happened to it."""

    def notes(self) -> list[str]:
        return [f"{count(number, noun)} {outcome}" for (noun, outcome), number in self.items() if number]


@dataclass
class RawLsdb:
    """The newest copy of each advertisement in the output of one or more routers."""

    origin: str
    protocols: set[Protocol] = field(default_factory=set)
    entries: dict[tuple[str, str, str], Advertisement] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)
    """These are the keys of the polled routers, where their output names them."""
    complete_areas: set[str] = field(default_factory=set)
    """The output for these areas ended with a count that matches their number of advertisements."""
    tally: Tally = field(default_factory=Tally)

    def add(self, entry: Advertisement) -> None:
        """Add an advertisement, unless a newer copy of it is already here."""
        key = entry.area, entry.vertex, entry.part
        if earlier := self.entries.get(key):
            self.tally["repeat", "of an entry left out, the newest being used"] += 1
            if earlier.recency() > entry.recency():
                return
        self.entries[key] = entry

    def join(self, other: "RawLsdb") -> None:
        """Merge another router's LSDB into this one."""
        self.protocols |= other.protocols
        self.asked |= other.asked
        self.complete_areas |= other.complete_areas
        self.tally.update(other.tally)
        for entry in other.entries.values():
            self.add(entry)


def cut_short(place: str, what: str) -> Problem:
    """Describe a symptom of truncated or damaged output."""
    return Problem(place, f"{what}, so the output is cut short or damaged", "take it again, whole, with paging off")
