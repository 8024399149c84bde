"""The source that follows the host's own ports through Linux's rtnetlink."""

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
from resilienced.sources.sockets import enlarge_buffer, watch_readable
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
_MAX_DUMP_ATTEMPTS, _RETRY_DUMP_S = 20, 1
_DUMP_REQUEST, _DUMP_INTERRUPTED = 0x301, 0x10
_LINK_GROUP = 1
_KERNEL = 0
# UP, RUNNING and LOWER_UP. The operational state is not used, since it is UNKNOWN on working tunnels.
_USABLE = 0x1 | 0x40 | 0x10000


class NetlinkSettings(Section):
    """The settings of the source that follows this host's own ports."""

    node: str
    """The name of this host's node in the topology."""

    def problem_with(self, topology: Topology) -> str | None:
        """Return an error message if `node` is not a node of the topology."""
        try:
            topology.find_node(self.node)
        except NotFound as error:
            return f"sources.netlink.node: {error}"
        return None


class HostInterface(NamedTuple):
    """The state of one of the host's interfaces, as a netlink message gives it. `number` is its ifIndex."""

    number: int
    name: str
    usable: bool
    n_carrier_losses: int = 0
    deleted: bool = False


def _records(data: bytes, header: struct.Struct) -> Iterator[tuple[tuple[int, ...], bytes]]:
    """Yield the header fields and body of each length-prefixed, 4-byte aligned record, until one is malformed."""
    at = 0
    while at + header.size <= len(data):
        length, *fields = header.unpack_from(data, at)
        if length < header.size or at + length > len(data):
            return
        yield tuple(fields), data[at + header.size : at + length]
        at += (length + 3) & ~3


def parse_interfaces(data: bytes) -> Iterator[HostInterface]:
    """Yield the interface of each RTM_NEWLINK and RTM_DELLINK message in a datagram."""
    for (kind, *_), body in _records(data, _HEADER):
        if kind not in (_NEW_LINK, _DELETE_LINK) or len(body) < _LINK.size:
            continue
        family, _type, index, flags, _change = _LINK.unpack_from(body)
        attributes = {fields[0]: value for fields, value in _records(body[_LINK.size :], _ATTRIBUTE)}
        # Other families report other things: a port that leaves a bridge is "deleted" as AF_BRIDGE.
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
    """Return the next datagram, or no bytes if the kernel did not send it. One interface can fill over 64 KiB."""
    size = sock.recv_into(bytearray(1), 1, socket.MSG_PEEK | socket.MSG_TRUNC)
    # The kernel packs the parts of a dump to suit the largest buffer it has been offered.
    data, (sender, _) = sock.recvfrom(max(size, 2**15))
    return data if sender == _KERNEL else b""


class _IncompleteDump(Exception):
    """A dump of the interfaces failed, and may lack some of them."""


def _dump_request() -> bytes:
    # Without a mask, the kernel makes no room for its largest interface, and ends the dump there.
    body = bytes(_LINK.size) + _ATTRIBUTE.pack(8, _EXTENSION_MASK) + struct.pack("=I", _SKIP_STATISTICS)
    return _HEADER.pack(_HEADER.size + len(body), _GET_LINK, _DUMP_REQUEST, 1, 0) + body


def _ends_dump(data: bytes) -> bool:
    """Return whether this datagram is the last of a dump. Raises _IncompleteDump."""
    n_read = 0
    for (kind, flags, *_), body in _records(data, _HEADER):
        n_read += (_HEADER.size + len(body) + 3) & ~3
        if flags & _DUMP_INTERRUPTED:
            raise _IncompleteDump("they kept changing")
        if kind in (_ERROR, _DONE):
            code = struct.unpack_from("=i", body)[0] if len(body) >= 4 else 0
            if code or kind == _ERROR:
                raise _IncompleteDump(os.strerror(abs(code) or errno.EPROTO))
            return True
    if n_read < len(data):
        raise _IncompleteDump("a message was cut short")
    return False


async def _dump_once() -> list[HostInterface]:
    """Request all interfaces. A separate socket keeps the reply apart from events and their overflows."""
    interfaces: list[HostInterface] = []
    with _open(0) as sock, watch_readable(sock) as readable:
        sock.send(_dump_request())
        while True:
            await readable.wait()
            readable.clear()
            with suppress(BlockingIOError):
                data = _receive(sock)
                interfaces += parse_interfaces(data)
                if _ends_dump(data):
                    return interfaces


