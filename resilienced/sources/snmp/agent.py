"""The settings for polling a router's SNMP agent."""

import re
from typing import Annotated, Self

from pydantic import PlainValidator, WithJsonSchema, model_validator

from resilienced.sources.snmp.users import User
from resilienced.support.settings import HostPort, SecretFile, Section
from resilienced.support.text import quote

SNMP_PORT = 161


def agent_address(value: object) -> HostPort:
    """Parse HOST or HOST:PORT, where the port is 161 by default. Raises ValueError."""
    text = str(value)
    try:
        address = HostPort.parse(text if re.search(r"(\]|^[^:]*):[0-9]+$", text) else f"{text}:{SNMP_PORT}")
        if address.port and address.host != "0.0.0.0":
            return address
    except ValueError:
        pass
    raise ValueError(f"{quote(text)} is not HOST or HOST:PORT; write it like 192.0.2.1, r1:161 or [2001:db8::1]")


class Agent(Section):
    """The address of a router's SNMP agent, and the credentials to poll it with."""

    address: Annotated[HostPort, PlainValidator(agent_address), WithJsonSchema({"type": "string"})]
    """The router, as HOST or HOST:PORT."""
    community_file: SecretFile | None = None
    """The file that holds the v2c community."""
    user: User | None = None
    """A v3 user, instead of a community."""
    context: str = ""
    """The v3 context, on a router that has one for each OSPF process."""

    @model_validator(mode="after")
    def _has_one_credential(self) -> Self:
        if bool(self.community_file) == bool(self.user):
            raise ValueError("this needs one way in; give either community_file or user")
        if self.context and not self.user:
            raise ValueError("only v3 has contexts; give a user, or remove context")
        return self
