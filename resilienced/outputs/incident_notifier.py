"""Send a notification of the incidents once a burst of reports has settled."""

import asyncio
import json
import time
from collections.abc import Callable, Mapping
from hashlib import sha256
from itertools import islice
from typing import NamedTuple

from resilienced.analysis.incidents import incidents_of, partitions_of
from resilienced.analysis.snapshot import Snapshot
from resilienced.analysis.status import headline
from resilienced.api_types.incidents import Ended, EndedPartition, Ending, IncidentNotification
from resilienced.api_types.reports import Report
from resilienced.api_types.values import MAX_LISTED, ElementKind
from resilienced.outputs.incident_tracker import IncidentTracker, Subject, TrackedIncidents
from resilienced.support.text import listing, timestamp

_LONGEST_WAIT_S = 9
"""With the time that it takes to work one out, this gives a notification every 10 s while a burst lasts."""
_NOT_COMPARED = ("since", "message", "title", "partition")
_ENDINGS: dict[Ending, str] = {
    "recovered": "Incident over",
    "drained": "Now in maintenance",
    "removed": "No longer in the topology by that name",
}


class Notified(NamedTuple):
    """What one receiver was last sent. The webhook stores this as JSON."""

    digest: str
    incidents: list[tuple[ElementKind, str]]
    """This includes those that a larger incident has absorbed, whose end must still be notified."""
    partitions: Mapping[str, list[str]] = {}
    """This has some of the nodes of each partition, by its name."""


class _Ends(NamedTuple):
    partitions: list[EndedPartition]
    incidents: list[Ended]


class IncidentNotifier:
    """Calls `notify` when the incidents differ from what it last sent. With `maintenance`, it does for any drain."""

    def __init__(
        self, settle_s: float, notify: Callable[[IncidentNotification], None], maintenance: bool = False
    ) -> None:
        self._settle_s, self._notify, self._maintenance = settle_s, notify, maintenance
        self.notified = Notified("", [])
        self._has_reports = asyncio.Event()
        self._has_reports.set()  # The stored state may differ from what was last sent.
        self._first_s = self._last_s = time.monotonic()
        self._has_planned = self._has_unplanned = False
        self._last_was_unsettled = False

    def publish(self, report: Report) -> None:
        self._last_s = time.monotonic()
        if not self._has_reports.is_set():
            self._first_s = self._last_s
            self._has_reports.set()
        if report["kind"] == "link":
            if "planned" in report:
                self._has_planned = True
            else:
                self._has_unplanned = True

    async def run(self, tracker: IncidentTracker) -> None:
        while True:
            await self._has_reports.wait()
            now_s, due_s = time.monotonic(), min(self._last_s + self._settle_s, self._first_s + _LONGEST_WAIT_S)
            if due_s > now_s:
                await asyncio.sleep(due_s - now_s)
                continue  # More reports may have come.
            settled = now_s >= self._last_s + self._settle_s
            goes_on = not settled and self._last_s - self._first_s > 1  # And is not just a blip, under a long `settle`.
            is_due = (self._has_unplanned and goes_on) or (self._has_planned and self._maintenance)
            is_due |= settled and self._last_was_unsettled
            self._first_s, self._has_planned, self._has_unplanned = now_s, False, False
            if settled:
                self._has_reports.clear()
            incidents = await tracker.update()
            notified, ended = await asyncio.to_thread(_compare, incidents, self.notified)
            if is_due or notified.digest != self.notified.digest:
                notification = await asyncio.to_thread(_notification, incidents.snapshot, ended, settled)
                self.notified, self._last_was_unsettled = notified, not settled
                self._notify(notification)


def _compare(tracked: TrackedIncidents, before: Notified) -> tuple[Notified, _Ends]:
    """Sum up the incidents, less their times and wording, and list those that have ended since the last summary."""
    incidents = incidents_of(tracked.snapshot)
    listed = list(incidents[:MAX_LISTED])
    facts = [{key: value for key, value in row.items() if key not in _NOT_COMPARED} for row in listed]
    digest = sha256(json.dumps([len(incidents), facts]).encode()).hexdigest() if listed else ""
    named = [(row["kind"], row["name"]) for row in listed]
    gone = {
        (kind, name): tracked.ending(Subject(kind, name))
        for kind, name in before.incidents
        if (kind, name) not in named
    }
    absorbed = [each for each, how in gone.items() if not how]
    ended: list[Ended] = [{"kind": kind, "name": name, "how": how} for (kind, name), how in gone.items() if how]
    partitions, partitions_ended = _compare_partitions(tracked, before.partitions)
    return Notified(digest, [*named, *absorbed[:MAX_LISTED]], partitions), _Ends(partitions_ended, ended)


def _compare_partitions(
    tracked: TrackedIncidents, before: Mapping[str, list[str]]
) -> tuple[dict[str, list[str]], list[EndedPartition]]:
    """Return the partitions that have yet to end, and those that have. One ends when its last node is back."""
    lifetimes = {**tracked.lingering, **tracked.open}
    going_on = {name: each.nodes for (kind, name), each in tracked.open.items() if kind == "partition"}
    ended: list[EndedPartition] = []
    for name, some_nodes in before.items():
        subject = Subject("partition", name)
        if how := tracked.ending(subject, lifetimes[subject].nodes if subject in lifetimes else some_nodes):
            ended.append({"name": name, "how": how})
        else:
            going_on.setdefault(name, some_nodes)
    return {name: nodes[:MAX_LISTED] for name, nodes in islice(going_on.items(), MAX_LISTED)}, ended


def _notification(snapshot: Snapshot, ends: _Ends, settled: bool) -> IncidentNotification:
    partitions, incidents = partitions_of(snapshot), incidents_of(snapshot)
    ended = [(each["how"], f"partition ({each['name']})") for each in ends.partitions]
    ended += [(each["how"], f"{each['kind']} {each['name']}") for each in ends.incidents]
    sentences = [
        f"{words}: {listing(names, limit=5)}"
        for how, words in _ENDINGS.items()
        if (names := [name for its_how, name in ended if its_how == how])
    ]
    sentences.append(headline(snapshot))
    if not settled:
        sentences.append("Reports are still coming in")
    return {
        "kind": "incident",
        "seq": snapshot.seq,
        "time": timestamp(time.time()),
        "settled": settled,
        "partitions": list(partitions[:MAX_LISTED]),
        "partitions_count": len(partitions),
        "incidents": list(incidents[:MAX_LISTED]),
        "incidents_count": len(incidents),
        "ended": ends.incidents,
        "partitions_ended": ends.partitions,
        "message": ". ".join(sentences),
    }
