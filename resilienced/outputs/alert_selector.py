"""Select the partitions, nodes, groups and links that get an alert or a series of their own, within a limit.

A name keeps its place for as long as it qualifies, since its leaving would read as its recovery.
"""

import asyncio
from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from resilienced.analysis.incidents import incident, partition
from resilienced.analysis.partitions import partitions
from resilienced.analysis.root_cause import root_causes
from resilienced.api_types.incidents import Incident, Partition
from resilienced.api_types.values import NodeOrGroupKind
from resilienced.outputs.incident_tracker import IncidentTracker, Lifetime, Subject, TrackedIncidents
from resilienced.outputs.inhibition import Inhibited, down_links_of, inhibited
from resilienced.topology.columns import Indices, Names
from resilienced.topology.model import DOWN

_HOW_IT_ENDED = {
    "recovered": "back",
    "drained": "now in maintenance",
    "removed": "no longer in the topology by that name",
}


class Selection(NamedTuple):
    """What gets an alert or a series for one snapshot."""

    tracked: TrackedIncidents
    open: dict[Subject, Incident | Partition]
    lifetimes: dict[Subject, Lifetime]
    """These partitions, nodes and groups have an alert. Those that are not `open` are lingering."""
    down: Indices
    unprotected: Indices
    inhibited: Inhibited

    def summary(self, subject: Subject) -> str:
        """Word the alert of a partition, a node or a group.

        Prometheus ends an alert with the last words that it had, so those of a lingering one must suit an all-clear.
        """
        if subject in self.open:
            return self.open[subject]["message"]
        lifetime = self.lifetimes[subject]
        if lifetime.until_s == inf:
            return _describe_past(subject, "now part of a larger incident")
        is_drained = self.tracked.ending(subject, lifetime.nodes) == "drained"
        return _describe_past(subject, _HOW_IT_ENDED["drained"] if is_drained else "coming back")

    def all_clear(self, subject: Subject, later: TrackedIncidents) -> str:
        """Word the end of one of these alerts, which a later selection no longer has."""
        if how := later.ending(subject, self.lifetimes[subject].nodes):
            return _describe_past(subject, _HOW_IT_ENDED[how])
        return _describe_past(subject, "now covered by other alerts")


def _describe_past(subject: Subject, now: str) -> str:
    if subject.kind == "partition":
        return f"{subject.name} were cut off together, and are {now}"
    was = f"{subject.name} was down or isolated" if subject.kind == "node" else f"group {subject.name} was down"
    return f"{was}, and is {now}"


class AlertSelector:
    """Gives a place to the `n_worst` of each kind, and lets those that have one keep it, up to `limit`."""

    def __init__(self, n_worst: int, limit: int) -> None:
        self._n_worst, self._limit = n_worst, limit
        self._listed: dict[str, set[str]] = {
            what: set() for what in ("down", "unprotected", "node", "group", "partition")
        }
        self._alerted: set[Subject] = set()
        self._one_at_a_time = asyncio.Lock()

    def keep_selected(self, what: str, names: Iterable[str]) -> None:
        """Treat some names as if they had been selected last time."""
        self._listed[what].update(names)

    async def update(self, tracker: IncidentTracker) -> Selection:
        """Select for the network as it is now. Callers take turns, since each selection depends on the last."""
        async with self._one_at_a_time:
            return await asyncio.to_thread(self.select, await tracker.update())

    def select(self, tracked: TrackedIncidents) -> Selection:
        snapshot, before, ids = tracked.snapshot, self._alerted, tracked.snapshot.topology.ids
        # Lingering prolongs an alert, and never begins one.
        lingering = {key: each for key, each in tracked.lingering.items() if key in before or each.is_restored}
        # While a node comes back, the last of its links can look like a group that is down, or like a partition.
        held = {link for key, each in lingering.items() if key.kind != "partition" for link in each.down_link_ids}
        worst = self._partitions(tracked) | self._incidents(tracked, "node") | self._incidents(tracked, "group")
        now_open = {
            subject: row
            for subject, row in worst.items()
            if subject in before or not held.issuperset(tracked.open[subject].down_link_ids)
        }
        lifetimes = {subject: tracked.open[subject] for subject in now_open} | lingering
        self._alerted = set(lifetimes)

        # The alerts of explained links page nobody, so they must not crowd out one that would.
        down, unprotected = snapshot.out(DOWN), snapshot.newly_unprotected
        explained = down_links_of(snapshot, lifetimes.values())
        is_explained = np.isin(down, explained)
        down = np.concatenate([down[~is_explained], down[is_explained]])
        down = down[self._select_within_limit("down", ids, down, n_preferred=int(np.count_nonzero(~is_explained)))]
        unprotected = unprotected[self._select_within_limit("unprotected", ids, unprotected)]
        return Selection(
            tracked,
            now_open,
            lifetimes,
            down,
            unprotected,
            inhibited(snapshot, lifetimes, explained, down, unprotected),
        )

    def _partitions(self, tracked: TrackedIncidents) -> dict[Subject, Incident | Partition]:
        found = partitions(tracked.snapshot)
        numbers = {found.name(number): number for number in found.worst_first.tolist()}
        names = Names([name for name in numbers if ("partition", name) in tracked.open])
        selected = names.take(self._select_within_limit("partition", names, np.arange(len(names))))
        return {Subject("partition", name): partition(tracked.snapshot, numbers[name]) for name in selected}

    def _incidents(self, tracked: TrackedIncidents, kind: NodeOrGroupKind) -> dict[Subject, Incident | Partition]:
        causes, names = root_causes(tracked.snapshot), tracked.snapshot.topology.names_of(kind)
        worst_first = causes.of_kind(kind)
        selected = worst_first[self._select_within_limit(kind, names, causes.numbers_in_topology(worst_first))]
        return {Subject(*causes.element(cause)): incident(tracked.snapshot, cause) for cause in selected.tolist()}

    def _select_within_limit(
        self, what: str, names: Names, worst_first: Indices, n_preferred: int | None = None
    ) -> Indices:
        """Return the positions in `worst_first` of those that had a place, and of as many others as there is room for.

        Those after the first `n_preferred` give up their places to those before.
        """
        at = np.arange(len(worst_first))
        was_selected = np.isin(worst_first, [names.find(name) for name in self._listed[what]])
        at = at[was_selected | (at < self._n_worst)]
        yields = at >= (len(worst_first) if n_preferred is None else n_preferred)
        selected = np.sort(at[np.lexsort((~was_selected[at], yields))][: self._limit])
        self._listed[what] = set(names.take(worst_first[selected]))
        return selected
