"""The webhook mode that posts the incidents whenever they have changed."""

import asyncio

from resilienced.api_types.incidents import IncidentNotification, IncidentPost
from resilienced.api_types.reports import Report
from resilienced.monitor.interfaces import StateStore
from resilienced.outputs.delivery import log
from resilienced.outputs.incident_notifier import IncidentNotifier, Notified
from resilienced.outputs.incident_tracker import IncidentTracker
from resilienced.outputs.webhook.sender import QueuedPost, Webhook, WebhookSettings, for_chat
from resilienced.support.text import count


class IncidentWebhook(Webhook):
    """Posts incident notifications. Its bookmark sums up the last, so a restart neither repeats nor skips a change."""

    BOOKMARK_KEY, MAX_QUEUED, NOUN = "webhook_incidents", 100, "post"

    def __init__(self, settings: WebhookSettings) -> None:
        super().__init__(settings)
        self._notifier = IncidentNotifier(settings.settle, self._notify, settings.maintenance)

    async def resume(self, store: StateStore) -> None:
        await super().resume(store)
        if stored := store.recall(self.BOOKMARK_KEY):
            self._notifier.notified = Notified(*stored)

    def publish(self, report: Report) -> None:
        self._notifier.publish(report)

    def _notify(self, notification: IncidentNotification) -> None:
        post = IncidentPost(**notification, text=for_chat(notification["message"]))
        if len(self._queue) >= self.MAX_QUEUED:
            self._queue.popleft()
            self._delivery.drop("the webhook is too far behind; dropping its oldest posts")
        self._queue.append(QueuedPost(lambda: post, self._notifier.notified))
        self._has_work.set()

    async def run(self, incidents: IncidentTracker) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._notifier.run(incidents))
            tasks.create_task(super().run(incidents))

    def _log_undelivered(self, n_posts: int) -> None:
        message = f"the webhook stops with {count(n_posts, self.NOUN)} undelivered"
        log.error("output_dropped", message=f"{message}; whatever still differs is posted after the next start")
