"""Post each report to a URL, in order."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from resilienced.analysis.snapshot import Snapshot
from resilienced.documents.reports import (
    LinkAndProtectionPost,
    LinkPost,
    LinkReport,
    Post,
    ProtectionReport,
    ReloadPost,
    ReloadReport,
    Report,
)
from resilienced.outputs.delivery import Delivery, log
from resilienced.support.remote import RemoteSettings
from resilienced.support.settings import Url, redact
from resilienced.support.text import count, printable

MAX_QUEUED = 1000
# Chat services read `text` as markup, in which <...> can mention a whole channel.
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


class WebhookSettings(RemoteSettings):
    url: Url
    """Where to post."""
    maintenance: bool = False
    """Whether to post drains and their ends as well."""


@dataclass
class _Queued:
    report: LinkReport | ReloadReport
    protection: ProtectionReport | None = None

    def as_post(self) -> Post:
        report, protection = self.report, self.protection
        if report["kind"] == "reload":
            return ReloadPost(**report, text=_for_chat(report["message"]))
        if not protection:
            return LinkPost(**report, text=_for_chat(report["message"]))
        message = f"{report['message']}; {protection['message']}"
        post: LinkAndProtectionPost = {
            **report,
            "message": message,
            "unprotected": protection["unprotected"],
            "unprotected_count": protection["unprotected_count"],
            "protected": protection["protected"],
            "protected_count": protection["protected_count"],
            "text": _for_chat(message),
        }
        return post


def _for_chat(message: str) -> str:
    return printable(message).translate(_ESCAPES)


class Webhook:
    def __init__(self, settings: WebhookSettings) -> None:
        settings.credentials()
        self._settings = settings
        self.deliveries = [Delivery(f"webhook {redact(settings.url)}", settings.url)]
        self._queue: deque[_Queued] = deque()
        self._waiting = asyncio.Event()
        self._sending = False

    def publish(self, report: Report) -> None:
        if report["kind"] == "protection":
            if self._queue and self._queue[-1].report["seq"] == report["seq"]:
                self._queue[-1].protection = report
            return
        if report["kind"] == "link" and report.get("planned") and not self._settings.maintenance:
            return
        if len(self._queue) >= MAX_QUEUED:
            self._queue.popleft()
            self.deliveries[0].n_dropped += 1
            if self.deliveries[0].n_dropped.bit_count() == 1:  # The 1st, 2nd, 4th, 8th and so on.
                log.error("output_dropped", message="the webhook is too far behind; dropping its oldest reports")
        self._queue.append(_Queued(report))
        self._waiting.set()

    async def run(self, _take_snapshot: Callable[[], Snapshot]) -> None:
        try:
            await self._deliver()
        finally:
            n_left = len(self._queue)
            if self._sending:
                n_left += 1
            if n_left:
                log.error("output_dropped", message=f"the webhook stops with {count(n_left, 'report')} undelivered")

    async def _deliver(self) -> None:
        async with self._settings.session() as session:
            while True:
                await self._waiting.wait()
                self._waiting.clear()
                while self._queue:
                    await asyncio.sleep(0)  # The repair is due first, and may add to the newest report.
                    post = self._queue.popleft().as_post()
                    self._sending = True
                    while not await self.deliveries[0].post(session, post):
                        pass
                    self._sending = False
