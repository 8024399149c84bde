"""Date what a polled LSDB shows, so that it cannot overrule the routers' own messages, which it lags behind."""

from collections.abc import Container, Iterable
from math import inf
from typing import NamedTuple


class _PollResult(NamedTuple):
    down: bool
    asked_s: float


class FloodingDelay:
    """Remembers the last poll of each link that the LSDB lacks, or lately lacked."""

    def __init__(self, grace_s: float, gone: Iterable[str], now_s: float) -> None:
        """`gone` has the keys of the links that the LSDB lacked when the daemon last ran."""
        self._grace_s = grace_s
        self.last = {key: _PollResult(True, now_s) for key in gone}

    def gone(self) -> list[str]:
        return sorted(key for key, result in self.last.items() if result.down)

    def date(self, key: str, down: bool, asked_s: float) -> float | None:
        """Return the time to give a poll's result, or None if a quicker router has answered a later poll."""
        last = self.last.get(key, _PollResult(False, -inf))
        if asked_s < last.asked_s:
            return None
        if down or last.down:
            self.last[key] = _PollResult(down, asked_s)
        if down:  # A link that is still gone may have just come back, which its routers have logged and not flooded.
            return max(last.asked_s, asked_s - self._grace_s) if last.down else asked_s
        return max(last.asked_s if last.down else -inf, asked_s - self._grace_s)

    def forget(self, keys: Container[str], before_s: float) -> None:
        """Forget some links, and those that came back before a time."""
        kept = ((key, result) for key, result in self.last.items() if result.down or result.asked_s > before_s)
        self.last = {key: result for key, result in kept if key not in keys}
