"""Find the risks that the replacement table does not show: SRLGs, cut nodes and heavily used spares."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resilienced.analysis.snapshot import Snapshot
from resilienced.api_types.analysis import BusySpare, PartitioningGroup, PartitioningNode, SharedRisk
from resilienced.kernel.solver import Ints, Mask, components
from resilienced.kernel.table import NO_LINKS
from resilienced.support.lazy import LazyRows, once_for_each
from resilienced.topology.columns import Indices


class Risks:
    """This holds a snapshot's hidden risks. `shared`, `groups`, `nodes` and `spares` are each sorted worst first."""

    def __init__(self, snapshot: Snapshot) -> None:
        topology, table = self._topology, self._table = snapshot.topology, snapshot.table
        members = topology.group_members()

        # Memberships are sorted by (link, group), so the replacement's can be searched for.
        n_groups = len(topology.group_names)
        keys = members.astype(np.int64) * n_groups + topology.groups
        sought = table.replacement[members].astype(np.int64) * n_groups + topology.groups
        shares = np.zeros(len(topology.ids), np.bool_)
        shares[members[keys.take(np.searchsorted(keys, sought), mode="clip") == sought]] = True
        self.shared: Indices = np.flatnonzero(shares)
        self._diverse = NO_LINKS
        if len(self.shared):
            self._diverse = table.diverse_replacements(shares, topology.group_start, topology.groups)
            self.shared = self.shared[np.lexsort((topology.id_rank[self.shared], self.has_diverse(self.shared)))]

        live = np.flatnonzero(table.live)
        counted = table.live[members]
        self._group_cut_off = np.zeros(n_groups, np.int64)
        if counted.any():
            _count_cut_off(
                np.ones(table.n_nodes),
                topology.a[live],
                topology.b[live],
                np.searchsorted(live, members[counted]),
                topology.groups[counted],
                self._group_cut_off,
            )
        self._group_links = np.bincount(topology.groups[counted], minlength=n_groups)
        self.groups = _worst_first(self._group_cut_off)

        self._node_cut_off = table.cut_off_by_node()
        self.nodes = _worst_first(self._node_cut_off)

        self._uses = np.bincount(table.replacement[table.replacement >= 0], minlength=len(topology.ids))
        spares = np.flatnonzero(self._uses)
        self.spares = spares[np.lexsort((topology.id_rank[spares], -self._uses[spares]))]

    def has_diverse(self, links: Indices) -> Mask:
        """Say, for some links of `shared`, whether each has a replacement that shares none of its groups."""
        return self._diverse[links] >= 0

    def shared_rows(self) -> Sequence[SharedRisk]:
        return LazyRows(self.shared_row, self.shared.data)

    def group_rows(self) -> Sequence[PartitioningGroup]:
        return LazyRows(self._group_row, self.groups.data)

    def node_rows(self) -> Sequence[PartitioningNode]:
        return LazyRows(self._node_row, self.nodes.data)

    def spare_rows(self) -> Sequence[BusySpare]:
        return LazyRows(self._spare_row, self.spares.data)

    def shared_row(self, link: int) -> SharedRisk:
        topology = self._topology
        replacement, diverse = self._table.replacement.item(link), self._diverse.item(link)
        return {
            "link": topology.ids[link],
            "replacement": topology.ids[replacement],
            "groups": topology.shared_groups(link, replacement),
            "diverse_replacement": topology.ids[diverse] if diverse >= 0 else None,
            "diverse_cost_increase": topology.weights.difference(diverse, link) if diverse >= 0 else None,
        }

    def _group_row(self, group: int) -> PartitioningGroup:
        return {
            "group": self._topology.group_names[group],
            "links": self._group_links.item(group),
            "nodes_cut_off": self._group_cut_off.item(group),
        }

    def _node_row(self, node: int) -> PartitioningNode:
        row: PartitioningNode = {"node": self._topology.nodes[node], "nodes_cut_off": self._node_cut_off.item(node)}
        if node in self._topology.segments:
            row["kind"] = "segment"
        return row

    def _spare_row(self, link: int) -> BusySpare:
        return {"link": self._topology.ids[link], "replaces": self._uses.item(link)}


risks_of = once_for_each(Risks)


def _worst_first(counts: Indices) -> Indices:
    positive = np.flatnonzero(counts)
    return positive[np.argsort(-counts[positive], kind="stable")]


def _count_cut_off(
    sizes: NDArray[Any], a: Ints, b: Ints, members: Indices, groups: Ints, cut_off: NDArray[np.int64]
) -> None:
    """For each of `groups`, count the nodes that its loss cuts off, by halving the range of groups.

    Link members[i] is in groups[i], and node v stands for sizes[v] real ones. Links in none of these groups survive
    every case, so they are contracted, which leaves a graph no larger than `members`. The total cost is O(m +
    memberships * log(groups)), where a rebuild for each group would cost O(m * groups).
    """
    safe = np.ones(len(a), np.bool_)
    safe[members] = False
    label = components(len(sizes), a[safe], b[safe])
    a, b = label[a], label[b]
    open_links = a != b
    if not open_links.any():
        return
    kept = open_links[members]
    members, groups = (np.cumsum(open_links) - 1)[members[kept]], groups[kept]
    used = np.zeros(len(sizes), np.bool_)
    used[a[open_links]] = used[b[open_links]] = True
    number = np.cumsum(used, dtype=np.int32) - np.int32(1)
    sizes, a, b = np.bincount(label, sizes, len(sizes))[used], number[a[open_links]], number[b[open_links]]
    first, last = groups.min(), groups.max()
    if first == last:
        largest = np.zeros(len(sizes))
        np.maximum.at(largest, components(len(sizes), a, b), sizes)
        cut_off[first] = sizes.sum() - largest.sum()
        return
    lower = groups <= (first + last) // 2
    for half in (lower, ~lower):
        _count_cut_off(sizes, a, b, members[half], groups[half], cut_off)
