"""Post each report to a URL, in order, and at least once."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Protocol, Self

from pydantic import model_validator

from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.reports import (
    LinkAndProtectionPost,
    LinkPost,
    LinkReport,
    Post,
    ProtectionReport,
    ReloadPost,
    ReloadReport,
    Report,
    last_position,
    position_of,
)
from resilienced.outputs.delivery import Delivery, log
from resilienced.support.errors import Refused
from resilienced.support.http_client import RemoteSettings
from resilienced.support.settings import Seconds, Url, redact
from resilienced.support.text import count, printable

MAX_QUEUED = 1000
# Chat services read `text` as markup, in which <...> can mention a whole channel.
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


class WebhookSettings(RemoteSettings):
    url: Url
    """Where to post."""
    maintenance: bool = False
    """Whether to post drains and their ends as well."""
    mode: Literal["reports", "incidents"] = "reports"
    """Whether to post each report, or the incidents once a burst of reports has settled."""
    settle: Seconds = 2
    """With incidents: how long a burst must have been quiet."""

    @model_validator(mode="after")
    def _settles_only_incidents(self) -> Self:
        if "settle" in self.model_fields_set and self.mode != "incidents":
            raise ValueError("settle applies to incidents alone; add mode: incidents, or remove it")
        return self

    def delivery(self) -> Delivery:
        return Delivery(f"webhook {redact(self.url)}", self.url, self)


class Journal(Protocol):
    """`daemon.store.Store`"""

    seq: int

    @property
    def is_lasting(self) -> bool: ...

    def recall(self, key: str) -> Any: ...

    def remember(self, key: str, value: Any) -> None: ...

    async def history(self, after: int | None, before: int | None, link_id: str | None, most: int) -> list[Report]: ...


@dataclass
class _Queued:
    report: LinkReport | ReloadReport
    protection: ProtectionReport | None = None

    def as_post(self) -> Post:
        report, protection = self.report, self.protection
        if report["kind"] == "reload":
            return ReloadPost(**report, text=for_chat(report["message"]))
        if not protection:
            return LinkPost(**report, text=for_chat(report["message"]))
        message = f"{report['message']}; {protection['message']}"
        post: LinkAndProtectionPost = {
            **report,
            "message": message,
            "unprotected": protection["unprotected"],
            "unprotected_count": protection["unprotected_count"],
            "protected": protection["protected"],
            "protected_count": protection["protected_count"],
            "text": for_chat(message),
        }
        return post


def for_chat(message: str) -> str:
    return printable(message).translate(_ESCAPES)


class ReportWebhook:
    MEMORY = "webhook"
    """The key under which the `seq` of the last report that needs no more posting is stored."""

    def __init__(self, settings: WebhookSettings) -> None:
        self._settings, self.deliveries = settings, [settings.delivery()]
        self._queue: deque[_Queued] = deque()
        self._waiting = asyncio.Event()
        self._sending: _Queued | None = None

    async def resume(self, journal: Journal) -> None:
        """Queue what was not delivered before the last stop. Call this before any report is published."""
        self._journal = journal
        if (seq := journal.recall(self.MEMORY)) is None or seq > journal.seq:
            journal.remember(self.MEMORY, journal.seq)
            return
        after, n_missing = last_position(seq), journal.seq - seq
        with suppress(Refused):
            while reports := await journal.history(after, None, None, MAX_QUEUED):
                for report in reports:
                    self.publish(report)
                n_missing -= sum(report["kind"] != "protection" for report in reports)
                after = position_of(reports[-1])
        if n_missing > 0:
            self.deliveries[0].n_dropped += n_missing
            message = f"the history no longer has {count(n_missing, 'report')} that the webhook never got"
            log.error("output_dropped", message=message)
        self._waiting.set()

    def publish(self, report: Report) -> None:
        if report["kind"] == "protection":
            if self._queue and self._queue[-1].report["seq"] == report["seq"]:
                self._queue[-1].protection = report
            return
        if report["kind"] == "link" and report.get("planned") and not self._settings.maintenance:
            self._waiting.set()  # For the bookmark.
            return
        if len(self._queue) >= MAX_QUEUED:
            self._queue.popleft()
            self.deliveries[0].drop("the webhook is too far behind; dropping its oldest reports")
        self._queue.append(_Queued(report))
        self._waiting.set()

    async def run(self, _take_snapshot: Callable[[], Snapshot]) -> None:
        try:
            await self._deliver()
        except asyncio.CancelledError:
            if n_left := len(self._queue) + bool(self._sending):
                message = f"the webhook stops with {count(n_left, 'report')} undelivered"
                if self._journal.is_lasting:
                    log.warning("output_postponed", message=f"{message}, to be posted after the next start")
                else:
                    log.error("output_dropped", message=f"{message}; set state_dir to keep them over a restart")
            raise

    async def _deliver(self) -> None:
        async with self.deliveries[0].client:
            while True:
                self._waiting.clear()
                while self._sending or self._queue:
                    await asyncio.sleep(0)  # The repair is due first, and may add to the newest report.
                    self._sending = self._sending or self._queue.popleft()
                    if await self.deliveries[0].post(self._sending.as_post()):
                        self._journal.remember(self.MEMORY, self._sending.report["seq"])
                        self._sending = None
                self._journal.remember(self.MEMORY, self._journal.seq)
                await self._waiting.wait()
