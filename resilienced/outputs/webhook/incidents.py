"""Post the incidents to a URL, whenever they have changed."""

import asyncio
from collections import deque
from collections.abc import Callable

from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.incidents import IncidentNotification, IncidentPost
from resilienced.api_types.reports import Report
from resilienced.outputs.delivery import log
from resilienced.outputs.incident_notifier import IncidentNotifier, Notified
from resilienced.outputs.webhook.reports import Journal, WebhookSettings, for_chat
from resilienced.support.text import count

MAX_QUEUED = 100


class IncidentWebhook:
    MEMORY = "webhook_incidents"
    """The key under which the last post that was delivered is summed up."""

    def __init__(self, settings: WebhookSettings) -> None:
        self._settings, self.deliveries = settings, [settings.delivery()]
        self._notifier = IncidentNotifier(settings.settle, self._enqueue, settings.maintenance)
        self._queue: deque[tuple[IncidentPost, Notified]] = deque()
        self._waiting = asyncio.Event()

    async def resume(self, journal: Journal) -> None:
        """So that a restart repeats nothing, and leaves no change untold."""
        self._journal = journal
        if stored := journal.recall(self.MEMORY):
            self._notifier.told = Notified(*stored)

    def publish(self, report: Report) -> None:
        self._notifier.publish(report)

    def _enqueue(self, news: IncidentNotification, told: Notified) -> None:
        if len(self._queue) >= MAX_QUEUED:
            del self._queue[1]  # The first is on its way.
            self.deliveries[0].drop("the webhook is too far behind; dropping its oldest posts")
        self._queue.append(({**news, "text": for_chat(news["message"])}, told))
        self._waiting.set()

    async def run(self, take_snapshot: Callable[[], Snapshot]) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._notifier.run(take_snapshot))
                tasks.create_task(self._deliver())
        except asyncio.CancelledError:
            if self._queue:
                message = f"the webhook stops with {count(len(self._queue), 'post')} undelivered"
                log.error("output_dropped", message=f"{message}; whatever still differs is posted after the next start")
            raise

    async def _deliver(self) -> None:
        async with self.deliveries[0].client:
            while True:
                self._waiting.clear()
                while self._queue:
                    post, told = self._queue[0]
                    if await self.deliveries[0].post(post):
                        self._queue.popleft()
                        self._journal.remember(self.MEMORY, told)
                await self._waiting.wait()
