"""The time at a server that we call, from the Date of its answers."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime

from resilienced.support.clock import steady_s, wall_offset_s

UNCERTAINTY_S = 3


def http_time(text: str) -> float | None:
    with suppress(ValueError, OverflowError):
        parsed = parsedate_to_datetime(text)
        return parsed.replace(tzinfo=parsed.tzinfo or UTC).timestamp()
    return None


class PeerClock:
    """Converts our steady time to a server's time of day. Until the server has answered, it gives our own.

    A date is cut to the second, so this gives bounds. An alert that is to go on needs an end in the server's future,
    and one that is over needs an end in its past: Alertmanager does not let a future end replace a later one.
    """

    def __init__(self) -> None:
        self._least_offset_s: float | None = None

    def note_answer(self, headers: Mapping[str, str]) -> None:
        if (date_s := http_time(headers.get("Date", ""))) is None:
            return
        least_s = date_s - steady_s()
        if self._least_offset_s is None or not 0 <= least_s - self._least_offset_s <= UNCERTAINTY_S - 1:
            self._least_offset_s = least_s

    def earliest(self, at_s: float) -> float:
        return at_s + (wall_offset_s() if self._least_offset_s is None else self._least_offset_s)

    def latest(self, at_s: float) -> float:
        return self.earliest(at_s) + UNCERTAINTY_S

    def skew_s(self) -> float | None:
        """Return how far our clock is ahead of the server's, to within UNCERTAINTY_S."""
        return None if self._least_offset_s is None else wall_offset_s() - self._least_offset_s - 0.5
