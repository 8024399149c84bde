"""The time of day, and whether it can be trusted."""

import time
from collections.abc import Callable, Mapping
from math import inf

import structlog

from resilienced.api_types.status import ClockHealth
from resilienced.support.text import timestamp

_LEAST_STEP_S = 2
_MOST_SKEW_S = 10
_STEADY = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)  # The first goes on while the host sleeps.
log = structlog.get_logger()


class Clock:
    def __init__(self, on_step: Callable[[float], None]) -> None:
        """`on_step` is told by how much the time of day has jumped, before any time after the jump is given."""
        self._on_step = on_step
        self._last_s, self._last_steady_s = time.time(), time.clock_gettime(_STEADY)
        self._stepped: str | None = None
        self._error: str | None = None

    def now(self) -> float:
        now_s, steady_s = time.time(), time.clock_gettime(_STEADY)
        if abs(self._step_s(now_s, steady_s)) >= _LEAST_STEP_S:
            now_s, steady_s = time.time(), time.clock_gettime(_STEADY)  # We may have been paused between the two.
            if abs(step_s := self._step_s(now_s, steady_s)) >= _LEAST_STEP_S:
                self.note_step(step_s, "the clock was set")
                self._on_step(step_s)
        self._last_s, self._last_steady_s = now_s, steady_s
        return now_s

    def _step_s(self, now_s: float, steady_s: float) -> float:
        return now_s - self._last_s - max(steady_s - self._last_steady_s, 0)

    def note_step(self, step_s: float, what: str) -> None:
        direction = "forward" if step_s > 0 else "back"
        self._stepped = f"{what} {direction} by {abs(step_s):,.0f} s, at {timestamp(time.time())}"
        log.warning("clock_stepped", message=f"{self._stepped}; drains and holds keep the time that they had left")

    def health(self, skews_s: Mapping[str, float | None]) -> ClockHealth:
        """Given how far our clock is ahead of each server's that has been heard."""
        known = {name: skew_s for name, skew_s in skews_s.items() if skew_s is not None and abs(skew_s) < inf}
        name = max(known, key=lambda name: abs(known[name]), default=None)
        skew_s, error = None if name is None else round(known[name], 1), None
        if skew_s is not None and abs(skew_s) > _MOST_SKEW_S:
            direction = "ahead of" if skew_s > 0 else "behind"
            error = f"our clock is {abs(skew_s):,.0f} s {direction} that of {name}; check NTP on both hosts"
            if not self._error:
                log.warning("clock_skewed", message=error)
        self._error = error
        return {"healthy": error is None, "error": error, "skew_s": skew_s, "stepped": self._stepped}
