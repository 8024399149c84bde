"""A link event in a device's own terms."""

from collections.abc import Sequence
from typing import NamedTuple

from resilienced.monitor.observations import Signal


class PortEvent(NamedTuple):
    """Of several names, the likeliest comes first."""

    hosts: Sequence[str]
    ports: Sequence[str]
    down: bool
    sender: str = ""
    ifindex: int = 0
    at_s: float | None = None
    link_id: str = ""
    """Instead of hosts and ports."""
    exact: bool = False
    """Whether the port must be spelt as in the topology."""
    signal: Signal = "port"
    neighbours: Sequence[str] = ()
    """Of an adjacency: the other router's interface address, router id, system id or name."""
    own_address: str = ""
    """Of an adjacency: the address of the host's own interface, if the message names no port."""
    port_was_lost: bool = False
    """Of an adjacency: it ended because the host's own port went down, which says nothing of the neighbour."""
    forwarded: bool = False
    """Whether the message shows that a relay passed it on, so that its sender is not its origin."""
    confirms_s: float = 0
    """Of a poll: for how long the link counts as confirmed."""
