"""Poll a router by SNMP, for its OSPF LSDB and for its own name and its ports' names."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

from resilienced.lsdb.names import RouterNames
from resilienced.lsdb.parsers import ospf_lsa
from resilienced.lsdb.raw import RawLsdb
from resilienced.sources.snmp.agent import Agent
from resilienced.sources.snmp.messages import address_of, octets_of
from resilienced.sources.snmp.users import UsmKeys, require_pysnmp
from resilienced.support.errors import InputError
from resilienced.support.settings import HostPort
from resilienced.support.text import printable, read_secret

Oid = tuple[int, ...]

_MIB_2 = (1, 3, 6, 1, 2, 1)
_SYS_NAME, _IF_NAME, _IF_INDEX_OF_ADDRESS = (*_MIB_2, 1, 5), (*_MIB_2, 31, 1, 1, 1, 1), (*_MIB_2, 4, 20, 1, 2)
_ROUTER_ID, _ADVERTISEMENT = (*_MIB_2, 14, 1, 1), (*_MIB_2, 14, 4, 1, 8)
_LAST_INDEX_IN_AREA = (11, *[255] * 8)
_WAIT_S, _RETRIES = 1.5, 2
_MAX_REPETITIONS = 40
_TOO_BIG = 1
MAX_ROWS = 500_000


class SnmpCredentials:
    """The credentials for polling agents. The constructor raises InputError if a secret cannot be read or used."""

    def __init__(self, agent: Agent, feature: str) -> None:
        require_pysnmp(feature)
        self.agent = agent
        self._community = read_secret(agent.community_file) if agent.community_file else ""
        self._keys = UsmKeys(agent.user, feature) if agent.user else None

    @asynccontextmanager
    async def client(self) -> AsyncIterator[Callable[[HostPort], "SnmpSession"]]:
        """Start an SNMP engine, and provide a function that opens a session with the agent at an address.

        Each use has a new engine, so that a router's SNMPv3 boots and time are never stale after it reboots.
        """
        from pysnmp.hlapi.v3arch import asyncio as api

        if self.agent.user and self._keys:
            keys = self._keys
            secrets = api.UsmUserData(self.agent.user.name, keys.auth_key, keys.priv_key, *keys.protocols())
        else:
            secrets = api.CommunityData("router", self._community.encode())
        engine, context = api.SnmpEngine(), api.ContextData(contextName=self.agent.context.encode())
        try:
            yield lambda address: SnmpSession(api, engine, secrets, context, address)
        finally:
            engine.close_dispatcher()


class SnmpSession:
    """Reads tables from one router's agent with GETBULK. Its methods raise InputError."""

    def __init__(self, api: Any, engine: Any, secrets: Any, context: Any, address: HostPort) -> None:
        self._api, self._engine, self._secrets, self._context = api, engine, secrets, context
        self._address, self._origin = address, f"snmp://{address}"
        self._target: Any = None
        self._max_repetitions, self._has_answered = _MAX_REPETITIONS, False

    async def read_lsdb(self, max_bytes: int) -> RawLsdb:
        """Read the router and network LSAs of every area from the OSPF MIB."""
        raw, n_bytes = RawLsdb(self._origin), 0
        raw.asked.update(await self._router_ids())

        def skip_other_lsa_types(index: Oid) -> Oid:
            return (*index[:4], *_LAST_INDEX_IN_AREA) if ospf_lsa.NETWORK_LSA < sum(index[4:5]) < 11 else index

        async for index, value in self._walk(_ADVERTISEMENT, skip_other_lsa_types):
            data = octets_of(value)
            if (n_bytes := n_bytes + len(data)) > max_bytes:
                raise InputError.at(self._origin, f"its database is over {max_bytes:,} bytes", "ask one in fewer areas")
            if len(index) != 13 or max(index) > 255:
                raise InputError.at(self._origin, "its OSPF MIB is not the standard one", "ask it by a command instead")
            if index[4] <= ospf_lsa.NETWORK_LSA:
                ospf_lsa.add_lsa(raw, _dotted(index[:4]), data, self._origin, min(raw.asked, default=""))
        if not raw.entries():
            check = "check that OSPF runs, and that its MIB is in the view of this community or user"
            remedy = f"{check}. IS-IS can be read only by a command"
            raise InputError.at(self._origin, "it shows no OSPF database", remedy)
        return raw

    async def read_names(self) -> tuple[RouterNames, set[str]]:
        """Return the router's name and port names, and the set of its addresses and router ids."""
        names = RouterNames("".join([_text(value) async for _, value in self._walk(_SYS_NAME, n_rows=1)]))
        ports = {str(sum(index)): _text(value) async for index, value in self._walk(_IF_NAME)}
        addresses = {_dotted(index): str(value) async for index, value in self._walk(_IF_INDEX_OF_ADDRESS)}
        names.ports = ports | {address: ports.get(ifindex, "") for address, ifindex in addresses.items()}
        return names, {*addresses, *await self._router_ids()}

    async def _router_ids(self) -> list[str]:
        ids = [address_of(value) async for _, value in self._walk(_ROUTER_ID, n_rows=1)]
        return [each for each in ids if each]

    async def _walk(
        self, column: Oid, resume_after: Callable[[Oid], Oid] = lambda index: index, n_rows: int = MAX_ROWS
    ) -> AsyncIterator[tuple[Oid, Any]]:
        """Yield each row's index and value. `resume_after` may move the index at which the next request starts."""
        last, n_left = column, n_rows
        while True:
            for name, value in await self._rows_after(last, n_left):
                oid = tuple(name)
                if oid[: len(column)] != column or isinstance(value, self._api.EndOfMibView):
                    return
                if oid <= last:
                    raise InputError.at(self._origin, "it gives its rows out of order", "ask it by a command instead")
                last, n_left = oid, n_left - 1
                yield oid[len(column) :], value
            if n_left <= 0 and n_rows == MAX_ROWS:
                raise InputError.at(self._origin, f"a table has over {MAX_ROWS:,} rows", "check that this is a router")
            if n_left <= 0:
                return
            last = column + resume_after(last[len(column) :])

    async def _rows_after(self, oid: Oid, max_rows: int) -> list[Any]:
        """Return the next rows. A large reply may be refused or lost as fragments, so a retry asks for fewer."""
        while True:
            n_rows = min(max_rows, self._max_repetitions)
            failure, status, rows = await self._get_bulk(oid, n_rows)
            if not failure and not status and rows:
                self._has_answered = True
                return rows
            if n_rows == 1 or not self._has_answered or (status and status != _TOO_BIG):
                raise InputError.at(self._origin, *_cause_and_remedy(failure, status))
            self._max_repetitions = max(n_rows // 8, 1)

    async def _get_bulk(self, oid: Oid, n_rows: int) -> tuple[Any, Any, list[Any]]:
        from pysnmp.error import PySnmpError

        api = self._api
        try:
            if not self._target:
                kind = api.Udp6TransportTarget if ":" in self._address.host else api.UdpTransportTarget
                self._target = await kind.create(tuple(self._address), timeout=_WAIT_S, retries=_RETRIES)
            request = api.ObjectType(api.ObjectIdentity(oid))
            failure, status, _, rows = await api.bulk_cmd(
                self._engine, self._secrets, self._target, self._context, 0, n_rows, request, lookupMib=False
            )
        except (PySnmpError, OSError, UnicodeError):  # Its messages can quote secrets.
            raise InputError.at(self._origin, "no request could be sent there", "check the name or address") from None
        return failure, status, list(rows)


def _cause_and_remedy(failure: Any, status: Any) -> tuple[str, str]:
    if type(failure).__name__ == "RequestTimedOut":
        return "no answer", "check the address, the community or the user's keys, and that it lets this host ask"
    cause = str(failure) if failure else status.prettyPrint() if status else "an empty answer"
    return f"it refused ({printable(cause)})", "check the user, its protocols and keys, and its view"


def _text(value: Any) -> str:
    return octets_of(value).decode(errors="replace").strip("\0 \r\n")[:255]


def _dotted(numbers: Oid) -> str:
    return ".".join(map(str, numbers))
