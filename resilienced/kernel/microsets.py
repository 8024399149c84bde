"""Cut a rooted forest into the microsets of Gabow and Tarjan.

A microset is a few sibling subtrees' upper parts, 32 to 63 nodes in all, that hang from one node
outside it: its anchor. Roots count as the children of one imaginary node, whose last microset may
be smaller. Nodes are numbered in preorder inside a microset and microsets are numbered from the
top down, so a node's *slot*, SLOTS * microset + number, is above the slots of all its ancestors.
"""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import SLOTS, Ints, Words, highest_bit
else:
    from resilienced.kernel.native import SLOTS, Ints, Words, highest_bit


def capacity(n_nodes: int) -> int:
    """Return the largest number of microsets that a forest can need."""
    return n_nodes // 32 + 1


def cut(parent: Ints, peeled: Ints, microset: Ints, ancestors: Words, anchor: Ints, node_at: Ints) -> None:
    """Fill in each node's microset and word of ancestors, each microset's anchor, and each slot's node.

    A node counts among its own ancestors, so its number is the highest bit of its word.
    """
    n_nodes: cython.int = parent.shape[0]
    # For each node, the imaginary one last: how many nodes below it await a microset, and a chain of
    # the children that they hang from.
    n_waiting: Ints = np.zeros(n_nodes + 1, np.int32).data
    first_child: Ints = np.full(n_nodes + 1, -1, np.int32).data
    sibling: Ints = np.empty(n_nodes, np.int32).data
    number: Ints = np.empty(n_nodes, np.int32).data
    newest: cython.int = anchor.shape[0]
    one: cython.ulonglong = 1
    inherited: cython.ulonglong
    turn: cython.int
    node: cython.int
    above: cython.int
    with cython.nogil:
        for turn in range(n_nodes):
            node = peeled[turn]
            above = parent[node] if parent[node] >= 0 else n_nodes
            microset[node] = -1
            number[node] = n_waiting[above]
            n_waiting[above] += n_waiting[node] + 1
            sibling[node] = first_child[above]
            first_child[above] = node
            if n_waiting[above] >= 32 or turn == n_nodes - 1:
                newest -= 1
                anchor[newest] = parent[node]
                while node >= 0:
                    microset[node] = newest
                    node = sibling[node]
                n_waiting[above] = 0
                first_child[above] = -1
        for turn in range(n_nodes - 1, -1, -1):
            node = peeled[turn]
            inherited = 0
            if microset[node] < 0:
                microset[node] = microset[parent[node]]
                inherited = ancestors[parent[node]]
                number[node] += highest_bit(inherited) + 1
            ancestors[node] = inherited | one << number[node]
            node_at[SLOTS * microset[node] + number[node]] = node
