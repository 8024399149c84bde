"""The routes for one link, node or group: show it, drain it, and end its drain."""

import asyncio
from functools import partial

from aiohttp import web

from resilienced.analysis.nodes_and_groups import after_undrain, explain_node_or_group, plan_drain
from resilienced.analysis.pairs import pairs_of
from resilienced.api_types.incidents import DrainAnswer
from resilienced.api_types.links import Link
from resilienced.api_types.values import ElementKind, NodeOrGroupKind
from resilienced.monitor.drains import terms
from resilienced.support.errors import Refused
from resilienced.web.bodies import DrainRequest
from resilienced.web.replies import (
    ErrorReply,
    LargeReplies,
    acknowledge,
    read_body,
    refuse_other_parameters,
    reply,
)
from resilienced.web.service import Service

_WHOLE_KINDS: tuple[NodeOrGroupKind, ...] = ("node", "group")


async def _read_drain(request: web.Request) -> DrainRequest:
    refuse_other_parameters(request)
    return DrainRequest.model_validate_json(await read_body(request) or b"{}")


async def _refuse_dry_run(request: web.Request) -> None:
    """Whoever asks for one must not get the real thing."""
    if "dry_run" in request.query or b'"dry_run"' in await read_body(request):
        raise ErrorReply(400, "only a drain takes dry_run; nothing was undrained")


class ElementRoutes:
    def __init__(self, service: Service, large: LargeReplies) -> None:
        self._service, self._large = service, large

    def routes(self) -> list[web.RouteDef]:
        routes = [
            web.post("/api/v1/links/{id:[^/]+}/drain", self.drain_link),
            web.post("/api/v1/links/{id:[^/]+}/undrain", self.undrain_link),
            web.get("/api/v1/links/{id:[^/]+}", self.link),
            web.get("/api/v1/link", self.link_by_query),
        ]
        for kind in _WHOLE_KINDS:
            path = f"/api/v1/{kind}s/{{name:[^/]+}}"
            routes += [
                web.post(f"{path}/drain", partial(self.drain_whole, kind)),
                web.post(f"{path}/undrain", partial(self.undrain_whole, kind)),
                web.get(path, partial(self.whole, kind)),
            ]
        return routes

    async def link(self, request: web.Request) -> web.Response:
        return await self._explain(request.match_info["id"])

    async def link_by_query(self, request: web.Request) -> web.Response:
        """Browsers and proxies take the ids . and .. out of a path, however they are encoded."""
        refuse_other_parameters(request, "id")
        if "id" not in request.query:
            raise ErrorReply(400, "no link is named; add ?id=")
        return await self._explain(request.query["id"])

    async def _explain(self, link_id: str) -> web.Response:
        monitor, link = self._service.network.monitor, self._link(link_id)
        explanation = monitor.explain(link)
        snapshot = monitor.snapshot()

        def whole() -> Link:
            return {**explanation, **snapshot.detours(link, is_urgent=False), **pairs_of(snapshot).partners(link)}

        return reply(await asyncio.to_thread(whole))

    async def drain_link(self, request: web.Request) -> web.Response:
        drain, link_id = await _read_drain(request), request.match_info["id"]
        if drain.dry_run:
            return reply(await self._plan("link", link_id, drain, self._until_s(drain)))
        report = self._service.network.drain(self._link(link_id), drain.duration, drain.reason, drain.force)
        return await acknowledge(self._service.store, report)

    async def undrain_link(self, request: web.Request) -> web.Response:
        await _refuse_dry_run(request)
        return await acknowledge(
            self._service.store, self._service.network.undrain(self._link(request.match_info["id"]))
        )

    async def whole(self, kind: NodeOrGroupKind, request: web.Request) -> web.StreamResponse:
        snapshot = self._service.network.monitor.snapshot()
        return await self._large.stream(
            request, lambda: explain_node_or_group(snapshot, kind, request.match_info["name"])
        )

    async def drain_whole(self, kind: NodeOrGroupKind, request: web.Request) -> web.Response:
        drain, name = await _read_drain(request), request.match_info["name"]
        until_s = self._until_s(drain)
        answer = await self._plan(kind, name, drain, until_s)
        if drain.dry_run:
            return reply(answer)
        if answer["refusal"]:
            raise Refused(answer["refusal"])
        self._service.network.drain_whole((kind, name), until_s, drain.reason)
        return await acknowledge(self._service.store, answer)

    async def undrain_whole(self, kind: NodeOrGroupKind, request: web.Request) -> web.Response:
        await _refuse_dry_run(request)
        network, name = self._service.network, request.match_info["name"]
        was_drained = (kind, name) in network.monitor.link_states.drains
        network.undrain_whole((kind, name))
        snapshot = network.monitor.snapshot()
        return await acknowledge(
            self._service.store, await asyncio.to_thread(after_undrain, snapshot, kind, name, was_drained)
        )

    def _until_s(self, drain: DrainRequest) -> float | None:
        return None if drain.duration is None else self._service.network.now() + drain.duration

    async def _plan(self, kind: ElementKind, name: str, drain: DrainRequest, until_s: float | None) -> DrainAnswer:
        """What a drain would do. It is true of the network as it stands when this returns."""
        network = self._service.network
        plan = partial(
            plan_drain,
            kind=kind,
            name=name,
            drain=terms(until_s, drain.reason),
            force=drain.force,
            dry_run=drain.dry_run,
        )
        before = network.monitor.snapshot()
        answer = await asyncio.to_thread(plan, before)
        is_overtaken = network.monitor.seq != before.seq or network.monitor.topology is not before.topology
        return plan(network.monitor.snapshot()) if is_overtaken else answer

    def _link(self, link_id: str) -> int:
        return self._service.network.monitor.topology.link(link_id)
