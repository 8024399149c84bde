"""The routers, LANs and adjacencies of an LSDB, once it has passed the two-way check."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from resilienced.lsdb.raw import Protocol, Tally
from resilienced.lsdb.subnets import Subnet, dotted, number
from resilienced.support.errors import Problem


@dataclass(slots=True)
class Router:
    """A router that has an LSA or LSP in the LSDB."""

    key: str
    """The key is its router id. Under IS-IS it is its system id, or its host name if that id is unknown."""
    name: str = ""
    ids: list[str] = field(default_factory=list)
    addresses: set[str] = field(default_factory=set)
    """These are the interface addresses that it advertises, which may not be all that it has."""
    subnets: list[Subnet] = field(default_factory=list)
    listed_in: set[str] = field(default_factory=set)
    """These areas hold its LSA or LSP, which may be stale."""
    reached_in: set[str] = field(default_factory=set)
    """In these areas, a polled router can reach it."""
    is_border: bool = False
    """This is true if it may have links in areas that the LSDB does not cover."""
    is_overloaded: bool = False

    @property
    def label(self) -> str:
        return self.name or self.key


class AdjacencyEnd(NamedTuple):
    """One end of an adjacency: a router's interface, or a LAN."""

    vertex: str
    """This is the key of the router or LAN."""
    cost: int = 0
    address: str = ""
    """This is the interface's address. An unnumbered OSPF interface has its router id here."""
    is_numbered: bool = False
    ifindex: int = 0
    port_id: int = 0
    port: str = ""
    """No LSDB holds the port's name, but an import may learn it from a names file or by SNMP."""

    def has(self, address: str, subnet: Subnet | None) -> bool:
        """Return whether an address is this end's. If the end's is unknown, any in the link's subnet counts."""
        return address == self.address if self.address else bool(address and subnet and subnet.has(address))

    def without_port(self) -> "AdjacencyEnd":
        """Return a copy with nothing that identifies the interface."""
        return AdjacencyEnd(self.vertex, self.cost, "" if self.is_numbered else self.address)


class Adjacency(NamedTuple):
    """An adjacency between two routers, or the attachment of a router at end a to a LAN at end b."""

    a: AdjacencyEnd
    b: AdjacencyEnd
    areas: frozenset[str]
    subnet: Subnet | None = None
    has_own_subnet: bool = False
    """This is true if, in its area, a router advertises a subnet that holds both of its addresses."""

    def turned(self) -> "Adjacency":
        """Return the same adjacency with its ends swapped."""
        return Adjacency(self.b, self.a, *self[2:])

    @property
    def mark(self) -> str:
        """An address that identifies it among parallel links as those come and go, or "" if it has none."""
        if self.subnet:
            return dotted(self.subnet.first)
        return min((end.address for end in (self.a, self.b) if end.is_numbered), key=number, default="")


@dataclass(slots=True)
class Lan:
    """A broadcast network, which OSPF describes in a network LSA and IS-IS in a pseudonode LSP."""

    key: str
    """The key is its subnet where that is known, because its designated router can change."""
    members: list[AdjacencyEnd]
    areas: frozenset[str]
    subnet: Subnet | None
    is_segment: bool
    """This is true if three or more routers are on it, or recently were. Otherwise it counts as a plain link."""

    def attachments(self) -> list[Adjacency]:
        """Return an adjacency from each router to the LAN."""
        return [Adjacency(member, AdjacencyEnd(self.key), self.areas, self.subnet) for member in self.members]

    def as_link(self) -> Adjacency:
        """Return an adjacency between its first two routers."""
        return Adjacency(self.members[0], self.members[1], self.areas, self.subnet)


@dataclass
class Lsdb:
    """A checked LSDB. It holds only the adjacencies and LANs that both ends list and a polled router can reach."""

    origin: str
    protocol: Protocol
    routers: dict[str, Router] = field(default_factory=dict)
    adjacencies: list[Adjacency] = field(default_factory=list)
    secondaries: list[Adjacency] = field(default_factory=list)
    """These seem to run over the link of one of those adjacencies, in another area (RFC 5185), and not their own."""
    lans: list[Lan] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)
    warnings: list[Problem] = field(default_factory=list)
    """Each item is a reason why a link that is missing here may still exist."""
    doubts: list[Problem] = field(default_factory=list)
    """Each item is a reason why a topology made from these links may mislead, though none is missing."""

    def reached(self) -> list[Router]:
        """Return the routers that a polled router can reach."""
        return [router for router in self.routers.values() if router.reached_in]

    @cached_property
    def has_addresses(self) -> bool:
        """This is true if every adjacency has its addresses, as under OSPF unless BIRD printed it."""
        return all(each.a.address for each in self.adjacencies)
