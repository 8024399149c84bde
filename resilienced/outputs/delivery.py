"""Posting to one receiver, and the record of how that is going."""

import asyncio
from typing import Any

import aiohttp
import structlog

from resilienced.support.remote import FAILURES, explain_failure, explain_status

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 30
log = structlog.get_logger()


class Delivery:
    def __init__(self, name: str, url: str) -> None:
        self.name, self.url = name, url
        self.error: str | None = None
        self.n_failures = 0
        self.n_dropped = 0
        self._pause_s = _FIRST_PAUSE_S

    async def post(self, session: aiohttp.ClientSession, document: object) -> bool:
        """Try once, and say whether that is the end of it. If not, this has already waited a growing pause."""
        hopeless = False
        try:
            async with session.post(self.url, json=document, allow_redirects=False) as response:
                error = None if 200 <= response.status < 300 else explain_status(response.status)
                hopeless = response.status < 500 and response.status not in (408, 429)
        except FAILURES as failure:
            error = explain_failure(failure)
        if error != self.error:
            message = f"output {self.name}: {error or 'works again'}"
            (log.error if error else log.info)("output_health", message=message, output=self.name)
        self.error = error
        self.n_failures += error is not None
        if error is None or hopeless:
            self.n_dropped += error is not None
            self._pause_s = _FIRST_PAUSE_S
            return True
        await asyncio.sleep(self._pause_s)
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)
        return False

    def health(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "healthy": self.error is None,
            "error": self.error,
            "failures": self.n_failures,
            "dropped": self.n_dropped,
        }
