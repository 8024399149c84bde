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
    is_unnumbered: bool = False
    ifindex: int = 0
    """An unnumbered OSPF link has this in place of an address."""
    far_address: str = ""
    port_id: int = 0
    far_port_id: int = 0
    """The two port ids are IS-IS's link identifiers, which need not be ifIndexes."""


@dataclass(slots=True)
class Advertisement:
    """An OSPF LSA, or one fragment of an IS-IS LSP."""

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
    is_overloaded: bool = False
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


class Instance(NamedTuple):
    """An OSPF process or IS-IS instance, as one router calls it. Another router may call the same one otherwise."""

    process: str = ""
    vrf: str = "default"
    ordinal: int = 1
    """This numbers the instances that a router prints under one name, as FRR does those of its VRFs."""

    def __str__(self) -> str:
        name = f"{self.process}/{self.vrf}" if self.process and self.vrf != "default" else self.process or self.vrf
        return name if self.ordinal == 1 else f"{name}+{self.ordinal}"


@dataclass
class Listing:
    """The advertisements that one router printed for one OSPF area or IS-IS level."""

    protocol: Protocol
    scope: str
    """This is the area or level in words, like "area 0.0.0.0" or "level 2"."""
    instance: Instance = field(default_factory=Instance)
    asked: str = ""
    """This is the key of the router that printed it, if the output names that."""
    entries: list[Advertisement] = field(default_factory=list)
    is_counted: bool = False
    """This is true if the output ended with a count that matches the number of advertisements."""
    is_open_ended: bool = False
    """This is true if nothing shows that the last advertisement was printed whole."""
    stops_among_links: bool = False
    """This is true if a link is the last thing printed, so that more might have followed."""
    command_for_lans: str = ""
    """This is the command that also prints the LANs, on platforms where a command can leave them out."""

    @property
    def title(self) -> str:
        """This names it in messages, like "area 0.0.0.0" or "level 2 of IS-IS core"."""
        return self.scope if self.protocol == "OSPF" else f"{self.scope} of IS-IS {self.instance.process}".strip()


@dataclass
class RawLsdb:
    """Everything that was read from the output of one or more routers."""

    origin: str
    listings: list[Listing] = field(default_factory=list)
    asked: set[str] = field(default_factory=set)
    """These are the keys of the polled routers, where their output names them."""
    tally: Tally = field(default_factory=Tally)
    is_from_command: bool = False
    """This is true if the output came from a command that was run here and succeeded, so that no paste cut it."""

    def start(self, listing: Listing) -> Listing:
        """Add a listing, and return it to be filled."""
        self.listings.append(listing)
        return listing

    def entries(self) -> list[Advertisement]:
        """Return every advertisement, including those that a newer copy replaces."""
        return [entry for listing in self.listings for entry in listing.entries]

    def join(self, other: "RawLsdb") -> None:
        """Add what another router printed."""
        self.listings += other.listings
        self.asked |= other.asked
        self.tally.update(other.tally)


def cut_short(place: str, what: str) -> Problem:
    """Describe a symptom of truncated or damaged output."""
    return Problem(place, f"{what}, so the output is cut short or damaged", "take it again, whole, with paging off")
