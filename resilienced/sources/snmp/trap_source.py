"""The source that receives SNMP v1, v2c and v3 traps and informs about ports and OSPF neighbours.

It needs the `snmp` extra.
"""

import asyncio
import socket
import time
from collections.abc import Hashable
from contextlib import closing
from pathlib import Path
from typing import Any

import structlog

from resilienced.sources.context import SourceContext
from resilienced.sources.events import PortEvent
from resilienced.sources.snmp.engine import TrapCredentials, TrapEngine
from resilienced.sources.snmp.engine_id import FILE_NAME, EngineIdentity, load_identity, next_identity, save_identity
from resilienced.sources.snmp.messages import IncompleteTrap, Notification, Trap, parse_trap
from resilienced.sources.snmp.settings import SnmpSettings
from resilienced.sources.snmp.trap_order import StaleTrap, TrapOrder, TrapStamp
from resilienced.sources.sockets import receive_datagrams, sender_filter
from resilienced.support.clock import steady_s
from resilienced.support.errors import NotFound
from resilienced.support.text import quote
from resilienced.topology.model import Topology

_RETRY_SAVE_S = 5
_MAX_ASSUMED_ORIGINS = 100
log = structlog.get_logger()


class SnmpTrapSource:
    """Listens for traps and informs, and reports the link events in those that are authentic and not stale."""

    def __init__(self, settings: SnmpSettings, state_dir: Path | None = None) -> None:
        self._settings, self._credentials = settings, TrapCredentials(settings)
        self._relays = {str(relay) for relay in settings.relays}
        self._identity_path = state_dir / FILE_NAME if state_dir and settings.users else None
        self._identity: EngineIdentity | None = None
        self._order = TrapOrder()
        self._assumed: set[tuple[str, str]] = set()

    async def run(self, context: SourceContext) -> None:
        admit = sender_filter(self._settings, context)
        context.relay_detector.declare_relays(self._settings.relays)

        async def handle(data: bytes, address: Any) -> None:
            """Handle one datagram. It holds at most one event, and `receive_datagrams` yields before each."""
            sender = address[0]
            if not admit(sender):
                return
            received = engine.receive(data, address)
            if received.message:
                context.note_received()
                self._handle_notification(received.message, sender, context)
            elif received.out_of_time:
                detail = "it was told them and should send again, as is usual once after a restart"
                context.drop("time_window", f"an inform from {sender} did not have our boots and time; {detail}")
            elif not received.discovery:
                detail = "check its community, or its user, security level and engine id"
                context.drop("rejected", f"rejected a message from {sender}; {detail}")
            for reply in received.replies:
                try:
                    sock.sendto(reply, address)
                except OSError as error:
                    context.drop("reply", f"could not answer {sender}: {error.strerror}")

        with self._settings.listen.bind(socket.SOCK_DGRAM, "SNMP traps") as sock:
            identity = self._boot(context)
            with closing(TrapEngine(self._credentials, identity)) as engine:
                saving = asyncio.create_task(self._save(identity, context))
                try:
                    await receive_datagrams(sock, context, handle)
                finally:
                    saving.cancel()

    def _boot(self, context: SourceContext) -> EngineIdentity:
        """Choose the engine id and boot counter for this run, and log them."""
        before, path = self._identity, self._identity_path
        if path and not before:
            try:
                before = load_identity(path)
            except (OSError, ValueError) as error:
                cause = f"cannot be read ({error.strerror})" if isinstance(error, OSError) else "is damaged"
                effect = (
                    "engine_id is set, so devices need no change"
                    if self._settings.engine_id
                    else "the engine id is new, so a device's v3 informs are rejected until it learns or is told it"
                )
                log.error("snmp_engine_lost", message=f"{path} {cause}, and is replaced; {effect}", source=context.name)
        self._identity = identity = next_identity(before, self._settings.engine_id, time.time())
        if self._settings.users:
            engine_id, kept = identity.engine_id.hex(), path or self._settings.engine_id
            note = "" if kept else " until the next start; set state_dir or engine_id, or v3 informs may then be lost"
            (log.info if kept else log.warning)(
                "snmp_engine",
                message=f"the SNMP engine id is {engine_id}{note}",
                source=context.name,
                engine_id=engine_id,
                boots=identity.boots,
            )
        return identity

    async def _save(self, identity: EngineIdentity, context: SourceContext) -> None:
        """Save the identity, retrying until that works, and then report the source healthy. Traps arrive meanwhile."""
        while path := self._identity_path:
            try:
                await asyncio.to_thread(save_identity, path, identity)
                break
            except OSError as error:
                context.note_failure(
                    f"cannot write {path}: {error.strerror}; traps are still heard, "
                    "but make it writable, or v3 informs may be lost after a restart"
                )
            await asyncio.sleep(_RETRY_SAVE_S)
        context.note_healthy()

    def _handle_notification(self, message: Notification, sender: str, context: SourceContext) -> None:
        try:
            trap = parse_trap(message, sender, self._settings.adjacencies, self._relays)
        except IncompleteTrap as varbind:
            context.drop("incomplete", f"an OSPF neighbour trap from {sender} has no {varbind}, so it cannot be used")
            return
        if trap is None:
            return
        topology = context.topology
        event, node = _with_router_id(trap, topology), ""
        try:
            node = topology.nodes[context.relay_detector.find(topology, event)]
            observations = context.resolve(event)
        except NotFound as error:
            hint = (
                f" (its OSPF router id, {trap.router_id}, will do as an alias)" if trap.router_id and not node else ""
            )
            context.note_unmatched(event, f"{error}{hint}")
            return
        if trap.agent and not any(_is_node(topology, host) for host in event.hosts):
            self._note_assumed_origin(sender, trap.agent, node, context)

        # The key is link ids, since traps may give a port by name or by index, and ids survive a reload.
        about: Hashable = (
            (event.neighbours[0], event.ifindex)
            if event.neighbours
            else tuple((topology.ids[seen.link], seen.end, seen.bundle) for seen in observations)
        )
        stamp = TrapStamp(trap.uptime, event.down, message.inform_id)
        try:
            # A routing daemon may stamp its traps with an uptime of its own, so each signal has its own clock.
            late_s = self._order.admit((node, event.signal), about, stamp, time.monotonic())
        except StaleTrap:
            what = f"{'down' if event.down else 'up'} from {quote(node)}"
            subject = next(iter([*event.neighbours, *event.ports]), f"ifIndex {event.ifindex}")
            context.drop("stale", f"ignored a late or repeated {what} about {quote(subject)}; it is no longer news")
            return
        at_s = steady_s() - late_s if late_s else None
        context.publish(seen._replace(at_s=at_s) for seen in observations)

    def _note_assumed_origin(self, sender: str, agent: str, node: str, context: SourceContext) -> None:
        """Log once that a v1 trap was attributed to its sender, although it gave another, unknown agent address."""
        if (sender, agent) not in self._assumed and len(self._assumed) < _MAX_ASSUMED_ORIGINS:
            self._assumed.add((sender, agent))
            message = (
                f"v1 traps from {sender} give the unknown agent address {agent}, and are taken to be from "
                f"{quote(node)}; add {agent} to its node's aliases, and list {sender} under relays if it is one"
            )
            log.warning("origin_assumed", message=message, source=context.name)


def _with_router_id(trap: Trap, topology: Topology) -> PortEvent:
    """Return the trap's event, with its router id among the hosts if a node has that id.

    A router has an id for each OSPF process, so ids that no node has must not make it look like a relay.
    """
    if not _is_node(topology, trap.router_id):
        return trap.event
    known = [host for host in trap.event.hosts if _is_node(topology, host)]
    return trap.event._replace(hosts=[*known, trap.router_id])


def _is_node(topology: Topology, host: str) -> bool:
    return topology.node_named(host) is not None
