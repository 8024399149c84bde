"""Read requests and write replies, within limits."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

from aiohttp import web
from pydantic import ValidationError

from resilienced.api_types.answers import API_HEADER, API_VERSION, Error
from resilienced.api_types.reports import Acknowledgement
from resilienced.monitor.interfaces import StateStore
from resilienced.support.jsontext import encode
from resilienced.support.lazy import json_pieces
from resilienced.support.text import printable, quote

MAX_BODY_BYTES = 4 * 2**20
MAX_LARGE_REPLIES = 16
BODY_TIMEOUT_S = 10
WRITE_TIMEOUT_S = 30
_CHUNK_CHARACTERS = 2**16

HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store", API_HEADER: API_VERSION}
_JSON_HEADERS = HEADERS | {"Content-Type": "application/json"}


class ErrorReply(Exception):
    """Raising this answers the request with `{"error": ...}`."""

    def __init__(self, status: int, error: str, errors: list[str] | None = None) -> None:
        super().__init__(error)
        self.status = status
        self.document = Error(error=error)
        if errors is not None:
            self.document["errors"] = errors


def reply(document: Mapping[str, object], status: int = 200) -> web.Response:
    return web.Response(body=encode(document).encode() + b"\n", status=status, headers=_JSON_HEADERS)


def explain_invalid(error: ValidationError) -> str:
    problems = []
    for problem in error.errors(include_url=False, include_input=False)[:5]:
        place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in problem["loc"])
        text = "unknown key" if problem["type"] == "extra_forbidden" else problem["msg"].removeprefix("Value error, ")
        problems.append(f"body{printable(place[:200])}: {text[0].lower()}{text[1:]}")
    return "; ".join(problems)


async def read_body(request: web.Request) -> bytes:
    length = request.content_length
    if length is not None and length > MAX_BODY_BYTES:
        raise web.HTTPRequestEntityTooLarge(MAX_BODY_BYTES, length)
    try:
        if request.content.is_eof():
            return await request.read()
        async with asyncio.timeout(BODY_TIMEOUT_S):
            return await request.read()
    except TimeoutError:
        raise ErrorReply(408, f"the body did not arrive within {BODY_TIMEOUT_S} s; send it whole") from None
    except web.RequestPayloadError:
        raise ErrorReply(400, "the body cannot be read; send it plain, with its true length") from None


def refuse_other_parameters(request: web.Request, *known: str) -> None:
    """Refuse unknown parameters, so that a misspelt one cannot get the answer to some other question."""
    if not request.query_string:  # Parsing even an empty one shows in the time of an event.
        return
    for name in request.query:
        if name not in known:
            remedy = f"use {', '.join(known)}" if known else "this route reads its JSON body alone"
            raise ErrorReply(400, f"unknown parameter {quote(name)}; {remedy}")


def flag_if_unstored(answer: Acknowledgement, stored: bool) -> Acknowledgement:
    return answer if stored else {**answer, "stored": False}


async def acknowledge(store: StateStore, answer: Acknowledgement) -> web.Response:
    """Reply to a write, once it is stored or known not to be."""
    return reply(flag_if_unstored(answer, stored=await store.save()))


def whole_number(text: str | None, name: str, limit: int = 2**60) -> int | None:
    if text is None:
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 20 and int(text) <= limit):
        raise ErrorReply(400, f"{name} is {quote(text)}; give a whole number from 0 to {limit}")
    return int(text)


async def send(request: web.Request, response: web.StreamResponse, data: bytes) -> None:
    """Write to a streamed reply, and drop a client that has stopped reading."""
    try:
        async with asyncio.timeout(WRITE_TIMEOUT_S):
            await response.write(data)
    except TimeoutError:
        if request.transport:
            request.transport.abort()
        raise ConnectionResetError from None


class LargeReplies:
    """Sends the replies whose cost grows with the network. One thread makes them all, a chunk at a time."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "replies")
        self._n_running = 0

    async def stream(
        self, request: web.Request, make_document: Callable[[], Mapping[str, object]]
    ) -> web.StreamResponse:
        run = asyncio.get_running_loop().run_in_executor
        if self._n_running >= MAX_LARGE_REPLIES:
            raise ErrorReply(503, f"{MAX_LARGE_REPLIES} large replies are under way; try again shortly")
        self._n_running += 1
        try:
            pieces = json_pieces(await run(self._thread, make_document))
            response = web.StreamResponse(headers=_JSON_HEADERS)
            await response.prepare(request)
            while request.method != "HEAD" and (chunk := await run(self._thread, _next_chunk, pieces)):
                await send(request, response, chunk)
        finally:
            self._n_running -= 1
        return response


def _next_chunk(pieces: Iterator[str]) -> bytes:
    chunk, size = [], 0
    for piece in pieces:
        chunk.append(piece)
        size += len(piece)
        if size >= _CHUNK_CHARACTERS:
            break
    return "".join(chunk).encode()