async def _dump(expected: Set[int]) -> list[HostInterface]:
    """Return every interface, retrying dumps that fail. Raises _IncompleteDump.

    An interface that grows during a dump can still end it early, and on some kernels with no error. So one that is
    `expected` counts as gone only if two dumps lack it.
    """
    for _ in range(_MAX_DUMP_ATTEMPTS - 1):
        with suppress(_IncompleteDump):
            interfaces = await _dump_once()
            if expected <= (found := {interface.number for interface in interfaces}):
                return interfaces
            expected = expected & found
    return await _dump_once()


def _missing_ports(topology: Topology, node: str, present: Set[str]) -> set[str]:
    """Return the node's ports and LAGs that the host lacks. A port is present if any one of its names is."""
    ends = topology.ends_at(topology.find_node(node))
    named = [names for end in ends for names in (topology.port_names(end), topology.bundles.of(end)) if names]
    return {names[0] for names in named if present.isdisjoint(names)}


class NetlinkSource:
    """Reports the state of the host's ports, from the kernel's events and from dumps of all interfaces."""

    def __init__(self, settings: NetlinkSettings) -> None:
        if not hasattr(socket, "AF_NETLINK"):
            raise InputError.at("", "sources.netlink works on Linux only", "remove it from the configuration")
        self._settings, self._node = settings, settings.node
        self._known: dict[int, HostInterface] = {}
        self._port_of: dict[int, str] = {}
        """This maps each ifIndex to the interface's latest name that matched a port in the topology."""

    async def run(self, context: SourceContext) -> None:
        self._context = context
        if problem := self._settings.problem_with(context.topology):
            raise InputError(problem)
        needs_dump = True

        def request_dump() -> None:
            nonlocal needs_dump
            needs_dump = True
            wake.set()

        with _open(_LINK_GROUP) as sock, watch_readable(sock) as wake:
            context.on_reload = lambda _mapping: request_dump()
            enlarge_buffer(sock)
            while True:
                wake.clear()
                # The queue is drained first, because after an overflow its older messages would undo the dump.
                if await self._drain(sock) or needs_dump:
                    needs_dump = False
                    try:
                        await self._resynchronise(await _dump(set(self._known)))
                    except _IncompleteDump as cause:
                        context.note_failure(
                            f"the kernel gave no full list of interfaces ({cause}), so a port's state may be "
                            "out of date; trying again"
                        )
                        asyncio.get_running_loop().call_later(_RETRY_DUMP_S, request_dump)
                await wake.wait()

    async def _drain(self, sock: socket.socket) -> bool:
        """Handle every queued message, and return whether the kernel dropped any."""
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
        """Report every interface of a dump. If the topology is reloaded part way through, another dump follows."""
        self._context.note_received()
        for number in self._known.keys() - {interface.number for interface in interfaces}:
            await self._update(self._known[number]._replace(usable=False, deleted=True), dumped=True)
        for interface in interfaces:
            await self._update(interface, dumped=True)
        if problem := self._settings.problem_with(self._context.topology):
            self._context.note_failure(problem)
            return
        present = {*self._port_of.values(), *(interface.name for interface in interfaces)}
        for port in sorted(_missing_ports(self._context.topology, self._node, present)):
            reason = f"this host has no interface {quote(port)}; spell the port as `ip link` does"
            self._context.note_unmatched(PortEvent([self._node], [port], True), reason)
        self._context.note_healthy()

    async def _update(self, current: HostInterface, dumped: bool) -> None:
        before = self._known.get(current.number)
        self._known[current.number] = current
        changed = before is not None and before.usable != current.usable
        if before and before.usable and current.usable and current.n_carrier_losses > before.n_carrier_losses:
            # The kernel reports carrier changes once a second, so a short loss shows only in this count.
            await self._submit(current, down=True, expected=False)
            changed = True
        if changed or dumped or before is None or before.name != current.name:
            await self._submit(current, not current.usable, expected=changed and not dumped)
        if current.deleted:
            del self._known[current.number]
            self._port_of.pop(current.number, None)

    async def _submit(self, interface: HostInterface, down: bool, expected: bool) -> None:
        """Submit an interface's state. A renamed one keeps reporting for its port, until another takes that name."""
        event = PortEvent([self._node], [interface.name], down, exact=True)
        former = self._port_of.get(interface.number)
        await self._context.yield_if_due()
        if self._context.submit(event, expected and not former):
            self._port_of = {number: port for number, port in self._port_of.items() if port != interface.name}
            self._port_of[interface.number] = interface.name
        elif former:
            await self._context.yield_if_due()
            self._context.submit(event._replace(ports=[former]), expected)
