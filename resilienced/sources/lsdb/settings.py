"""The settings of the link-state source."""

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from resilienced.sources.snmp.users import User
from resilienced.support.settings import File, HostPort, Seconds, SecretFile, Section
from resilienced.support.text import quote

SNMP_PORT = 161


def agent_address(value: object) -> HostPort:
    """Raises ValueError."""
    text = str(value)
    try:
        address = HostPort.parse(text if re.search(r"(\]|^[^:]*):[0-9]+$", text) else f"{text}:{SNMP_PORT}")
        if address.port and address.host != "0.0.0.0":
            return address
    except ValueError:
        pass
    raise ValueError(f"{quote(text)} is not HOST or HOST:PORT; write it like 192.0.2.1, r1:161 or [2001:db8::1]")


class Agent(Section):
    address: Annotated[HostPort, PlainValidator(agent_address), WithJsonSchema({"type": "string"})]
    """The router, as HOST or HOST:PORT."""
    community_file: SecretFile | None = None
    """Holds the v2c community."""
    user: User | None = None
    """A v3 user, instead of a community."""
    context: str = ""
    """The v3 context, on a router that has one for each OSPF process."""

    @model_validator(mode="after")
    def _has_one_way_in(self) -> Self:
        if bool(self.community_file) == bool(self.user):
            raise ValueError("this needs one way in; give either community_file or user")
        if self.context and not self.user:
            raise ValueError("only v3 has contexts; give a user, or remove context")
        return self


class RouterSettings(Section):
    snmp: Agent | None = None
    """Read OSPF's database from the standard MIB."""
    command: list[str] | None = Field(default=None, min_length=1)
    """A program and its arguments, which prints the database. No shell is used."""
    directory: File = Field(default_factory=Path, validate_default=True)
    """Where the command runs."""

    @model_validator(mode="after")
    def _has_one_way(self) -> Self:
        if bool(self.snmp) == bool(self.command):
            raise ValueError("a router is asked in one way; give either snmp or command")
        return self


class LsdbSettings(Section):
    routers: list[RouterSettings] = Field(min_length=1, max_length=64)
    """One is enough. More see past a partition, and into other areas."""
    interval: Seconds = 10
    """From the start of one poll to the start of the next."""
    timeout: Seconds = 30
    """How long a router may take to give its whole database."""
    grace: Seconds = 60
    """How long a database must go on showing a link to overrule a down that it never showed."""
