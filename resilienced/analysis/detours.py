"""Questions about where traffic goes: between two nodes, round what fails, and round every link."""

from collections.abc import Sequence
from threading import Lock
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.paths import LinkDetour, PathAnswer, describe_cost, describe_way
from resilienced.forwarding.flat_spf import FlatSpf, SpfPath
from resilienced.kernel import kernel_kind
from resilienced.kernel.native import NO_WAY
from resilienced.kernel.table import NO_LINKS
from resilienced.support.errors import Refused
from resilienced.support.lazy import LazyRows
from resilienced.topology.columns import Indices
from resilienced.topology.model import SHORTEST_PATH

MOST_RANKED = 50_000
RANKING_STEPS = 3 * 10**7 if kernel_kind() == "compiled" else 10**6
"""About a second's work. A scrape waits for it."""
NOT_ROUTED = (
    f'the topology does not say how traffic is routed; if it follows these costs, add "routing: {SHORTEST_PATH}"'
)


class DetourRanking:
    """The live links that are no bridges, by what their worse detour adds."""

    def __init__(self, snapshot: Snapshot) -> None:
        topology, table = snapshot.topology, snapshot.table
        self.ends: Indices = NO_LINKS
        """The end that each one's worse detour starts from."""
        self._n_costly = 0
        self.omitted: str | None = None
        """Why there is no ranking, if there is none."""
        if len(topology.ids) > MOST_RANKED:
            self.omitted = (
                f"detours are not ranked past {MOST_RANKED:,} links; ask for one link's with `link show` or `path`"
            )
            return
        self._router = FlatSpf(topology, table, is_for_all=True)  # Its own, so that it keeps no other search waiting.
        links = np.flatnonzero(table.live & ~table.bridges()).astype(np.int32)
        if (increases := self._router.increases(links, RANKING_STEPS)) is None:
            self.omitted = "ranking these detours would take too long; ask for one link's with `link show` or `path`"
            return
        worst = increases.max(1, initial=0)
        self.ends = (2 * links + (increases[:, 1] > increases[:, 0]))[np.lexsort((topology.id_rank[links], -worst))]
        self._n_costly = int(np.count_nonzero(worst))

    def rows(self) -> Sequence[LinkDetour]:
        return LazyRows(self._row, self.ends.data)

    def costly_rows(self) -> Sequence[LinkDetour]:
        """Those that add anything."""
        return self.rows()[: self._n_costly]

    def _row(self, end: int) -> LinkDetour:
        return _link_detour(self._router, end, self._router.way_round(end))


_known: WeakKeyDictionary[Snapshot, DetourRanking] = WeakKeyDictionary()
_ranking = Lock()


def ranking_of(snapshot: Snapshot) -> DetourRanking | None:
    """None without routing."""
    if not snapshot.topology.routing:
        return None
    with _ranking:  # Two scrapes and the map often ask at once.
        if snapshot not in _known:
            _known[snapshot] = DetourRanking(snapshot)
        return _known[snapshot]


def _link_detour(router: FlatSpf, end: int, way: SpfPath, cost_before: int | None = None) -> LinkDetour:
    added = way.cost - (router.costs.of_end(end) if cost_before is None else cost_before)
    row = cast(LinkDetour, router.detour(end, way, cost_before))
    row["link"] = router.link_id(end // 2)
    row["cost_increase"] = router.costs.exact.number(max(added, 0)) if way.cost >= 0 else None
    return row


def _way(snapshot: Snapshot, source: int, target: int) -> SpfPath:
    is_joined = snapshot.roots[source] == snapshot.roots[target]
    return snapshot.router.way(source, target) if is_joined else SpfPath(NO_WAY, 0, [], [])


def detours_of_failed(before: Snapshot, after: Snapshot, failed: Indices) -> Sequence[LinkDetour]:
    """Two rows for each link, from end a first. Links that have a way round come first."""
    topology = before.topology

    def row(end: int) -> LinkDetour:
        nodes = topology.node_at(end), topology.node_at(end ^ 1)
        return _link_detour(after.router, end, _way(after, *nodes), _way(before, *nodes).cost)

    parts = after.roots[topology.a[failed]] != after.roots[topology.b[failed]]
    links = failed[np.lexsort((topology.id_rank[failed], parts))]
    return LazyRows(row, (2 * links[:, None] + [0, 1]).ravel().data)


def path(before: Snapshot, after: Snapshot, source_name: str, target_name: str) -> PathAnswer:
    """`after` is `before` with some things failed on paper, or the same."""
    topology = before.topology
    if not topology.routing:
        raise Refused(NOT_ROUTED)
    source, target = topology.node(source_name), topology.node(target_name)
    way = _way(after, source, target)
    route = after.router.route(source, target, way, way.cost if after is before else _way(before, source, target).cost)
    ends = "from {} to {}".format(*topology.in_words([source_name, target_name]))
    if source == target:
        message = f"traffic {ends} crosses no link"
    elif route["cost"] is None:
        message = f"there {'is' if route['cost_before'] is None else 'would be'} no way {ends}"
    elif after is before:
        message = f"traffic {ends} goes {describe_way(route, topology.in_words)}, at {route['cost']}"
    else:
        message = f"traffic {ends} would go {describe_way(route, topology.in_words)}, {describe_cost(route)}"
    return {**route, "message": message}
