"""The network as its routers know it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from resilienced.lsdb.raw import Protocol, Tally
from resilienced.lsdb.subnets import Subnet, dotted, number


@dataclass(slots=True)
class Router:
    key: str
    """Its router id, or under IS-IS its system id or else its host name."""
    name: str = ""
    ids: list[str] = field(default_factory=list)
    addresses: set[str] = field(default_factory=set)
    """Of its interfaces, as far as it tells."""
    subnets: list[Subnet] = field(default_factory=list)
    listed_in: set[str] = field(default_factory=set)
    """The areas that have its entry, which may be stale."""
    reached_in: set[str] = field(default_factory=set)
    is_border: bool = False
    """Whether it may have links in areas that are not shown."""

    @property
    def label(self) -> str:
        return self.name or self.key


class AdjacencyEnd(NamedTuple):
    vertex: str
    """A router's key, or a LAN's."""
    cost: int = 0
    address: str = ""
    """An unnumbered OSPF end has its router id."""
    is_numbered: bool = False
    ifindex: int = 0
    port_id: int = 0
    port: str = ""
    """No database has this. An import may learn it otherwise."""

    def has(self, address: str, subnet: Subnet | None) -> bool:
        """Whether an address is this end's, as far as can be told from the subnet of its link."""
        return address == self.address if self.address else bool(address and subnet and subnet.has(address))

    def without_port(self) -> "AdjacencyEnd":
        return AdjacencyEnd(self.vertex, self.cost, "" if self.is_numbered else self.address)


class Adjacency(NamedTuple):
    """Between two routers, or from a router at end a to a LAN."""

    a: AdjacencyEnd
    b: AdjacencyEnd
    areas: frozenset[str]
    subnet: Subnet | None = None

    def turned(self) -> "Adjacency":
        return Adjacency(self.b, self.a, self.areas, self.subnet)

    @property
    def mark(self) -> str:
        """An address that tells it from parallel links, whatever becomes of those; empty if there is none."""
        if self.subnet:
            return dotted(self.subnet.first)
        return min((end.address for end in (self.a, self.b) if end.is_numbered), key=number, default="")


@dataclass(slots=True)
class Lan:
    key: str
    """Its name, which is its subnet where that is known, since its designated router can change."""
    members: list[AdjacencyEnd]
    areas: frozenset[str]
    subnet: Subnet | None
    is_segment: bool
    """Whether three or more routers are on it, or lately were. Otherwise it is just a link."""

    def attachments(self) -> list[Adjacency]:
        return [Adjacency(member, AdjacencyEnd(self.key), self.areas, self.subnet) for member in self.members]

    def as_link(self) -> Adjacency:
        return Adjacency(self.members[0], self.members[1], self.areas, self.subnet)


@dataclass
class Lsdb:
    """Adjacencies and LANs are those that both ends list, and that the routers asked can reach."""

    origin: str
    protocol: Protocol
    routers: dict[str, Router] = field(default_factory=dict)
    adjacencies: list[Adjacency] = field(default_factory=list)
    lans: list[Lan] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)
    doubts: list[str] = field(default_factory=list)
    """Reasons, each with a remedy, why a link that is missing here may still be there."""

    def reached(self) -> list[Router]:
        return [router for router in self.routers.values() if router.reached_in]
