"""The HTTP server: access, errors, and limits on connections."""

import asyncio
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any

import structlog
from aiohttp import web
from pydantic import ValidationError

from resilienced.api_types.answers import API_HEADER, API_VERSION, Error
from resilienced.support.errors import InputError, NotFound, Refused
from resilienced.web.access import Access, HttpSettings
from resilienced.web.api import Api
from resilienced.web.page import PAGE_FILES, page_routes
from resilienced.web.replies import MAX_BODY_BYTES, ErrorReply, explain_invalid, reply
from resilienced.web.service import Service
from resilienced.web.stream import Stream

FIRST_REQUEST_TIMEOUT_S = 10
_PUBLIC = frozenset(["/-/healthy", "/-/ready", *PAGE_FILES])
_BUSY = b'{"error": "too many connections; close some, or raise http.max_connections"}\n'
_REMEDIES = {
    404: "no such route; see docs/api.md, and percent-encode any / in an id",
    405: "this route does not take that method; see docs/api.md",
    413: f"the body is over {MAX_BODY_BYTES:,} bytes; send it in parts",
}
log = structlog.get_logger()


class _TurnAway(asyncio.Protocol):
    def connection_made(self, transport: Any) -> None:
        head = f"HTTP/1.1 503 Service Unavailable\r\nContent-Type: application/json\r\nContent-Length: {len(_BUSY)}"
        transport.write(f"{head}\r\n{API_HEADER}: {API_VERSION}\r\nConnection: close\r\n\r\n".encode() + _BUSY)
        # Closing with the request unread would reset the connection, and lose the answer.
        asyncio.get_running_loop().call_later(0.2, transport.abort)


def _bind_local(path: Path) -> socket.socket:
    sock = socket.socket(socket.AF_UNIX)
    try:
        with socket.socket(socket.AF_UNIX) as probe:
            if path.is_socket() and probe.connect_ex(str(path)):
                path.unlink()  # Left by a daemon that has ended.
        sock.bind(str(path))
        path.chmod(0o600)  # Nobody can connect before it listens.
    except OSError as error:
        sock.close()
        raise InputError.at(f"cannot listen on {path}", str(error.strerror or error), "choose another socket") from None
    return sock


class Server:
    """Serves the API and the map, and turns each exception into an answer."""

    def __init__(self, service: Service, settings: HttpSettings, access: Access) -> None:
        self._service, self._settings, self._access = service, settings, access
        self.stream = Stream(service, settings.max_streams)
        self._close_at_s: dict[object, float] = {}
        middleware = web.middleware(partial(self._handle))  # It marks its argument, and a bound method takes no mark.
        self.app = web.Application(middlewares=[middleware], client_max_size=MAX_BODY_BYTES)
        self.app.add_routes([*Api(service, self.stream).routes(), *page_routes()])

    async def _handle(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        self._close_at_s[request.protocol] = float("inf")
        try:
            if request.path not in _PUBLIC:
                if not self._is_local(request):
                    self._access.check(request)
                await self._service.ready.wait()
            return await handler(request)
        except ErrorReply as problem:
            response = reply(problem.document, problem.status)
            if problem.status == 401:
                response.headers["WWW-Authenticate"] = "Bearer"
            return response
        except ValidationError as error:
            return reply(Error(error=explain_invalid(error)), 400)
        except NotFound as error:
            return reply(Error(error=str(error)), 404)
        except Refused as error:
            return reply(Error(error=str(error)), 409)
        except web.HTTPError as error:
            return reply(Error(error=_REMEDIES.get(error.status, error.reason)), error.status)
        except ConnectionError:
            return reply(Error(error="the client went away"), 400)
        except Exception:
            log.exception("request_failed", message=f"a bug failed {request.method} {request.path}")
            return reply(Error(error="internal error; the daemon's log has the details"), 500)
        finally:
            self._close_at_s[request.protocol] = asyncio.get_running_loop().time() + self._settings.idle_timeout

    @staticmethod
    def _is_local(request: web.Request) -> bool:
        """Return whether a request came by the Unix socket, whose address is a path."""
        return isinstance(request.get_extra_info("sockname"), str)

    @asynccontextmanager
    async def serving(self, sock: socket.socket, local_path: Path | None) -> AsyncIterator[None]:
        runner = web.AppRunner(
            self.app, access_log=None, shutdown_timeout=1, max_line_size=2**16, auto_decompress=False
        )
        await runner.setup()
        handlers = runner.server
        assert handlers

        def accept() -> asyncio.BaseProtocol:
            return handlers() if len(handlers.connections) < self._settings.max_connections else _TurnAway()

        tls = self._access.tls
        listener = await asyncio.get_running_loop().create_server(
            accept,
            sock=sock,
            backlog=256,
            ssl=tls,
            ssl_handshake_timeout=FIRST_REQUEST_TIMEOUT_S if tls else None,
        )
        listeners = [listener]
        if local_path:  # It has no limit on connections, so that a flood cannot lock the operator out.
            listeners.append(
                await asyncio.get_running_loop().create_unix_server(handlers, sock=_bind_local(local_path))
            )
        reaper = asyncio.create_task(self._close_idle(handlers))
        try:
            yield
        finally:
            reaper.cancel()
            for listener in listeners:
                listener.close()
            self.stream.close()
            await runner.cleanup()

    async def _close_idle(self, handlers: web.Server) -> None:
        """Close idle connections. aiohttp's own timeout misses a client that trickles its headers, or stops reading."""
        patience_s = min(FIRST_REQUEST_TIMEOUT_S, self._settings.idle_timeout)
        while True:
            await asyncio.sleep(min(1, patience_s))
            now_s = asyncio.get_running_loop().time()
            self._close_at_s = {each: self._close_at_s.get(each, now_s + patience_s) for each in handlers.connections}
            for connection in handlers.connections:
                if connection.transport and self._close_at_s[connection] <= now_s:
                    connection.transport.abort()
