"""Tell of incidents once a burst of reports has settled."""

import asyncio
import json
import time
from collections.abc import Callable
from hashlib import sha256
from typing import NamedTuple

from resilienced.analysis.incidents import incidents_of
from resilienced.analysis.root_cause import root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.analysis.status import headline
from resilienced.api_types.incidents import Ended, Ending, IncidentNotification
from resilienced.api_types.reports import Report
from resilienced.api_types.values import MOST_LISTED, ElementKind
from resilienced.support.text import listing, timestamp
from resilienced.topology.model import DOWN, UP

_LONGEST_WAIT_S = 9
"""With time to work it out, that is news every 10 s."""
_ENDINGS: dict[Ending, str] = {
    "recovered": "Incident over",
    "drained": "Now in maintenance",
    "removed": "No longer in the topology by that name",
}


class Notified(NamedTuple):
    """What was last said. It is stored as JSON."""

    digest: str
    incidents: list[tuple[ElementKind, str]]
    """Also those that a larger one has taken in, whose end is still owed."""


def _compare(snapshot: Snapshot, before: Notified) -> tuple[Notified, list[Ended]]:
    """What there is to say now, and what has ended. Times and wording are left out, since their changing is no news."""
    incidents = incidents_of(snapshot)
    listed = list(incidents[:MOST_LISTED])
    facts = [{key: value for key, value in row.items() if key not in ("since", "message", "title")} for row in listed]
    digest = sha256(json.dumps([len(incidents), facts]).encode()).hexdigest() if listed else ""
    named = [(row["kind"], row["name"]) for row in listed]
    gone = {(kind, name): _ending(snapshot, kind, name) for kind, name in before.incidents if (kind, name) not in named}
    taken_in = [each for each, how in gone.items() if not how]
    ended: list[Ended] = [{"kind": kind, "name": name, "how": how} for (kind, name), how in gone.items() if how]
    return Notified(digest, named + taken_in[:MOST_LISTED]), ended


def _ending(snapshot: Snapshot, kind: ElementKind, name: str) -> Ending | None:
    """What is still down has not ended, even if a larger incident now explains it."""
    if snapshot.topology.names_of(kind).find(name) < 0:
        return "removed"
    states = snapshot.state[snapshot.topology.links_of(kind, name)]
    if (DOWN in states and UP not in states) or (kind == "node" and root_causes(snapshot).is_down(name)):
        return None
    return "recovered" if UP in states else "drained"


def _news(snapshot: Snapshot, ended: list[Ended], settled: bool) -> IncidentNotification:
    incidents = incidents_of(snapshot)
    sentences = [
        f"{words}: {listing(names, most=5)}"
        for how, words in _ENDINGS.items()
        if (names := [f"{each['kind']} {each['name']}" for each in ended if each["how"] == how])
    ]
    sentences.append(headline(snapshot))
    if not settled:
        sentences.append("Reports are still coming in")
    return {
        "kind": "incident",
        "seq": snapshot.seq,
        "time": timestamp(time.time()),
        "settled": settled,
        "incidents": list(incidents[:MOST_LISTED]),
        "incidents_count": len(incidents),
        "ended": ended,
        "message": ". ".join(sentences),
    }


class IncidentNotifier:
    def __init__(
        self, settle_s: float, tell: Callable[[IncidentNotification, Notified], None], maintenance: bool = False
    ) -> None:
        """With `maintenance`, a drain is news even if it changes no incident."""
        self._settle_s, self._tell, self._maintenance = settle_s, tell, maintenance
        self.told = Notified("", [])
        self._heard = asyncio.Event()
        self._heard.set()  # The stored state may differ from what was last told.
        self._first_s = self._last_s = time.monotonic()
        self._has_planned = self._has_unplanned = False
        self._owes_the_last_word = False

    def publish(self, report: Report) -> None:
        self._last_s = time.monotonic()
        if not self._heard.is_set():
            self._first_s = self._last_s
            self._heard.set()
        if report["kind"] == "link":
            if "planned" in report:
                self._has_planned = True
            else:
                self._has_unplanned = True

    async def run(self, take_snapshot: Callable[[], Snapshot]) -> None:
        while True:
            await self._heard.wait()
            due_s = min(self._last_s + self._settle_s, self._first_s + _LONGEST_WAIT_S)
            if due_s > time.monotonic():
                await asyncio.sleep(due_s - time.monotonic())
                continue  # More may have been heard.
            snapshot, now_s = take_snapshot(), time.monotonic()
            settled = now_s >= self._last_s + self._settle_s
            goes_on = not settled and self._last_s - self._first_s > 1  # And is not just a blip, under a long `settle`.
            is_due = (self._has_unplanned and goes_on) or (self._has_planned and self._maintenance)
            is_due |= settled and self._owes_the_last_word
            self._first_s, self._has_planned, self._has_unplanned = now_s, False, False
            if settled:
                self._heard.clear()
            told, ended = await asyncio.to_thread(_compare, snapshot, self.told)
            if is_due or told.digest != self.told.digest:
                news = await asyncio.to_thread(_news, snapshot, ended, settled)
                self.told, self._owes_the_last_word = told, not settled
                self._tell(news, told)
