"""Find the shortest path between two nodes by bidirectional Dijkstra. Costs may differ by direction.

A search costs the neighbourhoods of its two ends, however large the network. To count equal-cost paths, it goes on
until the two frontiers together are strictly further than the best path: every node on a shortest path is then settled
from one side or the other. The forward side finishes along those nodes alone, and paths are counted back from the
target.
"""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import BACKWARD, FORWARD, NO_PATH, OVER_BUDGET, Flags, Ints, Longs
else:
    from resilienced.kernel.native import BACKWARD, FORWARD, NO_PATH, OVER_BUDGET, Flags, Ints, Longs

MAX_COUNTED = 10**15


@cython.final
@cython.cclass
class Searcher:
    """A searcher holds the scratch space for shortest-path searches over one network.

    No path may cost 2**61 or more. A negative cost closes that direction of a link. Budgets are in steps, and a step
    examines one link.
    """

    start: Ints
    links: Ints
    neighbours: Ints
    live: Flags
    costs: Longs  # At 2 * at + side: the cost of the link at `at` away from its node, and towards it.
    transit: Flags  # A path may start or end at any node, but it passes only through these.
    most_counted: cython.longlong

    # These belong to the current search. `turn` numbers the searches and exposes stale entries, so none is cleared.
    turn: cython.longlong
    source: cython.int
    target: cython.int
    skipped: cython.int
    best: cython.longlong
    steps_left: cython.longlong
    distance: Longs  # At 2 * node + side.
    reached_in: Longs
    parent: Ints
    parent_link: Ints
    heap_size: Ints  # A binary heap for each side, with item i at 2 * i + side.
    heap_distance: Longs
    heap_node: Ints

    # These have an item for each node, and are used to count paths.
    n_paths: Longs
    counted_in: Longs
    n_so_far: Longs
    cursor: Ints
    came_from: Ints
    visited_in: Longs

    def __init__(self, start: Ints, links: Ints, neighbours: Ints, live: Flags, costs: Longs, transit: Flags) -> None:
        self.start, self.links, self.neighbours = start, links, neighbours
        self.live, self.costs, self.transit = live, costs, transit
        self.most_counted, self.turn = MAX_COUNTED, 0
        n_nodes, n_items = self.start.shape[0] - 1, 2 * (self.links.shape[0] + 1)
        # Memory that no search touches is never paged in.
        self.distance, self.reached_in = [np.zeros(2 * n_nodes, np.longlong).data for _ in range(2)]
        self.n_paths, self.counted_in, self.n_so_far, self.visited_in = [
            np.zeros(n_nodes, np.longlong).data for _ in range(4)
        ]
        self.parent, self.parent_link, self.cursor, self.came_from = [
            np.empty(n_nodes, np.int32).data for _ in range(4)
        ]
        self.heap_size = np.zeros(2, np.int32).data
        self.heap_distance, self.heap_node = np.empty(n_items, np.longlong).data, np.empty(n_items, np.int32).data

    def find(
        self,
        source: cython.int,
        target: cython.int,
        skipped: cython.int,
        budget: cython.longlong,
        is_short: cython.bint,
    ) -> tuple[int, int, list[int], list[int]]:
        """Return the cost without the link `skipped`, the number of equal-cost paths, and one path's links and nodes.

        The nodes leave out the source. The cost may be NO_PATH or OVER_BUDGET, and the number OVER_BUDGET. A short
        search keeps the GIL, since reacquiring it from a busy thread would take longer.
        """
        cost: cython.longlong
        n_paths: cython.longlong
        node: cython.int = target
        self.steps_left = budget
        if is_short:
            cost = self._search(source, target, skipped, True)
            n_paths = self._count(source, target) if cost >= 0 else 0
        else:
            with cython.nogil:
                cost = self._search(source, target, skipped, True)
                n_paths = self._count(source, target) if cost >= 0 else 0
        links, nodes = [], []
        while cost >= 0 and node != source:
            links.append(self.parent_link[node])
            nodes.append(node)
            node = self.parent[node]
        links.reverse()
        nodes.reverse()
        return cost, n_paths, links, nodes

    def cost_around(self, links: Ints, sources: Ints, targets: Ints, costs: Longs, budget: cython.longlong) -> bool:
        """For each link, find the cost from its source to its target without it.

        Return False if the budget runs out.
        """
        i: cython.int
        self.steps_left = budget
        with cython.nogil:
            for i in range(links.shape[0]):
                costs[i] = self._search(sources[i], targets[i], links[i], False)
                if self.steps_left < 0:
                    break
        return self.steps_left >= 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _search(
        self, source: cython.int, target: cython.int, skipped: cython.int, with_ties: cython.bint
    ) -> cython.longlong:
        node: cython.int
        self.turn += 1
        self.source, self.target, self.skipped, self.best = source, target, skipped, NO_PATH
        self.heap_size[FORWARD] = self.heap_size[BACKWARD] = 0
        self._reach(source, FORWARD, 0)
        self._reach(target, BACKWARD, 0)
        while self.heap_size[FORWARD] and self.heap_size[BACKWARD] and self.steps_left >= 0:
            if 0 <= self.best <= self.heap_distance[FORWARD] + self.heap_distance[BACKWARD] - with_ties:
                break
            self._step(FORWARD if self.heap_size[FORWARD] <= self.heap_size[BACKWARD] else BACKWARD)
        while (
            with_ties and self.heap_size[FORWARD] and self.heap_distance[FORWARD] <= self.best and self.steps_left >= 0
        ):
            node = self.heap_node[FORWARD]
            if (
                self._has(node, BACKWARD)
                and self.heap_distance[FORWARD] + self.distance[2 * node + BACKWARD] == self.best
            ):
                self._step(FORWARD)
            else:
                self._pop(FORWARD)
        return self.best if self.steps_left >= 0 else OVER_BUDGET

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _has(self, node: cython.int, side: cython.int) -> cython.bint:
        return self.reached_in[2 * node + side] == self.turn

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _is_usable(self, at: cython.int, side: cython.int) -> cython.bint:
        """Return whether one side's search may take the link at `at` to the node at its far end."""
        other: cython.int = self.neighbours[at]
        if self.live[self.links[at]] == 0 or self.links[at] == self.skipped or self.costs[2 * at + side] < 0:
            return False
        return self.transit[other] != 0 or other in (self.source, self.target)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step(self, side: cython.int) -> cython.void:
        """Settle the nearest node of one side."""
        node: cython.int = self.heap_node[side]
        here: cython.longlong = self.heap_distance[side]
        there: cython.longlong
        other: cython.int
        at: cython.int
        self._pop(side)
        if here > self.distance[2 * node + side]:  # A shorter path to it was found after this one.
            return
        self.steps_left -= self.start[node + 1] - self.start[node]
        for at in range(self.start[node], self.start[node + 1] if self.steps_left >= 0 else 0):
            other, there = self.neighbours[at], here + self.costs[2 * at + side]
            if self._has(other, side) and there >= self.distance[2 * other + side]:
                continue
            if self._is_usable(at, side) and (self.best < 0 or there <= self.best):
                self._reach(other, side, there)
                if side == FORWARD:
                    self.parent[other], self.parent_link[other] = node, self.links[at]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _reach(self, node: cython.int, side: cython.int, distance: cython.longlong) -> cython.void:
        hole: cython.int = self.heap_size[side]
        self.distance[2 * node + side], self.reached_in[2 * node + side] = distance, self.turn
        if self._has(node, 1 - side) and (self.best < 0 or distance + self.distance[2 * node + 1 - side] < self.best):
            self.best = distance + self.distance[2 * node + 1 - side]
        self.heap_size[side] += 1
        while hole and self.heap_distance[2 * ((hole - 1) >> 1) + side] > distance:
            self._move((hole - 1) >> 1, hole, side)
            hole = (hole - 1) >> 1
        self.heap_distance[2 * hole + side], self.heap_node[2 * hole + side] = distance, node

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _pop(self, side: cython.int) -> cython.void:
        last: cython.int = self.heap_size[side] - 1
        hole: cython.int = 0
        child: cython.int = 1
        self.heap_size[side] = last
        while child < last:
            child += self.heap_distance[2 * child + 2 + side] < self.heap_distance[2 * child + side]
            if self.heap_distance[2 * child + side] >= self.heap_distance[2 * last + side]:
                break
            self._move(child, hole, side)
            hole, child = child, 2 * child + 1
        self._move(last, hole, side)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _move(self, item: cython.int, to: cython.int, side: cython.int) -> cython.void:
        self.heap_distance[2 * to + side] = self.heap_distance[2 * item + side]
        self.heap_node[2 * to + side] = self.heap_node[2 * item + side]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _count(self, source: cython.int, target: cython.int) -> cython.longlong:
        """Count the loop-free shortest paths, depth first.

        Zero-cost links can form cycles, so a node's count depends on the path taken to it. It does not if the last link
        had a cost, since all nodes passed are then further from the source. Only such counts are cached.
        """
        node: cython.int = target
        other: cython.int
        at: cython.int
        self._visit(target, -1, source)
        while self.steps_left >= 0:
            at = self.cursor[node]
            if node != source and at < self.start[node + 1]:
                self.cursor[node] += 1
                self.steps_left -= 1
                other = self.neighbours[at]
                if not self._leads_here(at, node) or self.visited_in[other] == self.turn:
                    continue
                if self.costs[2 * at + BACKWARD] and self.counted_in[other] == self.turn:
                    self.n_so_far[node] = min(self.n_so_far[node] + self.n_paths[other], self.most_counted)
                else:
                    self._visit(other, node, source)
                    node = other
            elif node == target:
                return self.n_so_far[node]
            else:
                other, node = node, self.came_from[node]
                self.visited_in[other] = 0
                self.n_so_far[node] = min(self.n_so_far[node] + self.n_so_far[other], self.most_counted)
                if self.distance[2 * other + FORWARD] < self.distance[2 * node + FORWARD]:
                    self.n_paths[other], self.counted_in[other] = self.n_so_far[other], self.turn
        return OVER_BUDGET

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _visit(self, node: cython.int, came_from: cython.int, source: cython.int) -> cython.void:
        self.visited_in[node], self.came_from[node] = self.turn, came_from
        self.cursor[node], self.n_so_far[node] = self.start[node], node == source

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _leads_here(self, at: cython.int, node: cython.int) -> cython.bint:
        """Return whether a shortest path to a node arrives by its link at `at`."""
        other: cython.int = self.neighbours[at]
        if not self._has(other, FORWARD) or not self._is_usable(at, BACKWARD):
            return False
        return self.distance[2 * other + FORWARD] + self.costs[2 * at + BACKWARD] == self.distance[2 * node + FORWARD]
