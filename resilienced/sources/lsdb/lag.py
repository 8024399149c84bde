"""A polled database lags behind the routers' messages. Its word is dated so that it cannot overrule newer ones."""

from collections.abc import Container, Iterable
from math import inf
from typing import NamedTuple

_SAME_POLL_S = 0.05
"""A slow router's answer is heard in several rounds, and its time is converted a little differently in each."""


class _PollResult(NamedTuple):
    down: bool
    asked_s: float


class LsdbLag:
    def __init__(self, grace_s: float, gone: Iterable[str], now_s: float) -> None:
        """`gone` are the links that the database lacked when the daemon last ran."""
        self._grace_s = grace_s
        self._last = {key: _PollResult(True, now_s) for key in gone}
        """For the links that are gone, or lately were."""

    def gone(self) -> list[str]:
        return sorted(key for key, word in self._last.items() if word.down)

    def date(self, key: str, down: bool, asked_s: float) -> float | None:
        """The time to give a poll's word. None if a later poll has been heard, from a quicker router."""
        last = self._last.get(key, _PollResult(False, -inf))
        if asked_s < last.asked_s - _SAME_POLL_S:
            return None
        asked_s = max(asked_s, last.asked_s)
        if down or last.down:
            self._last[key] = _PollResult(down, asked_s)
        if down:  # A link that is still gone may have just come back, which its routers have told and not yet flooded.
            return max(last.asked_s, asked_s - self._grace_s) if last.down else asked_s
        return max(last.asked_s if last.down else -inf, asked_s - self._grace_s)

    def forget(self, keys: Container[str], before_s: float) -> None:
        """Some links, and those that came back before a time."""
        kept = ((key, word) for key, word in self._last.items() if word.down or word.asked_s > before_s)
        self._last = {key: word for key, word in kept if key not in keys}

    def shift(self, by_s: float) -> None:
        self._last = {key: _PollResult(down, asked_s + by_s) for key, (down, asked_s) in self._last.items()}
