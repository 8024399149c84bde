"""Run pysnmp's receiver without a socket: a datagram goes in, and its notification and any replies come out."""

from typing import Any, NamedTuple

from resilienced.sources.snmp.engine_id import EngineIdentity
from resilienced.sources.snmp.messages import Notification
from resilienced.sources.snmp.settings import SnmpSettings
from resilienced.sources.snmp.users import UsmKeys, require_pysnmp
from resilienced.support.text import read_secret

_V1, _USM = 0, 3
# Security parameters with no engine id, time or user: how a sender of v3 informs asks for our engine id.
_DISCOVERY = bytes.fromhex("0400 020100 020100 0400")


class TrapCredentials:
    """The community and users that are accepted. The constructor raises InputError if a secret is unusable."""

    def __init__(self, settings: SnmpSettings) -> None:
        require_pysnmp("sources.snmp_traps")
        self.community = read_secret(settings.community_file) if settings.community_file else None
        self.users = [(user, UsmKeys(user, "sources.snmp_traps")) for user in settings.users]


class EngineResult(NamedTuple):
    """The outcome of one datagram: its notification if that was accepted, and the replies to send."""

    message: Notification | None
    replies: list[bytes]
    discovery: bool
    """This is true if the sender only asked for our engine id."""
    out_of_time: bool
    """This is true if the sender had the right keys but not our boots and time, which the reply gives it."""


class TrapEngine:
    """An SNMP engine that authenticates and decodes traps and informs. The caller does the I/O."""

    def __init__(self, credentials: TrapCredentials, identity: EngineIdentity) -> None:
        from pysnmp.carrier.asyncio.dgram import udp
        from pysnmp.entity import config
        from pysnmp.entity.engine import SnmpEngine
        from pysnmp.entity.rfc3413.ntfrcv import NotificationReceiver
        from pysnmp.proto.rfc1902 import OctetString

        self._message: Notification | None = None
        self._replies: list[bytes] = []
        self._min_level = {user.name: 3 if user.priv_file else 2 for user, _ in credentials.users}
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
        NotificationReceiver(engine, self._on_notification)

    def receive(self, data: bytes, address: Any) -> EngineResult:
        self._message, self._replies = None, []
        n_out_of_time = int(self._n_out_of_time.syntax)
        try:
            self._engine.message_dispatcher.receive_message(self._engine, self._domain, address, data)
        except Exception:  # pysnmp raises many types on malformed input, and its messages can quote secrets.
            return EngineResult(None, [], False, False)
        discovery = bool(self._replies) and _DISCOVERY in data
        return EngineResult(self._message, self._replies, discovery, int(self._n_out_of_time.syntax) != n_out_of_time)

    def close(self) -> None:
        self._engine.close_dispatcher()

    def _on_notification(self, engine: Any, _state: Any, _engine_id: Any, _context: Any, varbinds: Any, _: Any) -> None:
        context = engine.observer.get_execution_context("rfc3412.receiveMessage:request")
        # pysnmp accepts a lower security level than the user was configured with.
        min_level = self._min_level.get(str(context["securityName"]), 4) if context["securityModel"] == _USM else 0
        if context["securityLevel"] < min_level:
            self._replies.clear()  # An inform that is refused must not be acknowledged.
            return
        inform_id = _request_id(context) if self._replies else None
        self._message = Notification(varbinds, context["messageProcessingModel"] == _V1, inform_id)


def _request_id(context: dict[str, Any]) -> int:
    """Return the sender's request id. In a v2c message pysnmp has replaced it, so that is decoded again."""
    from pyasn1.codec.ber import decoder
    from pysnmp.proto.api import v2c

    if context["securityModel"] == _USM:
        return int(context["pdu"]["request-id"])
    message, _ = decoder.decode(context["wholeMsg"], asn1Spec=v2c.Message())
    return int(v2c.apiMessage.get_pdu(message)["request-id"])
