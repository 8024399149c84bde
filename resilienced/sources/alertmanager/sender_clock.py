"""Turning the times on alerts into ours.

A notification does not say when it was sent, so only two things prove that the clocks differ. A time in our future
proves that the sender's is ahead. An alert that ended well before we last heard it firing proves that it is behind.
An old time alone proves nothing, for the alert may simply be old.
"""

_LONGEST_DELIVERY_S = 30
_SHOWN_FOR_S = 3600


class SenderClock:
    """Give it each time once, when that is first heard."""

    def __init__(self) -> None:
        self._behind_s = 0.0
        self._skew_s: float | None = None
        self._heard_s = 0.0

    def skew_s(self, now_s: float) -> float | None:
        """How far our clock is ahead at the least, if the latest alert showed that and was recent."""
        return self._skew_s if now_s - self._heard_s < _SHOWN_FOR_S else None

    def shift(self, by_s: float) -> None:
        """Our clock was set. If that put it right, the next time will show it."""
        self._behind_s = max(self._behind_s + by_s, 0)
        self._heard_s += by_s

    def date_start(self, starts_s: float | None, now_s: float) -> float:
        if starts_s is None:
            return now_s
        self._learn(starts_s, now_s)
        # The sender may be further behind than is proven, and the alert does fire now.
        return now_s if self._behind_s else min(starts_s, now_s)

    def date_end(self, ends_s: float | None, heard_firing_s: float | None, now_s: float) -> float:
        """This errs early, so that a resolution does not clear a newer down."""
        if ends_s is None:
            return now_s
        if heard_firing_s is not None:
            self._behind_s = max(self._behind_s, heard_firing_s - ends_s)
        self._learn(ends_s, now_s)
        return min(ends_s + self._behind_s, now_s)

    def _learn(self, stamp_s: float, now_s: float) -> None:
        age_s = now_s - stamp_s
        self._behind_s = min(self._behind_s, age_s)
        if self._behind_s <= _LONGEST_DELIVERY_S:
            self._behind_s = 0
        self._skew_s = age_s if age_s < 0 else self._behind_s or None
        self._heard_s = now_s
