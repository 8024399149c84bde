"""A link event, in the terms of the device that reports it."""

from collections.abc import Sequence
from typing import NamedTuple

from resilienced.monitor.observations import Signal


class PortEvent(NamedTuple):
    """A report that a port or adjacency is up or down. In each list of names, the likeliest comes first."""

    hosts: Sequence[str]
    ports: Sequence[str]
    down: bool
    sender: str = ""
    ifindex: int = 0
    at_s: float | None = None
    """This is when it happened, on the clock of `SourceContext.now`. None means that it has just happened."""
    link_id: str = ""
    """If this is set, it identifies the link in place of `hosts` and `ports`."""
    exact: bool = False
    """This is true if the port must be spelt exactly as in the topology."""
    signal: Signal = "port"
    neighbours: Sequence[str] = ()
    """For an adjacency, these are the other router's interface address, router id, system id or name."""
    own_address: str = ""
    """For an adjacency, this is the address of the host's own interface, if the message names no port."""
    port_was_lost: bool = False
    """This is true if an adjacency ended because the host's own port went down. The neighbour may still be up."""
    forwarded: bool = False
    """This is true if the message shows that a relay forwarded it, so that its sender is not its origin."""
    confirms_s: float = 0
    """For a polled state, this is how long the link counts as confirmed."""
