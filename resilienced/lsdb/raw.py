"""What routers advertise, in terms that OSPF and IS-IS share. Nothing here has been checked against anything else."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from resilienced.lsdb.subnets import Subnet
from resilienced.support.text import count

Protocol = Literal["OSPF", "IS-IS"]


class AdvertisedLink(NamedTuple):
    """One end's word for an adjacency."""

    to: str
    cost: int = 0
    address: str = ""
    ifindex: int = 0
    """Of an unnumbered OSPF link, which has no address."""
    far_address: str = ""
    port_id: int = 0
    far_port_id: int = 0
    """IS-IS's own numbers for the two ports, which need not be ifIndexes."""


@dataclass(slots=True)
class Advertisement:
    """An LSA, or a fragment of an LSP."""

    area: str
    """As a sentence has it: an OSPF area, or a level of an IS-IS instance."""
    vertex: str
    """The router or LAN that it describes."""
    sequence: int
    part: str = ""
    """Tells apart the entries of one vertex. A router counts only if it has one without."""
    is_lan: bool = False
    is_purged: bool = False
    claims: list[AdvertisedLink] = field(default_factory=list)
    virtual_links: list[str] = field(default_factory=list)
    subnets: dict[Subnet, int] = field(default_factory=dict)
    """Each with its cost. A LAN has its own, if the protocol says."""
    name: str = ""
    ids: list[str] = field(default_factory=list)
    is_border: bool = False
    """Whether the router says that it is in other areas too."""
    flaw: str = ""
    """If it is not whole, the error to give. A terminal log may have a whole copy further on."""
    is_edited: bool = False
    """Whether the flaw cannot come from the text's being cut short."""

    def rank(self) -> tuple[int, bool, bool]:
        return self.sequence, self.is_purged, not self.flaw


class Tally(Counter[tuple[str, str]]):
    """By a noun and its fate, how many things were left out or are in doubt."""

    def notes(self) -> list[str]:
        return [f"{count(number, noun)} {fate}" for (noun, fate), number in self.items() if number]


@dataclass
class RawLsdb:
    """The newest of each entry that some routers showed."""

    origin: str
    protocols: set[Protocol] = field(default_factory=set)
    entries: dict[tuple[str, str, str], Advertisement] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)
    """The routers whose databases these are, as far as they said."""
    counted: set[str] = field(default_factory=set)
    """The areas that closed with the right number of entries."""
    tally: Tally = field(default_factory=Tally)

    def add(self, entry: Advertisement) -> None:
        key = entry.area, entry.vertex, entry.part
        if earlier := self.entries.get(key):
            self.tally["repeat", "of an entry left out, the newest being used"] += 1
            if earlier.rank() > entry.rank():
                return
        self.entries[key] = entry

    def join(self, other: "RawLsdb") -> None:
        self.protocols |= other.protocols
        self.asked |= other.asked
        self.counted |= other.counted
        self.tally.update(other.tally)
        for entry in other.entries.values():
            self.add(entry)


def cut_short(place: str, what: str) -> str:
    return f"{place}: {what}, so the output is cut short or damaged; take it again, whole, with paging off"
