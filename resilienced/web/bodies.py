"""The bodies of the requests that may be posted."""

import json
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, model_validator

from resilienced.api_types.values import Layer
from resilienced.monitor.observations import Observation
from resilienced.support.errors import NotFound
from resilienced.support.settings import Seconds
from resilienced.topology.model import Topology

MAX_BATCH = 10_000
_MAX_SEARCHED_BYTES, _MAX_KEYS = 10_000, 1000
_KEY_AND_VALUE = re.compile(r"""([\w-]+(?: run)?)["']?\s*(?:[:=]\s*["']?(\w*))?""", re.IGNORECASE)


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


def asks_for_dry_run(query: Iterable[tuple[str, str]], body: bytes) -> bool:
    """Return whether a request asks for a dry run, however it is spelt.

    This is for the routes that have none, and that ignore other input: such a request must not get the real thing.
    """
    return any(
        _means_dry_run(key) and str(value).lower() not in ("false", "0", "no", "none")
        for key, value in [*query, *_keys_and_values(body)[:_MAX_KEYS]]
    )


def _keys_and_values(body: bytes) -> list[tuple[str, object]]:
    """List the keys of a JSON body, at any depth. In any other body, such as a form, each word may be a key."""
    pairs: list[tuple[str, object]] = []
    try:
        json.loads(body, object_pairs_hook=pairs.extend)
    except (ValueError, RecursionError):
        return _KEY_AND_VALUE.findall(body[:_MAX_SEARCHED_BYTES].replace(b"\0", b"").decode(errors="replace"))
    return pairs


def _means_dry_run(key: str) -> bool:
    letters = re.sub("[^a-z]", "", key[:100].lower())
    return letters == "dry" or "dryrun" in letters or bool(get_close_matches(letters, ["dryrun"], cutoff=0.8))


_BATCH = TypeAdapter(Annotated[list[EventRequest], Field(max_length=MAX_BATCH, fail_fast=True)])


def check_batch(body: bytes, topology: Topology) -> list[list[Observation]]:
    observations = []
    for number, event in enumerate(_BATCH.validate_json(body)):
        try:
            observations.append(event.observations(topology))
        except NotFound as error:
            raise NotFound(f"body[{number}]: {error} (no event was applied)") from None
    return observations
