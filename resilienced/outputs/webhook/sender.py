"""What both webhook modes share: the settings, and a queue that is posted in order, each post at least once."""

import asyncio
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from resilienced.api_types.reports import Report
from resilienced.monitor.interfaces import StateStore
from resilienced.outputs.delivery import Delivery
from resilienced.outputs.incident_tracker import IncidentTracker
from resilienced.support.http_client import RemoteSettings
from resilienced.support.settings import Seconds, Url, redact
from resilienced.support.text import printable

# Chat services read `text` as markup, in which <...> can mention a whole channel.
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


class WebhookSettings(RemoteSettings):
    """The settings of the webhook output."""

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


class QueuedPost(NamedTuple):
    """A post that waits for its turn. Its body is made when it is sent, so that no event waits for that."""

    make_body: Callable[[], object]
    bookmark: object
    """This is stored once the post is delivered, and says where to resume after a restart."""


def for_chat(message: str) -> str:
    """Escape a message for the `text` field that chat services show."""
    return printable(message).translate(_ESCAPES)


class Webhook(ABC):
    """Posts a bounded queue in order, and retries each post until it is accepted or finally refused."""

    BOOKMARK_KEY: str
    MAX_QUEUED: int
    NOUN: str
    """This is what the log calls one post."""

    def __init__(self, settings: WebhookSettings) -> None:
        self._settings = settings
        self._delivery = Delivery(f"webhook {redact(settings.url)}", settings.url, settings)
        self.deliveries = [self._delivery]
        self._queue: deque[QueuedPost] = deque()
        self._sending: QueuedPost | None = None
        self._has_work = asyncio.Event()

    async def resume(self, store: StateStore) -> None:
        """Go on from the stored bookmark. Call this before any report is published."""
        self._store = store

    @abstractmethod
    def publish(self, report: Report) -> None:
        """Take note of a report, without waiting for anything."""

    @abstractmethod
    def _log_undelivered(self, n_posts: int) -> None:
        """Say what becomes of the posts that are left as the daemon stops."""

    def _on_idle(self) -> None:  # noqa: B027 (A mode need not do anything then.)
        """React when all that was queued has been posted."""

    async def _refill(self) -> None:  # noqa: B027 (A mode need not keep posts anywhere else.)
        """Queue the posts that there was no room for, if there is room now."""

    def _count_undelivered(self) -> int:
        return len(self._queue) + bool(self._sending)

    async def run(self, _incidents: IncidentTracker) -> None:
        try:
            async with self._delivery.client:
                while True:
                    await self._post_all()
                    self._on_idle()
                    await self._has_work.wait()
        except asyncio.CancelledError:
            if n_left := self._count_undelivered():
                self._log_undelivered(n_left)
            raise

    async def _post_all(self) -> None:
        while True:
            await asyncio.sleep(0)  # The table's repair is due first, and may add to the newest post.
            await self._refill()
            if not self._sending and not self._queue:
                self._has_work.clear()
                return
            self._sending = self._sending or self._queue.popleft()
            if await self._delivery.post(self._sending.make_body()):
                self._store.remember(self.BOOKMARK_KEY, self._sending.bookmark)
                self._sending = None
