"""Calling other people's HTTP servers, for the sources and outputs that do."""

import ssl

import aiohttp

from resilienced.support.errors import InputError
from resilienced.support.settings import File, Seconds, SecretFile, Section
from resilienced.support.text import read_secret

FAILURES = (aiohttp.ClientError, OSError, ValueError)


class RemoteSettings(Section):
    token_file: SecretFile | None = None
    """A bearer token to send."""
    ca_file: File | None = None
    """Certificates to trust instead of the system's."""
    timeout: Seconds = 10
    """How long to wait for an answer."""

    def credentials(self) -> tuple[dict[str, str], ssl.SSLContext | bool]:
        headers = {"Authorization": f"Bearer {read_secret(self.token_file)}"} if self.token_file else {}
        try:
            return headers, ssl.create_default_context(cafile=self.ca_file) if self.ca_file else True
        except OSError as error:
            raise InputError(f"{self.ca_file}: {error.strerror}; give a file of PEM certificates") from None

    def session(self) -> aiohttp.ClientSession:
        headers, trust = self.credentials()
        return aiohttp.ClientSession(
            headers=headers,
            connector=aiohttp.TCPConnector(ssl=trust),
            timeout=aiohttp.ClientTimeout(self.timeout),
        )


def explain_failure(error: Exception) -> str:
    """Why a call failed, without its URL, which aiohttp's own messages may quote whole."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, aiohttp.ClientConnectorError):
        return str(error)
    if isinstance(error, aiohttp.ClientResponseError):
        return explain_status(error.status)
    return type(error).__name__


def explain_status(status: int) -> str:
    if status in (401, 403):
        return f"answered HTTP {status}; check token_file"
    return f"answered HTTP {status}; {'check the url' if status < 400 or status in (404, 405) else 'see its own log'}"
