"""Convert the times on received alerts, which are by the sender's clock, to our steady clock.

A notification does not say when it was sent, so only two things prove that the clocks differ. A time in our future
proves that the sender's is ahead. An alert that ended well before we last received it as firing proves that it is
behind. An old time alone proves nothing, for the alert may simply be old.
"""

from collections.abc import Callable

from resilienced.support.clock import wall_offset_s

_LONGEST_DELIVERY_S = 30
_SHOWN_FOR_S = 3600


class SenderClock:
    """An estimate of the sender's clock. Give it each time once, when that is first received."""

    def __init__(self, our_offset_s: Callable[[], float] = wall_offset_s) -> None:
        self._our_offset_s = our_offset_s
        self._offset_s = our_offset_s()
        """This is the sender's time less our steady time. It is our own offset, unless the sender is proven behind."""
        self._skew_s: float | None = None
        self._received_s = 0.0

    def skew_s(self, now_s: float) -> float | None:
        """Return how far our clock is ahead at the least, if the latest alert showed that and was recent."""
        return self._skew_s if now_s - self._received_s < _SHOWN_FOR_S else None

    def date_start(self, starts_s: float | None, now_s: float) -> float:
        """Convert an alert's start. A sender that is behind may be further so than is proven, so then it is now."""
        if starts_s is None or self._learn(starts_s, now_s):
            return now_s
        return min(starts_s - self._offset_s, now_s)

    def date_end(self, ends_s: float | None, received_firing_s: float | None, now_s: float) -> float:
        """Convert an alert's end. This errs early, so that a resolution does not clear a newer down."""
        if ends_s is None:
            return now_s
        if received_firing_s is not None:
            self._offset_s = min(self._offset_s, ends_s - received_firing_s)
        self._learn(ends_s, now_s)
        return min(ends_s - self._offset_s, now_s)

    def _learn(self, stamp_s: float, now_s: float) -> float:
        """Narrow the estimate by a time that has passed at the sender. Return how far the sender is proven behind."""
        ours_s = self._our_offset_s()
        self._offset_s = max(self._offset_s, stamp_s - now_s)
        if ours_s - self._offset_s <= _LONGEST_DELIVERY_S:
            self._offset_s = ours_s
        behind_s, age_s = ours_s - self._offset_s, now_s + ours_s - stamp_s
        self._skew_s, self._received_s = age_s if age_s < 0 else behind_s or None, now_s
        return behind_s
