"""Read from the stored table what a link's change of state does to the tree."""

import numpy as np

from resilienced.analysis.snapshot import first_nodes, srlg_warning
from resilienced.api_types.reports import Outcome, TreeChange
from resilienced.kernel.table import Table
from resilienced.topology.columns import Indices, Number
from resilienced.topology.model import DOWN, UP, Topology


class Lookup:
    """It keeps the tree's weight true as it goes, so ask it of each change once, before the table is repaired."""

    def __init__(self, topology: Topology, table: Table, tree_units: int) -> None:
        self._topology, self._table, self._tree_units = topology, table, tree_units

    @property
    def tree_weight(self) -> Number:
        return self._topology.weights.number(self._tree_units)

    def change(self, link: int, before: int, state: int) -> TreeChange:
        if state == before:
            return _without_replacement("unchanged")
        if before == UP:
            return self._loss(link)
        if state == UP:
            return self._return(link)
        if state == DOWN and self._table.last_on_cycle(link) < 0:
            return self._partition(self._smaller_piece(link))
        return _without_replacement("still_out")

    def _smaller_piece(self, link: int) -> Indices:
        """Of the two pieces that a link would join, the smaller; of equals, the one without the first node."""
        roots = self._table.roots()
        pieces = [np.flatnonzero(roots == roots[ends[link]]) for ends in (self._topology.a, self._topology.b)]
        return min(pieces, key=lambda piece: (len(piece), -piece[0]))

    def _partition(self, cut_off: Indices) -> TreeChange:
        names = first_nodes(self._topology, cut_off)
        return {**_without_replacement("partitioned"), "nodes_cut_off": len(cut_off), "cut_off": names}

    def _loss(self, link: int) -> TreeChange:
        table, weights = self._table, self._topology.weights
        if not table.in_tree[link]:
            return _without_replacement("spare_lost")
        replacement = table.replacement.item(link)
        if replacement < 0:
            self._tree_units -= weights.units(link)
            return self._partition(table.smaller_side(link))
        increase = weights.units(replacement) - weights.units(link)
        self._tree_units += increase
        change: TreeChange = {
            "outcome": "replaced",
            "replacement": self._topology.ids[replacement],
            "cost_increase": weights.number(increase),
            "nodes_cut_off": 0,
        }
        change.update(srlg_warning(self._topology, table, link, replacement))  # type: ignore[typeddict-item]
        return change

    def _return(self, link: int) -> TreeChange:
        last, weights = self._table.last_on_cycle(link), self._topology.weights
        if last == link:
            return _without_replacement("spare_restored")
        if last < 0:
            self._tree_units += weights.units(link)
            return _without_replacement("rejoined")
        self._tree_units += weights.units(link) - weights.units(last)
        return {**_without_replacement("restored"), "displaced": self._topology.ids[last]}


def _without_replacement(outcome: Outcome) -> TreeChange:
    return {"outcome": outcome, "replacement": None, "cost_increase": None, "nodes_cut_off": 0}
