"""Who may read and who may write. docs/security.md gives the trust model."""

import hmac
import socket
import ssl
from functools import lru_cache
from ipaddress import ip_address
from typing import Annotated

from aiohttp import web
from pydantic import Field

from resilienced.support.errors import InputError
from resilienced.support.settings import HostPort, OneOrMore, Seconds, SecretFile, Section
from resilienced.support.text import quote, read_secret
from resilienced.web.replies import ErrorReply


class TlsSettings(Section):
    """The server's certificate and key."""

    cert_file: SecretFile
    """The certificate and its chain, in PEM form."""
    key_file: SecretFile
    """The private key, in PEM form and not encrypted."""


class HttpSettings(Section):
    """Who may use the HTTP server, and its limits."""

    token_file: SecretFile | None = None
    """Holds the bearer token that writes need."""
    protect_reads: bool = False
    """Whether reads need the token too."""
    allow_unauthenticated_writes: bool = False
    """Listen beyond loopback with no token."""
    allowed_hosts: Annotated[list[str], OneOrMore] = Field(default=[])
    """Names by which clients without the token may reach the daemon, besides addresses and the host's own."""
    tls: TlsSettings | None = None
    """Serve HTTPS instead of HTTP."""
    max_connections: int = Field(default=512, ge=1)
    """Connections beyond this many are refused."""
    max_streams: int = Field(default=100, ge=1)
    """Clients of the event stream beyond this many are refused."""
    idle_timeout: Seconds = 75
    """A connection with no request under way is closed after this long."""


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@lru_cache(maxsize=64)
def _name_in(host_header: str) -> str | None:
    """Return the name in a Host header, or None for an address, which no page can rebind."""
    name = host_header.lower()
    name = name[1:].partition("]")[0] if name.startswith("[") else name.partition(":")[0].removesuffix(".")
    try:
        ip_address(name)
    except ValueError:
        return name or None
    return None


class Access:
    """Checks each request's token, host and origin."""

    def __init__(self, settings: HttpSettings, listen: HostPort) -> None:
        self._token = read_secret(settings.token_file).encode() if settings.token_file else None
        if not self._token and settings.protect_reads:
            raise InputError.at("", "http.protect_reads needs a token", "set http.token_file")
        if not self._token and not settings.allow_unauthenticated_writes and not _is_loopback(listen.host):
            opt_out = "opt out (http.allow_unauthenticated_writes or --allow-unauthenticated-writes)"
            remedy = f"set a token (http.token_file or --token-file), or {opt_out}"
            raise InputError.at("", f"anyone who can reach {listen} could report links down", remedy)
        self._protect_reads = settings.protect_reads
        names = ("localhost", socket.gethostname(), listen.host, *settings.allowed_hosts)
        self._names = {None, *map(_name_in, names)}
        self.tls = _tls_context(settings.tls) if settings.tls else None

    def check(self, request: web.Request) -> None:
        headers, writes = request.headers, request.method not in ("GET", "HEAD")
        if self._token:
            scheme, _, given = headers.get("Authorization", "").partition(" ")
            offered = given.strip().encode(errors="surrogateescape")
            if scheme.lower() == "bearer" and hmac.compare_digest(offered, self._token):
                return
            if writes or self._protect_reads:
                raise ErrorReply(
                    401, "the token is missing or wrong; send it as Authorization: Bearer, or --token-file"
                )
        host = headers.get("Host", "")
        if _name_in(host) not in self._names:
            raise ErrorReply(403, f"this daemon is not known as {quote(host)}; add that name to http.allowed_hosts")
        # Browsers put an Origin on every write, and no page of ours writes.
        if writes and ("Origin" in headers or "Sec-Fetch-Site" in headers):
            raise ErrorReply(
                403, "web pages may not change state without a token; use the command line, or set a token"
            )


def _tls_context(settings: TlsSettings) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        remedy = "give a readable PEM certificate and its unencrypted key"
        raise InputError.at(f"{settings.cert_file}, {settings.key_file}", str(error.strerror), remedy) from None
    return context
