"""The settings of the `link_state` source."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from resilienced.sources.snmp.agent import Agent
from resilienced.support.settings import File, Seconds, Section


class RouterSettings(Section):
    """How to fetch one router's LSDB: by SNMP, or by running a command."""

    snmp: Agent | None = None
    """Read the OSPF LSDB from the standard MIB."""
    command: list[str] | None = Field(default=None, min_length=1)
    """A program that prints the LSDB, and its arguments. No shell is used."""
    directory: File = Field(default_factory=Path, validate_default=True)
    """The directory in which the command runs."""
    instance: str | None = Field(default=None, min_length=1, coerce_numbers_to_str=True)
    """The one OSPF process, IS-IS instance or VRF to use, if the command prints several."""

    @model_validator(mode="after")
    def _has_one_method(self) -> Self:
        if bool(self.snmp) == bool(self.command):
            raise ValueError("a router is asked in one way; give either snmp or command")
        if self.snmp and self.instance:
            raise ValueError("SNMP serves one instance; remove instance, and choose it by the community or the context")
        return self


class LsdbSettings(Section):
    """The settings of the source that polls routers for their OSPF or IS-IS link-state database (LSDB)."""

    routers: list[RouterSettings] = Field(min_length=1, max_length=64)
    """The routers to poll. One is enough, but more can see past a partition and into other areas."""
    interval: Seconds = 10
    """The time from the start of one poll to the start of the next."""
    timeout: Seconds = 30
    """How long a router may take to return its whole LSDB."""
    grace: Seconds = 60
    """How long the LSDB must keep showing a link as up to override a failure that the LSDB never showed."""
