"""Which links, nodes and groups get an alert or a series of their own, and which of those alerts another explains."""

from math import inf
from typing import NamedTuple

import numpy as np

from resilienced.analysis.causes import Cause, causes_of
from resilienced.analysis.snapshot import Snapshot
from resilienced.documents.values import WholeKind
from resilienced.kernel.table import NO_LINKS
from resilienced.topology.columns import Indices, Names
from resilienced.topology.model import DOWN, Topology

RETURN_S = 30
"""A router's links come back one by one. The rest stay explained for this long after each."""


class Listed:
    """A name keeps its place for as long as it qualifies, since its leaving would read as its recovery."""

    def __init__(self, n_worst: int, most: int) -> None:
        self._n_worst, self._most = n_worst, most
        self.names: frozenset[str] = frozenset()

    def choose(self, names: Names, worst_first: Indices) -> Indices:
        """The positions in `worst_first` of those that have a place, and of as many others as there is room for."""
        has_place = np.isin(worst_first, [names.find(name) for name in self.names])
        newcomers = np.flatnonzero(~has_place[: self._n_worst])
        chosen = np.sort(np.concatenate([np.flatnonzero(has_place), newcomers])[: self._most])
        self.names = frozenset(names.take(worst_first[chosen]))
        return chosen


class Chosen(NamedTuple):
    down: Indices
    exposed: Indices
    wholes: dict[Cause, int]
    """Nodes and groups that are down, with their numbers as causes."""
    returning: dict[Cause, int]
    """Those that were down a moment ago, with how many of their links still are."""
    explained: Indices
    """Those of `down` that belong to either."""
    partition_is_explained: bool


class _Explaining(NamedTuple):
    links: Indices
    until_s: float = inf


class Chooser:
    def __init__(self, n_worst: int, most: int) -> None:
        self.listed = {what: Listed(n_worst, most) for what in ("down", "exposed", "node", "group")}
        self._last: tuple[Topology | None, dict[Cause, _Explaining]] = None, {}

    def choose(self, snapshot: Snapshot, now_s: float) -> Chosen:
        causes, ids = causes_of(snapshot), snapshot.topology.ids
        down, exposed = snapshot.out(DOWN), snapshot.newly_unprotected
        down, exposed = (
            down[self.listed["down"].choose(ids, down)],
            exposed[self.listed["exposed"].choose(ids, exposed)],
        )
        wholes = self._wholes(snapshot, "node") | self._wholes(snapshot, "group")
        returning = self._returning(snapshot, now_s)
        explaining = returning | {named: _Explaining(causes.links(cause)) for named, cause in wholes.items()}
        self._last = snapshot.topology, explaining
        links = np.concatenate([NO_LINKS, *(each.links for each in explaining.values())])
        return Chosen(
            down,
            exposed,
            wholes,
            {named: len(each.links) for named, each in returning.items()},
            down[np.isin(down, links)],
            bool(explaining and len(snapshot.cut_off) and np.isin(causes.parting_links(), links).all()),
        )

    def _wholes(self, snapshot: Snapshot, kind: WholeKind) -> dict[Cause, int]:
        causes = causes_of(snapshot)
        worst_first = causes.of_kind(kind)
        chosen = self.listed[kind].choose(snapshot.topology.names_of(kind), causes.numbers_in_topology(worst_first))
        return {causes.named(cause): cause for cause in worst_first[chosen].tolist()}

    def _returning(self, snapshot: Snapshot, now_s: float) -> dict[Cause, _Explaining]:
        topology, last = self._last
        alone = causes_of(snapshot).links_alone()
        returning = {}
        for named, before in last.items() if topology is snapshot.topology else ():
            links = before.links[np.isin(before.links, alone)]
            is_progress = len(links) < len(before.links) or before.until_s == inf
            until_s = now_s + RETURN_S if is_progress else before.until_s
            if len(links) and now_s < until_s:
                returning[named] = _Explaining(links, until_s)
        return returning
