"""Call NetBox's API. The token is sent only to the address that the user gave, whatever NetBox replies."""

import asyncio
import json
import re
from collections.abc import Coroutine, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import aiohttp
from pydantic import TypeAdapter, ValidationError
from yarl import URL

from resilienced.importers.limits import MAX_IMPORT_BYTES
from resilienced.importers.netbox.replies import Cable, Model, Page, PathEnd
from resilienced.support.errors import InputError
from resilienced.support.http_client import FAILURES, HttpClient, RemoteSettings, explain_failure, read_at_most
from resilienced.support.progress import progress_bar
from resilienced.support.text import quote, read_secret
from resilienced.topology.reader import MAX_LINKS

_PAGE_SIZE = 1000
_TIMEOUT_S = 120
_MAX_OBJECTS = 2 * MAX_LINKS
_OLDEST_VERSION = (3, 3)
_UNKNOWN_AUTHORITY = (2, 18, 19, 20, 21)
"""These are OpenSSL's codes for a certificate that is self-signed, or whose issuer is not trusted."""
_SECTIONS = ("api", "login", "search", "dcim", "circuits", "ipam", "wireless", "tenancy", "virtualization", "extras")
"""The path of a page of NetBox's starts with one of these, after the `BASE_PATH`."""

_Result = TypeVar("_Result")
Trace = list[tuple[list[PathEnd], Cable | None, list[PathEnd] | None]]
"""This is NetBox's trace of a cable path. Each hop has its near terminations, its cable and its far terminations."""


class Unavailable(InputError):
    """This NetBox does not have a list, or the token may not read it."""


def _api_roots(text: str) -> list[URL]:
    """Return where the API may be, longest first. The address may be that of a page, copied from a browser.

    It cannot show where the `BASE_PATH` ends, since that may be `ipam/` as well.
    """
    try:
        url = URL(text)
        if not url.host:
            raise ValueError(text)
    except ValueError:
        raise InputError.at("", "that is no address of a NetBox", "write it like https://netbox.example.net") from None
    if url.user or url.password:
        remedy = "put NetBox's token in a file, and give --token-file"
        raise InputError.at("", "the address holds a user or password", remedy)
    steps = [step for step in url.path.split("/") if step]
    bases = [steps, *(steps[:at] for at in reversed(range(len(steps))) if steps[at] in _SECTIONS)]
    return [url.origin().with_path("/".join(["", *base, "api", ""])) for base in bases]


def _authorization(token_file: Path) -> str:
    token = re.sub("^(Authorization: *)?(Bearer|Token) +", "", read_secret(token_file), flags=re.IGNORECASE)
    return f"Bearer {token}" if token.startswith("nbt_") else f"Token {token}"


@contextmanager
def connect(url: str, token_file: Path | None, ca_file: Path | None) -> Iterator["NetBoxClient"]:
    roots, headers = _api_roots(url), {"Accept": "application/json"}
    if token_file:
        headers["Authorization"] = _authorization(token_file)
    http = HttpClient(RemoteSettings.model_construct(headers=headers, ca_file=ca_file, timeout=_TIMEOUT_S))
    with asyncio.Runner() as runner:
        runner.run(http.__aenter__())
        try:
            *others, shortest = (NetBoxClient(root, runner, http) for root in roots)
            yield next((client for client in others if client.is_netbox()), shortest)
        finally:
            runner.run(http.__aexit__())


