"""Poll a Prometheus for port states. This also corrects the state after a lost datagram."""

import asyncio
import json
import math
import time
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from resilienced.monitor.observations import Observation
from resilienced.sources.context import CONFIRMS_INTERVALS, SourceContext
from resilienced.sources.labels import LabelSettings, ends_of
from resilienced.sources.prometheus.series import PortSample, SampleComparison, Series, known_states
from resilienced.support.clock import steady_s, wall_offset_s
from resilienced.support.errors import NotFound
from resilienced.support.http_client import (
    FAILURES,
    HttpClient,
    RemoteSettings,
    explain_failure,
    explain_status,
    read_at_most,
)
from resilienced.support.settings import OneOrMore, Seconds, Url, redact

MAX_ANSWER_BYTES = 64 * 2**20
_MAX_PAIRINGS = 3


class PrometheusSettings(LabelSettings, RemoteSettings):
    """The settings of the source that polls a Prometheus."""

    url: Url
    """The server, such as http://127.0.0.1:9090."""
    query: str = "ifOperStatus"
    """Gives one series, or one state set, for each port."""
    time_query: str | None = None
    """Gives the time of each series' sample; `timestamp(QUERY)` if not set."""
    interval: Seconds = 15
    """From the start of one poll to the start of the next."""
    up_values: Annotated[list[float], OneOrMore] = Field(default=[1])
    """Values that mean up."""
    down_values: Annotated[list[float], OneOrMore] = Field(default=[0, 2, 3, 5, 6, 7])
    """Values that mean down. Any other value, like an absent series, means unknown."""


class _BadAnswer(Exception):
    pass


class _Answer(NamedTuple):
    values: dict[Series, float]
    evaluated_s: float
    """This is by the server's clock, and the other two are by our steady one."""
    asked_s: float
    answered_s: float

    @property
    def clock_skew_s(self) -> float:
        """Return the least skew that the times prove: the server read its clock between question and answer."""
        evaluated_s = self.evaluated_s - wall_offset_s()
        return min(max(evaluated_s, self.asked_s), self.answered_s) - evaluated_s


