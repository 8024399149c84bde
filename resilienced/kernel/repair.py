"""Keep a rooted forest and its replacement table exact while links go down and come up.

When a link goes down, let f be the spare that is used up: the link itself, or its promoted replacement. Only the
entries equal to f go stale, with the entry of a promoted f, and they lie along one tree path. They
cut the tree into a chain of pieces, and any spare that crosses a cut touches a piece other than the
largest, so only the others are walked. Walking all pieces in lockstep would find the largest by
elimination; subtree sizes, which are kept exact anyway, name it before the first step.

When a link g comes up between two trees, it is a bridge. Otherwise let h be the last link on the cycle that g
closes. If h is not g, they change places. Each tree link on the cycle then takes the earlier of its
entry and h.

An event costs its small pieces plus the depth of the tree. These loops keep the GIL: most take
microseconds, and reacquiring it from a busy thread would take longer.
"""

from typing import Any

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import Flags, Ints
else:
    from resilienced.kernel.native import Flags, Ints


@cython.cfunc
@cython.exceptval(check=False)
def _has_any(items: Ints, first: cython.int, end: cython.int, sought: Ints) -> cython.bint:
    i: cython.int
    j: cython.int
    for i in range(first, end):
        for j in range(sought.shape[0]):
            if items[i] == sought[j]:
                return True
    return False


