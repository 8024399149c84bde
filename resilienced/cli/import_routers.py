"""The part of `import` that asks routers."""

import asyncio
import re
from dataclasses import dataclass
from pathlib import Path

import click
from pydantic import ValidationError

from resilienced.daemon.config import MAX_CONFIG_BYTES, load_config
from resilienced.lsdb.model import Lsdb
from resilienced.lsdb.names import apply_names, names_by_key, read_names
from resilienced.lsdb.raw import RawLsdb
from resilienced.lsdb.two_way_check import two_way_check
from resilienced.sources.lsdb.routers import PolledRouter
from resilienced.sources.lsdb.settings import RouterSettings
from resilienced.sources.snmp.agent import Agent
from resilienced.sources.snmp.client import Login
from resilienced.sources.snmp.names import ask_for_names
from resilienced.support.errors import InputError
from resilienced.support.progress import progress_bar
from resilienced.support.settings import HostPort
from resilienced.support.text import decode, read_bytes

_TIMEOUT_S = 300


@dataclass
class SnmpFlags:
    community_file: str | None
    snmp_user: str | None
    auth: str | None
    auth_file: str | None
    priv: str | None
    priv_file: str | None
    context: str | None

    def agent(self, address: str) -> Agent:
        if bool(self.community_file) == bool(self.snmp_user) or bool(self.snmp_user) != bool(self.auth_file):
            raise click.UsageError("give either --community-file, or --snmp-user with --auth-file")
        keys = {key: value for key, value in vars(self).items() if value}
        user = {key: keys.pop(key) for key in ("auth", "auth_file", "priv", "priv_file") if key in keys}
        if user:
            keys["user"] = {"name": keys.pop("snmp_user", ""), **user}
        try:
            return Agent.model_validate({"address": address, **keys})
        except ValidationError as error:
            problem = error.errors()[0]
            place = "".join(f"{step}: " for step in problem["loc"][-1:])
            raise click.UsageError(place + problem["msg"].removeprefix("Value error, ")) from None


class Routers:
    """Those that are asked for their databases."""

    def __init__(self, settings: list[RouterSettings], timeout_s: float = _TIMEOUT_S) -> None:
        self._settings, self._timeout_s = settings, timeout_s
        self.agent = next((each.snmp for each in settings if each.snmp), None)
        self.addresses: dict[str, HostPort] = {}
        """By key, where those that were asked by SNMP answered."""

    @classmethod
    def at(cls, url: str, flags: SnmpFlags) -> "Routers":
        address = re.sub("^snmp://|/$", "", url, flags=re.IGNORECASE)
        if "@" in address:
            raise click.UsageError("put the community in a file, where others cannot see it, and give --community-file")
        return cls([RouterSettings(snmp=flags.agent(address))])

    @classmethod
    def of(cls, config: Path) -> "Routers":
        if not (settings := load_config(config).sources.link_state):
            raise InputError(f"{config}: it has no routers to ask; name them under sources.link_state")
        return cls(settings.routers, settings.timeout)

    def ask(self) -> RawLsdb:
        """All must answer, or an area would seem to be gone."""
        routers = [PolledRouter(each, number, self._timeout_s) for number, each in enumerate(self._settings, 1)]
        joined = RawLsdb(routers[0].name if len(routers) == 1 else "the routers")
        for settings, router in zip(self._settings, routers, strict=True):
            listing = asyncio.run(router.ask())
            if settings.snmp:
                self.addresses |= dict.fromkeys(listing.asked, settings.snmp.address)
            joined.join(listing)
        return joined


def named_database(listing: RawLsdb, names_file: Path | None, agent: Agent | None, known: dict[str, HostPort]) -> Lsdb:
    """With an `agent`, every router is asked for its names, with that agent's secrets."""
    given = (
        read_names(decode(read_bytes(names_file, 64 * MAX_CONFIG_BYTES), str(names_file)), str(names_file))
        if names_file
        else {}
    )
    database = two_way_check(listing)
    names = given = names_by_key(database, given)
    if agent:
        with progress_bar("Asking the routers for their names") as progress:
            names = asyncio.run(ask_for_names(database, names, known, Login(agent, "--ask-names"), progress))
    apply_names(database, names, given)
    return database
