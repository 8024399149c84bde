"""Compute shortest paths by IGP metric over the live links of a table, treating the network as one flat area.

No path passes through a node with `transit: false`, or leaves by a link end that has IS-IS's maximum metric. So two
nodes may have no route although links connect them.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from threading import Lock
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from resilienced.api_types.paths import Detour, Detours, Route
from resilienced.kernel.dijkstra import Searcher
from resilienced.kernel.native import NO_PATH, OVER_BUDGET
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import Table
from resilienced.topology.model import MAX_LINK_METRIC, Topology

REPORT_STEPS, REPORT_HOPS = 50_000, 1000
"""These limit a search that a report waits for. A step examines one link."""
_INFINITE_INCREASE = 2**62
"""This is the increase in cost of a detour that does not exist. It ranks above any other."""
_STEPS_TO_COUNT = 10**6
_MAX_COST = 2**61

Longs = NDArray[np.longlong]


class SpfPath(NamedTuple):
    """This is one shortest path, with the number of equal-cost (ECMP) paths."""

    cost: int
    """The cost is in the units of the topology's metrics. It is NO_PATH or OVER_BUDGET if no path was found."""
    n_equal: int
    links: list[int]
    nodes: list[int]
    """These are the nodes at the far end of each link."""
    obstacle: str = ""
    """If links connect the two nodes but no route does, this says why."""


