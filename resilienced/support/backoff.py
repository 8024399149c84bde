"""Exponential backoff between attempts."""

import asyncio

LONGEST_PAUSE_S = 30


class Backoff:
    """A pause that doubles each time it is taken, up to LONGEST_PAUSE_S."""

    def __init__(self, first_pause_s: float) -> None:
        self._first_pause_s = self._pause_s = first_pause_s

    def reset(self) -> None:
        self._pause_s = self._first_pause_s

    async def pause(self, at_least_s: float = 0) -> None:
        await asyncio.sleep(max(self._pause_s, at_least_s))
        self._pause_s = min(2 * self._pause_s, LONGEST_PAUSE_S)
