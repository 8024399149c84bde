"""Poll a Prometheus for port states. This is also what mends a lost datagram."""

import asyncio
import json
import time
from typing import Annotated, Any

import aiohttp
from pydantic import Field

from resilienced.sources.intake import Intake
from resilienced.sources.labels import LabelSettings
from resilienced.support.remote import FAILURES, RemoteSettings, explain_failure
from resilienced.support.settings import OneOrMore, Seconds, Url, redact

MAX_ANSWER_BYTES = 64 * 2**20

Series = frozenset[tuple[str, str]]


class PrometheusSettings(LabelSettings, RemoteSettings):
    url: Url
    """The server, such as http://127.0.0.1:9090."""
    query: str = "ifOperStatus"
    """Gives one series for each port."""
    time_query: str | None = None
    """Gives the time of each series' sample; `timestamp(QUERY)` if not set."""
    interval: Seconds = 15
    """The pause between polls."""
    up_values: Annotated[list[float], OneOrMore] = Field(default=[1])
    """Values that mean up."""
    down_values: Annotated[list[float], OneOrMore] = Field(default=[0, 2, 3, 5, 6, 7])
    """Values that mean down. Any other value, like an absent series, means unknown."""


class _BadAnswer(Exception):
    pass


class Prometheus:
    def __init__(self, settings: PrometheusSettings) -> None:
        settings.credentials()
        self._settings = settings
        self._down: set[Series] = set()

    async def run(self, intake: Intake) -> None:
        async with self._settings.session() as session:
            intake.started.set()
            while True:
                try:
                    samples = await self._poll(session)
                except (_BadAnswer, *FAILURES) as error:
                    cause = str(error) if isinstance(error, _BadAnswer) else explain_failure(error)
                    intake.failing(f"polling {redact(self._settings.url)} failed: {cause}")
                else:
                    await self._submit(samples, intake)
                await asyncio.sleep(self._settings.interval)

    async def _poll(self, session: aiohttp.ClientSession) -> list[tuple[Series, float, float]]:
        """Each series, its value, and when that was sampled by our clock."""
        asked_s = time.time()
        values, evaluated_s = await self._query(session, {"query": self._settings.query})
        if not values:
            raise _BadAnswer("the query matches no series, so every port is unknown; check it and the scrapes")
        time_query = self._settings.time_query or f"timestamp({self._settings.query}\n)"
        times, _ = await self._query(session, {"query": time_query, "time": str(evaluated_s)})
        if times.keys().isdisjoint(values):
            raise _BadAnswer("time_query matches none of the query's series; give both the same labels")
        # Going by age makes the difference between the two hosts' clocks irrelevant.
        return [(key, value, asked_s - (evaluated_s - times[key])) for key, value in values.items() if key in times]

    async def _query(self, session: aiohttp.ClientSession, form: dict[str, str]) -> tuple[dict[Series, float], float]:
        body = bytearray()
        async with session.get(self._settings.url.rstrip("/") + "/api/v1/query", params=form) as response:
            async for chunk in response.content.iter_any():
                body += chunk
                if len(body) > MAX_ANSWER_BYTES:
                    raise _BadAnswer(f"the answer is over {MAX_ANSWER_BYTES:,} bytes; narrow the query")
        return await asyncio.to_thread(_parse, body, response.status)

    async def _submit(self, samples: list[tuple[Series, float, float]], intake: Intake) -> None:
        intake.heard()
        intake.working()
        was_down, self._down = self._down, set()
        for number, (series, value, at_s) in enumerate(samples):
            down = value not in self._settings.up_values
            if down and value not in self._settings.down_values:
                continue
            if down:
                self._down.add(series)
            # Most polled ports are in no topology. Only one that changes is a link event.
            changed = down != (series in was_down)
            intake.submit(self._settings.event(dict(series), down, at_s), expected=changed)
            if number % 16 == 0:
                await asyncio.sleep(0)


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
