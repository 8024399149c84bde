"""Find the node that an event comes from, when its sender may be a relay.

A sender's address identifies the node only while nothing suggests that it forwards other devices' messages. Otherwise
those would be attributed to a relay that is itself a node, and a wrong link is worse than an unmatched event.
"""

from collections.abc import Iterable
from ipaddress import ip_address

from resilienced.sources.events import PortEvent
from resilienced.support.errors import Ambiguous, NotFound
from resilienced.support.text import quote
from resilienced.topology.matching import canonical_host
from resilienced.topology.model import Topology


class RelayDetector:
    """Finds the origin of each event, and learns which senders are relays.

    Events can be wrongly attributed only to a sender that is a node, so no other is remembered. That bounds the memory.
    """

    def __init__(self) -> None:
        self._listed: set[str] = set()
        self._first_host: dict[str, str] = {}
        self._learned: dict[str, tuple[str, str]] = {}
        """This maps each relay to the two origins that showed it to be one."""

    def declare_relays(self, addresses: Iterable[object]) -> None:
        """Record the senders that the configuration lists as relays."""
        self._listed.update(canonical_host(str(address))[0] for address in addresses)

    def learn(self, topology: Topology, sender: str, host: str, forwarded: bool = False) -> None:
        """Record that a sender sent a message of any kind under a host's name, which may show that it is a relay."""
        sender, _ = canonical_host(sender)
        if sender in self._learned or (self._first_host.get(sender) == host and not forwarded):
            return
        if topology.node_named(sender) is None:
            return
        first = self._first_host.setdefault(sender, host)
        # A name that is in no topology may be the sender's own, so alone it proves nothing.
        is_another = forwarded or topology.node_named(host) is not None
        if is_another and not _are_same_device(topology, sender, host):
            self._learned[sender] = sender, host
        elif not _are_same_device(topology, first, host):
            self._learned[sender] = first, host

    def find(self, topology: Topology, event: PortEvent) -> int:
        """Return the node that the event comes from. Raises NotFound if that is unknown or uncertain."""
        if not event.sender:
            return topology.find_node(*event.hosts)
        sender, _ = canonical_host(event.sender)
        hosts = [host for host in event.hosts if host]
        if not hosts:
            return self._by_sender(topology, sender, hosts, event.forwarded)
        self.learn(topology, sender, hosts[0], event.forwarded)
        try:
            node = topology.find_node(hosts[0])
        except Ambiguous:
            raise
        except NotFound:
            if len(hosts) > 1:
                return self._by_relay_stamp(topology, sender, hosts)
            return self._by_sender(topology, sender, hosts, event.forwarded)
        if event.forwarded and len(hosts) == 1 and self._is_own_stamp(topology, sender, hosts[0]):
            raise NotFound(
                f"the message was passed on by {quote(hosts[0])}, and names only that relay; "
                "have the device send its host name"
            )
        return node

    def _by_sender(self, topology: Topology, sender: str, hosts: list[str], forwarded: bool) -> int:
        evidence = self._relay_evidence(topology, sender) or ("it passed this message on" if forwarded else "")
        if not evidence:
            return topology.find_node(*hosts, sender)
        if hosts:
            cause, remedy = f"no node {quote(hosts[0])}", "add that name to the aliases of the node"
        else:
            cause, remedy = "the message names no host", "have the device send its host name"
        raise NotFound(f"{cause}, and the sender {sender} is taken for a relay, as {evidence}; {remedy}")

    def _by_relay_stamp(self, topology: Topology, sender: str, hosts: list[str]) -> int:
        """Find a device whose own name is unknown by a relay's stamp: the name or address that the relay added.

        A relay adds the device's name or address, or else its own.
        """
        relay = topology.node_named(sender)
        for stamp in hosts[1:]:
            node = topology.node_named(stamp)
            if node is None:
                continue
            # Unless the relay's node is known, any name could be its own.
            could_be_relay = node == relay or (relay is None and not is_address(stamp))
            if not could_be_relay and not self._relay_evidence(topology, canonical_host(stamp)[0]):
                return node
            raise NotFound(
                f"no node {quote(hosts[0])}, and {quote(stamp)} may be the relay that passed the message on; "
                "add the first name to the aliases of the node"
            )
        return topology.find_node(*hosts)

    def _is_own_stamp(self, topology: Topology, sender: str, host: str) -> bool:
        """Return whether the sender is a relay, and the host is only its own name or address."""
        if is_address(host) and canonical_host(host)[0] != sender:
            return False  # This is the address that the relay received it from, even if that is its own.
        return bool(self._relay_evidence(topology, sender)) and _are_same_device(topology, sender, host)

    def _relay_evidence(self, topology: Topology, sender: str) -> str:
        """Return why the sender is taken for a relay, or an empty string if it is not."""
        if sender in self._listed:
            return "it is listed under relays"
        if sender not in self._learned:
            return ""
        one, other = self._learned[sender]
        if _are_same_device(topology, one, other):  # An alias has been added since.
            del self._learned[sender]
            return ""
        return f"it has spoken for {quote(other)}" + ("" if one == sender else f" and {quote(one)}")


def is_address(host: str) -> bool:
    if not host[:1].isdigit() and ":" not in host:  # `ip_address` is slow to refuse.
        return False
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def are_alike(one: str, other: str) -> bool:
    """Return whether two host names differ only in spelling, or in that one has a domain."""
    (full, short), (other_full, other_short) = canonical_host(one), canonical_host(other)
    return full in (other_full, other_short) or short == other_full


def _are_same_device(topology: Topology, one: str, other: str) -> bool:
    node, other_node = topology.node_named(one), topology.node_named(other)
    return are_alike(one, other) if node is None or other_node is None else node == other_node
