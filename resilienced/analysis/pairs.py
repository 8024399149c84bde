"""Find the 2-edge cuts: pairs of links whose joint loss partitions the network, though neither is a bridge."""

from collections.abc import Sequence

import numpy as np

from resilienced.analysis.snapshot import Snapshot, first_links
from resilienced.api_types.analysis import PartitioningPair
from resilienced.api_types.links import Partners
from resilienced.kernel.pairs import classes
from resilienced.kernel.solver import Ints, Mask
from resilienced.support.lazy import LazyRows, once_for_each
from resilienced.topology.columns import Indices

_MAX_PARTNERS = 1000


class Pairs:
    """This holds a snapshot's 2-edge cuts, in classes. Any two links of one class partition the network."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._topology = snapshot.topology
        table = snapshot.table
        self.classes = classes(table.n_nodes, table.a, table.b, table.live)
        self._sizes = np.diff(self.classes.start)
        first_id = self._topology.id_rank[self.classes.worst].min(axis=1)
        self.worst_first: Indices = np.lexsort((first_id, -self._sizes, -self.classes.cut_off))

    def class_of_each_link(self) -> Ints:
        """Return each link's class number, or -1 for a link that is in no class."""
        numbers = np.full(len(self._topology.ids), -1, np.int32)
        numbers[self.classes.members] = np.repeat(np.arange(len(self._sizes)), self._sizes)
        return numbers

    def rows(self) -> Sequence[PartitioningPair]:
        """Return the worst pair of each class, worst first."""
        return LazyRows(self._row, self.worst_first.data)

    def _row(self, number: int) -> PartitioningPair:
        one, other = self.classes.worst.item(number, 0), self.classes.worst.item(number, 1)
        return self._row_of(number, one, other, self.classes.cut_off.item(number))

    def _row_of(self, number: int, one: int, other: int, n_cut_off: int) -> PartitioningPair:
        links = sorted((self._topology.ids[one], self._topology.ids[other]))
        return {"links": links, "nodes_cut_off": n_cut_off, "class_size": self._sizes.item(number)}

    def partners(self, link: int) -> Partners:
        """Return the other links of a link's class, which would become bridges if it failed."""
        start, members = self.classes.start, self.classes.members
        others = members[:0]
        for at in np.flatnonzero(members == link):
            number = np.searchsorted(start, at, "right") - 1
            others = np.delete(members[start[number] : start[number + 1]], at - start[number])
        return {"unprotects": first_links(self._topology, others, _MAX_PARTNERS), "unprotects_count": len(others)}

    def rows_across(self, kinds: Indices, counts: Mask) -> list[PartitioningPair]:
        """Return each class's worst pair of links that are both marked in `counts` and differ in `kinds`.

        A class that has no such pair is left out. The rows are sorted worst first.
        """
        kept = np.flatnonzero(counts[self.classes.members])
        if not len(kept):
            return []
        links, numbers = self.classes.members[kept], np.searchsorted(self.classes.start, kept, "right") - 1
        positions, n_in_all = self.classes.positions[kept].astype(np.int64), self.classes.n_in_component[numbers]
        # A link's worst partner is the nearest of another kind, on either side of the point half a component away.
        run = np.cumsum((np.diff(kinds[links], prepend=0) != 0) | (np.diff(numbers, prepend=0) != 0))
        keys = (numbers << 32) + positions
        after = np.searchsorted(keys, keys + n_in_all // 2, "right")
        before, after = after - 1, np.minimum(after, len(kept) - 1)
        before = np.where(kinds[links[before]] == kinds[links], np.searchsorted(run, run[before]) - 1, before)
        after = np.where(kinds[links[after]] == kinds[links], np.searchsorted(run, run[after], "right"), after)
        ones, others = np.tile(np.arange(len(kept)), 2), np.concatenate([before, after]).clip(0, len(kept) - 1)
        fit = (numbers[ones] == numbers[others]) & (kinds[links[ones]] != kinds[links[others]])
        ones, others = ones[fit], others[fit]
        distance = np.abs(positions[ones] - positions[others])
        cut_off = np.minimum(distance, n_in_all[ones] - distance)
        order = np.argsort(-cut_off, kind="stable")
        best = order[np.unique(numbers[ones[order]], return_index=True)[1]]
        rows = (
            self._row_of(numbers.item(ones[at]), links.item(ones[at]), links.item(others[at]), cut_off.item(at))
            for at in best.tolist()
        )
        return sorted(rows, key=lambda row: (-row["nodes_cut_off"], -row["class_size"], row["links"]))


pairs_of = once_for_each(Pairs)
