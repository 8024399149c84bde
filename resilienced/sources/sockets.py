"""Receiving from devices: who may send, and datagrams in batches."""

import asyncio
import socket
import struct
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import lru_cache
from ipaddress import ip_address
from typing import Annotated, Any

from pydantic import Field, IPvAnyAddress, IPvAnyNetwork

from resilienced.sources.context import SourceContext
from resilienced.support.settings import OneOrMore, Section

_BUFFER_BYTES = 8 * 2**20
_SO_MEMINFO = 55
_COUNT_LOSSES_AFTER = 100


class ListenerSettings(Section):
    allow: Annotated[list[IPvAnyNetwork], OneOrMore] = Field(default=[])
    """The networks that may send. With none listed, all may."""
    relays: Annotated[list[IPvAnyAddress], OneOrMore] = Field(default=[])
    """Senders that pass on other devices' messages, so that their address never names the node."""
    adjacencies: bool = True
    """Whether to hear of adjacencies too: OSPF, IS-IS, BFD, UDLD, err-disable and LACP."""

    def allows(self, sender: str) -> bool:
        address = ip_address(sender)
        address = getattr(address, "ipv4_mapped", None) or address
        return not self.allow or any(address in network for network in self.allow)


def sender_filter(settings: ListenerSettings, context: SourceContext) -> Callable[[str], bool]:
    """A function that says whether a sender is allowed, and counts those that are not."""

    allows = lru_cache(maxsize=4096)(settings.allows)

    def admit(sender: str) -> bool:
        if settings.allow and not allows(sender):
            context.drop("sender", f"ignored {sender}, which is not in a network under allow")
            return False
        return True

    return admit


def enlarge_buffer(sock: socket.socket) -> None:
    """Ask for room for a burst. Linux silently grants at most net.core.rmem_max."""
    with suppress(OSError):
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)


async def receive_datagrams(
    sock: socket.socket, context: SourceContext, handle: Callable[[bytes, Any], Awaitable[None]]
) -> None:
    """Call `handle(data, address)` for ever. Unlike a protocol's, its exceptions reach the caller."""
    loop = asyncio.get_running_loop()
    enlarge_buffer(sock)
    readable = asyncio.Event()
    loop.add_reader(sock, readable.set)
    n_lost = 0
    try:
        while True:
            await readable.wait()
            readable.clear()
            for _ in range(_COUNT_LOSSES_AFTER):
                await context.yield_if_due()
                try:
                    data, address = sock.recvfrom(65535)
                except (BlockingIOError, ConnectionError):
                    break
                await handle(data, address)
            if (total := _kernel_drops(sock)) > n_lost:
                context.drop("overflow", "datagrams overflowed the buffer; raise net.core.rmem_max", total - n_lost)
                n_lost = total
    finally:
        loop.remove_reader(sock)


def _kernel_drops(sock: socket.socket) -> int:
    if sys.platform != "linux":
        return 0
    return int(struct.unpack("9I", sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36))[8])
