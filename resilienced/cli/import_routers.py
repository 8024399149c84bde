"""Fetch the LSDB, and the names of routers and ports, for `import`."""

import asyncio
import re
from dataclasses import dataclass
from pathlib import Path

import click
from pydantic import ValidationError

from resilienced.daemon.config import MAX_CONFIG_BYTES, load_config
from resilienced.lsdb.areas import select_instance
from resilienced.lsdb.model import Lsdb
from resilienced.lsdb.names import apply_names, names_by_key, read_names
from resilienced.lsdb.raw import RawLsdb
from resilienced.lsdb.two_way_check import two_way_check
from resilienced.sources.lsdb.routers import PolledRouter
from resilienced.sources.lsdb.settings import RouterSettings
from resilienced.sources.snmp.agent import Agent
from resilienced.sources.snmp.client import SnmpCredentials
from resilienced.sources.snmp.names import poll_names
from resilienced.support.errors import InputError
from resilienced.support.progress import progress_bar
from resilienced.support.settings import HostPort
from resilienced.support.text import decode, read_bytes

_TIMEOUT_S = 300


@dataclass
class SnmpFlags:
    """These are the SNMP options given on the command line."""

    community_file: str | None
    snmp_user: str | None
    auth: str | None
    auth_file: str | None
    priv: str | None
    priv_file: str | None
    context: str | None

    def agent(self, address: str) -> Agent:
        """Validate the options, and return the settings for the agent at an address."""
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
    """These are the routers that are polled for their LSDBs."""

    def __init__(self, settings: list[RouterSettings], timeout_s: float = _TIMEOUT_S) -> None:
        self._settings, self._timeout_s = settings, timeout_s
        self.agent = next((each.snmp for each in settings if each.snmp), None)
        self.addresses: dict[str, HostPort] = {}
        """This has the address of each router that answered by SNMP, by its key in the LSDB."""

    @classmethod
    def from_url(cls, url: str, flags: SnmpFlags) -> "Routers":
        """Select the one router that an snmp:// URL names."""
        address = re.sub("^snmp://|/$", "", url, flags=re.IGNORECASE)
        if "@" in address:
            raise click.UsageError("put the community in a file, where others cannot see it, and give --community-file")
        return cls([RouterSettings(snmp=flags.agent(address))])

    @classmethod
    def from_config(cls, config: Path) -> "Routers":
        """Select the routers that a configuration file names."""
        if not (settings := load_config(config).sources.link_state):
            raise InputError.at(config, "it has no routers to ask", "name them under sources.link_state")
        return cls(settings.routers, settings.timeout)

    def fetch_lsdb(self) -> RawLsdb:
        """Fetch and merge the routers' LSDBs. Every router must answer, or an area would seem to have gone."""
        routers = [PolledRouter(each, number, self._timeout_s) for number, each in enumerate(self._settings, 1)]
        merged = RawLsdb(routers[0].name if len(routers) == 1 else "the routers", is_from_command=True)
        for settings, router in zip(self._settings, routers, strict=True):
            raw = asyncio.run(router.fetch())
            if settings.snmp:
                self.addresses |= dict.fromkeys(raw.asked, settings.snmp.address)
            merged.join(raw)
        return merged


def named_lsdb(
    raw: RawLsdb, names_file: Path | None, agent: Agent | None, known: dict[str, HostPort], instance: str | None = None
) -> Lsdb:
    """Run the two-way check, and apply names from a file. With an `agent`, also poll every router for its names.

    That agent's credentials are used for all of them.
    """
    given = {}
    if names_file:
        given = read_names(decode(read_bytes(names_file, 64 * MAX_CONFIG_BYTES), str(names_file)), str(names_file))
    lsdb = two_way_check(select_instance(raw, instance))
    names = given = names_by_key(lsdb, given)
    if agent:
        with progress_bar("Asking the routers for their names") as progress:
            names = asyncio.run(poll_names(lsdb, names, known, SnmpCredentials(agent, "--ask-names"), progress))
    apply_names(lsdb, names, given)
    return lsdb
