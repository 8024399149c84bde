"""What the listening sources share: their settings, the filter on senders, and the loop that receives datagrams."""

import asyncio
import socket
import struct
import sys
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from ipaddress import ip_address
from typing import Annotated, Any

from pydantic import Field, IPvAnyAddress, IPvAnyNetwork

from resilienced.sources.context import SourceContext
from resilienced.support.settings import OneOrMore, Section

_BUFFER_BYTES = 8 * 2**20
_SO_MEMINFO = 55
_BATCH_SIZE = 100


class ListenerSettings(Section):
    """The settings that the syslog and SNMP trap listeners have in common."""

    allow: Annotated[list[IPvAnyNetwork], OneOrMore] = Field(default=[])
    """The networks that may send. With none listed, all may."""
    relays: Annotated[list[IPvAnyAddress], OneOrMore] = Field(default=[])
    """Senders that forward other devices' messages. Their address is never used to identify the node."""
    adjacencies: bool = True
    """Whether to accept adjacency events too: OSPF, IS-IS, BFD, UDLD, err-disable and LACP."""

    def allows(self, sender: str) -> bool:
        address = ip_address(sender)
        address = getattr(address, "ipv4_mapped", None) or address
        return not self.allow or any(address in network for network in self.allow)


def sender_filter(settings: ListenerSettings, context: SourceContext) -> Callable[[str], bool]:
    """Return a function that says whether a sender is allowed, and counts each message that it refuses."""
    allows = lru_cache(maxsize=4096)(settings.allows)

    def admit(sender: str) -> bool:
        if settings.allow and not allows(sender):
            context.drop("sender", f"ignored {sender}, which is not in a network under allow")
            return False
        return True

    return admit


def enlarge_buffer(sock: socket.socket) -> None:
    """Ask for a receive buffer that can hold a burst. Linux silently grants at most net.core.rmem_max."""
    with suppress(OSError):
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)


@contextmanager
def watch_readable(sock: socket.socket) -> Iterator[asyncio.Event]:
    """Provide an event that is set whenever the socket has data. The caller clears it."""
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(sock, readable.set)
    try:
        yield readable
    finally:
        loop.remove_reader(sock)


async def receive_datagrams(
    sock: socket.socket, context: SourceContext, handle: Callable[[bytes, Any], Awaitable[None]]
) -> None:
    """Call `handle(data, address)` for each datagram until cancelled, and count those that the kernel drops.

    An exception in `handle` reaches the caller, as it would not from an asyncio protocol.
    """
    enlarge_buffer(sock)
    n_lost = 0
    with watch_readable(sock) as readable:
        while True:
            await readable.wait()
            readable.clear()
            for _ in range(_BATCH_SIZE):
                await context.yield_if_due()
                try:
                    data, address = sock.recvfrom(65535)
                except (BlockingIOError, ConnectionError):
                    break
                await handle(data, address)
            if (total := _kernel_drops(sock)) > n_lost:
                context.drop("overflow", "datagrams overflowed the buffer; raise net.core.rmem_max", total - n_lost)
                n_lost = total


def _kernel_drops(sock: socket.socket) -> int:
    if sys.platform != "linux":
        return 0
    return int(struct.unpack("9I", sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36))[8])
