"""Find where traffic goes: between two nodes, around failed links, and around each link in turn."""

from collections.abc import Sequence
from threading import Lock
from typing import cast

import numpy as np

from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.paths import LinkDetour, PathAnswer, describe_cost, describe_path
from resilienced.forwarding.flat_spf import FlatSpf, SpfPath
from resilienced.kernel import kernel_kind
from resilienced.kernel.native import NO_PATH
from resilienced.kernel.table import NO_LINKS
from resilienced.support.errors import Problem, Refused
from resilienced.support.lazy import LazyRows, once_for_each
from resilienced.topology.columns import Indices
from resilienced.topology.model import SHORTEST_PATH

MAX_RANKED = 50_000
RANKING_STEPS = 3 * 10**7 if kernel_kind() == "compiled" else 10**6
"""This limits the ranking to about a second's work, since a scrape waits for it."""
NOT_ROUTED = Problem(
    "", "the topology does not say how traffic is routed", f'if it follows these costs, add "routing: {SHORTEST_PATH}"'
)


class DetourRanking:
    """This ranks the live links, bridges aside, by the cost that the worse of their two detours adds.

    A link whose loss would leave no route between its ends comes first.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        topology, table = snapshot.topology, snapshot.table
        self.ends: Indices = NO_LINKS
        """For each ranked link, this has the end from which its worse detour starts."""
        self._n_costly = 0
        self.omitted: str | None = None
        """This says why there is no ranking, or is None if there is one."""
        if len(topology.ids) > MAX_RANKED:
            self.omitted = (
                f"detours are not ranked past {MAX_RANKED:,} links; ask for one link's with `link show` or `path`"
            )
            return
        self._spf = FlatSpf(topology, table, cache_names=True)  # The snapshot's own would keep other searches waiting.
        links = np.flatnonzero(table.live & ~table.bridges()).astype(np.int32)
        if (increases := self._spf.increases(links, RANKING_STEPS)) is None:
            self.omitted = "ranking these detours would take too long; ask for one link's with `link show` or `path`"
            return
        worst = increases.max(1, initial=0)
        self.ends = (2 * links + (increases[:, 1] > increases[:, 0]))[np.lexsort((topology.id_rank[links], -worst))]
        self._n_costly = int(np.count_nonzero(worst))

    def rows(self) -> Sequence[LinkDetour]:
        return LazyRows(self._row, self.ends.data)

    def costly_rows(self) -> Sequence[LinkDetour]:
        """Return the rows whose detour costs more than the link."""
        return self.rows()[: self._n_costly]

    def _row(self, end: int) -> LinkDetour:
        return _link_detour(self._spf, end, self._spf.path_around(end))


_cached_ranking = once_for_each(DetourRanking)
_ranking_lock = Lock()


def ranking_of(snapshot: Snapshot) -> DetourRanking | None:
    """Return the snapshot's cached ranking, or None if the topology has no `routing`."""
    if not snapshot.topology.routing:
        return None
    with _ranking_lock:  # Two scrapes and the map often ask at once.
        return _cached_ranking(snapshot)


def _link_detour(spf: FlatSpf, end: int, found: SpfPath, cost_before: int | None = None) -> LinkDetour:
    if cost_before is None:
        cost_before = spf.cost_with(end, found)
    row = cast(LinkDetour, spf.detour(end, found, cost_before))
    row["link"] = spf.link_id(end // 2)
    row["cost_increase"] = spf.costs.exact.number(max(found.cost - cost_before, 0)) if found.cost >= 0 else None
    return row


def _shortest_path(snapshot: Snapshot, source: int, target: int) -> SpfPath:
    is_connected = snapshot.roots[source] == snapshot.roots[target]
    return snapshot.spf.shortest_path(source, target) if is_connected else SpfPath(NO_PATH, 0, [], [])


def detours_of_failed(before: Snapshot, after: Snapshot, failed: Indices) -> Sequence[LinkDetour]:
    """Return two rows for each failed link, from end a first. Links that have a detour come first."""
    topology = before.topology

    def row(end: int) -> LinkDetour:
        nodes = topology.node_at(end), topology.node_at(end ^ 1)
        return _link_detour(after.spf, end, _shortest_path(after, *nodes), _shortest_path(before, *nodes).cost)

    partitions = after.roots[topology.a[failed]] != after.roots[topology.b[failed]]
    links = failed[np.lexsort((topology.id_rank[failed], partitions))]
    return LazyRows(row, (2 * links[:, None] + [0, 1]).ravel().data)


def path(before: Snapshot, after: Snapshot, source_name: str, target_name: str) -> PathAnswer:
    """Find the shortest path between two nodes in `after`, which is `before` with or without simulated failures."""
    topology = before.topology
    if not topology.routing:
        raise Refused(str(NOT_ROUTED))
    source, target = topology.node(source_name), topology.node(target_name)
    found = _shortest_path(after, source, target)
    cost_before = found.cost if after is before else _shortest_path(before, source, target).cost
    route = after.spf.route(source, target, found, cost_before)
    ends = "from {} to {}".format(*topology.in_words([source_name, target_name]))
    verb = "is" if route["cost_before"] is None else "would be"
    if source == target:
        message = f"traffic {ends} crosses no link"
    elif "no_route" in route:
        message = f"there {verb} no route {ends}: {route['no_route']}"
    elif route["cost"] is None:
        message = f"there {verb} no way {ends}"
    elif after is before:
        message = f"traffic {ends} goes {describe_path(route, topology.in_words)}, at {route['cost']}"
    else:
        message = f"traffic {ends} would go {describe_path(route, topology.in_words)}, {describe_cost(route)}"
    return {**route, "message": message}
