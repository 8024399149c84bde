"""Watch the time of day for steps, and for skew against other servers."""

import time
from collections.abc import Mapping
from math import inf

import structlog

from resilienced.api_types.status import ClockHealth
from resilienced.support.clock import steady_s, wall_offset_s
from resilienced.support.text import timestamp

_TOLERANCE_S = 0.05
_LEAST_LOGGED_STEP_S = 2
_MAX_SKEW_S = 10
log = structlog.get_logger()


class Clock:
    """Holds the offset from the steady clock to the time of day, which changes only when the time of day is set."""

    def __init__(self) -> None:
        self.wall_offset_s = wall_offset_s()
        self._stepped: str | None = None
        self._error: str | None = None

    def now(self) -> float:
        """Return the steady time, having brought `wall_offset_s` up to date."""
        now_s = steady_s()
        step_s = time.time() - now_s - self.wall_offset_s
        # A pause between the two readings looks like a step. A real one is still there at the next call.
        if abs(step_s) > _TOLERANCE_S and steady_s() - now_s < _TOLERANCE_S / 2:
            self.wall_offset_s += step_s
            if abs(step_s) >= _LEAST_LOGGED_STEP_S:
                self.note_step(step_s, "the clock was set")
        return now_s

    def note_step(self, step_s: float, what: str) -> None:
        direction = "forward" if step_s > 0 else "back"
        self._stepped = f"{what} {direction} by {abs(step_s):,.0f} s, at {timestamp(time.time())}"
        log.warning("clock_stepped", message=f"{self._stepped}; drains and holds keep the time that they had left")

    def health(self, skews_s: Mapping[str, float | None]) -> ClockHealth:
        """Report the worst skew, given how far our clock is ahead of each server's."""
        known = {name: skew_s for name, skew_s in skews_s.items() if skew_s is not None and abs(skew_s) < inf}
        name = max(known, key=lambda name: abs(known[name]), default=None)
        skew_s, error = None if name is None else round(known[name], 1), None
        if skew_s is not None and abs(skew_s) > _MAX_SKEW_S:
            direction = "ahead of" if skew_s > 0 else "behind"
            error = f"our clock is {abs(skew_s):,.0f} s {direction} that of {name}; check NTP on both hosts"
            if not self._error:
                log.warning("clock_skewed", message=error)
        self._error = error
        return {"healthy": error is None, "error": error, "skew_s": skew_s, "stepped": self._stepped}
