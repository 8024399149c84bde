"""The routes for one link, node or group: show it, drain it, and end its drain."""

import asyncio
from contextlib import suppress
from functools import partial

import numpy as np
from aiohttp import web

from resilienced.analysis.explain import explain_link
from resilienced.analysis.nodes_and_groups import after_undrain, explain_node_or_group, plan_drain
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.incidents import DrainAnswer
from resilienced.api_types.values import ElementKind, NodeOrGroupKind
from resilienced.monitor.drains import Drain
from resilienced.support.clock import steady_s
from resilienced.support.errors import Refused
from resilienced.web.bodies import DrainRequest, asks_for_dry_run
from resilienced.web.replies import ErrorReply, LargeReplies, acknowledge, read_body, refuse_other_parameters, reply
from resilienced.web.service import Service

_NAME_IN_PATH: dict[ElementKind, str] = {"link": "id", "node": "name", "group": "name"}
_WAIT_FOR_REPORTS_S = 5


class ElementRoutes:
    """Serves `/api/v1/links`, `/api/v1/nodes` and `/api/v1/groups`."""

    def __init__(self, service: Service, large: LargeReplies) -> None:
        self._network, self._store, self._large = service.network, service.store, large

    def routes(self) -> list[web.RouteDef]:
        routes = [web.get("/api/v1/link", self.link_by_query)]
        for kind, name in _NAME_IN_PATH.items():
            path = f"/api/v1/{kind}s/{{{name}:[^/]+}}"
            routes += [
                web.post(f"{path}/drain", partial(self.drain, kind)),
                web.post(f"{path}/undrain", partial(self.undrain, kind)),
                web.get(path, self.link if kind == "link" else partial(self.node_or_group, kind)),
            ]
        return routes

    async def link(self, request: web.Request) -> web.Response:
        return await self._explain(request.match_info["id"])

    async def link_by_query(self, request: web.Request) -> web.Response:
        """Show a link named by `?id=`, since browsers and proxies take the ids . and .. out of a path."""
        refuse_other_parameters(request, "id")
        if "id" not in request.query:
            raise ErrorReply(400, "no link is named; add ?id=")
        return await self._explain(request.query["id"])

    async def _explain(self, link_id: str) -> web.Response:
        link = self._network.topology.link(link_id)
        return reply(await asyncio.to_thread(explain_link, self._network.snapshot(), link))

    async def node_or_group(self, kind: NodeOrGroupKind, request: web.Request) -> web.StreamResponse:
        snapshot, name = self._network.snapshot(), request.match_info["name"]
        return await self._large.stream(request, lambda: explain_node_or_group(snapshot, kind, name))

    async def drain(self, kind: ElementKind, request: web.Request) -> web.Response:
        """Drain something, unless that would partition the network. A link's answer is its report."""
        refuse_other_parameters(request)
        body = DrainRequest.model_validate_json(await read_body(request) or b"{}")
        name, now_s = request.match_info[_NAME_IN_PATH[kind]], steady_s()
        drain = Drain(kind, name, None if body.duration is None else now_s + body.duration, body.reason, now_s)
        link = self._network.topology.link(name) if kind == "link" else None
        # A plan takes time in proportion to the network, and a link that is no bridge needs none.
        if link is None or body.dry_run or (not body.force and self._network.snapshot().table.is_bridge(link)):
            plan = await self._plan(drain, body)
            if body.dry_run:
                return reply(plan)
            if plan["refusal"]:
                raise Refused(plan["refusal"])
        if report := self._network.drain(drain):
            return await acknowledge(self._store, report)
        await self._wait_for_reports()
        return await acknowledge(self._store, plan)

    async def undrain(self, kind: ElementKind, request: web.Request) -> web.Response:
        if asks_for_dry_run(request.query.items(), await read_body(request)):
            raise ErrorReply(400, "only a drain takes dry_run; nothing was undrained")
        name = request.match_info[_NAME_IN_PATH[kind]]
        if kind == "link":
            self._network.topology.link(name)  # This raises NotFound, which inside the monitor would count as a crash.
        was_drained = self._network.is_drained((kind, name, None))
        if report := self._network.undrain((kind, name, None)):
            return await acknowledge(self._store, report)
        assert kind != "link"
        await self._wait_for_reports()
        answer = await asyncio.to_thread(after_undrain, self._network.snapshot(), kind, name, was_drained)
        return await acknowledge(self._store, answer)

    async def _wait_for_reports(self) -> None:
        """Let the history have a drain's reports by the time of its answer, unless there are very many."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._network.wait_for_backlog(), _WAIT_FOR_REPORTS_S)

    async def _plan(self, drain: Drain, body: DrainRequest) -> DrainAnswer:
        """Work out what a drain would do. That is true of the network as it stands when this returns."""

        def plan(snapshot: Snapshot) -> DrainAnswer:
            return plan_drain(snapshot, drain.kind, drain.name, details, body.force, body.dry_run)

        details, before = self._network.describe(drain), self._network.snapshot()
        answer = await asyncio.to_thread(plan, before)
        now = self._network.snapshot()
        return answer if now.topology is before.topology and np.array_equal(now.state, before.state) else plan(now)
