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

from resilienced.api_types.incidents import IncidentNotification
from resilienced.api_types.reports import Gap, Report, first_position, last_position, position_of, seq_at
from resilienced.support.errors import Refused
from resilienced.support.jsontext import encode
from resilienced.support.text import quote
from resilienced.web.replies import HEADERS, ErrorReply, send
from resilienced.web.service import Service

KEEPALIVE_S = 5
_RING = 512
_PAGE = 100


def _id_at(position: int) -> str:
    seq = seq_at(position)
    return str(seq) if position == first_position(seq) else f"{seq}.1"


def _frame(report: Report) -> bytes:
    name = "" if report["kind"] == "link" else f"event: {report['kind']}\n"
    return f"id: {_id_at(position_of(report))}\n{name}data: {encode(report)}\n\n".encode()


def _position_of_id(event_id: str) -> int:
    match = re.fullmatch(r"([0-9]{1,18})(\.1)?", event_id)
    if not match:
        raise ErrorReply(400, "Last-Event-ID is not an id from this stream; send the last one, or none")
    seq = int(match[1])
    return last_position(seq) if match[2] else first_position(seq)


class Stream:
    """Serves `/api/v1/stream` to every client, each from its own position."""

    def __init__(self, service: Service, max_clients: int) -> None:
        self._service, self._max_clients = service, max_clients
        self._recent: deque[Report] = deque(maxlen=_RING)
        self._wakers: set[asyncio.Event] = set()
        self._closed = False
        self._notification: IncidentNotification | None = None

    def notify(self, notification: IncidentNotification) -> None:
        self._notification = notification
        self._wake()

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
            raise ErrorReply(
                503, f"the stream has its {self._max_clients} clients; close one, or raise http.max_streams"
            )
        if request.query.get("incidents", "false") not in ("true", "false"):
            raise ErrorReply(400, f"incidents is {quote(request.query['incidents'])}; give true or false")
        wants_incidents, sent = request.query.get("incidents") == "true", self._notification
        self._service.network.repair_table()
        last, gap = last_position(self._service.network.seq), b""
        if event_id := request.headers.get("Last-Event-ID"):
            resume_after = _position_of_id(event_id)
            if resume_after <= last:
                last = resume_after
            else:
                gap = _gap("this daemon has not got that far, so it lost its history")
        response = web.StreamResponse(
            headers=HEADERS | {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        wake = asyncio.Event()
        self._wakers.add(wake)
        try:
            await response.prepare(request)
            # With an id from the start, a client that is cut off before its first report can still resume.
            await send(request, response, f"retry: 1000\nid: {_id_at(last)}\n\n".encode() + gap)
            while not self._closed:
                wake.clear()
                if (
                    wants_incidents
                    and self._notification
                    and sent is not self._notification
                    and self._notification["seq"] <= seq_at(last)
                ):
                    sent = self._notification
                    await send(request, response, f"event: incident\ndata: {encode(sent)}\n\n".encode())
                    continue
                if reports := await self._after(last):
                    lost = reports[0]["seq"] > seq_at(last) + 1
                    gap = _gap("some reports are no longer in the history") if lost else b""
                    await send(request, response, gap + b"".join(map(_frame, reports)))
                    last = position_of(reports[-1])
                    continue
                timer = asyncio.get_running_loop().call_later(KEEPALIVE_S, wake.set)
                await wake.wait()
                timer.cancel()
                if not self._recent or position_of(self._recent[-1]) <= last:
                    await send(request, response, b": alive\n\n")
        finally:
            self._wakers.discard(wake)
        return response

    async def _after(self, last: int) -> list[Report]:
        in_ring = self._recent and position_of(self._recent[0]) <= last + 1
        behind = not in_ring and last < last_position(self._service.network.seq)
        with suppress(Refused):  # The ring's reports then come after a gap.
            if behind and (stored := await self._service.store.history(last, None, None, _PAGE)):
                return stored
        newest_first = list(takewhile(lambda report: position_of(report) > last, reversed(self._recent)))
        return newest_first[::-1][:_PAGE]


def _gap(reason: str) -> bytes:
    gap = Gap(kind="gap", message=f"{reason}; check the status")
    return f"event: gap\ndata: {encode(gap)}\n\n".encode()
