"""Maintain the replacement table of a network as its links go down and come up."""

from copy import copy
from functools import cached_property
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from resilienced.kernel import adjacency, dijkstra, forest, repair, solver
from resilienced.kernel.solver import Ints, Mask, flags

NO_LINKS: Ints = np.empty(0, np.int32)
_MAX_REPAIRS = 100
"""With more links than this to bring up, a rebuild is likely to be faster than repairs."""


class Table:
    """A table holds the minimum spanning forest of the live links, and each tree link's replacement (or -1).

    `a` and `b` are the links' ends, cheapest link first, and must lie in range(n_nodes).
    """

    def __init__(self, n_nodes: int, a: Ints, b: Ints, live: Mask) -> None:
        self.n_nodes, self.a, self.b = n_nodes, a, b
        self._ends = np.column_stack([a, b]).ravel()
        self.live = live.copy()
        self.in_tree = np.empty(len(a), np.bool_)
        self.replacement = np.empty(len(a), np.int32)
        self.parent, self.parent_link, self.size = np.empty((3, n_nodes), np.int32)
        # A repair may take this many steps before a rebuild is cheaper.
        self.budget = (len(a) + n_nodes) // 2 + 10_000
        self._lock = Lock()  # Threads may query one table at once, and queries share their scratch space.
        self.rebuild()

    def rebuild(self) -> None:
        """Compute everything afresh, in time linear in links and nodes."""
        self.in_tree.fill(False)
        self.replacement.fill(-1)
        self.size.fill(1)
        rooted = self._span(self.in_tree)
        solver.label(self._ends, rooted, self.replacement)
        self.n_components: int = self.n_nodes - rooted.n_links
        self.parent[:], self.parent_link[:] = rooted.parent, rooted.parent_link
        forest.sum_sizes(self.parent.data, rooted.peeled.data, self.size.data)

    def _span(self, in_tree: Mask) -> solver.Forest:
        order = np.flatnonzero(self.live).astype(np.int32)
        return solver.span(self.n_nodes, self._ends, order, in_tree)

    def copy(self) -> "Table":
        """Return a copy that later changes to this table do not affect."""
        twin = copy(self)
        for name in ("live", "in_tree", "replacement", "parent", "parent_link", "size"):
            setattr(twin, name, getattr(self, name).copy())
        vars(twin).pop("_repairer", None)
        twin._lock = Lock()
        return twin

    def with_links(self, links: Ints) -> "Table":
        """Return a copy in which some links that are not live here are live."""
        if len(links) > _MAX_REPAIRS:
            live = self.live.copy()
            live[links] = True
            return Table(self.n_nodes, self.a, self.b, live)
        twin = self.copy()
        for link in links.tolist():
            twin.bring_up(link)
        return twin

    @cached_property
    def adjacency(self) -> tuple[Ints, Ints, Ints]:
        """Return `start`, `links` and `neighbours`. Node v's links, live or not, are at start[v]:start[v + 1]."""
        start = np.zeros(self.n_nodes + 1, np.int32)
        links, neighbours = np.empty((2, 2 * len(self.a)), np.int32)
        adjacency.index(self.a.data, self.b.data, start.data, links.data, neighbours.data)
        return start, links, neighbours

    @cached_property
    def _repairer(self) -> repair.Repairer:
        self._result_buffer = np.empty(self.n_nodes, np.int32)
        return repair.Repairer(self, self._result_buffer.data)

    def _results(self, count: int) -> Ints:
        return self._result_buffer[:count].copy() if count else NO_LINKS

    def take_down(self, link: int) -> Ints:
        """Remove a live link, and return the links that became bridges."""
        if link < 0 or not self.live[link]:
            raise ValueError(f"link {link} is not live")
        if self.is_bridge(link):
            self.n_components += 1
        count = self._repairer.take_down(link, self.budget)
        if count >= 0:
            return self._results(count)
        stale = self._results(-count)
        self.rebuild()
        return stale[self.replacement[stale] < 0]

    def bring_up(self, link: int) -> Ints:
        """Add a link that is not live, and return the links that stopped being bridges."""
        if link < 0 or self.live[link]:
            raise ValueError(f"link {link} is live already")
        count = self._repairer.bring_up(link)
        if count < 0:  # It joined two trees.
            self.n_components -= 1
            return NO_LINKS
        return self._results(count)

    def is_bridge(self, link: int) -> bool:
        return bool(self.in_tree[link]) and self.replacement.item(link) < 0

    def bridges(self) -> Mask:
        return self.in_tree & (self.replacement < 0)

    def blocks(self) -> Ints:
        """Label each node with its 2-edge-connected component, within which no bridge separates two nodes."""
        protected = self.replacement >= 0
        return solver.components(self.n_nodes, self.a[protected], self.b[protected])

    def last_on_cycle(self, link: int) -> int:
        """Return the last link on the cycle that a link outside the tree closes, or -1 if it closes none."""
        with self._lock:
            return self._repairer.last_on_cycle(link)

    def path(self, link: int) -> Ints:
        """Return the tree links from end a of a link to end b, or none if the ends are in different trees."""
        with self._lock:
            return self._results(self._repairer.find_path(link))

    def smaller_side(self, link: int) -> Ints:
        """Return the nodes on the smaller side of a tree link. A tie goes to the side without the first node."""
        with self._lock:
            side = self._results(self._repairer.find_smaller_side(link, self.a.item(link)))
            if 2 * len(side) < self._repairer.tree_size(self.a.item(link)):
                return side
            other = self._results(self._repairer.find_smaller_side(link, self.b.item(link)))
            return side if side.min() > other.min() else other

    def first_across(self, link: int, avoided: Ints, group_start: Ints, groups: Ints) -> int:
        """Return the first live link between the two sides of a tree link that is in no `avoided` group, or -1."""
        with self._lock:
            return self._repairer.first_across(link, avoided.data, group_start.data, groups.data)

    def count_smaller_sides(self, links: Ints) -> Ints:
        """Count the nodes on the smaller side of each link. The links must all be in one tree."""
        counts = np.empty_like(links)
        if len(links):
            self._repairer.count_smaller_sides(links.data, counts.data)
        return counts

    def searcher(self, costs: NDArray[np.longlong], transit: Mask) -> dijkstra.Searcher:
        """Make a shortest-path searcher over the links that are live at the time of each search.

        `costs` has two items for each link in `adjacency`: its cost away from the node, and towards it. Paths pass
        only through the nodes that `transit` marks.
        """
        start, links, neighbours = self.adjacency
        return dijkstra.Searcher(start.data, links.data, neighbours.data, flags(self.live), costs.data, flags(transit))

    def roots(self) -> Ints:
        """Return the root of each node's tree."""
        return solver.name_roots(self.parent)

    def nodes_at_risk(self) -> Ints:
        """Return, for each link, the size of its smaller side if it is a bridge, or else 0."""
        at_risk = np.zeros(len(self.a), np.int32)
        lower = np.flatnonzero(self.parent_link >= 0)
        lower = lower[self.replacement[self.parent_link[lower]] < 0]
        below = self.size[lower]
        at_risk[self.parent_link[lower]] = np.minimum(below, self.size[self.roots()[lower]] - below)
        return at_risk

    def cut_off_by_node(self) -> Ints:
        """Count, for each node, the others that its loss would separate from the largest remaining part."""
        cut_off = np.empty(self.n_nodes, np.int32)
        start, links, neighbours = self.adjacency
        adjacency.count_cut_off(start.data, links.data, neighbours.data, flags(self.live), cut_off.data)
        return cut_off

    def diverse_replacements(self, wanted: Mask, group_start: Ints, groups: Ints) -> Ints:
        """Return, for each wanted tree link, the first spare that replaces it and shares no group with it, or -1."""
        diverse = np.full(len(self.a), -1, np.int32)
        rooted = self._span(np.zeros_like(self.in_tree))
        labeller = solver.labeller(rooted, wanted)
        labeller.require_diverse(group_start.data, groups.data)
        labeller.label(self._ends.data, rooted.spares.data, diverse.data)
        return diverse
