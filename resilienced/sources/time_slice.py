"""Sharing the event loop by time. One event can cost a rebuild of the table, so a count of events is no measure."""

import asyncio
import time

_TURN_S = 0.001
_LONG_TURN_S, _REST_S = 0.02, 0.002


class TimeSlice:
    """The tasks of one source share one turn in each pass of the loop, and wait for it in order."""

    def __init__(self) -> None:
        self._started_s: float | None = None
        self._queue = asyncio.Lock()

    async def take(self) -> None:
        """Call this before each piece of work."""
        used_s = 0 if self._started_s is None else time.monotonic() - self._started_s
        if used_s >= _TURN_S or self._queue.locked():
            async with self._queue:
                # Answering a request takes several passes, which must not each wait for a long turn.
                await asyncio.sleep(_REST_S if used_s >= _LONG_TURN_S else 0)
        if self._started_s is None:
            self._started_s = time.monotonic()
            asyncio.get_running_loop().call_soon(self._end)

    def _end(self) -> None:
        self._started_s = None
