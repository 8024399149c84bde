"""The live spanning tree: each link's state, the replacement table, and what a change of state does to them."""

from copy import copy

import numpy as np

from resilienced.analysis.snapshot import States, first_nodes, srlg_warning
from resilienced.api_types.reports import Outcome, TreeChange
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import NO_LINKS
from resilienced.monitor.preparation import Prepared
from resilienced.topology.columns import Indices, Number
from resilienced.topology.model import DOWN, UP

_MAX_REPAIRS = 10
"""With more links than this to change at once, the table is rebuilt, since any one repair may take as long."""


class SpanningTree:
    """Answers a change from the stored table at once. Call `repair` for that link before asking anything else."""

    def __init__(self, prepared: Prepared, state: States) -> None:
        """Take over a prepared table, and correct it for any links whose state has changed since it was built."""
        self.topology, self.table, self.spf, self.state = prepared.mapping.new, prepared.table, prepared.spf, state
        self._tree_units = prepared.tree_units
        self.catch_up()

    def catch_up(self) -> None:
        """Bring the table and the weight into line with `state`, after any number of changes to that."""
        overtaken = np.flatnonzero(self.table.live != (self.state == UP))
        if len(overtaken) > _MAX_REPAIRS:
            self.table.live[:] = self.state == UP
            self.table.rebuild()
        else:
            for link in overtaken.tolist():
                self.repair(link)
        if len(overtaken):
            self._tree_units = self.topology.weights.total_units(self.table.in_tree)

    def copy(self) -> "SpanningTree":
        """Return a tree that changes apart from this one. It finds no detours."""
        twin = copy(self)
        twin.table, twin.state, twin.spf = self.table.copy(), self.state.copy(), None
        return twin

    @property
    def weight(self) -> Number:
        return self.topology.weights.number(self._tree_units)

    def set_state(self, link: int, state: int) -> TreeChange:
        """Change a link's state and the tree's weight, and say what happens to the tree."""
        before = self.state.item(link)
        self.state[link] = state
        if state == before:
            return _without_replacement("unchanged")
        if before == UP:
            return self._loss(link)
        if state == UP:
            return self._return(link)
        if state == DOWN and self.table.last_on_cycle(link) < 0:
            return self._partition(self._smaller_piece(link))
        return _without_replacement("still_out")

    def repair(self, link: int) -> tuple[Ints, Ints]:
        """Update the table for a link that went out or came back. Return the new bridges, and the former ones."""
        if self.table.live[link]:
            return self.table.take_down(link), NO_LINKS
        protected = self.table.bring_up(link)
        return np.array([link], np.int32) if self.table.is_bridge(link) else NO_LINKS, protected

    def _smaller_piece(self, link: int) -> Indices:
        """Return the smaller of the two pieces that a link would join; of equals, the one without the first node."""
        roots = self.table.roots()
        pieces = [np.flatnonzero(roots == roots[ends[link]]) for ends in (self.topology.a, self.topology.b)]
        return min(pieces, key=lambda piece: (len(piece), -piece[0]))

    def _partition(self, cut_off: Indices) -> TreeChange:
        names = first_nodes(self.topology, cut_off)
        return {**_without_replacement("partitioned"), "nodes_cut_off": len(cut_off), "cut_off": names}

    def _loss(self, link: int) -> TreeChange:
        table, weights = self.table, self.topology.weights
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
            "replacement": self.topology.ids[replacement],
            "cost_increase": weights.number(increase),
            "nodes_cut_off": 0,
        }
        change.update(srlg_warning(self.topology, table, link, replacement))  # type: ignore[typeddict-item]
        return change

    def _return(self, link: int) -> TreeChange:
        last, weights = self.table.last_on_cycle(link), self.topology.weights
        if last == link:
            return _without_replacement("spare_restored")
        if last < 0:
            self._tree_units += weights.units(link)
            return _without_replacement("rejoined")
        self._tree_units += weights.units(link) - weights.units(last)
        return {**_without_replacement("restored"), "displaced": self.topology.ids[last]}


def _without_replacement(outcome: Outcome) -> TreeChange:
    return {"outcome": outcome, "replacement": None, "cost_increase": None, "nodes_cut_off": 0}
