"""Calling other people's HTTP servers, for the sources and outputs that do."""

import ssl
from typing import Annotated, Self

import aiohttp
from pydantic import Field, model_validator

from resilienced.support.errors import InputError
from resilienced.support.settings import File, Seconds, SecretFile, Section, Shaped, Url
from resilienced.support.text import read_secret

FAILURES = (aiohttp.ClientError, OSError, ValueError)
HeaderName = Annotated[str, Shaped("[A-Za-z0-9_.-]+", "this is no header's name; use letters, digits and -")]
HeaderValue = Annotated[str, Shaped(r"[^\x00-\x1f\x7f]*", "a header cannot hold a line break or control; remove it")]


class RemoteSettings(Section):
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
    """The same, for values that are secret: each header with the file that holds its value."""

    @model_validator(mode="after")
    def _sends_each_header_once(self) -> Self:
        names = [name.lower() for name in (*self.headers, *self.header_files)]
        if self.token_file:
            names.append("authorization")
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"the header {twice} is given twice; keep one of headers, header_files and token_file")
        return self

    def credentials(self) -> tuple[dict[str, str], ssl.SSLContext | bool]:
        headers = self.headers | {name: read_secret(path) for name, path in self.header_files.items()}
        if self.token_file:
            headers["Authorization"] = f"Bearer {read_secret(self.token_file)}"
        try:
            return headers, ssl.create_default_context(cafile=self.ca_file) if self.ca_file else True
        except OSError as error:
            raise InputError(f"{self.ca_file}: {error.strerror}; give a file of PEM certificates") from None

    def session(self) -> aiohttp.ClientSession:
        headers, trust = self.credentials()
        return aiohttp.ClientSession(
            headers=headers,
            proxy=self.proxy,
            connector=aiohttp.TCPConnector(ssl=trust),
            timeout=aiohttp.ClientTimeout(self.timeout),
        )


def explain_failure(error: Exception) -> str:
    """Why a call failed, without its URL, which aiohttp's own messages may quote whole."""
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
