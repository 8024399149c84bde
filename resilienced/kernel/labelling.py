"""Run Algorithm 1 of Bader and Burkhardt (arXiv:1908.03473) on Gabow-Tarjan sets, in O(m + n).

Spares are taken cheapest first. Each labels the links of its tree path that have no label yet, and
a labelled link is *linked*: its lower node joins its parent's set, so no later spare visits it.
`find` gives a node's nearest unlinked ancestor.

The paper compares depth-first numbers to stop below the common ancestor without computing it. Slots
(see `microsets`) do that here: of two different nodes, the one in the higher slot is not an ancestor
of the other, so its link lies on the path. The scan ends once every link is labelled, which needs no
count of bridges.
"""

import cython
import numpy as np

from resilienced.kernel import microsets

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import SLOT_BITS, SLOTS, Flags, Ints, Words, highest_bit
else:
    from resilienced.kernel.native import SLOT_BITS, SLOTS, Flags, Ints, Words, highest_bit


@cython.final
@cython.cclass
class GabowTarjanLabeller:
    """This holds the Gabow-Tarjan sets of one rooted forest. It serves for one call of `label`."""

    parent: Ints
    parent_link: Ints
    microset: Ints
    ancestors: Words
    node_at: Ints
    # These have an item for each microset. A macroset holds microsets whose anchors have the same nearest unlinked
    # ancestor; its representative has minus its size in `macroset`, and its topmost anchor in `anchor`.
    unlinked: Words
    macroset: Ints
    anchor: Ints
    # Link i is in groups[group_start[i]:group_start[i + 1]].
    avoid_groups: cython.bint
    group_start: Ints
    groups: Ints
    n_unlabelled: cython.int

    def __init__(self, parent: Ints, parent_link: Ints, peeled: Ints, wanted: Flags) -> None:
        node: cython.int
        n_nodes = parent.shape[0]
        n_microsets = microsets.capacity(n_nodes)
        self.parent = parent
        self.parent_link = parent_link
        microset = np.empty(n_nodes, np.int32).data
        ancestors = np.empty(n_nodes, np.uint64).data
        node_at = np.empty(SLOTS * n_microsets, np.int32).data
        anchor = np.empty(n_microsets, np.int32).data
        microsets.cut(parent, peeled, microset, ancestors, anchor, node_at)
        self.microset, self.ancestors, self.node_at, self.anchor = microset, ancestors, node_at, anchor
        self.unlinked = np.full(n_microsets, 2**64 - 1, np.uint64).data
        self.macroset = np.full(n_microsets, -1, np.int32).data
        self.avoid_groups = False
        self.n_unlabelled = 0
        with cython.nogil:
            for node in range(parent.shape[0]):
                if parent[node] >= 0 and wanted[parent_link[node]]:
                    self.n_unlabelled += 1
                elif parent[node] >= 0:
                    self._link(SLOTS * self.microset[node] + highest_bit(self.ancestors[node]))

    def require_diverse(self, group_start: Ints, groups: Ints) -> None:
        """Label a link only with a spare that shares no group with it.

        A link is then visited again by each spare that it rejects, so the linear bound is lost.
        """
        self.avoid_groups, self.group_start, self.groups = True, group_start, groups

    def label(self, ends: Ints, spares: Ints, replacement: Ints) -> None:
        """Write the first spare that covers each wanted link into `replacement`."""
        at: cython.Py_ssize_t
        spare: cython.int
        low: cython.int
        high: cython.int
        node: cython.int
        with cython.nogil:
            for at in range(spares.shape[0]):
                if self.n_unlabelled == 0:
                    break
                spare = spares[at]
                low = self._find(ends[2 * spare])
                high = self._find(ends[2 * spare + 1])
                while low != high:
                    if low > high:
                        low, high = high, low
                    node = self.node_at[high]
                    if not (self.avoid_groups and self._share_group(spare, self.parent_link[node])):
                        replacement[self.parent_link[node]] = spare
                        self.n_unlabelled -= 1
                        self._link(high)
                    high = self._find(self.parent[node])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _link(self, slot: cython.int) -> cython.void:
        one: cython.ulonglong = 1
        self.unlinked[slot >> SLOT_BITS] ^= one << (slot & (SLOTS - 1))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _find(self, node: cython.int) -> cython.int:
        """Return the slot of the nearest unlinked ancestor. Roots are never linked, so there is one."""
        microset: cython.int = self.microset[node]
        word: cython.ulonglong = self.ancestors[node] & self.unlinked[microset]
        below: cython.int = -1
        while not word:
            microset = self._representative(microset)
            below = microset if below < 0 else self._unite(below, microset)
            node = self.anchor[below]
            microset = self.microset[node]
            word = self.ancestors[node] & self.unlinked[microset]
        return SLOTS * microset + highest_bit(word)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _representative(self, member: cython.int) -> cython.int:
        above: cython.int = self.macroset[member]
        while above >= 0:
            if self.macroset[above] < 0:
                return above
            self.macroset[member] = self.macroset[above]
            member = self.macroset[above]
            above = self.macroset[member]
        return member

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _unite(self, lower: cython.int, upper: cython.int) -> cython.int:
        if self.macroset[lower] < self.macroset[upper]:
            self.anchor[lower] = self.anchor[upper]
            lower, upper = upper, lower
        self.macroset[upper] += self.macroset[lower]
        self.macroset[lower] = upper
        return upper

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _share_group(self, one: cython.int, other: cython.int) -> cython.bint:
        i: cython.int
        j: cython.int
        for i in range(self.group_start[one], self.group_start[one + 1]):
            for j in range(self.group_start[other], self.group_start[other + 1]):
                if self.groups[i] == self.groups[j]:
                    return True
        return False
