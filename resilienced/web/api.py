"""The routes. schemas/openapi.yaml describes them."""

import asyncio
import codecs

from aiohttp import web

from resilienced.analysis.detours import path
from resilienced.analysis.overview import analysis
from resilienced.analysis.root_cause import Element
from resilienced.analysis.search import search
from resilienced.analysis.status import network_status
from resilienced.analysis.what_if import what_if, with_failures
from resilienced.api_types.answers import History, Probe
from resilienced.api_types.reports import LinkReport, first_position, last_position
from resilienced.api_types.status import Status
from resilienced.api_types.values import ElementKind
from resilienced.drawing.picture import map_document
from resilienced.monitor.observations import Observation
from resilienced.support.errors import InputError
from resilienced.support.jsontext import encode
from resilienced.web.bodies import EventRequest, asks_for_dry_run, check_batch
from resilienced.web.element_routes import ElementRoutes
from resilienced.web.replies import (
    HEADERS,
    ErrorReply,
    LargeReplies,
    acknowledge,
    flag_if_unstored,
    read_body,
    refuse_other_parameters,
    reply,
    whole_number,
)
from resilienced.web.service import Service
from resilienced.web.stream import Stream

MAX_HISTORY_PAGE = 1000
_KINDS: tuple[ElementKind, ...] = ("link", "node", "group")
_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


def _limit(request: web.Request) -> int | None:
    return whole_number(request.query.get("limit"), "limit")


def _failures(request: web.Request) -> tuple[list[str], list[str], list[str]]:
    """Return the links, nodes and groups that a query asks to fail."""
    query = request.query
    return query.getall("link", []), query.getall("node", []), query.getall("group", [])


def _focus(request: web.Request) -> Element | None:
    for kind in _KINDS:
        if f"around-{kind}" in request.query:
            return Element(kind, request.query[f"around-{kind}"])
    return None


class Api:
    """The handlers of the routes that concern the whole network."""

    def __init__(self, service: Service, stream: Stream) -> None:
        self._service, self._stream = service, stream
        self._large, self._snapshot = LargeReplies(), service.network.snapshot

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/-/healthy", self.healthy),
            web.get("/-/ready", self.ready),
            web.post("/-/reload", self.reload),
            web.get("/metrics", self.metrics),
            web.post("/api/v1/events", self.events),
            web.post("/api/v1/alertmanager", self.alerts),
            web.get("/api/v1/status", self.status),
            web.get("/api/v1/analysis", self.analysis),
            web.get("/api/v1/what-if", self.what_if),
            web.get("/api/v1/path", self.path),
            web.get("/api/v1/map", self.map),
            web.get("/api/v1/search", self.search),
            web.get("/api/v1/history", self.history),
            web.get("/api/v1/stream", self._stream.serve, allow_head=False),
            *ElementRoutes(self._service, self._large).routes(),
        ]

    async def healthy(self, _request: web.Request) -> web.Response:
        return reply(Probe(status="healthy"))

    async def ready(self, _request: web.Request) -> web.Response:
        if not self._service.ready.is_set():
            raise ErrorReply(503, "the topology is still loading; try again shortly")
        return reply(Probe(status="ready"))

    async def reload(self, request: web.Request) -> web.Response:
        if asks_for_dry_run(request.query.items(), await read_body(request)):
            raise ErrorReply(400, "a reload has no dry run, and nothing was reloaded; use resilienced diff")
        try:
            return reply(await asyncio.shield(self._service.reload()))
        except InputError as error:
            raise ErrorReply(400, str(error), errors=error.problems) from None

    async def metrics(self, _request: web.Request) -> web.Response:
        text = await self._service.scrape(self._service.health())
        return web.Response(body=text, headers=HEADERS | {"Content-Type": _PROMETHEUS_TEXT})

    async def events(self, request: web.Request) -> web.StreamResponse:
        refuse_other_parameters(request)
        network = self._service.network
        body = (await read_body(request)).removeprefix(codecs.BOM_UTF8).lstrip()
        if body.startswith(b"["):
            return await self._batch_of_events(body)
        observations = EventRequest.model_validate_json(body).observations(network.topology)
        return await acknowledge(self._service.store, self._observe(observations))

    def _observe(self, observations: list[Observation]) -> LinkReport:
        """Apply an event. If it names a LAG, return the last of its members' reports that shows a change."""
        answer, *others = map(self._service.network.observe, observations)
        for report in others:
            if report["outcome"] != "unchanged":
                answer = report
        return answer

    async def _batch_of_events(self, body: bytes) -> web.Response:
        network = self._service.network
        reports = []
        async with network.topology_lock:
            for observations in await asyncio.to_thread(check_batch, body, network.topology):
                reports.append(self._observe(observations))
                await asyncio.sleep(0)
        stored = await self._service.store.save()
        text = await asyncio.to_thread(
            lambda: ",\n".join(encode(flag_if_unstored(report, stored)) for report in reports)
        )
        return web.Response(text=f"[{text}]\n", content_type="application/json", headers=HEADERS)

    async def alerts(self, request: web.Request) -> web.Response:
        return await acknowledge(self._service.store, await self._service.receive_alerts(await read_body(request)))

    async def status(self, _request: web.Request) -> web.Response:
        network = await asyncio.to_thread(network_status, self._snapshot())
        status: Status = {**network, **self._service.health()}
        return reply(status)

    async def analysis(self, request: web.Request) -> web.StreamResponse:
        refuse_other_parameters(request, "limit")
        snapshot, limit = self._snapshot(), _limit(request)
        return await self._large.stream(request, lambda: analysis(snapshot, limit))

    async def what_if(self, request: web.Request) -> web.StreamResponse:
        refuse_other_parameters(request, *_KINDS, "limit")
        snapshot, limit = self._snapshot(), _limit(request)
        links, nodes, groups = _failures(request)
        return await self._large.stream(request, lambda: what_if(snapshot, links, nodes, groups, limit))

    async def path(self, request: web.Request) -> web.StreamResponse:
        refuse_other_parameters(request, "from", "to", *_KINDS)
        if any(len(request.query.getall(name, [])) != 1 for name in ("from", "to")):
            raise ErrorReply(400, "a path has two ends; give from and to, once each")
        snapshot, failures, ends = self._snapshot(), _failures(request), (request.query["from"], request.query["to"])
        return await self._large.stream(request, lambda: path(snapshot, with_failures(snapshot, *failures), *ends))

    async def map(self, request: web.Request) -> web.StreamResponse:
        refuse_other_parameters(request, *_KINDS, *(f"around-{kind}" for kind in _KINDS))
        snapshot, focus = self._snapshot(), _focus(request)
        failures = _failures(request)
        return await self._large.stream(request, lambda: map_document(with_failures(snapshot, *failures), focus))

    async def search(self, request: web.Request) -> web.StreamResponse:
        refuse_other_parameters(request, "q")
        topology, text = self._service.network.topology, request.query.get("q", "")
        return await self._large.stream(request, lambda: search(topology, text))

    async def history(self, request: web.Request) -> web.Response:
        refuse_other_parameters(request, "link", "after", "before", "limit")
        after = whole_number(request.query.get("after"), "after")
        before = whole_number(request.query.get("before"), "before")
        limit = whole_number(request.query.get("limit", "100"), "limit", MAX_HISTORY_PAGE) or 0
        reports = await self._service.store.history(
            None if after is None else last_position(after),
            None if before is None else first_position(before),
            request.query.get("link"),
            limit,
        )
        return reply(History(reports=reports))
