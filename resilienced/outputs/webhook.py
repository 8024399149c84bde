"""Post each report to a URL, in order."""

import asyncio
from collections import deque

from resilienced.documents.reports import Report
from resilienced.outputs.delivery import Delivery, log
from resilienced.support.remote import RemoteSettings
from resilienced.support.settings import Url, redact
from resilienced.support.text import count, printable

MAX_QUEUED = 1000
_PROTECTION_KEYS = ("unprotected", "unprotected_count", "protected", "protected_count")
# Chat services read `text` as markup, in which <...> can mention a whole channel.
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


class WebhookSettings(RemoteSettings):
    url: Url
    """Where to post."""
    maintenance: bool = False
    """Whether to post drains and their ends as well."""


class Webhook:
    def __init__(self, settings: WebhookSettings) -> None:
        settings.credentials()
        self._settings = settings
        self.deliveries = [Delivery(f"webhook {redact(settings.url)}", settings.url)]
        self._queue: deque[Report] = deque()
        self._waiting = asyncio.Event()
        self._sending = False

    def publish(self, report: Report) -> None:
        if report["kind"] == "protection":
            if self._queue and self._queue[-1]["seq"] == report["seq"]:
                self._queue[-1] |= {key: report[key] for key in _PROTECTION_KEYS}
                self._queue[-1]["message"] += f"; {report['message']}"
            return
        if report.get("planned") and not self._settings.maintenance:
            return
        if len(self._queue) >= MAX_QUEUED:
            self._queue.popleft()
            self.deliveries[0].n_dropped += 1
            if self.deliveries[0].n_dropped.bit_count() == 1:
                log.error("output_dropped", message="the webhook is too far behind; dropping its oldest reports")
        self._queue.append(dict(report))
        self._waiting.set()

    async def run(self) -> None:
        try:
            await self._deliver()
        finally:
            if n_left := len(self._queue) + self._sending:
                log.error("output_dropped", message=f"the webhook stops with {count(n_left, 'report')} undelivered")

    async def _deliver(self) -> None:
        async with self._settings.session() as session:
            while True:
                await self._waiting.wait()
                self._waiting.clear()
                while self._queue:
                    await asyncio.sleep(0)  # The repair is due first, and may add to the newest report.
                    report, self._sending = self._queue.popleft(), True
                    report["text"] = printable(report["message"]).translate(_ESCAPES)
                    while not await self.deliveries[0].post(session, report):
                        pass
                    self._sending = False
