"""The HTTP client for every call to another program's server. It keeps secrets from reaching anyone else.

- No redirect is followed, since the headers would go to the new address.
- Headers are set on each request and never on the session, whose headers aiohttp also puts in the CONNECT request
  that a proxy gets in clear.
"""

from collections.abc import Mapping
from contextlib import AbstractAsyncContextManager
from typing import Annotated, Self

import aiohttp
from pydantic import Field, model_validator
from yarl import URL

from resilienced.support.settings import File, Seconds, SecretFile, Section, Shaped, Url
from resilienced.support.text import read_secret
from resilienced.support.tls import trusting

FAILURES = (aiohttp.ClientError, OSError, ValueError)
HeaderName = Annotated[str, Shaped("[A-Za-z0-9_.-]+", "this is no header's name; use letters, digits and -")]
HeaderValue = Annotated[str, Shaped(r"[^\x00-\x1f\x7f]*", "a header cannot hold a line break or control; remove it")]


class RemoteSettings(Section):
    """The settings of any source or output that calls a server."""

    token_file: SecretFile | None = None
    """A bearer token to send."""
    ca_file: File | None = None
    """Certificates to trust instead of the system's."""
    timeout: Seconds = 10
    """How long to wait for an answer."""
    proxy: Url | None = None
    """An HTTP proxy to call through."""
    headers: dict[HeaderName, HeaderValue] = Field(default={})
    """Further headers to send."""
    header_files: dict[HeaderName, SecretFile] = Field(default={})
    """Further headers whose values are secret: each header with the file that holds its value."""

    @model_validator(mode="after")
    def _sends_each_header_once(self) -> Self:
        names = [name.lower() for name in (*self.headers, *self.header_files)]
        if self.token_file:
            names.append("authorization")
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"the header {twice} is given twice; keep one of headers, header_files and token_file")
        return self


class HttpClient:
    """Makes requests inside `async with`. Building one reads the secrets, so that a bad file shows at the start."""

    def __init__(self, settings: RemoteSettings) -> None:
        self._settings = settings
        self._read_credentials()

    def _read_credentials(self) -> None:
        settings = self._settings
        self.headers = settings.headers | {name: read_secret(path) for name, path in settings.header_files.items()}
        if settings.token_file:
            self.headers["Authorization"] = f"Bearer {read_secret(settings.token_file)}"
        self._trust = trusting(settings.ca_file) if settings.ca_file else None

    async def __aenter__(self) -> Self:
        self._read_credentials()  # A source or output that is restarted gets any that were renewed.
        self._session = aiohttp.ClientSession(
            proxy=self._settings.proxy,
            connector=aiohttp.TCPConnector(ssl=self._trust or True),
            timeout=aiohttp.ClientTimeout(self._settings.timeout),
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    def request(
        self, method: str, url: str | URL, query: Mapping[str, str] | None = None, json: object = None
    ) -> AbstractAsyncContextManager[aiohttp.ClientResponse]:
        """Send one request. Raises one of FAILURES if no answer comes."""
        return self._session.request(method, url, params=query, json=json, headers=self.headers, allow_redirects=False)


async def read_at_most(response: aiohttp.ClientResponse, limit: int) -> bytearray | None:
    """Read the body of an answer, or return None as soon as it is longer than `limit` bytes."""
    body = bytearray()
    async for chunk in response.content.iter_any():
        body += chunk
        if len(body) > limit:
            return None
    return body


def explain_failure(error: Exception) -> str:
    """Say why a call failed, without its URL, which aiohttp's own messages may quote whole."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, aiohttp.ClientConnectorError):
        return str(error)
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return f"the proxy answered HTTP {error.status}; check proxy, and what the proxy allows"
    if isinstance(error, aiohttp.ClientResponseError):
        return explain_status(error.status)
    return type(error).__name__


def explain_status(status: int) -> str:
    if status in (401, 403):
        return f"answered HTTP {status}; check token_file"
    if status == 407:
        return "the proxy answered HTTP 407; put its user and password in proxy"
    if 300 <= status < 400:
        return f"answered HTTP {status}, a redirect, which is never followed; check the url, and give the final one"
    return f"answered HTTP {status}; {'check the url' if status < 400 or status in (404, 405) else 'see its own log'}"
