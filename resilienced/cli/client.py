"""Call a daemon's API with typed responses, and define the options that locate a daemon."""

from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, Literal, TypedDict, cast
from urllib.parse import quote

import click

from resilienced.api_types.analysis import WhatIf
from resilienced.api_types.answers import History, Reloaded
from resilienced.api_types.incidents import IncidentNotification, NodeOrGroup
from resilienced.api_types.links import Link
from resilienced.api_types.paths import PathAnswer
from resilienced.api_types.reports import Gap, LinkReport, Report
from resilienced.api_types.status import Status
from resilienced.api_types.values import ElementKind, NodeOrGroupKind
from resilienced.cli.connection import DEFAULT_URL, Connection
from resilienced.cli.files import FILE

_SLOW_ANSWER_S = 600
DrainBody = TypedDict("DrainBody", {"for": float | None, "reason": str, "force": bool})
"""This is the JSON body of a drain request."""


class DaemonClient:
    """A client has one method for each API route that the command line uses."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def status(self) -> Status:
        return cast(Status, self._connection.call("/api/v1/status"))

    def link(self, link_id: str) -> Link:
        return cast(Link, self._connection.call(_path("link", link_id)))

    def report_event(self, link_id: str, state: Literal["up", "down"]) -> LinkReport:
        return cast(LinkReport, self._connection.call("/api/v1/events", {"link": link_id, "state": state}))

    def node_or_group(self, kind: NodeOrGroupKind, name: str) -> NodeOrGroup:
        return cast(NodeOrGroup, self._connection.call(_path(kind, name)))

    def drain(self, kind: ElementKind, name: str, request: DrainBody, dry_run: bool = False) -> Any:
        """Drain something. The answer is a link's `LinkReport`, or else, and for any dry run, a `DrainAnswer`."""
        body = {**request, "dry_run": True} if dry_run else request
        return self._connection.call(f"{_path(kind, name)}/drain", body, timeout_s=_SLOW_ANSWER_S)

    def undrain(self, kind: ElementKind, name: str) -> Any:
        """End a drain. The answer is a link's `LinkReport`, or else an `UndrainAnswer`."""
        return self._connection.call(f"{_path(kind, name)}/undrain", {}, timeout_s=_SLOW_ANSWER_S)

    def what_if(self, links: Sequence[str], nodes: Sequence[str], groups: Sequence[str], limit: int | None) -> WhatIf:
        query = {"link": links, "node": nodes, "group": groups, "limit": limit}
        return cast(WhatIf, self._connection.call("/api/v1/what-if", query=query, timeout_s=_SLOW_ANSWER_S))

    def path(
        self, source: str, target: str, links: Sequence[str], nodes: Sequence[str], groups: Sequence[str]
    ) -> PathAnswer:
        query = {"from": source, "to": target, "link": links, "node": nodes, "group": groups}
        return cast(PathAnswer, self._connection.call("/api/v1/path", query=query, timeout_s=_SLOW_ANSWER_S))

    def reload(self) -> Reloaded:
        return cast(Reloaded, self._connection.call("/-/reload", {}, timeout_s=_SLOW_ANSWER_S))

    def history(
        self, link_id: str | None = None, limit: int | None = None, after: int | None = None, before: int | None = None
    ) -> list[Report]:
        query = {"link": link_id, "limit": limit, "after": after, "before": before}
        return cast(History, self._connection.call("/api/v1/history", query=query))["reports"]

    def reports_at(self, seq: int) -> list[Report]:
        """Return the reports that have one sequence number."""
        return self.history(after=seq - 1, before=seq + 1)

    def stream(self, last_id: str) -> Iterator[tuple[str, Report | Gap | IncidentNotification | None]]:
        """Yield ("", None) once connected, and then each event with its id."""
        return self._connection.events("/api/v1/stream?incidents=true", last_id)


def _path(kind: ElementKind, name: str) -> str:
    return f"/api/v1/{kind}s/" + quote(name, safe="", errors="replace")


def with_client(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that locate a daemon, and a `DaemonClient` as its first argument."""

    @wraps(function)
    def command(url: str | None, token_file: Path | None, ca_file: Path | None, **rest: Any) -> None:
        function(DaemonClient(Connection(url, token_file, ca_file)), **rest)

    for flag, kind, text in (
        ("ca-file", FILE, "Certificates to trust for HTTPS."),
        ("token-file", FILE, "A file that holds the bearer token."),
        ("url", str, f"The daemon, or unix:PATH for its socket; {DEFAULT_URL} by default."),
    ):
        variable = f"RESILIENCED_{flag.upper().replace('-', '_')}"
        click.option(f"--{flag}", type=kind, envvar=variable, show_envvar=True, help=text)(command)
    return command
