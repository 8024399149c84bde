"""The interface of an output, and the delivery of its posts to one receiver."""

import re
import time
from collections.abc import Mapping
from typing import Protocol

import structlog

from resilienced.api_types.reports import Report
from resilienced.api_types.status import OutputHealth
from resilienced.outputs.incident_tracker import IncidentTracker
from resilienced.outputs.peer_clock import PeerClock, http_time
from resilienced.support.backoff import Backoff
from resilienced.support.http_client import FAILURES, HttpClient, RemoteSettings, explain_failure, explain_status

_FIRST_PAUSE_S = 0.25
_LONGEST_ASKED_PAUSE_S = 3600
_SECONDS = re.compile(r"[0-9]+(\.[0-9]+)?")
log = structlog.get_logger()


class Delivery:
    """Posts documents to one URL, and keeps the record of its health."""

    def __init__(self, name: str, url: str, settings: RemoteSettings) -> None:
        self.name, self.url, self.client = name, url, HttpClient(settings)
        self.error: str | None = None
        self.n_failures = self.n_failures_in_a_row = 0
        self.n_dropped = 0
        self.clock = PeerClock()
        self._backoff = Backoff(_FIRST_PAUSE_S)

    async def post(self, document: object) -> bool:
        """Post once. Return False, after a backoff, if the document should be posted again."""
        hopeless, asked_pause_s = False, 0.0
        try:
            async with self.client.request("POST", self.url, json=document) as response:
                error = None if 200 <= response.status < 300 else explain_status(response.status)
                hopeless = response.status < 500 and response.status not in (407, 408, 429)
                self.clock.note_answer(response.headers)
                asked_pause_s = self._asked_pause_s(response.headers)
        except FAILURES as failure:
            error = explain_failure(failure)
        self._note(error)
        if error is None or hopeless:
            if error:
                self.n_dropped += 1
            self._backoff.reset()
            return True
        await self._backoff.pause(asked_pause_s)
        return False

    def _asked_pause_s(self, headers: Mapping[str, str]) -> float:
        """Read Retry-After, which is a number of seconds or a date."""
        text = headers.get("Retry-After", "").strip()
        if _SECONDS.fullmatch(text):
            return min(float(text), _LONGEST_ASKED_PAUSE_S)
        until_s = http_time(text)
        if until_s is None:
            return 0
        return min(until_s - (http_time(headers.get("Date", "")) or time.time()), _LONGEST_ASKED_PAUSE_S)

    def _note(self, error: str | None) -> None:
        if error:
            self.n_failures += 1
            if error != self.error:
                log.error("output_health", message=f"output {self.name}: {error}", output=self.name)
        elif self.error:
            log.info("output_health", message=f"output {self.name}: works again", output=self.name)
        self.error, self.n_failures_in_a_row = error, self.n_failures_in_a_row + 1 if error else 0

    def drop(self, message: str) -> None:
        """Count a post that was given up on."""
        self.n_dropped += 1
        if self.n_dropped.bit_count() == 1:  # The 1st, 2nd, 4th, 8th and so on.
            log.error("output_dropped", message=message)

    def health(self) -> OutputHealth:
        return {
            "name": self.name,
            "healthy": self.error is None,
            "error": self.error,
            "failures": self.n_failures,
            "dropped": self.n_dropped,
        }


class Output(Protocol):
    """Something that sends reports, or what follows from them, to another system."""

    deliveries: list[Delivery]

    def publish(self, report: Report) -> None:
        """Take note of a report, without waiting for anything."""

    async def run(self, incidents: IncidentTracker, /) -> None:
        """Deliver until cancelled. After a failure, this is called again."""
