"""Run Kruskal's algorithm on links that are already sorted."""

import cython

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import ConstWords, Flags, Ints, prefetch
else:
    from resilienced.kernel.native import ConstWords, Flags, Ints, prefetch


def pair_ends(a: ConstWords, b: ConstWords, n_nodes: cython.ulonglong, ends: Ints) -> bool:
    """Put each link's two ends side by side, and say whether all are valid nodes. A negative end reads as huge."""
    highest: cython.ulonglong = 0
    link: cython.Py_ssize_t
    u: cython.ulonglong
    v: cython.ulonglong
    with cython.nogil:
        for link in range(a.shape[0]):
            u, v = a[link], b[link]
            highest = max(highest, max(u, v))
            ends[2 * link], ends[2 * link + 1] = u & 0x7FFFFFFF, v & 0x7FFFFFFF
    return highest < n_nodes


def span(ends: Ints, order: Ints, sets: Ints, heights: Flags, in_tree: Flags) -> int:
    """Mark the forest of the links in `order`, move the spares to its front, and return the forest's size.

    `sets` and `heights` have an item for each node; `heights` and `in_tree` arrive zeroed.
    """
    n_links: cython.Py_ssize_t = order.shape[0]
    n_tree: cython.Py_ssize_t = 0
    turn: cython.Py_ssize_t
    link: cython.int
    top: cython.int
    u: cython.int
    v: cython.int
    with cython.nogil:
        for u in range(sets.shape[0]):
            sets[u] = u
        for turn in range(n_links):
            if turn + 40 < n_links:
                prefetch(ends[2 * order[turn + 40]])
                link = order[turn + 16]
                prefetch(sets[ends[2 * link]])
                prefetch(sets[ends[2 * link + 1]])
                link = order[turn + 6]
                prefetch(sets[sets[ends[2 * link]]])
                prefetch(sets[sets[ends[2 * link + 1]]])
            link = order[turn]
            u, v = _find(sets, ends[2 * link]), _find(sets, ends[2 * link + 1])
            if u == v:
                order[turn - n_tree] = link
                continue
            n_tree += 1
            in_tree[link] = 1
            top = u if heights[u] >= heights[v] else v
            heights[top] += heights[u] == heights[v]
            sets[u] = sets[v] = top
    return n_tree


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _find(sets: Ints, node: cython.int) -> cython.int:
    """Find a set's root by path halving. Most nodes are within two steps of it, so those steps have no branch."""
    top: cython.int = sets[sets[node]]
    sets[node] = top
    while sets[top] != top:
        node, top = top, sets[sets[top]]
        sets[node] = top
    return top
