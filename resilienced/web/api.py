"""The routes. schemas/openapi.yaml describes them."""

import asyncio
import codecs

from aiohttp import web

from resilienced.analysis.overview import analysis, as_json
from resilienced.analysis.status import network_status
from resilienced.analysis.whatif import damage, explain, what_if
from resilienced.documents.reports import MOST_NAMED, Report
from resilienced.drawing.picture import map_document
from resilienced.support.errors import InputError
from resilienced.support.jsontext import encode
from resilienced.support.text import quote
from resilienced.web.bodies import Drain, Event, check_batch
from resilienced.web.replies import HEADERS, LargeReplies, Problem, read_body, reply, whole_number
from resilienced.web.service import Service
from resilienced.web.stream import Stream

MAX_HISTORY_PAGE = 1000
_KINDS = ("link", "node", "group")
_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


def _query(request: web.Request, *known: str) -> None:
    """A misspelt parameter must not pass for an answer to the question that was meant."""
    for name in request.query:
        if name not in known:
            remedy = f"use {', '.join(known)}" if known else "this route reads its JSON body alone"
            raise Problem(400, f"unknown parameter {quote(name)}; {remedy}")


def _limit(request: web.Request) -> int | None:
    return whole_number(request.query.get("limit"), "limit")


def _failures(request: web.Request) -> list[list[str]]:
    return [request.query.getall(kind, []) for kind in _KINDS]


class Api:
    def __init__(self, service: Service, stream: Stream) -> None:
        self._service, self._stream = service, stream
        self._large = LargeReplies()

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
            web.get("/api/v1/map", self.map),
            web.get("/api/v1/search", self.search),
            web.get("/api/v1/history", self.history),
            web.get("/api/v1/stream", self._stream.serve, allow_head=False),
            web.post("/api/v1/links/{id:[^/]+}/drain", self.drain),
            web.post("/api/v1/links/{id:[^/]+}/undrain", self.undrain),
            web.get("/api/v1/links/{id:[^/]+}", self.link),
        ]

    async def healthy(self, _request: web.Request) -> web.Response:
        return reply({"status": "healthy"})

    async def ready(self, _request: web.Request) -> web.Response:
        if not self._service.ready.is_set():
            raise Problem(503, "the topology is still loading; try again shortly")
        return reply({"status": "ready"})

    async def reload(self, _request: web.Request) -> web.Response:
        try:
            return reply(await asyncio.shield(self._service.reload()))
        except InputError as error:
            raise Problem(400, str(error), errors=error.problems) from None

    async def metrics(self, _request: web.Request) -> web.Response:
        return web.Response(body=await self._service.scrape(), headers=HEADERS | {"Content-Type": _PROMETHEUS_TEXT})

    async def events(self, request: web.Request) -> web.StreamResponse:
        _query(request)
        body = (await read_body(request)).removeprefix(codecs.BOM_UTF8).lstrip()
        if not body.startswith(b"["):
            seen = Event.model_validate_json(body).observation(self._service.monitor.topology)
            return await self._acknowledge(self._service.observe(seen))
        reports = []
        async with self._service.topology_lock:
            for seen in await asyncio.to_thread(check_batch, body, self._service.monitor.topology):
                reports.append(self._service.observe(seen))
                await asyncio.sleep(0)
        unstored = {} if await self._service.save() else {"stored": False}
        text = await asyncio.to_thread(lambda: ",\n".join(encode(report | unstored) for report in reports))
        return web.Response(text=f"[{text}]\n", content_type="application/json", headers=HEADERS)

    async def _acknowledge(self, report: Report) -> web.Response:
        return reply(report if await self._service.save() else report | {"stored": False})

    async def alerts(self, request: web.Request) -> web.Response:
        return await self._acknowledge(await self._service.receive_alerts(await read_body(request)))

    async def drain(self, request: web.Request) -> web.Response:
        _query(request)
        drain = Drain.model_validate_json(await read_body(request) or b"{}")
        report = self._service.drain(self._link(request), drain.duration, drain.reason, drain.force)
        return await self._acknowledge(report)

    async def undrain(self, request: web.Request) -> web.Response:
        return await self._acknowledge(self._service.undrain(self._link(request)))

    def _link(self, request: web.Request) -> int:
        return self._service.monitor.topology.link(request.match_info["id"])

    async def link(self, request: web.Request) -> web.Response:
        monitor, link = self._service.monitor, self._link(request)
        row = explain(monitor.topology, monitor.table, link)
        return reply(row | {"state": monitor.state(link)} | monitor.notes(row["link"]))

    async def status(self, _request: web.Request) -> web.Response:
        network = await asyncio.to_thread(network_status, self._service.monitor.snapshot())
        return reply(network | self._service.health())

    async def analysis(self, request: web.Request) -> web.StreamResponse:
        _query(request, "limit")
        snapshot, most = self._service.monitor.snapshot(), _limit(request)
        return await self._large.stream(request, lambda: as_json(analysis(snapshot, most)))

    async def what_if(self, request: web.Request) -> web.StreamResponse:
        _query(request, *_KINDS, "limit")
        snapshot, most = self._service.monitor.snapshot(), _limit(request)
        links, nodes, groups = _failures(request)
        return await self._large.stream(request, lambda: as_json(what_if(snapshot, links, nodes, groups, most)))

    async def map(self, request: web.Request) -> web.StreamResponse:
        _query(request, *_KINDS, *(f"around-{kind}" for kind in _KINDS))
        snapshot, failures = self._service.monitor.snapshot(), _failures(request)
        focus = next(
            ((kind, request.query[f"around-{kind}"]) for kind in _KINDS if f"around-{kind}" in request.query), None
        )
        return await self._large.stream(
            request, lambda: as_json(map_document(damage(snapshot, *failures) if any(failures) else snapshot, focus))
        )

    async def search(self, request: web.Request) -> web.StreamResponse:
        _query(request, "q")
        topology, part = self._service.monitor.topology, request.query.get("q", "")
        return await self._large.stream(request, lambda: as_json({"found": topology.search(part, MOST_NAMED)}))

    async def history(self, request: web.Request) -> web.Response:
        _query(request, "link", "after", "before", "limit")
        after, before = (whole_number(request.query.get(name), name) for name in ("after", "before"))
        most = whole_number(request.query.get("limit", "100"), "limit", MAX_HISTORY_PAGE) or 0
        reports = await self._service.history(
            None if after is None else 2 * after + 1,
            None if before is None else 2 * before,
            request.query.get("link"),
            most,
        )
        return reply({"reports": reports})
