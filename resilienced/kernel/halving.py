"""Run the path labelling of `labelling` on a plain union-find with path halving.

This is several times faster in practice, but has no linear bound. So it counts its hops and stops when a linear budget
of them is spent, and the Gabow-Tarjan sets finish the job.
"""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import (
        NODE_FIELDS,
        PARENT,
        PARENT_LINK,
        SPARE_A,
        SPARE_B,
        SPARE_FIELDS,
        SPARE_TURN,
        TURN,
        Ints,
        prefetch,
    )
else:
    from resilienced.kernel.native import (
        NODE_FIELDS,
        PARENT,
        PARENT_LINK,
        SPARE_A,
        SPARE_B,
        SPARE_FIELDS,
        SPARE_TURN,
        TURN,
        Ints,
        prefetch,
    )


@cython.final
@cython.cclass
class HalvingLabeller:
    """This labels tree links with the spares a block at a time, so that the cache misses of a block overlap."""

    nodes: Ints
    sets: Ints
    block: Ints  # SPARE_FIELDS items for each spare.
    n_hops: cython.longlong

    def __init__(self, nodes: Ints, sets: Ints) -> None:
        """Take `nodes` from `forest.root`, and use `sets` as scratch space."""
        self.nodes, self.sets, self.n_hops = nodes, sets, 0
        self.block = np.empty(SPARE_FIELDS * 512, np.int32).data

    def label(
        self, ends: Ints, spares: Ints, n_unlabelled: cython.int, budget: cython.longlong, replacement: Ints
    ) -> int:
        """Label tree links with the spares in turn, and return how many spares are finished with.

        One spare costs O(n) hops at most, so the budget is never overrun by more.
        """
        nodes: Ints = self.nodes
        sets: Ints = self.sets
        block: Ints = self.block
        n_wanted: cython.int = spares.shape[0]
        n_done: cython.int = 0
        n_kept: cython.int
        at: cython.int
        kept: cython.int
        ahead: cython.int
        low: cython.int
        u: cython.int
        v: cython.int
        with cython.nogil:
            for u in range(sets.shape[0]):
                sets[u] = u
            while n_done < n_wanted and n_unlabelled:
                n_kept = self._sift(ends, spares, n_done)
                n_done += block.shape[0] // SPARE_FIELDS
                for kept in range(n_kept):
                    at = SPARE_FIELDS * kept
                    if self.n_hops >= budget:
                        n_wanted = block[at + SPARE_TURN]
                        break
                    ahead = SPARE_FIELDS * min(kept + 10, n_kept - 1)
                    prefetch(nodes[NODE_FIELDS * sets[block[ahead + SPARE_A]]])
                    prefetch(nodes[NODE_FIELDS * sets[block[ahead + SPARE_B]]])
                    u, v = self._find(block[at + SPARE_A]), self._find(block[at + SPARE_B])
                    while u != v:
                        # The one peeled first is no ancestor of the other.
                        low = u if nodes[NODE_FIELDS * u + TURN] < nodes[NODE_FIELDS * v + TURN] else v
                        v ^= u ^ low
                        replacement[nodes[NODE_FIELDS * low + PARENT_LINK]] = spares[block[at + SPARE_TURN]]
                        n_unlabelled -= 1
                        u = self._find(nodes[NODE_FIELDS * low + PARENT])
                        sets[low] = u
        return n_wanted

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _sift(self, ends: Ints, spares: Ints, first: cython.int) -> cython.int:
        """Fill the block with spares, dropping those that a few hops show to cover nothing new, as most do."""
        n_taken: cython.int = min(self.block.shape[0] // SPARE_FIELDS, spares.shape[0] - first)
        n_kept: cython.int = 0
        at: cython.int
        turn: cython.int
        u: cython.int
        v: cython.int
        for at in range(n_taken):
            prefetch(ends[2 * spares[min(first + at + 32, spares.shape[0] - 1)]])
            u, v = ends[2 * spares[first + at]], ends[2 * spares[first + at] + 1]
            self.block[SPARE_FIELDS * at + SPARE_TURN] = first + at
            self.block[SPARE_FIELDS * at + SPARE_A] = u
            self.block[SPARE_FIELDS * at + SPARE_B] = v
            prefetch(self.sets[u])
            prefetch(self.sets[v])
        for at in range(n_taken):
            turn = self.block[SPARE_FIELDS * at + SPARE_TURN]
            u = self.block[SPARE_FIELDS * at + SPARE_A]
            v = self.block[SPARE_FIELDS * at + SPARE_B]
            self.block[SPARE_FIELDS * n_kept + SPARE_TURN] = turn
            self.block[SPARE_FIELDS * n_kept + SPARE_A] = u
            self.block[SPARE_FIELDS * n_kept + SPARE_B] = v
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