@cython.final
@cython.cclass
class Repairer:
    """A repairer updates and queries the arrays of a `Table`, in place."""

    a: Ints
    b: Ints
    start: Ints
    links: Ints
    neighbours: Ints
    live: Flags
    in_tree: Flags
    replacement: Ints
    parent: Ints
    parent_link: Ints
    size: Ints
    # The last path traced, each link given by its lower node; the first `n_rising` links lead upwards.
    path: Ints
    n_path: cython.int
    n_rising: cython.int
    piece: Ints  # Numbered from 1 during a walk, otherwise 0.
    walked: Ints
    best: Ints  # A segment tree over the cuts.
    results: Ints  # A public method puts the links or nodes that it finds here, and returns their count.

    def __init__(self, table: Any, results: Ints) -> None:
        self.a, self.b = table.a.data, table.b.data
        self.start, self.links, self.neighbours = [column.data for column in table.adjacency]
        self.live, self.in_tree = table.live.view(np.uint8).data, table.in_tree.view(np.uint8).data
        self.replacement, self.size = table.replacement.data, table.size.data
        self.parent, self.parent_link = table.parent.data, table.parent_link.data
        self.path = np.empty(table.n_nodes, np.int32).data
        self.piece = np.zeros(table.n_nodes, np.int32).data
        self.walked = np.empty(table.n_nodes, np.int32).data
        self.best = np.empty(2 * table.n_nodes, np.int32).data
        self.results = results

    def take_down(self, link: cython.int, budget: cython.longlong) -> int:
        """Remove a live link, and find the links that became bridges.

        If that would take more than `budget` steps, return minus the number of stale entries instead.
        They are then in `results`, and the caller must rebuild.
        """
        used: cython.int = self.replacement[link] if self.in_tree[link] else link
        n_stale: cython.int = 0
        n_bridges: cython.int = 0
        n_rising: cython.int = 0
        i: cython.int
        self.live[link] = 0
        if used < 0:
            self._cut(link)
            return 0
        if used != link:
            self._trace(used)
            self._exchange(link, used)
            self.replacement[used] = used
        self._trace(link)
        for i in range(self.n_path):
            if self.replacement[self.parent_link[self.path[i]]] == used:
                self.path[n_stale] = self.path[i]
                self.results[n_stale] = self.parent_link[self.path[i]]
                n_stale += 1
                n_rising += i < self.n_rising
        self.n_path, self.n_rising = n_stale, n_rising
        if n_stale and not self._relabel(used, budget):
            return -n_stale
        for i in range(n_stale):
            if self.replacement[self.results[i]] < 0:
                self.results[n_bridges] = self.results[i]
                n_bridges += 1
        return n_bridges

    def bring_up(self, link: cython.int) -> int:
        """Add a link that is not live, and find the links that stopped being bridges. Return -1 if it is a bridge."""
        n_covered: cython.int = 0
        i: cython.int
        other: cython.int
        self.live[link] = 1
        if not self._trace(link):
            self._join(link)
            return -1
        last: cython.int = self._last_on_path(link)
        for i in range(self.n_path):
            other = self.parent_link[self.path[i]]
            if self.replacement[other] < 0:
                self.results[n_covered] = other
                n_covered += 1
            if self.replacement[other] < 0 or self.replacement[other] > last:
                self.replacement[other] = last
        if last != link:
            self._exchange(last, link)
            self.replacement[link] = last
        return n_covered

    def last_on_cycle(self, link: cython.int) -> int:
        """Return the last link on the cycle that a link outside the tree closes, or -1 if it closes none."""
        return self._last_on_path(link) if self._trace(link) else -1

    def find_path(self, link: cython.int) -> int:
        """Find the tree links from end a of a link to end b."""
        i: cython.int
        if not self._trace(link):
            return 0
        for i in range(self.n_path):
            self.results[i] = self.parent_link[self.path[i]]
        return self.n_path

    def find_smaller_side(self, link: cython.int, if_equal: cython.int) -> int:
        """Find the nodes on the smaller side of a tree link; of equal sides, that of its end `if_equal`."""
        n_nodes: cython.int = self._walk_smaller_side(link, if_equal)
        i: cython.int
        for i in range(n_nodes):
            self.results[i] = self.walked[i]
            self.piece[self.walked[i]] = 0
        return n_nodes

    def first_across(self, link: cython.int, avoided: Ints, group_start: Ints, groups: Ints) -> int:
        """Return the first live link between the two sides of a tree link that is in no `avoided` group, or -1."""
        n_nodes: cython.int = self._walk_smaller_side(link, self.a[link])
        first: cython.int = self.a.shape[0]
        i: cython.int
        at: cython.int
        other: cython.int
        for i in range(n_nodes):
            for at in range(self.start[self.walked[i]], self.start[self.walked[i] + 1]):
                other = self.links[at]
                if other >= first:
                    break
                if self.piece[self.neighbours[at]] or not self.live[other]:
                    continue
                if not _has_any(groups, group_start[other], group_start[other + 1], avoided):
                    first = other
        for i in range(n_nodes):
            self.piece[self.walked[i]] = 0
        return first if first < self.a.shape[0] else -1

    def count_smaller_sides(self, links: Ints, counts: Ints) -> None:
        """Count the nodes on the smaller side of each link. The links must all be in one tree."""
        total: cython.int = self.tree_size(self.a[links[0]])
        i: cython.int
        for i in range(links.shape[0]):
            counts[i] = self.size[self._lower(links[i])]
            counts[i] = min(counts[i], total - counts[i])

    @cython.ccall
    @cython.exceptval(check=False)
    def tree_size(self, node: cython.int) -> cython.int:
        while self.parent[node] >= 0:
            node = self.parent[node]
        return self.size[node]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _lower(self, link: cython.int) -> cython.int:
        return self.a[link] if self.parent_link[self.a[link]] == link else self.b[link]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _trace(self, link: cython.int) -> cython.bint:
        """Trace the tree path between a link's ends, if there is one. The smaller subtree climbs."""
        u: cython.int = self.a[link]
        v: cython.int = self.b[link]
        n_rising: cython.int = 0
        n_falling: cython.int = 0
        i: cython.int
        while u != v:
            if self.size[u] <= self.size[v]:
                self.path[n_rising] = u
                n_rising += 1
                u = self.parent[u]
            else:
                self.walked[n_falling] = v
                n_falling += 1
                v = self.parent[v]
            if u < 0 or v < 0:
                return False
        for i in range(n_falling):
            self.path[n_rising + i] = self.walked[n_falling - 1 - i]
        self.n_path, self.n_rising = n_rising + n_falling, n_rising
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _last_on_path(self, last: cython.int) -> cython.int:
        i: cython.int
        for i in range(self.n_path):
            last = max(last, self.parent_link[self.path[i]])
        return last

    @cython.cfunc
    @cython.exceptval(check=False)
    def _grow(self, node: cython.int, by: cython.int) -> cython.void:
        while node >= 0:
            self.size[node] += by
            node = self.parent[node]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _detach(self, link: cython.int) -> cython.void:
        lower: cython.int = self._lower(link)
        self.parent[lower] = self.parent_link[lower] = self.replacement[link] = -1
        self.in_tree[link] = 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _hang(self, node: cython.int, link: cython.int, total: cython.int) -> cython.void:
        """Re-root a tree of `total` nodes at `node`, and attach it by `link`."""
        above: cython.int = self.a[link] ^ self.b[link] ^ node
        size: cython.int = total
        following: cython.int
        self.in_tree[link] = 1
        while node >= 0:
            following = self.parent[node]
            self.parent[node] = above
            self.parent_link[node], link = link, self.parent_link[node]
            self.size[node], size = size, total - self.size[node]
            above, node = node, following

    @cython.cfunc
    @cython.exceptval(check=False)
    def _cut(self, link: cython.int) -> cython.void:
        lower: cython.int = self._lower(link)
        self._grow(self.parent[lower], -self.size[lower])
        self._detach(link)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _join(self, link: cython.int) -> cython.void:
        small: cython.int = self.a[link]
        large: cython.int = self.b[link]
        if self.tree_size(small) > self.tree_size(large):
            small, large = large, small
        total: cython.int = self.tree_size(small)
        self._hang(small, link, total)
        self._grow(large, total)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _exchange(self, leaving: cython.int, entering: cython.int) -> cython.void:
        """Swap a tree link for the link whose path, just traced, it lies on."""
        lower: cython.int = self._lower(leaving)
        moved: cython.int = self.size[lower]
        at: cython.int = 0
        i: cython.int
        while self.path[at] != lower:
            at += 1
        rising: cython.bint = at < self.n_rising
        for i in range(self.n_path):
            if (i < self.n_rising) != rising:
                self.size[self.path[i]] += moved
            elif i > at if rising else i < at:
                self.size[self.path[i]] -= moved
        self._detach(leaving)
        self._hang(self.a[entering] if rising else self.b[entering], entering, moved)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _walk(self, seed: cython.int, piece: cython.int, end: cython.int, stale: cython.int) -> cython.int:
        """Mark a piece and append it to `walked`, crossing no tree link whose entry is `stale`."""
        turn: cython.int = end
        at: cython.int
        node: cython.int
        link: cython.int
        self.piece[seed] = piece
        self.walked[end] = seed
        end += 1
        while turn < end:
            node = self.walked[turn]
            turn += 1
            for at in range(self.start[node], self.start[node + 1]):
                link = self.links[at]
                if self.in_tree[link] and not self.piece[self.neighbours[at]] and self.replacement[link] != stale:
                    self.piece[self.neighbours[at]] = piece
                    self.walked[end] = self.neighbours[at]
                    end += 1
        return end

    @cython.cfunc
    @cython.exceptval(check=False)
    def _walk_smaller_side(self, link: cython.int, if_equal: cython.int) -> cython.int:
        lower: cython.int = self._lower(link)
        excess: cython.int = 2 * self.size[lower] - self.tree_size(lower)
        seed: cython.int = if_equal if excess == 0 else lower if excess < 0 else self.parent[lower]
        across: cython.int = self.a[link] ^ self.b[link] ^ seed
        self.piece[across] = 1
        n_nodes: cython.int = self._walk(seed, 1, 0, -2)
        self.piece[across] = 0
        return n_nodes

    @cython.cfunc
    @cython.exceptval(check=False)
    def _piece_size(self, piece: cython.int, total: cython.int) -> cython.int:
        """Count the nodes of a piece. Piece i lies between cuts i - 1 and i, and piece `n_rising` holds the root."""
        before: cython.int = self.size[self.path[piece - 1]] if piece > 0 else 0
        after: cython.int = self.size[self.path[piece]] if piece < self.n_path else 0
        if piece == self.n_rising:
            return total - before - after
        return after - before if piece < self.n_rising else before - after

    @cython.cfunc
    @cython.exceptval(check=False)
    def _relabel(self, stale: cython.int, budget: cython.longlong) -> cython.bint:
        """Find new entries for the cuts in `path`, unless the budget runs out first."""
        n_cuts: cython.int = self.n_path
        none: cython.int = self.a.shape[0]
        total: cython.int = self.tree_size(self.path[0])
        largest: cython.int = 0
        n_walked: cython.int = 0
        i: cython.int
        at: cython.int
        node: cython.int
        here: cython.int
        there: cython.int
        for i in range(1, n_cuts + 1):
            if self._piece_size(i, total) > self._piece_size(largest, total):
                largest = i
        # Each node is passed twice, with all its links; the mean degree stands in for theirs.
        steps_a_node: cython.longlong = 2 + 2 * (self.links.shape[0] // self.parent.shape[0])
        if (total - self._piece_size(largest, total)) * steps_a_node > budget:
            return False
        for i in range(n_cuts + 1):
            if i != largest:
                node = self.path[i if i < self.n_rising else max(i - 1, 0)]
                n_walked = self._walk(self.parent[node] if i == self.n_rising else node, i + 1, n_walked, stale)
        for i in range(2 * n_cuts):
            self.best[i] = none
        for i in range(n_walked):
            node = self.walked[i]
            here = self.piece[node] - 1
            for at in range(self.start[node], self.start[node + 1]):
                there = self.piece[self.neighbours[at]] - 1
                if there < 0:
                    there = largest
                if there != here and self.live[self.links[at]] and not self.in_tree[self.links[at]]:
                    budget -= self._offer(self.links[at], min(here, there), max(here, there))
            if budget < 0:
                break
        for i in range(n_walked):
            self.piece[self.walked[i]] = 0
        if budget < 0:
            return False
        for i in range(2, 2 * n_cuts):
            self.best[i] = min(self.best[i], self.best[i >> 1])
        for i in range(n_cuts):
            self.replacement[self.results[i]] = self.best[n_cuts + i] if self.best[n_cuts + i] < none else -1
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _offer(self, spare: cython.int, first: cython.int, end: cython.int) -> cython.int:
        """Offer a spare to the cuts from `first` up to `end`, and return the steps taken."""
        steps: cython.int = 0
        first += self.n_path
        end += self.n_path
        while first < end:
            if first & 1:
                self.best[first] = min(self.best[first], spare)
            if end & 1:
                self.best[end - 1] = min(self.best[end - 1], spare)
            first = (first + 1) >> 1
            end >>= 1
            steps += 1
        return steps
