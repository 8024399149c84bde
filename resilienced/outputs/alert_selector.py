"""Which links, nodes and groups get an alert or a series of their own, and which of those alerts another explains."""

from math import inf
from typing import NamedTuple

import numpy as np

from resilienced.analysis.root_cause import Element, root_causes
from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.values import NodeOrGroupKind
from resilienced.topology.columns import Indices, Names
from resilienced.topology.model import DOWN

GRACE_S = 30
"""How long links are given to follow one another, down or up. It is the `group_wait` of our alertmanager.yml."""


class StickyList:
    """A name keeps its place for as long as it qualifies, since its leaving would read as its recovery."""

    def __init__(self, n_worst: int, most: int) -> None:
        self._n_worst, self._most = n_worst, most
        self.names: frozenset[str] = frozenset()

    def choose(self, names: Names, worst_first: Indices, n_firm: int | None = None) -> Indices:
        """The positions in `worst_first` of those that have a place, and of as many others as there is room for.

        Those after the first `n_firm` give up their places to those before.
        """
        at = np.arange(len(worst_first))
        has_place = np.isin(worst_first, [names.find(name) for name in self.names])
        at = at[has_place | (at < self._n_worst)]
        yields = at >= (len(worst_first) if n_firm is None else n_firm)
        chosen = np.sort(at[np.lexsort((~has_place[at], yields))][: self._most])
        self.names = frozenset(names.take(worst_first[chosen]))
        return chosen


class Selection(NamedTuple):
    down: Indices
    exposed: Indices
    wholes: dict[Element, int]
    """Nodes and groups that are down, with their numbers as causes."""
    lingering: dict[Element, int]
    """Those that are no longer incidents but whose alerts must not end yet, with how many links they have down."""
    explained: Indices
    """Those of `down` that belong to either."""
    partition_is_explained: bool


class _Alerted(NamedTuple):
    link_ids: list[str]
    """Its down links."""
    since_s: float
    until_s: float = inf


class AlertSelector:
    def __init__(self, n_worst: int, most: int) -> None:
        self.listed = {what: StickyList(n_worst, most) for what in ("down", "exposed", "node", "group")}
        self._alerted: dict[Element, _Alerted] = {}

    def choose(self, snapshot: Snapshot, now_s: float) -> Selection:
        causes, ids, before = root_causes(snapshot), snapshot.topology.ids, self._alerted
        wholes = self._wholes(snapshot, "node") | self._wholes(snapshot, "group")
        lingering = {
            named: now
            for named, was in before.items()
            if named not in wholes and (now := _linger(snapshot, named, was, now_s))
        }
        held = np.array([ids.find(link_id) for each in lingering.values() for link_id in each.link_ids], np.int32)
        # While a node comes back, the last of its links can look like a group that is down.
        wholes = {
            named: cause
            for named, cause in wholes.items()
            if named in before or not np.isin(causes.links(cause), held).all()
        }
        self._alerted = lingering | {
            named: _Alerted(ids.take(causes.links(cause)), before[named].since_s if named in before else now_s)
            for named, cause in wholes.items()
        }
        explained = np.concatenate([held, *map(causes.links, wholes.values())])

        # The alerts of explained links page nobody, so they must not crowd out one that would.
        down, exposed = snapshot.out(DOWN), snapshot.newly_unprotected
        is_explained = np.isin(down, explained)
        down = np.concatenate([down[~is_explained], down[is_explained]])
        down = down[self.listed["down"].choose(ids, down, n_firm=int(np.count_nonzero(~is_explained)))]
        return Selection(
            down,
            exposed[self.listed["exposed"].choose(ids, exposed)],
            wholes,
            {named: len(each.link_ids) for named, each in lingering.items()},
            down[np.isin(down, explained)],
            bool(len(explained) and len(snapshot.cut_off) and np.isin(causes.parting_links(), explained).all()),
        )

    def _wholes(self, snapshot: Snapshot, kind: NodeOrGroupKind) -> dict[Element, int]:
        causes = root_causes(snapshot)
        worst_first = causes.of_kind(kind)
        chosen = self.listed[kind].choose(snapshot.topology.names_of(kind), causes.numbers_in_topology(worst_first))
        return {causes.named(cause): cause for cause in worst_first[chosen].tolist()}


def _linger(snapshot: Snapshot, named: Element, was: _Alerted, now_s: float) -> _Alerted | None:
    """What is left of the alert of a node or group that is no longer an incident."""
    ids = snapshot.topology.ids
    down = [link for link in map(ids.find, was.link_ids) if link >= 0 and snapshot.state[link] == DOWN]
    if not down or snapshot.topology.names_of(named.kind).find(named.name) < 0:
        return None
    is_unchanged = len(down) == len(was.link_ids)
    if is_unchanged and was.until_s == inf and not np.isin(down, root_causes(snapshot).links_alone()).any():
        # A larger incident has taken it in. If it has paged already, its end would pass for a repair.
        return was if now_s - was.since_s >= GRACE_S else None
    until_s = was.until_s if is_unchanged and was.until_s < inf else now_s + GRACE_S
    return _Alerted(ids.take(down), was.since_s, until_s) if now_s < until_s else None
