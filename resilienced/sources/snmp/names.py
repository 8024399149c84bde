"""Poll every router in an LSDB for its own name and its ports' names."""

import asyncio
import re
from collections.abc import Callable

from resilienced.lsdb.model import Lsdb, Router
from resilienced.lsdb.names import RouterNames
from resilienced.lsdb.subnets import ADDRESS
from resilienced.sources.snmp.agent import SNMP_PORT, agent_address
from resilienced.sources.snmp.client import SnmpCredentials, SnmpSession
from resilienced.support.errors import InputError
from resilienced.support.settings import HostPort
from resilienced.support.text import listing

_MAX_CONCURRENT, _TIMEOUT_S = 32, 60
# A router id need not be an address, and these never are a router's: "this network", multicast and reserved.
_UNICAST = re.compile(rf"(?!0\.|22[4-9]\.|2[3-5][0-9]\.){ADDRESS}")


async def poll_names(
    database: Lsdb,
    given: dict[str, RouterNames],
    known: dict[str, HostPort],
    login: SnmpCredentials,
    progress: Callable[[float], None],
) -> dict[str, RouterNames]:
    """Return the `given` names, with gaps filled by SNMP, under the routers' keys. Failures are counted in the tally.

    A router is polled at its given address, or else at the one in `known`, where it has answered, or at its router id.
    """
    routers, names, limit = database.reached(), dict(given), asyncio.Semaphore(_MAX_CONCURRENT)
    missed: dict[str, list[str]] = {}
    n_done = 0

    async def ask(router: Router, open_session: Callable[[HostPort], SnmpSession]) -> None:
        nonlocal n_done
        own = given.get(router.key, RouterNames())
        ids = [each for each in router.ids if _UNICAST.fullmatch(each)]
        try:
            address = agent_address(own.address) if own.address else known.get(router.key)
            async with limit, asyncio.timeout(_TIMEOUT_S):
                answer, its_addresses = await open_session(address or HostPort(ids[0], SNMP_PORT)).read_names()
        except (InputError, TimeoutError, ValueError, IndexError):
            missed.setdefault("did not answer", []).append(router.label)
        else:
            if its_addresses.isdisjoint([*ids, *router.addresses]) and (ids or router.addresses):
                missed.setdefault("turned out to be some other device", []).append(router.label)
            else:
                names[router.key] = own.over(answer if not router.name else RouterNames(ports=answer.ports))
        n_done += 1
        progress(n_done / len(routers))

    async with login.client() as open_session:
        await asyncio.gather(*(ask(router, open_session) for router in routers))
    for outcome, labels in missed.items():
        remedy = "give their names or addresses with --names"
        database.tally["router", f"{outcome} ({listing(sorted(labels), limit=3)}); {remedy}"] += len(labels)
    return names
