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
    first_position,
    last_position,
    position_of,
    seq_at,
)
from resilienced.monitor.interfaces import StateStore
from resilienced.outputs.delivery import log
from resilienced.outputs.webhook.sender import QueuedPost, Webhook, for_chat
from resilienced.support.errors import Refused
from resilienced.support.text import count

_PAGE = 200
_MAX_FAILURES_HELD = 10
"""With the backoff, this many failures take about two minutes."""


class ReportWebhook(Webhook):
    """Posts each report. Its bookmark is the `seq` of the last one that needs no more posting.

    When the queue is full, and after a restart, it reads on from the history until it has caught up.
    """

    BOOKMARK_KEY, MAX_QUEUED, NOUN = "webhook", 1000, "report"

    async def resume(self, store: StateStore) -> None:
        await super().resume(store)
        if (seq := store.recall(self.BOOKMARK_KEY)) is None or seq > store.seq:
            store.remember(self.BOOKMARK_KEY, seq := store.seq)
        self._taken_up_to = self._published_up_to = last_position(seq)
        """These are positions in the history. They differ while the queue is behind it."""
        if seq < store.seq:
            self._published_up_to, store.keep_after_seq = first_position(store.seq), seq

    @property
    def _is_behind(self) -> bool:
        return self._taken_up_to < self._published_up_to

    def publish(self, report: Report) -> None:
        has_room = len(self._queue) < self.MAX_QUEUED or report["kind"] == "protection"
        if has_room and not self._is_behind:
            self._take(report)
        self._published_up_to = position_of(report)
        self._hold_history()
        self._has_work.set()  # Even with nothing to post, the bookmark must move on.

    def _hold_history(self) -> None:
        """Have the store keep what is unread, unless the receiver has long been failing."""
        is_needed = self._is_behind and self._delivery.n_failures_in_a_row < _MAX_FAILURES_HELD
        self._store.keep_after_seq = seq_at(self._taken_up_to) if is_needed else None

    def _take(self, report: Report) -> None:
        self._taken_up_to = position_of(report)
        if report["kind"] == "protection":  # It goes out with the link's report, which has the same `seq`.
            if self._queue and self._queue[-1].bookmark == report["seq"]:
                self._queue[-1] = QueuedPost(partial(_as_post, self._newest, report), report["seq"])
        elif report["kind"] != "link" or not report.get("planned") or self._settings.maintenance:
            self._newest: LinkReport | ReloadReport = report
            self._queue.append(QueuedPost(partial(_as_post, report), report["seq"]))

    async def _refill(self) -> None:
        # The last post must wait, since the next page may begin with its protection report.
        while self._is_behind and len(self._queue) <= 1:
            reports, published_up_to = [], self._published_up_to
            with suppress(Refused):
                reports = await self._store.history(self._taken_up_to, None, None, _PAGE)
            for report in reports:
                self._count_lost_before(report["seq"])
                self._take(report)
            if not reports:
                self._count_lost_before(seq_at(published_up_to) + 1)
                self._taken_up_to = published_up_to
        self._hold_history()

    def _count_lost_before(self, seq: int) -> None:
        if (n_lost := seq - seq_at(self._taken_up_to) - 1) > 0:
            self._delivery.n_dropped += n_lost
            message = f"the history no longer has {count(n_lost, 'report')} that the webhook never got"
            log.error("output_dropped", message=message)

    def _count_undelivered(self) -> int:
        return super()._count_undelivered() + max(seq_at(self._published_up_to) - seq_at(self._taken_up_to), 0)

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