class PrometheusSource:
    """Queries a Prometheus at each interval, and passes on every port state that no other series contradicts."""

    def __init__(self, settings: PrometheusSettings) -> None:
        self._settings, self._client = settings, HttpClient(settings)
        self._down: set[Series] = set()

    async def run(self, context: SourceContext) -> None:
        async with self._client:
            context.started.set()
            while True:
                next_poll_s = time.monotonic() + self._settings.interval
                try:
                    readings = await self._poll(context)
                except (_BadAnswer, *FAILURES) as error:
                    cause = str(error) if isinstance(error, _BadAnswer) else explain_failure(error)
                    context.note_failure(f"polling {redact(self._settings.url)} failed: {cause}")
                    context.network.set_view(context.name, False)
                else:
                    context.note_received()
                    context.note_healthy()
                    while not await self._submit(readings, context):
                        pass
                    context.network.set_view(context.name, True)
                await asyncio.sleep(max(0, next_poll_s - time.monotonic()))

    async def _poll(self, context: SourceContext) -> list[PortSample]:
        first = await self._query({"query": self._settings.query})
        if not first.values:
            raise _BadAnswer("the query matches no series, so every port is unknown; check it and the scrapes")
        context.clock_skew_s = first.clock_skew_s
        values, times = await self._pair(first)
        if times.keys().isdisjoint(values):
            raise _BadAnswer("time_query matches none of the query's series; give both the same labels")
        # Going by age makes the difference between the two hosts' clocks irrelevant.
        offset_s = first.asked_s - first.evaluated_s
        return await asyncio.to_thread(self._read, values, times, offset_s)

    async def _pair(self, first: _Answer) -> tuple[dict[Series, float], dict[Series, float]]:
        """Fetch the values together with the times of their samples.

        A sample bears the time at which its scrape began, so it can appear between two queries about one moment.
        The times belong to the values if those are the same before and after. Should they never be, the last values
        are newer than the times, which can delay an event by a poll but cannot make an old one look new.
        """
        query, moment = self._settings.query, str(first.evaluated_s)
        time_query = self._settings.time_query or f"timestamp({query}\n)"
        values = first.values
        for _ in range(_MAX_PAIRINGS):
            times = (await self._query({"query": time_query, "time": moment})).values
            before, values = values, (await self._query({"query": query, "time": moment})).values
            if await asyncio.to_thread(_are_same, before, values):
                break
        return values, times

    async def _query(self, form: dict[str, str]) -> _Answer:
        asked_s = steady_s()
        async with self._client.request("GET", self._settings.url.rstrip("/") + "/api/v1/query", form) as response:
            answered_s = steady_s()
            if 300 <= response.status < 400:
                raise _BadAnswer(explain_status(response.status))
            if (body := await read_at_most(response, MAX_ANSWER_BYTES)) is None:
                raise _BadAnswer(f"the answer is over {MAX_ANSWER_BYTES:,} bytes; narrow the query")
        values, evaluated_s = await asyncio.to_thread(_parse, body, response.status)
        return _Answer(values, evaluated_s, asked_s, answered_s)

    def _read(self, values: dict[Series, float], times: dict[Series, float], offset_s: float) -> list[PortSample]:
        settings, readings = self._settings, []
        for series, port, down in known_states(values, settings.up_values, settings.down_values):
            sampled_s = times.get(series, math.nan)
            event = settings.event(dict(series), down, sampled_s + offset_s if math.isfinite(sampled_s) else None)
            readings.append(PortSample(series, port, event._replace(confirms_s=CONFIRMS_INTERVALS * settings.interval)))
        return readings

    async def _submit(self, readings: list[PortSample], context: SourceContext) -> bool:
        """Submit what no other series contradicts. Return False if a reload came between, and all must be redone."""
        topology = context.topology
        comparison = SampleComparison(topology.ifindexes)
        down: set[Series] = set()
        resolved: dict[Series, list[Observation]] = {}
        for reading in readings:
            await context.yield_if_due()
            if context.topology is not topology:
                return False
            if reading.event.down:
                down.add(reading.port)
            try:
                resolved[reading.series] = context.resolve(reading.event)
                comparison.add(reading, ends_of(resolved[reading.series]))
            except NotFound as error:
                # Most polled ports are in no topology. Only one that changes is a link event.
                if reading.event.down != (reading.port in self._down):
                    context.note_unmatched(reading.event, str(error))
        self._down = down
        for reading, objection in comparison.verdicts():
            await context.yield_if_due()
            if context.topology is not topology:
                return False
            if objection:
                context.note_unmatched(reading.event, objection)
            else:
                context.publish(resolved[reading.series])
        return True


def _are_same(one: dict[Series, float], other: dict[Series, float]) -> bool:
    """Compare the values as text, since NaN equals nothing."""
    return len(one) == len(other) and all(repr(value) == repr(other.get(series)) for series, value in one.items())


def _parse(body: bytearray, status: int) -> tuple[dict[Series, float], float]:
    try:
        # Calling back into Python for each object lets the event loop have the GIL in between.
        answer: Any = json.loads(body, object_hook=lambda item: item)
        if answer["status"] != "success":
            raise _BadAnswer(f"{str(answer['error'])[:300]}; correct the query")
        if answer["data"]["resultType"] != "vector":
            raise _BadAnswer("the query does not give an instant vector; make it one series for each port")
        values, evaluated_s = {}, 0.0
        for series in answer["data"]["result"]:
            labels = frozenset((name, str(text)) for name, text in series["metric"].items() if name != "__name__")
            evaluated_s, values[labels] = float(series["value"][0]), float(series["value"][1])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise _BadAnswer(f"the answer (HTTP {status}) is not Prometheus's; check the url and token") from None
    return values, evaluated_s
