"""Select the links, nodes and groups that get an alert or a series of their own, within a limit.

A name keeps its place for as long as it qualifies, since its leaving would read as its recovery.
"""

import asyncio
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from resilienced.analysis.root_cause import Element, root_causes
from resilienced.api_types.values import NodeOrGroupKind
from resilienced.outputs.incident_tracker import IncidentTracker, TrackedIncidents
from resilienced.topology.columns import Indices, Names
from resilienced.topology.model import DOWN


class Selection(NamedTuple):
    """What gets an alert or a series for one snapshot."""

    down: Indices
    unprotected: Indices
    nodes_and_groups: dict[Element, int]
    """These are down. Each has its number as a root cause."""
    lingering: dict[Element, int]
    """These are no longer incidents, and their alerts go on. Each has its count of links that are down."""
    explained: Indices
    """These are the links of `down` that belong to a node or group of either list."""
    partition_is_explained: bool


class AlertSelector:
    """Gives a place to the `n_worst` of each kind, and lets those that have one keep it, up to `limit`."""

    def __init__(self, n_worst: int, limit: int) -> None:
        self._n_worst, self._limit = n_worst, limit
        self._listed: dict[str, set[str]] = {what: set() for what in ("down", "unprotected", "node", "group")}
        self._alerted: set[Element] = set()
        self._one_at_a_time = asyncio.Lock()

    def keep_selected(self, what: str, names: Iterable[str]) -> None:
        """Treat some names as if they had been selected last time."""
        self._listed[what].update(names)

    async def update(self, tracker: IncidentTracker) -> tuple[TrackedIncidents, Selection]:
        """Select for the network as it is now. Callers take turns, since each selection depends on the last."""
        async with self._one_at_a_time:
            incidents = await tracker.update()
            return incidents, await asyncio.to_thread(self.select, incidents)

    def select(self, incidents: TrackedIncidents) -> Selection:
        snapshot, before = incidents.snapshot, self._alerted
        causes, ids = root_causes(snapshot), snapshot.topology.ids
        # Lingering prolongs an alert, and never begins one.
        lingering = {element: each.down_link_ids for element, each in incidents.lingering.items() if element in before}
        held = np.array([ids.find(link_id) for link_ids in lingering.values() for link_id in link_ids], np.int32)
        # While a node comes back, the last of its links can look like a group that is down.
        nodes_and_groups = {
            element: cause
            for element, cause in (self._of_kind(incidents, "node") | self._of_kind(incidents, "group")).items()
            if element in before or not np.isin(causes.links(cause), held).all()
        }
        self._alerted = {*nodes_and_groups, *lingering}
        explained = np.concatenate([held, *map(causes.links, nodes_and_groups.values())])

        # The alerts of explained links page nobody, so they must not crowd out one that would.
        down, unprotected = snapshot.out(DOWN), snapshot.newly_unprotected
        is_explained = np.isin(down, explained)
        down = np.concatenate([down[~is_explained], down[is_explained]])
        down = down[self._select_within_limit("down", ids, down, n_preferred=int(np.count_nonzero(~is_explained)))]
        return Selection(
            down,
            unprotected[self._select_within_limit("unprotected", ids, unprotected)],
            nodes_and_groups,
            {element: len(link_ids) for element, link_ids in lingering.items()},
            down[np.isin(down, explained)],
            bool(len(explained) and len(snapshot.cut_off) and np.isin(causes.partitioning_links(), explained).all()),
        )

    def _of_kind(self, incidents: TrackedIncidents, kind: NodeOrGroupKind) -> dict[Element, int]:
        causes, names = root_causes(incidents.snapshot), incidents.snapshot.topology.names_of(kind)
        worst_first = causes.of_kind(kind)
        selected = worst_first[self._select_within_limit(kind, names, causes.numbers_in_topology(worst_first))]
        return {causes.element(cause): cause for cause in selected.tolist()}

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
