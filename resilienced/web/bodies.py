"""The bodies of the requests that may be posted."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, model_validator

from resilienced.api_types.values import Layer
from resilienced.monitor.observations import Observation
from resilienced.support.errors import NotFound
from resilienced.support.settings import Seconds
from resilienced.topology.model import Topology

MAX_BATCH = 10_000


class EventRequest(BaseModel):
    """An event, which names either a link, or a node and its port."""

    model_config = ConfigDict(extra="forbid", strict=True)

    state: Literal["down", "up"]
    link: str | None = None
    node: str | None = None
    port: str | None = None
    layer: Layer = "port"

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if (self.node is None) != (self.port is None) or (self.link is None) == (self.node is None):
            raise ValueError('give either "link", or "node" and "port"')
        return self

    def observations(self, topology: Topology) -> list[Observation]:
        """Resolve the event to observations. There are several if its port is a LAG."""
        down = self.state == "down"
        if self.link is not None:
            return [Observation(topology.link(self.link), down, "api", explicit=True, signal=self.layer)]
        ends, is_bundle = topology.find_port.interface(topology.find_node(self.node or ""), [self.port or ""])
        return [
            Observation(end // 2, down, "api", end % 2, explicit=True, signal=self.layer, bundle=is_bundle)
            for end in ends
        ]


class DrainRequest(BaseModel):
    """The body of a request to drain a link, a node or a group."""

    model_config = ConfigDict(extra="forbid", strict=True)

    duration: Seconds | None = Field(None, alias="for")
    reason: str = Field("", max_length=500)
    force: bool = False
    dry_run: bool = False


_BATCH = TypeAdapter(Annotated[list[EventRequest], Field(max_length=MAX_BATCH, fail_fast=True)])


def check_batch(body: bytes, topology: Topology) -> list[list[Observation]]:
    observations = []
    for number, event in enumerate(_BATCH.validate_json(body)):
        try:
            observations.append(event.observations(topology))
        except NotFound as error:
            raise NotFound(f"body[{number}]: {error} (no event was applied)") from None
    return observations
