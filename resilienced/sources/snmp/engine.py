"""pysnmp, fed by hand: a datagram goes in, and out come the message in it and the replies to send."""

from typing import Any, NamedTuple

from resilienced.sources.snmp.engine_id import Identity
from resilienced.sources.snmp.messages import Message
from resilienced.sources.snmp.settings import SnmpSettings
from resilienced.sources.snmp.users import Keys, need_pysnmp
from resilienced.support.text import read_secret

_V1, _USM = 0, 3
# Security parameters with no engine id, time or user: how a sender of v3 informs asks for our engine id.
_DISCOVERY = bytes.fromhex("0400 020100 020100 0400")


class Credentials:
    """The secrets that let a message in. Raises InputError if one cannot be read or used."""

    def __init__(self, settings: SnmpSettings) -> None:
        need_pysnmp("sources.snmp_traps")
        self.community = read_secret(settings.community_file) if settings.community_file else None
        self.users = [(user, Keys(user, "sources.snmp_traps")) for user in settings.users]


class Received(NamedTuple):
    message: Message | None
    replies: list[bytes]
    discovery: bool
    """Whether the sender only asked for our engine id."""
    out_of_time: bool
    """Whether the sender had the right keys but not our boots and time, which the reply gives it."""


class Engine:
    def __init__(self, credentials: Credentials, identity: Identity) -> None:
        from pysnmp.carrier.asyncio.dgram import udp
        from pysnmp.entity import config
        from pysnmp.entity.engine import SnmpEngine
        from pysnmp.entity.rfc3413.ntfrcv import NotificationReceiver
        from pysnmp.proto.rfc1902 import OctetString

        self._message: Message | None = None
        self._replies: list[bytes] = []
        self._least_level = {user.name: 3 if user.priv_file else 2 for user, _ in credentials.users}
        # Given an engine id here, pysnmp would keep a count of boots of its own in the temporary directory.
        self._engine = engine = SnmpEngine()
        symbols = engine.get_mib_builder().import_symbols
        engine_id, boots = symbols("__SNMP-FRAMEWORK-MIB", "snmpEngineID", "snmpEngineBoots")
        engine.snmpEngineID = engine_id.syntax = engine_id.syntax.clone(identity.engine_id)
        boots.syntax = boots.syntax.clone(identity.boots)
        (self._n_out_of_time,) = symbols("__SNMP-USER-BASED-SM-MIB", "usmStatsNotInTimeWindows")

        self._domain, transport = udp.DOMAIN_NAME, udp.UdpTransport()
        transport.send_message = lambda reply, _address: self._replies.append(reply)
        config.add_transport(engine, self._domain, transport)
        if credentials.community:
            config.add_v1_system(engine, "devices", credentials.community.encode())
        for user, keys in credentials.users:
            auth, priv = keys.protocols()
            for sender in (None, *(OctetString(hexValue=text.removeprefix("0x")) for text in user.engine_ids)):
                config.add_v3_user(engine, user.name, auth, keys.auth_key, priv, keys.priv_key, sender)
        NotificationReceiver(engine, self._notified)

    def receive(self, data: bytes, address: Any) -> Received:
        self._message, self._replies = None, []
        n_out_of_time = int(self._n_out_of_time.syntax)
        try:
            self._engine.message_dispatcher.receive_message(self._engine, self._domain, address, data)
        except Exception:  # pysnmp raises all sorts on malformed input, and its messages can quote secrets.
            return Received(None, [], False, False)
        discovery = bool(self._replies) and _DISCOVERY in data
        return Received(self._message, self._replies, discovery, int(self._n_out_of_time.syntax) != n_out_of_time)

    def close(self) -> None:
        self._engine.close_dispatcher()

    def _notified(self, engine: Any, _state: Any, _engine_id: Any, _context: Any, varbinds: Any, _: Any) -> None:
        context = engine.observer.get_execution_context("rfc3412.receiveMessage:request")
        # pysnmp lets a user in at a lower level than it was set up with.
        least = self._least_level.get(str(context["securityName"]), 4) if context["securityModel"] == _USM else 0
        if context["securityLevel"] < least:
            self._replies.clear()  # An inform that is refused must not be acknowledged.
            return
        inform_id = _request_id(context) if self._replies else None
        self._message = Message(varbinds, context["messageProcessingModel"] == _V1, inform_id)


def _request_id(context: dict[str, Any]) -> int:
    """The sender's. In a v2c message, pysnmp has by now put one of its own in its place."""
    from pyasn1.codec.ber import decoder
    from pysnmp.proto.api import v2c

    if context["securityModel"] == _USM:
        return int(context["pdu"]["request-id"])
    message, _ = decoder.decode(context["wholeMsg"], asn1Spec=v2c.Message())
    return int(v2c.apiMessage.get_pdu(message)["request-id"])
