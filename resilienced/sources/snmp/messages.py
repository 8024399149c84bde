"""Parse a trap or inform into a link event.

Only the varbinds named here are read, because another one holds a v1 trap's community.
"""

from collections.abc import Collection, Sequence
from ipaddress import IPv4Address
from typing import Any, NamedTuple

from resilienced.sources.events import PortEvent
from resilienced.topology.matching import canonical_host

_UPTIME, _SYS_NAME = "1.3.6.1.2.1.1.3", "1.3.6.1.2.1.1.5"
_TRAP_OID, _TRAP_ADDRESS = "1.3.6.1.6.3.1.1.4.1", "1.3.6.1.6.3.18.1.3"
_MEANS_DOWN = {
    "1.3.6.1.6.3.1.1.5.3": True,  # linkDown
    "1.3.6.1.6.3.1.1.5.4": False,  # linkUp
    "1.3.6.1.4.1.9.9.276.0.1": True,  # cieLinkDown
    "1.3.6.1.4.1.9.9.276.0.2": False,  # cieLinkUp
}
_IF_TABLE = "1.3.6.1.2.1.2.2.1"
_IF_INDEX, _IF_DESCR, _IF_NAME = f"{_IF_TABLE}.1", f"{_IF_TABLE}.2", "1.3.6.1.2.1.31.1.1.1.1"
# ospfNbrStateChange. Translation from v1 puts a zero before the last number.
_NEIGHBOUR_CHANGE = ("1.3.6.1.2.1.14.16.2.2", "1.3.6.1.2.1.14.16.2.0.2")
_ROUTER_ID = "1.3.6.1.2.1.14.1.1"
_NEIGHBOUR_ADDRESS, _NEIGHBOUR_IFINDEX, _NEIGHBOUR_ID, _NEIGHBOUR_STATE = (
    f"1.3.6.1.2.1.14.10.1.{column}" for column in (1, 2, 3, 6)
)
_NEIGHBOUR_DOWN, _NEIGHBOUR_FULL = 1, 8


class IncompleteTrap(Exception):
    """A trap about a link lacks a varbind that is needed to read it. The message names that varbind."""


class Notification(NamedTuple):
    """A trap or inform that has passed authentication, in v2 form."""

    varbinds: Sequence[tuple[Any, Any]]
    v1: bool = False
    inform_id: int | None = None
    """This is the request id of an inform, and None for a trap."""


class Trap(NamedTuple):
    """The link event in a notification, with what is needed to order it and to find its origin."""

    event: PortEvent
    uptime: int
    """This is sysUpTime in hundredths of a second, or 0 if none was given."""
    agent: str
    """This is the agent address of a v1 trap, if that differs from its sender."""
    router_id: str
    """In an OSPF trap, this is the router id of the origin."""


class _Varbinds:
    """Looks up values by column, whatever their instance, since some agents omit it. A wrong type counts as absent."""

    def __init__(self, varbinds: Sequence[tuple[Any, Any]]) -> None:
        self._values = [(f"{oid}.", value) for oid, value in varbinds]

    def values(self, column: str) -> list[Any]:
        return [value for oid, value in self._values if oid.startswith(column + ".")]

    def instances(self, *columns: str) -> list[list[int]]:
        return [
            [int(part) for part in oid.removeprefix(column).split(".") if part]
            for oid, _ in self._values
            for column in columns
            if oid.startswith(column + ".")
        ]

    def number(self, column: str) -> int | None:
        given = next((value.prettyPrint() for value in self.values(column)), "")
        return int(given[:12]) if given.isascii() and given.isdigit() else None

    def texts(self, *columns: str) -> list[str]:
        firsts = [octets_of(value) for column in columns for value in self.values(column)[:1]]
        return [text for octets in firsts if (text := octets.decode(errors="replace").strip("\0 "))]

    def addresses(self, *columns: str) -> list[str]:
        return [address for column in columns for value in self.values(column)[:1] if (address := address_of(value))]


def octets_of(value: Any) -> bytes:
    """Return the bytes of an SNMP value, or none if it is not an octet string."""
    return bytes(value.asOctets()) if hasattr(value, "asOctets") else b""


def address_of(value: Any) -> str:
    """Return an SNMP value as a dotted IPv4 address, or an empty string if it is not one or is 0.0.0.0."""
    octets = octets_of(value)
    return str(IPv4Address(octets)) if len(octets) == 4 and any(octets) else ""


def parse_trap(message: Notification, sender: str, adjacencies: bool, relays: Collection[str]) -> Trap | None:
    """Return the link event in a notification, or None if it has none. Raises IncompleteTrap."""
    varbinds = _Varbinds(message.varbinds)
    kind = next(map(str, varbinds.values(_TRAP_OID)), "")
    if kind in _MEANS_DOWN:
        event: PortEvent | None = _port_event(varbinds, _MEANS_DOWN[kind])
    else:
        event = _adjacency_event(varbinds) if adjacencies and kind in _NEIGHBOUR_CHANGE else None
    if event is None:
        return None

    # Every v1 trap has an agent address, often another of the sender's own, so it does not indicate a relay.
    # Any further snmpTrapAddress does. Each relay appends the address it received from, so the first is the origin.
    addresses = [address_of(value) for value in varbinds.values(_TRAP_ADDRESS)]
    agent = addresses.pop(0) if message.v1 and addresses else ""
    own, _ = canonical_host(sender)
    forwarded = any(address not in ("", own) for address in addresses)
    first_hop = [address for address in addresses[:1] if address == own or address not in relays]
    hosts = [*varbinds.texts(_SYS_NAME), agent, *first_hop]
    event = event._replace(hosts=list(dict.fromkeys(filter(None, hosts))), sender=sender, forwarded=forwarded)
    router_id = next(iter(varbinds.addresses(_ROUTER_ID)), "")
    return Trap(event, varbinds.number(_UPTIME) or 0, "" if agent == own else agent, router_id)


def _port_event(varbinds: _Varbinds, down: bool) -> PortEvent:
    """Make a port's event. `down` comes from the trap's OID, since ifOperStatus may be the previous state."""
    ifindex = varbinds.number(_IF_INDEX)
    if ifindex is None:
        rows = [instance[1:] for instance in varbinds.instances(_IF_TABLE)] + varbinds.instances(_IF_NAME)
        ifindex = next((row[0] for row in rows if len(row) == 1 and row[0]), 0)
    return PortEvent([], varbinds.texts(_IF_NAME, _IF_DESCR), down, ifindex=ifindex)


def _adjacency_event(varbinds: _Varbinds) -> PortEvent | None:
    """Make the event of an ospfNbrStateChange, or return None if its state is neither Down nor Full."""
    state = varbinds.number(_NEIGHBOUR_STATE)
    if state is None:
        raise IncompleteTrap("ospfNbrState")
    if state not in (_NEIGHBOUR_DOWN, _NEIGHBOUR_FULL):
        return None
    neighbours = varbinds.addresses(_NEIGHBOUR_ADDRESS, _NEIGHBOUR_ID)
    if not neighbours:
        raise IncompleteTrap("ospfNbrIpAddr or ospfNbrRtrId")
    ifindex = varbinds.number(_NEIGHBOUR_IFINDEX)
    if ifindex is None:  # A row of the table is indexed by the neighbour's address and then this index.
        ifindex = next((row[4] for row in varbinds.instances(_NEIGHBOUR_STATE) if len(row) == 5), 0)
    return PortEvent([], [], state == _NEIGHBOUR_DOWN, ifindex=ifindex, signal="adjacency", neighbours=neighbours)
