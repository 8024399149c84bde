"""The webhook mode that posts each report."""

from contextlib import suppress
from functools import partial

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
from resilienced.monitor.interfaces import StateStore
from resilienced.outputs.delivery import log
from resilienced.outputs.webhook.sender import QueuedPost, Webhook, for_chat
from resilienced.support.errors import Refused
from resilienced.support.text import count


class ReportWebhook(Webhook):
    """Posts each report. Its bookmark is the `seq` of the last one that needs no more posting."""

    BOOKMARK_KEY, MAX_QUEUED, NOUN = "webhook", 1000, "report"

    async def resume(self, store: StateStore) -> None:
        await super().resume(store)
        if (seq := store.recall(self.BOOKMARK_KEY)) is None or seq > store.seq:
            store.remember(self.BOOKMARK_KEY, store.seq)
            return
        after, n_missing = last_position(seq), store.seq - seq
        with suppress(Refused):
            while reports := await store.history(after, None, None, self.MAX_QUEUED):
                for report in reports:
                    self.publish(report)
                n_missing -= sum(report["kind"] != "protection" for report in reports)
                after = position_of(reports[-1])
        if n_missing > 0:
            self._delivery.n_dropped += n_missing
            message = f"the history no longer has {count(n_missing, 'report')} that the webhook never got"
            log.error("output_dropped", message=message)

    def publish(self, report: Report) -> None:
        if report["kind"] == "protection":  # It goes out with the link's report, which has the same `seq`.
            if self._queue and self._queue[-1].bookmark == report["seq"]:
                self._queue[-1] = QueuedPost(partial(_as_post, self._newest, report), report["seq"])
        elif report["kind"] == "link" and report.get("planned") and not self._settings.maintenance:
            self._has_work.set()  # The bookmark must still move past it.
        else:
            self._newest: LinkReport | ReloadReport = report
            self._enqueue(QueuedPost(partial(_as_post, report), report["seq"]))

    def _on_idle(self) -> None:
        self._store.remember(self.BOOKMARK_KEY, self._store.seq)

    def _log_undelivered(self, n_posts: int) -> None:
        message = f"the webhook stops with {count(n_posts, self.NOUN)} undelivered"
        if self._store.is_lasting:
            log.warning("output_postponed", message=f"{message}, to be posted after the next start")
        else:
            log.error("output_dropped", message=f"{message}; set state_dir to keep them over a restart")


def _as_post(report: LinkReport | ReloadReport, protection: ProtectionReport | None = None) -> Post:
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
