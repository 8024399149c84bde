"""Reports as server-sent events.

Clients share one short ring of recent reports and hold only a position in it. One that falls off its
end, or resumes with Last-Event-ID, catches up from history, so a slow client costs no memory.
"""

import asyncio
import re
from collections import deque
from contextlib import suppress
from itertools import takewhile

from aiohttp import web

from resilienced.documents.reports import Report, position
from resilienced.support.errors import Refused
from resilienced.support.jsontext import encode
from resilienced.web.replies import HEADERS, Problem, send
from resilienced.web.service import Service

KEEPALIVE_S = 5
_RING = 512
_PAGE = 100


def _frame(report: Report) -> bytes:
    name = "" if report["kind"] == "link" else f"event: {report['kind']}\n"
    return f"id: {report['seq']}{'.1' * (position(report) % 2)}\n{name}data: {encode(report)}\n\n".encode()


class Stream:
    def __init__(self, service: Service, max_clients: int) -> None:
        self._service, self._max_clients = service, max_clients
        self._recent: deque[Report] = deque(maxlen=_RING)
        self._wakers: set[asyncio.Event] = set()
        self._closed = False

    def publish(self, report: Report) -> None:
        self._recent.append(report)
        self._wake()

    def close(self) -> None:
        self._closed = True
        self._wake()

    def _wake(self) -> None:
        for wake in self._wakers:
            wake.set()

    async def serve(self, request: web.Request) -> web.StreamResponse:
        if len(self._wakers) >= self._max_clients:
            raise Problem(503, f"the stream has its {self._max_clients} clients; close one, or raise http.max_streams")
        self._service.monitor.settle()
        seq = self._service.monitor.seq
        last, greeting = 2 * seq + 1, b"retry: 1000\n\n"
        if resume := request.headers.get("Last-Event-ID"):
            if not (match := re.fullmatch(r"([0-9]{1,18})(\.1)?", resume)):
                raise Problem(400, "Last-Event-ID is not an id from this stream; send the last one, or none")
            if int(match[1]) <= seq:
                last = 2 * int(match[1]) + bool(match[2])
            else:
                greeting += _gap("this daemon has not got that far, so it lost its history")
        response = web.StreamResponse(
            headers=HEADERS | {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        wake = asyncio.Event()
        self._wakers.add(wake)
        try:
            await response.prepare(request)
            await send(request, response, greeting)
            while not self._closed:
                wake.clear()
                if reports := await self._after(last):
                    lost = reports[0]["seq"] > last // 2 + 1
                    gap = _gap("some reports are no longer in the history") if lost else b""
                    await send(request, response, gap + b"".join(map(_frame, reports)))
                    last = position(reports[-1])
                    continue
                timer = asyncio.get_running_loop().call_later(KEEPALIVE_S, wake.set)
                await wake.wait()
                timer.cancel()
                if not self._recent or position(self._recent[-1]) <= last:
                    await send(request, response, b": alive\n\n")
        finally:
            self._wakers.discard(wake)
        return response

    async def _after(self, last: int) -> list[Report]:
        in_ring = self._recent and position(self._recent[0]) <= last + 1
        behind = not in_ring and last < 2 * self._service.monitor.seq + 1
        with suppress(Refused):  # The ring's reports then come after a gap.
            if behind and (stored := await self._service.history(last, None, None, _PAGE)):
                return stored
        return list(takewhile(lambda report: position(report) > last, reversed(self._recent)))[::-1][:_PAGE]


def _gap(reason: str) -> bytes:
    return f"event: gap\ndata: {encode({'kind': 'gap', 'message': f'{reason}; check the status'})}\n\n".encode()
