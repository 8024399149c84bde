"""Limit how long a source holds the event loop.

The limit is a time and not a number of events, because one event can cost a rebuild of the table.
"""

import asyncio
import time

_SLICE_S = 0.001
_LONG_SLICE_S, _PAUSE_S = 0.02, 0.002


class TimeSlice:
    """One slice of time in each iteration of the event loop. A source's tasks share it, and queue for it in order."""

    def __init__(self) -> None:
        self._started_s: float | None = None
        self._queue = asyncio.Lock()

    async def take(self) -> None:
        """Yield to the event loop if the slice is used up. Call this before each piece of work."""
        used_s = 0 if self._started_s is None else time.monotonic() - self._started_s
        if used_s >= _SLICE_S or self._queue.locked():
            async with self._queue:
                # Answering a request takes several iterations, which must not each wait for a long slice.
                await asyncio.sleep(_PAUSE_S if used_s >= _LONG_SLICE_S else 0)
        if self._started_s is None:
            self._started_s = time.monotonic()
            asyncio.get_running_loop().call_soon(self._end)

    def _end(self) -> None:
        self._started_s = None
