"""Make HTTP requests from the command line to a daemon, and explain a failure to reach one.

This uses `http.client`, which follows no redirect and uses no proxy, because importing aiohttp would slow every
command.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args
from urllib.parse import urlencode, urlsplit

from resilienced.api_types.answers import API_HEADER
from resilienced.kernel import KernelKind
from resilienced.support.errors import InputError, Refused
from resilienced.support.text import read_secret

if TYPE_CHECKING:
    from http.client import HTTPConnection, HTTPResponse

DEFAULT_URL = "http://127.0.0.1:11908"


class Unreachable(Refused):
    """The daemon did not answer, or answered with a server error."""


class Connection:
    """A connection sends requests to one daemon, over HTTP, HTTPS or a Unix socket."""

    def __init__(self, url: str | None, token_file: Path | None, ca_file: Path | None) -> None:
        url = url or DEFAULT_URL
        self._socket_path = url.removeprefix("unix:") if url.startswith("unix:") else None
        url = "localhost" if self._socket_path else url
        try:
            self._url = urlsplit(url if "://" in url else f"http://{url}")
            usable = self._url.scheme in ("http", "https") and self._url.hostname and self._url.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise InputError.at("", "--url is not an HTTP address", f"write it like {DEFAULT_URL}")
        self._ca_file, self._token_file = ca_file, token_file

    @cached_property
    def _credentials(self) -> dict[str, bytes]:
        """Read the token when it is first needed, and only once, since the file may be a pipe."""
        return {"Authorization": b"Bearer " + read_secret(self._token_file).encode()} if self._token_file else {}

    def _connect(self, timeout_s: float) -> "HTTPConnection":
        import socket
        from http.client import HTTPConnection, HTTPSConnection

        from resilienced.support.tls import trusting

        host, port = str(self._url.hostname), self._url.port
        if self._url.scheme == "http":
            connection = HTTPConnection(host, port or 80, timeout=timeout_s)
            if self._socket_path:
                connection.sock = socket.socket(socket.AF_UNIX)
                connection.sock.settimeout(timeout_s)
                connection.sock.connect(self._socket_path)
            return connection
        return HTTPSConnection(host, port or 443, timeout=timeout_s, context=trusting(self._ca_file))

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        from http.client import HTTPException
        from ssl import SSLError

        try:
            yield
        except (OSError, HTTPException, UnicodeError, json.JSONDecodeError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            remedy = "check --ca-file and the scheme" if isinstance(error, SSLError) else "start it, or check --url"
            if isinstance(error, ConnectionResetError) and self._url.scheme == "http":
                remedy += " (https, if it serves TLS)"
            where = self._socket_path or f"{self._url.scheme}://{self._url.netloc.rpartition('@')[2]}"
            raise Unreachable(f"no answer from a daemon at {where} ({cause.strip()[:200]}); {remedy}") from None

    def _send(self, connection: "HTTPConnection", path: str, body: object, **headers: str) -> "HTTPResponse":
        method, data = ("GET", None) if body is None else ("POST", json.dumps(body))
        all_headers: dict[str, Any] = {"Content-Type": "application/json", **self._credentials, **headers}
        connection.request(method, self._url.path.rstrip("/") + path, data, all_headers)
        response = connection.getresponse()
        if response.status != 200:
            try:
                error = json.load(response)["error"]
            except (ValueError, KeyError, TypeError):
                error = f"the answer was HTTP {response.status}, and not resilienced's; check --url"
            if response.status >= 500:
                raise Unreachable(error)
            raise Refused(error)
        return response

    def call(
        self, path: str, body: object = None, query: Mapping[str, object] | None = None, timeout_s: float = 60
    ) -> object:
        """Send a GET, or a POST if there is a body, and return the JSON response. None parameters are left out."""
        given = {name: value for name, value in (query or {}).items() if value is not None}
        if encoded := urlencode(given, doseq=True, errors="replace"):
            path += f"?{encoded}"
        answer, has_header = self._exchange(path, body, timeout_s)
        if has_header or self._is_daemon:
            return answer
        if body is not None and self._is_daemon is None:
            return answer  # The write has been carried out, and must not be said to have failed.
        raise Refused("the answer was not resilienced's; check --url")

    def _exchange(self, path: str, body: object, timeout_s: float) -> tuple[object, bool]:
        """Return the JSON response, and whether it came with the daemon's API header."""
        with self._translate_errors(), closing(self._connect(timeout_s)) as connection:
            response = self._send(connection, path, body)
            return json.load(response), API_HEADER in response.headers

    @cached_property
    def _is_daemon(self) -> bool | None:
        """Return whether the server's status is a daemon's, or return None if no status can be fetched.

        The API header is not enough, since version 0.1.0 sends none and a proxy may drop it.
        """
        try:
            status, _ = self._exchange("/api/v1/status", None, timeout_s=60)
        except Refused:
            return None
        return isinstance(status, dict) and status.get("kernel") in get_args(KernelKind)

    def events(self, path: str, last_id: str) -> Iterator[tuple[str, Any]]:
        """Yield ("", None) once connected, and then each server-sent event with its id."""
        with self._translate_errors(), closing(self._connect(timeout_s=20)) as connection:
            lines = self._send(connection, path, None, **{"Last-Event-ID": last_id})
            yield "", None
            for line in lines:
                field, _, value = line.decode().partition(": ")
                if field == "id":
                    last_id = value.strip()
                elif field == "data":
                    yield last_id, json.loads(value)
            raise ConnectionError("the stream ended")
