"""The source that receives syslog over UDP and TCP."""

import asyncio
import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from resilienced.sources.context import SourceContext
from resilienced.sources.sockets import ListenerSettings, receive_datagrams, sender_filter, watch_readable
from resilienced.sources.syslog.lines import LineReader, OwnPattern, as_text, learn_origin
from resilienced.support.settings import Address, HostPort, OneOrMore

MAX_LINE_BYTES = 8192
MAX_CONNECTIONS = 1000
_SAMPLES_PER_S, _THEN_ONE_IN = 200, 47
_COUNT = re.compile(rb"([1-9][0-9]{0,8}) (<?)")
_LINE_END = re.compile(rb"[\n\0]")
_FROM_TEXT = BeforeValidator(
    lambda value: {"regex": value} if isinstance(value, str) else value, json_schema_input_type=OwnPattern | str
)


class SyslogSettings(ListenerSettings):
    """The settings of the syslog source."""

    listen: Address = Field(default_factory=lambda: HostPort("127.0.0.1", 5514))
    """Where to listen, as HOST:PORT."""
    protocols: Annotated[list[Literal["udp", "tcp"]], OneOrMore] = Field(default=["udp", "tcp"], min_length=1)
    """Which of UDP and TCP to listen on."""
    patterns: list[Annotated[OwnPattern, _FROM_TEXT]] = Field(default=[])
    """Formats of your own, which are tried before the built-in ones."""


class Framer:
    """Splits a TCP stream into messages, whether they end in a newline or begin with their length."""

    def __init__(self, too_long: Callable[[], None]) -> None:
        self._too_long = too_long
        self._rest = b""
        self._counted = False
        self._skip_bytes = 0
        self._skip_line = False

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Yield the messages that these bytes complete. One that is too long is skipped, and `too_long` is called."""
        data, at = self._rest + data, self._skip_bytes
        while at < len(data):
            count = None if self._skip_line else _COUNT.match(data, at)
            # A line with no priority can start with a number too, such as NX-OS's year.
            if count and (count[2] or self._counted):
                self._counted = True
                start, length = count.start(2), int(count[1])
                if length > MAX_LINE_BYTES:
                    self._too_long()
                elif start + length > len(data):
                    break
                else:
                    yield data[start : start + length]
                at = start + length
                continue
            end = _LINE_END.search(data, at)
            if not self._skip_line and (end.start() if end else len(data)) - at > MAX_LINE_BYTES:
                self._skip_line = True
                self._too_long()
            if not end:
                at = len(data) if self._skip_line else at
                break
            if not self._skip_line:
                yield data[at : end.start()]
            at, self._skip_line = end.end(), False
        self._rest, self._skip_bytes = data[at:], max(at - len(data), 0)

    def finish(self) -> bytes:
        """Return a last line that had no newline. An octet-counted message that was cut short is discarded."""
        return b"" if self._counted else self._rest


class Sampler:
    """Chooses which lines without an event are read to detect relays: all at a low rate, and a sample in a flood."""

    def __init__(self) -> None:
        self._second, self._n_lines = 0, 0

    def takes(self, now_s: float) -> bool:
        """Count a line, and return whether to read it."""
        if int(now_s) != self._second:
            self._second, self._n_lines = int(now_s), 0
        self._n_lines += 1
        return self._n_lines <= _SAMPLES_PER_S or self._n_lines % _THEN_ONE_IN == 0


class SyslogSource:
    """Listens for syslog lines, and reports the link events in them."""

    def __init__(self, settings: SyslogSettings) -> None:
        self._settings = settings
        self._reader, self._sampler = LineReader(settings.patterns, settings.adjacencies), Sampler()
        self._n_connections = 0

    async def run(self, context: SourceContext) -> None:
        self._context, self._admit = context, sender_filter(self._settings, context)
        context.relay_detector.declare_relays(self._settings.relays)
        with ExitStack() as stack:
            kinds = {"udp": socket.SOCK_DGRAM, "tcp": socket.SOCK_STREAM}
            sockets = {
                protocol: stack.enter_context(self._settings.listen.bind(kinds[protocol], f"syslog over {protocol}"))
                for protocol in set(self._settings.protocols)
            }
            context.note_healthy()
            async with asyncio.TaskGroup() as tasks:
                if "udp" in sockets:
                    tasks.create_task(receive_datagrams(sockets["udp"], context, self._handle_datagram))
                if "tcp" in sockets:
                    await self._accept(sockets["tcp"], tasks)

    async def _handle_datagram(self, data: bytes, address: Any) -> None:
        if self._admit(address[0]):
            self._context.note_received()
            for line in data.split(b"\n"):
                if len(line) > MAX_LINE_BYTES:
                    self._too_long()
                else:
                    await self._handle_line(line, address[0])

    async def _handle_line(self, line: bytes, sender: str) -> None:
        await self._context.yield_if_due()
        context = self._context
        parsed = self._reader.read(line, sender, context.topology)
        if parsed.event:
            context.submit(parsed.event)
            return
        if parsed.meaning == "not_understood":
            context.note_not_understood(as_text(line), sender)
        if self._sampler.takes(time.monotonic()):
            learn_origin(line, sender, context.topology, context.relay_detector)

    def _too_long(self) -> None:
        self._context.drop("too_long", f"ignored a line of more than {MAX_LINE_BYTES} bytes")

    async def _accept(self, listener: socket.socket, tasks: asyncio.TaskGroup) -> None:
        """Accept connections. `loop.sock_accept` would log a traceback if one came just as the daemon stops."""
        with watch_readable(listener) as readable:
            while await readable.wait():
                readable.clear()
                with suppress(BlockingIOError, ConnectionError):
                    connection, (sender, *_) = listener.accept()
                    if not self._admit(sender):
                        connection.close()
                    elif self._n_connections >= MAX_CONNECTIONS:
                        self._context.drop("connections", f"turned {sender} away; use a relay for this many senders")
                        connection.close()
                    else:
                        self._n_connections += 1
                        tasks.create_task(self._read_connection(connection, sender))

    async def _read_connection(self, connection: socket.socket, sender: str) -> None:
        framer = Framer(self._too_long)
        try:
            with closing(connection), suppress(OSError):
                connection.setblocking(False)
                # A quiet device may stay connected for months; keepalives find one that rebooted.
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                while data := await asyncio.get_running_loop().sock_recv(connection, 8192):
                    self._context.note_received()
                    for line in framer.feed(data):
                        await self._handle_line(line, sender)
                    await self._context.yield_if_due()  # A busy socket is always ready, even if it ends no line.
                await self._handle_line(framer.finish(), sender)
        finally:
            self._n_connections -= 1
