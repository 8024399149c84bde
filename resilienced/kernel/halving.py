"""The path labelling of `labelling`, on plain path halving.

This is several times faster in practice, and has no linear bound. So it counts its hops, and stops
when a linear budget of them is spent, for the Gabow-Tarjan sets to finish the job.
"""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import Ints, prefetch
else:
    from resilienced.kernel.native import Ints, prefetch


@cython.final
@cython.cclass
class Labeller:
    """Works through the spares a block at a time, so that the cache misses of a block overlap."""

    nodes: Ints
    sets: Ints
    block: Ints  # (turn, end, end) triples.
    n_hops: cython.longlong

    def __init__(self, nodes: Ints, sets: Ints) -> None:
        """`nodes` is from `forest.root`, and `sets` is scratch."""
        self.nodes, self.sets, self.n_hops = nodes, sets, 0
        self.block = np.empty(3 * 512, np.int32).data

    def label(
        self, ends: Ints, spares: Ints, n_unlabelled: cython.int, budget: cython.longlong, replacement: Ints
    ) -> int:
        """Label tree links with the spares in turn, and return how many spares need no further look.

        One spare costs O(n) hops at most, so the budget is never overrun by more.
        """
        nodes: Ints = self.nodes
        sets: Ints = self.sets
        block: Ints = self.block
        n_wanted: cython.int = spares.shape[0]
        n_done: cython.int = 0
        n_kept: cython.int
        at: cython.int
        ahead: cython.int
        low: cython.int
        u: cython.int
        v: cython.int
        with cython.nogil:
            for u in range(sets.shape[0]):
                sets[u] = u
            while n_done < n_wanted and n_unlabelled:
                n_kept = self._sift(ends, spares, n_done)
                n_done += block.shape[0] // 3
                for at in range(0, 3 * n_kept, 3):
                    if self.n_hops >= budget:
                        n_wanted = block[at]
                        break
                    ahead = min(at + 30, 3 * n_kept - 3)
                    prefetch(nodes[3 * sets[block[ahead + 1]]])
                    prefetch(nodes[3 * sets[block[ahead + 2]]])
                    u, v = self._find(block[at + 1]), self._find(block[at + 2])
                    while u != v:
                        low = u if nodes[3 * u] < nodes[3 * v] else v  # Peeled first, so no ancestor of the other.
                        v ^= u ^ low
                        replacement[nodes[3 * low + 2]] = spares[block[at]]
                        n_unlabelled -= 1
                        u = self._find(nodes[3 * low + 1])
                        sets[low] = u
        return n_wanted

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _sift(self, ends: Ints, spares: Ints, first: cython.int) -> cython.int:
        """Fill the block, less the spares that a few hops show to cover nothing new, which is most."""
        n_taken: cython.int = min(self.block.shape[0] // 3, spares.shape[0] - first)
        n_kept: cython.int = 0
        at: cython.int
        turn: cython.int
        u: cython.int
        v: cython.int
        for at in range(n_taken):
            prefetch(ends[2 * spares[min(first + at + 32, spares.shape[0] - 1)]])
            u, v = ends[2 * spares[first + at]], ends[2 * spares[first + at] + 1]
            self.block[3 * at], self.block[3 * at + 1], self.block[3 * at + 2] = first + at, u, v
            prefetch(self.sets[u])
            prefetch(self.sets[v])
        for at in range(n_taken):
            turn, u, v = self.block[3 * at], self.block[3 * at + 1], self.block[3 * at + 2]
            self.block[3 * n_kept], self.block[3 * n_kept + 1], self.block[3 * n_kept + 2] = turn, u, v
            u, v = self.sets[self.sets[u]], self.sets[self.sets[v]]
            n_kept += self.sets[self.sets[u]] != self.sets[self.sets[v]]
        return n_kept

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _find(self, node: cython.int) -> cython.int:
        while self.sets[node] != node:
            self.sets[node] = self.sets[self.sets[node]]
            node = self.sets[node]
            self.n_hops += 1
        return node
