"""The host's own ports, from Linux's rtnetlink."""

import asyncio
import errno
import os
import socket
import struct
from collections.abc import Iterator, Set
from contextlib import suppress
from typing import NamedTuple

from resilienced.sources.context import SourceContext
from resilienced.sources.events import PortEvent
from resilienced.sources.sockets import enlarge_buffer
from resilienced.support.errors import InputError, NotFound
from resilienced.support.settings import Section
from resilienced.support.text import quote
from resilienced.topology.model import Topology

_HEADER = struct.Struct("=IHHII")  # length, type, flags, sequence, port
_LINK = struct.Struct("=BxHiII")  # family, device type, index, flags, change
_ATTRIBUTE = struct.Struct("=HH")  # length, type
_ERROR, _DONE, _NEW_LINK, _DELETE_LINK, _GET_LINK = 2, 3, 16, 17, 18
_NAME, _EXTENSION_MASK, _CARRIER_DOWN_COUNT = 3, 29, 48
_SKIP_STATISTICS = 8
_MOST_DUMPS, _DUMP_AGAIN_S = 20, 1
_DUMP_REQUEST, _DUMP_INTERRUPTED = 0x301, 0x10
_LINK_GROUP = 1
_KERNEL = 0
# UP, RUNNING and LOWER_UP. The operational state will not do: it is UNKNOWN on working tunnels.
_USABLE = 0x1 | 0x40 | 0x10000


class NetlinkSettings(Section):
    node: str
    """The node of the topology that this host is."""

    def problem_with(self, topology: Topology) -> str | None:
        try:
            topology.find_node(self.node)
        except NotFound as error:
            return f"sources.netlink.node: {error}"
        return None


class HostInterface(NamedTuple):
    number: int
    name: str
    usable: bool
    n_carrier_losses: int = 0
    deleted: bool = False


def _records(data: bytes, header: struct.Struct) -> Iterator[tuple[tuple[int, ...], bytes]]:
    """Netlink's length-prefixed, 4-byte aligned records, up to the first that is malformed."""
    at = 0
    while at + header.size <= len(data):
        length, *fields = header.unpack_from(data, at)
        if length < header.size or at + length > len(data):
            return
        yield tuple(fields), data[at + header.size : at + length]
        at += (length + 3) & ~3


def parse_interfaces(data: bytes) -> Iterator[HostInterface]:
    for (kind, *_), body in _records(data, _HEADER):
        if kind not in (_NEW_LINK, _DELETE_LINK) or len(body) < _LINK.size:
            continue
        family, _type, index, flags, _change = _LINK.unpack_from(body)
        attributes = {fields[0]: value for fields, value in _records(body[_LINK.size :], _ATTRIBUTE)}
        # Other families tell of other things: a port that leaves a bridge is "deleted" as AF_BRIDGE.
        if family == socket.AF_UNSPEC and _NAME in attributes:
            losses = attributes.get(_CARRIER_DOWN_COUNT, b"")
            yield HostInterface(
                index,
                attributes[_NAME].partition(b"\0")[0].decode(errors="replace"),
                kind == _NEW_LINK and flags & _USABLE == _USABLE,
                struct.unpack("=I", losses)[0] if len(losses) == 4 else 0,
                kind == _DELETE_LINK,
            )


def _open(groups: int) -> socket.socket:
    sock = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.NETLINK_ROUTE)
    sock.bind((0, groups))
    return sock


def _receive(sock: socket.socket) -> bytes:
    """The next datagram, whole: one interface can fill more than 64 KiB. Empty if it is not the kernel's."""
    size = sock.recv_into(bytearray(1), 1, socket.MSG_PEEK | socket.MSG_TRUNC)
    # The kernel packs the parts of a dump to suit the largest buffer it has been offered.
    data, (sender, _) = sock.recvfrom(max(size, 2**15))
    return data if sender == _KERNEL else b""


class _Incomplete(Exception):
    """A dump that may lack interfaces."""


def _dump_request() -> bytes:
    # Only when given a mask does the kernel make room for its largest interface. Otherwise it ends the list there.
    body = bytes(_LINK.size) + _ATTRIBUTE.pack(8, _EXTENSION_MASK) + struct.pack("=I", _SKIP_STATISTICS)
    return _HEADER.pack(_HEADER.size + len(body), _GET_LINK, _DUMP_REQUEST, 1, 0) + body


def _ends_dump(data: bytes) -> bool:
    """Whether this part of a dump is its last. Raises _Incomplete."""
    n_read = 0
    for (kind, flags, *_), body in _records(data, _HEADER):
        n_read += (_HEADER.size + len(body) + 3) & ~3
        if flags & _DUMP_INTERRUPTED:
            raise _Incomplete("they kept changing")
        if kind in (_ERROR, _DONE):
            code = struct.unpack_from("=i", body)[0] if len(body) >= 4 else 0
            if code or kind == _ERROR:
                raise _Incomplete(os.strerror(abs(code) or errno.EPROTO))
            return True
    if n_read < len(data):
        raise _Incomplete("a message was cut short")
    return False


