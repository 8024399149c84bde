"""Root a forest without adjacency lists or recursion, by peeling leaves.

A node keeps only its degree and the XOR of its neighbours and of its links. Once it is a leaf, those
XORs are its parent and the link to it. Peeling in rounds leaves each tree rooted at its centre, which
keeps the paths that `repair` climbs as short as they can be.
"""

import cython

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import (
        DEGREE,
        NODE_FIELDS,
        PARENT,
        PARENT_LINK,
        TURN,
        Flags,
        Ints,
        prefetch,
    )
else:
    from resilienced.kernel.native import DEGREE, NODE_FIELDS, PARENT, PARENT_LINK, TURN, Flags, Ints, prefetch


def root(ends: Ints, in_tree: Flags, nodes: Ints, peeled: Ints) -> None:
    """Work out each node's TURN, PARENT and PARENT_LINK.

    `nodes` arrives zeroed, and a root gets -1 for its parent and link. `peeled` gets the nodes in the order of peeling,
    which puts children before parents. It must have one extra item.
    """
    n_nodes: cython.Py_ssize_t = nodes.shape[0] // NODE_FIELDS
    n_queued: cython.Py_ssize_t = 0
    turn: cython.Py_ssize_t
    n_tree: cython.Py_ssize_t = 0
    link: cython.int
    u: cython.int
    v: cython.int
    with cython.nogil:
        for link in range(in_tree.shape[0]):
            peeled[n_tree] = link  # `peeled` is borrowed to list the tree's links without a branch.
            n_tree += in_tree[link]
        for turn in range(n_tree):
            if turn + 16 < n_tree:
                prefetch(nodes[NODE_FIELDS * ends[2 * peeled[turn + 16]]])
                prefetch(nodes[NODE_FIELDS * ends[2 * peeled[turn + 16] + 1]])
            link = peeled[turn]
            u, v = ends[2 * link], ends[2 * link + 1]
            nodes[NODE_FIELDS * u + DEGREE] += 1
            nodes[NODE_FIELDS * u + PARENT] ^= v
            nodes[NODE_FIELDS * u + PARENT_LINK] ^= link
            nodes[NODE_FIELDS * v + DEGREE] += 1
            nodes[NODE_FIELDS * v + PARENT] ^= u
            nodes[NODE_FIELDS * v + PARENT_LINK] ^= link
        for u in range(n_nodes):
            peeled[n_queued] = u
            n_queued += nodes[NODE_FIELDS * u + DEGREE] <= 1
        for turn in range(n_nodes):
            if turn + 24 < n_queued:
                prefetch(nodes[NODE_FIELDS * peeled[turn + 24]])
                prefetch(nodes[NODE_FIELDS * nodes[NODE_FIELDS * peeled[turn + 12] + PARENT]])
            u = peeled[turn]
            if nodes[NODE_FIELDS * u + DEGREE] == 0:
                nodes[NODE_FIELDS * u + PARENT] = nodes[NODE_FIELDS * u + PARENT_LINK] = -1
            else:
                v = nodes[NODE_FIELDS * u + PARENT]
                nodes[NODE_FIELDS * v + DEGREE] -= 1
                nodes[NODE_FIELDS * v + PARENT] ^= u
                nodes[NODE_FIELDS * v + PARENT_LINK] ^= nodes[NODE_FIELDS * u + PARENT_LINK]
                peeled[n_queued] = v
                n_queued += nodes[NODE_FIELDS * v + DEGREE] == 1
            nodes[NODE_FIELDS * u + TURN] = turn


def sum_sizes(parent: Ints, peeled: Ints, size: Ints) -> None:
    """Count the nodes of each subtree. `size` arrives filled with 1."""
    turn: cython.int
    node: cython.int
    with cython.nogil:
        for turn in range(parent.shape[0]):
            node = peeled[turn]
            if parent[node] >= 0:
                size[parent[node]] += size[node]


def name_roots(parent: Ints, roots: Ints) -> None:
    """Give each node the root of its tree. `roots` arrives filled with -1; a root's parent is -1 or itself."""
    node: cython.int
    top: cython.int
    its_root: cython.int
    with cython.nogil:
        for node in range(parent.shape[0]):
            top = node
            while roots[top] < 0 and parent[top] >= 0 and parent[top] != top:
                top = parent[top]
            its_root = top if roots[top] < 0 else roots[top]
            top = node
            while top >= 0 and roots[top] < 0:
                roots[top] = its_root
                top = parent[top]
