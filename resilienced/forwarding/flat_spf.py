"""Shortest paths by the routers' costs, over the live links of one table."""

from collections.abc import Callable
from threading import Lock
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from resilienced.api_types.paths import Detour, Detours, Route
from resilienced.kernel.native import NO_WAY, OVER_BUDGET
from resilienced.kernel.solver import Ints, Mask
from resilienced.kernel.table import Table
from resilienced.topology.model import Topology

REPORT_STEPS, REPORT_HOPS = 50_000, 1000
"""The limits of a search that a report waits for. A step is one look at one link."""
_STEPS_TO_COUNT = 10**6
_MOST_COST = 2**61

Longs = NDArray[np.longlong]


class SpfPath(NamedTuple):
    cost: int
    """In the units of the topology's metrics; NO_WAY or OVER_BUDGET if there is none."""
    n_equal: int
    links: list[int]
    nodes: list[int]
    """Each link's further end."""


class Costs:
    """The cost of leaving by each end, as the kernel takes it."""

    def __init__(self, topology: Topology, table: Table) -> None:
        self.exact = topology.metrics or topology.weights
        self._ends_an_item = 1 if topology.metrics else 2
        self.node_at = topology.end_nodes().data
        units, self.are_rounded = self.exact.coarse_units(_MOST_COST // max(len(topology.nodes), 1))
        self.by_end: Longs = np.repeat(units, self._ends_an_item)
        self.by_end[np.isin(self.node_at, list(topology.segments))] = 0
        is_exact = not (self.are_rounded and topology.metrics)
        self.are_even = is_exact and np.array_equal(self.by_end[::2], self.by_end[1::2])
        """Whether every way costs the same there and back."""
        _, links, neighbours = table.adjacency
        leaving = 2 * links + (topology.a[links] == neighbours)
        self.by_neighbour = (
            np.column_stack([self.by_end[leaving], self.by_end[leaving ^ 1]]).ravel().astype(np.longlong)
        )

    def of_end(self, end: int) -> int:
        cost: int = self.by_end.item(end)
        return self.exact.units(end // self._ends_an_item) if cost and self.are_rounded else cost


_costs: WeakKeyDictionary[Topology, Costs] = WeakKeyDictionary()


class FlatSpf:
    """It follows its table's changes. Any thread may ask."""

    def __init__(self, topology: Topology, table: Table, live: Mask | None = None, is_for_all: bool = False) -> None:
        """`live` takes the place of the table's links.

        `is_for_all` says that rows for most links will be asked of it, so their names are best made at once.
        """
        if topology not in _costs:
            _costs[topology] = Costs(topology, table)
        self._topology, self.costs = topology, _costs[topology]
        self.link_id: Callable[[int], str] = (list(topology.ids) if is_for_all else topology.ids).__getitem__
        self._node_name: Callable[[int], str] = (list(topology.nodes) if is_for_all else topology.nodes).__getitem__
        self._searcher = table.searcher(self.costs.by_neighbour, table.live if live is None else live)
        self._enough = _STEPS_TO_COUNT + 8 * len(self.costs.by_neighbour)
        self._asking = Lock()

    def way(self, source: int, target: int, without: int = -1, is_urgent: bool = False) -> SpfPath:
        with self._asking:
            budget = REPORT_STEPS if is_urgent else self._enough
            cost, n_equal, links, nodes = self._searcher.find(source, target, without, budget, is_urgent)
        if is_urgent and len(links) > REPORT_HOPS:
            cost = OVER_BUDGET
        elif cost >= 0 and self.costs.are_rounded:
            ends = (2 * link + (self.costs.node_at[2 * link] == node) for link, node in zip(links, nodes, strict=True))
            cost = sum(map(self.costs.of_end, ends))
        return SpfPath(cost, n_equal, links, nodes)

    def route(self, source: int, target: int, way: SpfPath, cost_before: int) -> Route:
        (cost, n_equal, links, nodes), number, name = way, self.costs.exact.number, self._node_name
        has_way = cost >= 0
        return {
            "from": name(source),
            "to": name(target),
            "cost_before": number(cost_before) if cost_before >= 0 else None,
            "cost": number(cost) if has_way else None,
            "path": list(map(self.link_id, links)) if has_way else None,
            "via": list(map(name, nodes[:-1])) if has_way else None,
            "equal_paths": None if n_equal == OVER_BUDGET else n_equal,
        }

    def way_round(self, end: int, is_urgent: bool = False) -> SpfPath:
        """From one end of a link to its other, without it."""
        return self.way(self.costs.node_at[end], self.costs.node_at[end ^ 1], end // 2, is_urgent)

    def detour(self, end: int, way: SpfPath, cost_before: int | None = None) -> Detour:
        """`cost_before` is needed only if more was lost than this link."""
        own = self.costs.of_end(end)
        if cost_before is None:
            cost_before = way.cost if 0 <= way.cost < own else own
        row = cast(Detour, self.route(self.costs.node_at[end], self.costs.node_at[end ^ 1], way, cost_before))
        row["carried"] = own == cost_before
        return row

    def detours(self, link: int, parts: bool, is_urgent: bool) -> Detours:
        """`parts` says that nothing else joins its ends, which spares the search."""
        there = back = SpfPath(NO_WAY, 0, [], [])
        if not parts:
            there = back = self.way_round(2 * link, is_urgent)
            if self.costs.are_even:
                back = SpfPath(
                    there.cost, there.n_equal, there.links[::-1], [*there.nodes[-2::-1], self.costs.node_at[2 * link]]
                )
            elif there.cost != OVER_BUDGET:
                back = self.way_round(2 * link + 1, is_urgent)
        if back.cost == OVER_BUDGET:
            return {"detour_omitted": True}
        return {"detour": [self.detour(2 * link, there), self.detour(2 * link + 1, back)]}

    def increases(self, links: Ints, budget: int) -> Longs | None:
        """What each end's detour adds, for some links that are no bridges. None if that takes more than `budget`."""
        a, b = self._topology.a[links], self._topology.b[links]
        searches = [(a, b)] if self.costs.are_even else [(a, b), (b, a)]
        around = np.empty((len(searches), len(links)), np.longlong)
        with self._asking:
            for (sources, targets), costs in zip(searches, around, strict=True):
                if not self._searcher.cost_around(links.data, sources.data, targets.data, costs.data, budget):
                    return None
        increases: Longs = np.maximum(around.T - self.costs.by_end.reshape(-1, 2)[links], 0)
        return increases