class Costs:
    """This holds the outgoing cost of each link end, in the form that the kernel takes."""

    def __init__(self, topology: Topology, table: Table) -> None:
        self.exact = topology.metrics or topology.weights
        self._ends_per_item = 1 if topology.metrics else 2
        self.node_at = topology.end_nodes().data
        units, self.are_rounded = self.exact.coarse_units(_MAX_COST // max(len(topology.nodes), 1))
        self.by_end: Longs = np.repeat(units, self._ends_per_item)
        self.by_end[np.isin(self.node_at, list(topology.segments))] = 0
        items = self.exact.positions_of(MAX_LINK_METRIC)
        ends = items if topology.metrics else np.concatenate([2 * items, 2 * items + 1])
        self.excluded: frozenset[int] = frozenset(ends[self.by_end[ends] > 0].tolist())
        """SPF never leaves by these link ends. Their cost in `by_end` is NO_PATH."""
        self.by_end[list(self.excluded)] = NO_PATH
        is_exact = not (self.are_rounded and topology.metrics)
        self.are_symmetric = is_exact and np.array_equal(self.by_end[::2], self.by_end[1::2])
        """This is true if every link costs the same in both directions."""
        self.transit = np.ones(len(topology.nodes), np.bool_)
        self.transit[list(topology.no_transit)] = False
        _, links, neighbours = table.adjacency
        leaving = 2 * links + (topology.a[links] == neighbours)
        both_directions = np.column_stack([self.by_end[leaving], self.by_end[leaving ^ 1]])
        self.by_neighbour = both_directions.ravel().astype(np.longlong)

    def of_end(self, end: int) -> int:
        """Return the exact outgoing cost of a link end, even if the search uses rounded costs, or NO_PATH."""
        cost: int = self.by_end.item(end)
        return self.exact.units(end // self._ends_per_item) if cost > 0 and self.are_rounded else cost


_costs: WeakKeyDictionary[Topology, Costs] = WeakKeyDictionary()


class FlatSpf:
    """This finds shortest paths and detours. It follows changes to its table, and any thread may call it."""

    def __init__(self, topology: Topology, table: Table, cache_names: bool = False) -> None:
        """Set `cache_names` if rows will be made for most links, since decoding all names at once is then faster."""
        if topology not in _costs:
            _costs[topology] = Costs(topology, table)
        self._topology, self._table, self.costs = topology, table, _costs[topology]
        self.link_id: Callable[[int], str] = (list(topology.ids) if cache_names else topology.ids).__getitem__
        self._node_name: Callable[[int], str] = (list(topology.nodes) if cache_names else topology.nodes).__getitem__
        self._searcher = table.searcher(self.costs.by_neighbour, self.costs.transit)
        self._full_budget = _STEPS_TO_COUNT + 8 * len(self.costs.by_neighbour)
        self._lock = Lock()

    def shortest_path(self, source: int, target: int, without: int = -1, is_urgent: bool = False) -> SpfPath:
        """Find a shortest path that avoids the link `without`. An urgent search has a report's tighter limits."""
        with self._lock:
            budget = REPORT_STEPS if is_urgent else self._full_budget
            cost, n_equal, links, nodes = self._searcher.find(source, target, without, budget, is_urgent)
            if cost == NO_PATH and (self._topology.no_transit or self.costs.excluded):
                return self._without_route(source, target, without, budget, is_urgent)
        if is_urgent and len(links) > REPORT_HOPS:
            cost = OVER_BUDGET
        elif cost >= 0 and self.costs.are_rounded:
            cost = sum(map(self.costs.of_end, map(self._end_towards, links, nodes)))
        return SpfPath(cost, n_equal, links, nodes)

    def _end_towards(self, link: int, node: int) -> int:
        """Return the end by which a link is left on the way to one of its nodes."""
        return 2 * link + (self.costs.node_at[2 * link] == node)

    @cached_property
    def _unrestricted(self) -> Searcher:
        """Return a searcher for which every live link costs 1 and every node carries transit traffic."""
        return self._table.searcher(np.ones_like(self.costs.by_neighbour), np.ones_like(self.costs.transit))

    def _without_route(self, source: int, target: int, without: int, budget: int, is_urgent: bool) -> SpfPath:
        """Return the absence of a route. If links do connect the nodes, name the first obstacle on the fewest hops."""
        cost, _, links, nodes = self._unrestricted.find(source, target, without, budget, is_urgent)
        if cost < 0:
            return SpfPath(cost, 0, [], [])
        return SpfPath(NO_PATH, 0, [], [], next(self._obstacles(links, nodes)))

    def _obstacles(self, links: list[int], nodes: list[int]) -> Iterator[str]:
        for link, node in zip(links, nodes, strict=True):
            if self._end_towards(link, node) in self.costs.excluded:
                yield (
                    f"{self.link_id(link)} has the metric {MAX_LINK_METRIC}, which RFC 5305 keeps out of SPF "
                    "(FRR 8.4 uses such a link all the same)"
                )
            if node in self._topology.no_transit and node != nodes[-1]:
                yield f"{self._node_name(node)} carries no transit traffic"

    def route(self, source: int, target: int, path: SpfPath, cost_before: int) -> Route:
        """Convert a path to its JSON form."""
        (cost, n_equal, links, nodes, obstacle), number, name = path, self.costs.exact.number, self._node_name
        has_path = cost >= 0
        row: Route = {
            "from": name(source),
            "to": name(target),
            "cost_before": number(cost_before) if cost_before >= 0 else None,
            "cost": number(cost) if has_path else None,
            "path": list(map(self.link_id, links)) if has_path else None,
            "via": list(map(name, nodes[:-1])) if has_path else None,
            "equal_paths": None if n_equal == OVER_BUDGET else n_equal,
        }
        if obstacle:
            row["no_route"] = obstacle
        return row

    def path_around(self, end: int, is_urgent: bool = False) -> SpfPath:
        """Find a shortest path from one end of a link to its other end, avoiding the link."""
        return self.shortest_path(self.costs.node_at[end], self.costs.node_at[end ^ 1], end // 2, is_urgent)

    def cost_with(self, end: int, path: SpfPath) -> int:
        """Return the cost from one end of a link to the other while it is in, given the shortest path around it."""
        own = self.costs.of_end(end)
        return path.cost if own == NO_PATH or 0 <= path.cost < own else own

    def detour(self, end: int, path: SpfPath, cost_before: int | None = None) -> Detour:
        """Convert a path around a link to its JSON form. Give `cost_before` only if other links were lost too."""
        own = self.costs.of_end(end)
        if cost_before is None:
            cost_before = self.cost_with(end, path)
        row = cast(Detour, self.route(self.costs.node_at[end], self.costs.node_at[end ^ 1], path, cost_before))
        row["carried"] = own != NO_PATH and own == cost_before
        return row

    def detours(self, link: int, partitions: bool, is_urgent: bool) -> Detours:
        """Return a link's detour in each direction. `partitions` says that there is none, which saves the search."""
        forward = backward = SpfPath(NO_PATH, 0, [], [])
        if not partitions:
            forward = backward = self.path_around(2 * link, is_urgent)
            if self.costs.are_symmetric:
                nodes = [*forward.nodes[-2::-1], self.costs.node_at[2 * link]]
                backward = SpfPath(forward.cost, forward.n_equal, forward.links[::-1], nodes, forward.obstacle)
            elif forward.cost != OVER_BUDGET:
                backward = self.path_around(2 * link + 1, is_urgent)
        if backward.cost == OVER_BUDGET:
            return {"detour_omitted": True}
        return {"detour": [self.detour(2 * link, forward), self.detour(2 * link + 1, backward)]}

    def increases(self, links: Ints, budget: int) -> Longs | None:
        """Return the cost that each end's detour adds, for some links that are not bridges.

        An end that would have no route gets more than any other. The result is None if the searches take more than
        `budget` steps.
        """
        a, b = self._topology.a[links], self._topology.b[links]
        searches = [(a, b)] if self.costs.are_symmetric else [(a, b), (b, a)]
        around = np.empty((len(searches), len(links)), np.longlong)
        with self._lock:
            for (sources, targets), costs in zip(searches, around, strict=True):
                if not self._searcher.cost_around(links.data, sources.data, targets.data, costs.data, budget):
                    return None
        own = self.costs.by_end.reshape(-1, 2)[links]
        increases: Longs = np.where(around.T == NO_PATH, _INFINITE_INCREASE, np.maximum(around.T - own, 0))
        increases[own == NO_PATH] = 0
        return increases