async def _dump_once() -> list[HostInterface]:
    """A socket of its own keeps the answer apart from events, and from their overflows."""
    interfaces: list[HostInterface] = []
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    with _open(0) as sock:
        sock.send(_dump_request())
        loop.add_reader(sock, readable.set)
        try:
            while True:
                await readable.wait()
                readable.clear()
                try:
                    data = _receive(sock)
                except BlockingIOError:
                    continue
                interfaces += parse_interfaces(data)
                if _ends_dump(data):
                    return interfaces
        finally:
            loop.remove_reader(sock)


async def _dump(expected: Set[int]) -> list[HostInterface]:
    """Every interface. Raises _Incomplete.

    An interface that grows during a dump can still end it, and on some kernels with no error. So one that is
    `expected` must be missing twice.
    """
    for _ in range(_MOST_DUMPS - 1):
        with suppress(_Incomplete):
            interfaces = await _dump_once()
            if expected <= (found := {interface.number for interface in interfaces}):
                return interfaces
            expected = expected & found
    return await _dump_once()


def _missing(topology: Topology, node: str, present: Set[str]) -> set[str]:
    """The node's ports and bundles that the host lacks. One of a port's names is enough."""
    ends = topology.ends_at(topology.find_node(node))
    named = [names for end in ends for names in (topology.port_names(end), topology.bundles.of(end)) if names]
    return {names[0] for names in named if present.isdisjoint(names)}


class NetlinkSource:
    def __init__(self, settings: NetlinkSettings) -> None:
        if not hasattr(socket, "AF_NETLINK"):
            raise InputError("sources.netlink works on Linux only; remove it from the configuration")
        self._settings, self._node = settings, settings.node
        self._known: dict[int, HostInterface] = {}
        self._port_of: dict[int, str] = {}
        """By index, the last of an interface's names that the topology had."""

    async def run(self, context: SourceContext) -> None:
        self._context = context
        if problem := self._settings.problem_with(context.topology):
            raise InputError(problem)
        loop, wake = asyncio.get_running_loop(), asyncio.Event()
        stale = True

        def dump_again() -> None:
            nonlocal stale
            stale = True
            wake.set()

        context.on_reload = dump_again
        with _open(_LINK_GROUP) as sock:
            enlarge_buffer(sock)
            loop.add_reader(sock, wake.set)
            try:
                while True:
                    wake.clear()
                    # After an overflow, older messages are still queued, and must not undo the dump.
                    if await self._drain(sock) or stale:
                        stale = False
                        try:
                            await self._resynchronise(await _dump(set(self._known)))
                        except _Incomplete as cause:
                            context.note_failure(
                                f"the kernel gave no full list of interfaces ({cause}), so a port's state may be "
                                "out of date; trying again"
                            )
                            loop.call_later(_DUMP_AGAIN_S, dump_again)
                    await wake.wait()
            finally:
                loop.remove_reader(sock)

    async def _drain(self, sock: socket.socket) -> bool:
        """Take every queued message, and say whether any was lost."""
        overflowed = False
        while True:
            try:
                data = _receive(sock)
            except BlockingIOError:
                return overflowed
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
                overflowed = True
                self._context.drop("overflow", "events overflowed the buffer; reading all ports again")
                continue
            self._context.note_received()
            for interface in parse_interfaces(data):
                await self._update(interface, dumped=False)
            await self._context.yield_if_due()

    async def _resynchronise(self, interfaces: list[HostInterface]) -> None:
        """The topology may be reloaded between any two interfaces, and this is then called again."""
        self._context.note_received()
        for number in self._known.keys() - {interface.number for interface in interfaces}:
            await self._update(self._known[number]._replace(usable=False, deleted=True), dumped=True)
        for interface in interfaces:
            await self._update(interface, dumped=True)
        if problem := self._settings.problem_with(self._context.topology):
            self._context.note_failure(problem)
            return
        present = {*self._port_of.values(), *(interface.name for interface in interfaces)}
        for port in sorted(_missing(self._context.topology, self._node, present)):
            reason = f"this host has no interface {quote(port)}; spell the port as `ip link` does"
            self._context.note_unmatched(PortEvent([self._node], [port], True), reason)
        self._context.note_healthy()

    async def _update(self, now: HostInterface, dumped: bool) -> None:
        before = self._known.get(now.number)
        self._known[now.number] = now
        changed = before is not None and before.usable != now.usable
        if before and before.usable and now.usable and now.n_carrier_losses > before.n_carrier_losses:
            # The kernel passes on carrier changes once a second, so a short loss shows only in this count.
            await self._submit(now, down=True, expected=False)
            changed = True
        if changed or dumped or before is None or before.name != now.name:
            await self._submit(now, not now.usable, expected=changed and not dumped)
        if now.deleted:
            del self._known[now.number]
            self._port_of.pop(now.number, None)

    async def _submit(self, interface: HostInterface, down: bool, expected: bool) -> None:
        """An interface that is renamed goes on reporting for its port, until another takes that name."""
        event = PortEvent([self._node], [interface.name], down, exact=True)
        former = self._port_of.get(interface.number)
        await self._context.yield_if_due()
        if self._context.submit(event, expected and not former):
            self._port_of = {number: port for number, port in self._port_of.items() if port != interface.name}
            self._port_of[interface.number] = interface.name
        elif former:
            await self._context.yield_if_due()
            self._context.submit(event._replace(ports=[former]), expected)