class NetBoxClient:
    """A NetBoxClient reads lists and cable traces from NetBox.

    Every method may raise InputError, whose text never includes the token or any of a reply's body.
    """

    def __init__(self, root: URL, runner: asyncio.Runner, http: HttpClient) -> None:
        self._root, self._runner, self._http = root, runner, http
        self.origin = str(root).removesuffix("/api/")
        self.n_requests = 0

    def is_netbox(self) -> bool:
        """Return whether NetBox's API answers here, if only to refuse the token."""

        async def ask() -> bool:
            async with self._http.request("GET", (self._root / "dcim/sites/").with_query(limit=1)) as response:
                body = await read_at_most(response, MAX_IMPORT_BYTES) or b""
                return response.status in (200, 401, 403) and body.lstrip().startswith(b"{")

        return self._run("dcim/sites", ask())

    def all(self, path: str, model: type[Model], filters: Mapping[str, list[str]] | None = None) -> dict[int, Model]:
        """Read every page of a list, and return its objects by id."""
        query: Any = {"limit": _PAGE_SIZE, "fields": ",".join(model.model_fields), **(filters or {})}
        found: dict[int, Model] = {}
        totals = set()
        with progress_bar(f"Reading NetBox's {path.partition('/')[2]}") as progress:
            while query is not None:
                page = self._parsed(path, Page[model], self._get(f"{path}/", query))  # type: ignore[valid-type]
                totals.add(page.count)
                if max(page.count or 0, len(found)) > _MAX_OBJECTS:
                    is_by_site = "site" in (filters or {})
                    remedy = "choose fewer sites with --site" if is_by_site else "import CSV exports of its cables"
                    raise self._error(path, f"more than {_MAX_OBJECTS:,} objects, which is the limit", remedy)
                n_before = len(found)
                found |= {each.id: each for each in page.results}
                progress(len(found) / max(page.count or 0, len(found), 1))
                # Behind a proxy, `next` often names another host or scheme. Only its query is used.
                query = URL(page.next).query if page.next else None
                is_short = not page.next and page.count not in (None, len(found))
                if len(totals) > 1 or is_short or (page.next and len(found) == n_before):
                    raise self._error(path, "its pages do not add up, as when it changes meanwhile", "run this again")
        return found

    def trace(self, interface: int) -> Trace:
        path = f"dcim/interfaces/{interface}/trace"
        trace: Trace = self._parsed(path, Trace, self._get(f"{path}/", {}))
        return trace

    def _error(self, path: str, cause: str, remedy: str, kind: type[InputError] = InputError) -> InputError:
        return kind.at(f"{self._root}{path.rstrip('/')}/", cause, remedy)

    def _parsed(self, path: str, shape: Any, reply: Any) -> Any:
        try:
            return TypeAdapter(shape).validate_python(reply)
        except ValidationError as error:
            field = ".".join(map(str, error.errors()[0]["loc"])) or "the whole"
            cause = f"the reply is not as NetBox gives it, at {quote(field)}"
            raise self._error(path, cause, "check that this is NetBox's address") from None

    def _run(self, path: str, request: Coroutine[Any, Any, _Result]) -> _Result:
        self.n_requests += 1
        try:
            return self._runner.run(request)
        except InputError:
            raise
        except aiohttp.ClientConnectorCertificateError as error:
            remedy = "name its authority with --ca-file"
            if getattr(error.certificate_error, "verify_code", None) not in _UNKNOWN_AUTHORITY:
                remedy = "use the host name that the certificate has, or have the certificate replaced"
            raise self._error(path, str(error.certificate_error), remedy) from None
        except FAILURES as error:
            raise self._error(path, explain_failure(error), "check the address, and run this again") from None

    def _get(self, path: str, query: Any) -> Any:
        body = self._run(path, self._body(path, query))
        try:
            return json.loads(body)
        except (ValueError, RecursionError):
            raise self._error(path, "the reply is not JSON", "check that this is NetBox, and no login page") from None

    async def _body(self, path: str, query: Any) -> bytearray:
        async with self._http.request("GET", (self._root / path).with_query(query)) as response:
            self._check(path, response)
            if (body := await read_at_most(response, MAX_IMPORT_BYTES)) is None:
                cause = f"the reply is past the limit of {MAX_IMPORT_BYTES:,} bytes"
                raise self._error(path, cause, "check that this is NetBox's address")
            return body

    def _check(self, path: str, response: aiohttp.ClientResponse) -> None:
        status = f"answered HTTP {response.status}"
        if response.status in (401, 403):
            has_token = "Authorization" in self._http.headers
            remedy = "check the token, and that it may view these" if has_token else "give a token with --token-file"
            raise self._error(path, status, remedy, Unavailable)
        if response.status == 404:
            raise self._error(path, status, "give the address of NetBox's home page", Unavailable)
        if 300 <= response.status < 400:
            target = self._root.join(URL(response.headers.get("Location", ""))).origin()
            cause = f"{status}, pointing to {target}, where no token is sent"
            raise self._error(path, cause, "if that is NetBox, give it")
        if response.status != 200:
            raise self._error(path, status, "see NetBox's own log, and run this again")
        version = re.match(r"([0-9]{1,3})\.([0-9]{1,3})", response.headers.get("API-Version", ""))
        if version and tuple(map(int, version.groups())) < _OLDEST_VERSION:
            remedy = "upgrade it to 3.3 or later, or import its CSV export"
            raise self._error(path, f"this is NetBox {version[0]}", remedy)
