"""Build adjacency lists, and find cut nodes by a depth-first search over them."""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import Flags, Ints
else:
    from resilienced.kernel.native import Flags, Ints


def index(a: Ints, b: Ints, start: Ints, links: Ints, neighbours: Ints) -> None:
    """List node v's links, cheapest first, at start[v]:start[v + 1]. `start` arrives zeroed."""
    link: cython.int
    u: cython.int
    v: cython.int
    with cython.nogil:
        for link in range(a.shape[0]):
            start[a[link]] += 1
            start[b[link]] += 1
        for u in range(1, start.shape[0]):
            start[u] += start[u - 1]
        for link in range(a.shape[0] - 1, -1, -1):
            u, v = a[link], b[link]
            start[u] -= 1
            links[start[u]], neighbours[start[u]] = link, v
            start[v] -= 1
            links[start[v]], neighbours[start[v]] = link, u


def count_cut_off(start: Ints, links: Ints, neighbours: Ints, live: Flags, cut_off: Ints) -> None:
    """For each node, count the others that its loss would separate from the largest remaining part, in O(m + n).

    This is the low-point method: a child whose subtree reaches no higher than the node becomes a separate part.
    """
    n_nodes: cython.int = cut_off.shape[0]
    entered: Ints = np.full(n_nodes, -1, np.int32).data
    by_entry: Ints = np.empty(n_nodes, np.int32).data
    low: Ints = np.empty(n_nodes, np.int32).data
    cursor: Ints = np.array(start).data
    parent: Ints = np.full(n_nodes, -1, np.int32).data
    in_pieces: Ints = np.zeros(n_nodes, np.int32).data
    largest: Ints = np.zeros(n_nodes, np.int32).data
    clock: cython.int = 0
    top: cython.int
    node: cython.int
    other: cython.int
    at: cython.int
    size: cython.int
    with cython.nogil:
        for top in range(n_nodes):
            if entered[top] >= 0:
                continue
            node = top
            while node >= 0:
                if entered[node] < 0:
                    entered[node] = low[node] = clock
                    by_entry[clock] = node
                    clock += 1
                at = cursor[node]
                if at < start[node + 1]:
                    cursor[node] += 1
                    other = neighbours[at]
                    if live[links[at]] and entered[other] < 0:
                        parent[other] = node
                        node = other
                    elif live[links[at]]:
                        low[node] = min(low[node], entered[other])
                    continue
                other = parent[node]
                if other >= 0:
                    low[other] = min(low[other], low[node])
                    if low[node] >= entered[other]:
                        size = clock - entered[node]
                        in_pieces[other] += size
                        largest[other] = max(largest[other], size)
                node = other
            size = clock - entered[top] - 1
            for at in range(entered[top], clock):
                node = by_entry[at]
                cut_off[node] = size - max(largest[node], size - in_pieces[node])
