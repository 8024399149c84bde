"""The settings of the SNMP trap source."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from resilienced.sources.snmp.users import User
from resilienced.sources.sockets import ListenerSettings
from resilienced.support.settings import Address, HostPort, OneOrMore, SecretFile, Shaped

EngineId = Annotated[str, Shaped("(0x)?([0-9a-fA-F]{2}){5,32}", "this is no engine id; give 10 to 64 hex digits")]


class TrapUser(User):
    """An SNMPv3 user that may send traps and informs."""

    engine_ids: Annotated[list[EngineId], OneOrMore] = Field(default=[])
    """The engine id, in hexadecimal, of each device that sends traps as this user. Informs need none."""


class SnmpSettings(ListenerSettings):
    """The settings of the source that receives SNMP traps and informs."""

    listen: Address = Field(default_factory=lambda: HostPort("127.0.0.1", 1162))
    """Where to listen, as HOST:PORT."""
    community_file: SecretFile | None = None
    """The file that holds the v1 and v2c community. Without it, only v3 is accepted."""
    users: list[TrapUser] = Field(default=[])
    """The v3 users."""
    engine_id: EngineId | None = None
    """The daemon's engine id, for devices that need it to send v3 informs. By default, one is kept in state_dir."""

    @model_validator(mode="after")
    def _accepts_something(self) -> Self:
        if not self.community_file and not self.users:
            raise ValueError("no trap could be accepted; give community_file, users or both")
        return self
