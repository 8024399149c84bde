"""The loops that find the classes of links of which any two split the network. `pairs` explains the method.

Nodes are numbered here in the order in which a depth-first search enters them, and a tree link goes by its lower node.
"""

import cython
import numpy as np

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import (
        NODE_FIELDS,
        PARENT,
        PARENT_LINK,
        TURN,
        Flags,
        Ints,
        prefetch,
    )
else:
    from resilienced.kernel.native import NODE_FIELDS, PARENT, PARENT_LINK, TURN, Flags, Ints, prefetch


@cython.final
@cython.cclass
class Search:
    """A depth-first forest of the live links. Every spare then joins a node to one of its ancestors."""

    nodes: Ints
    tree_link: Ints
    size: Ints
    n_covering: Ints
    spare_link: Ints
    spare_ends: Ints
    n_spares = cython.declare(cython.int, visibility="readonly")
    n_covered = cython.declare(cython.int, visibility="readonly")

    def __init__(self, nodes: Ints, spare_ends: Ints) -> None:
        """These two are filled as the path labelling wants them."""
        n_nodes = nodes.shape[0] // NODE_FIELDS
        self.nodes, self.spare_ends = nodes, spare_ends
        self.tree_link = np.empty(n_nodes, np.int32).data
        self.size = np.empty(n_nodes, np.int32).data
        self.n_covering = np.zeros(n_nodes, np.int32).data
        self.spare_link = np.empty(spare_ends.shape[0] // 2, np.int32).data
        self.n_spares = self.n_covered = 0

    def run(self, start: Ints, links: Ints, neighbours: Ints, live: Flags) -> None:
        """A spare is taken when its upper end meets it, so of those over one tree link, the deepest comes first."""
        n_nodes: cython.int = self.size.shape[0]
        entered: Ints = np.full(n_nodes, -1, np.int32).data
        cursor: Ints = np.empty(n_nodes, np.int32).data
        stop: Ints = np.empty(n_nodes, np.int32).data
        clock: cython.int = 0
        top: cython.int
        node: cython.int
        entering: cython.int
        link: cython.int
        other: cython.int
        at: cython.int
        with cython.nogil:
            for top in range(n_nodes):
                node, link, entering = -1, -1, top if entered[top] < 0 else -1
                while entering >= 0 or node >= 0:
                    if entering >= 0:
                        entered[entering] = clock
                        cursor[clock], stop[clock] = start[entering], start[entering + 1]
                        for at in range(cursor[clock], stop[clock]):
                            prefetch(entered[neighbours[at]])
                            prefetch(start[neighbours[at]])
                        self._enter(clock, node, link)
                        node, entering = clock, -1
                        clock += 1
                    at = cursor[node]
                    while at < stop[node] and entering < 0:
                        other = entered[neighbours[at]]
                        if other < 0 and live[links[at]]:
                            link, entering = links[at], neighbours[at]
                        elif other > node and live[links[at]]:
                            self._add_spare(links[at], other, node)
                        at += 1
                    cursor[node] = at
                    if entering < 0:
                        node = self._leave(node, clock)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _enter(self, node: cython.int, parent: cython.int, link: cython.int) -> cython.void:
        self.nodes[NODE_FIELDS * node + TURN] = self.size.shape[0] - 1 - node
        self.nodes[NODE_FIELDS * node + PARENT] = parent
        self.nodes[NODE_FIELDS * node + PARENT_LINK] = node
        self.tree_link[node] = link

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _add_spare(self, link: cython.int, lower: cython.int, upper: cython.int) -> cython.void:
        self.spare_link[self.n_spares] = link
        self.spare_ends[2 * self.n_spares] = lower
        self.spare_ends[2 * self.n_spares + 1] = upper
        self.n_spares += 1
        self.n_covering[lower] += 1
        self.n_covering[upper] -= 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _leave(self, node: cython.int, clock: cython.int) -> cython.int:
        self.size[node] = clock - node
        return self.nodes[NODE_FIELDS * node + PARENT]

    def count_covering(self) -> None:
        """Turn each node's spares that start less those that end into the number over its tree link."""
        node: cython.int
        with cython.nogil:
            for node in range(self.size.shape[0] - 1, -1, -1):
                if self.n_covering[node]:
                    self.n_covering[self.nodes[NODE_FIELDS * node + PARENT]] += self.n_covering[node]
                    self.n_covered += 1

    def list_classes(self, label: Ints, class_start: Ints, members: Ints, positions: Ints, n_in_all: Ints) -> int:
        """List each class's links by position, and the size of its component. The result is how many there are."""
        n_nodes: cython.int = self.size.shape[0]
        highest: Ints = np.full(self.n_spares, -1, np.int32).data  # Of the tree links so far with each label.
        above: Ints = np.full(n_nodes, -1, np.int32).data  # The next of the same class.
        is_lowest: Flags = np.zeros(n_nodes, np.uint8).data
        n_classes: cython.int = 0
        n_listed: cython.int = 0
        component: cython.int = 0
        node: cython.int
        other: cython.int
        with cython.nogil:
            for node in range(n_nodes - 1, -1, -1):
                if label[node] >= 0:
                    other, highest[label[node]] = highest[label[node]], node
                    if other >= 0 and self.n_covering[other] == self.n_covering[node]:
                        above[other] = node
                    else:
                        is_lowest[node] = True
            for node in range(n_nodes):
                if self.nodes[NODE_FIELDS * node + PARENT] < 0:
                    component = self.size[node]
                if not is_lowest[node] or (above[node] < 0 and self.n_covering[node] > 1):
                    continue
                class_start[n_classes], n_in_all[n_classes] = n_listed, component
                n_classes += 1
                if self.n_covering[node] == 1:
                    members[n_listed], positions[n_listed] = self.spare_link[label[node]], 0
                    n_listed += 1
                other = node
                while other >= 0:
                    members[n_listed], positions[n_listed] = self.tree_link[other], self.size[other]
                    n_listed += 1
                    other = above[other]
            class_start[n_classes] = n_listed
        return n_classes


def find_worst(class_start: Ints, positions: Ints, n_in_all: Ints, worst: Ints, cut_off: Ints) -> None:
    """For each class, the places of the two links whose distance is nearest to half of its component."""
    each: cython.int
    low: cython.int
    high: cython.int
    distance: cython.int
    with cython.nogil:
        for each in range(cut_off.shape[0]):
            low, high, cut_off[each] = class_start[each], class_start[each] + 1, 0
            while high < class_start[each + 1]:
                distance = positions[high] - positions[low]
                if min(distance, n_in_all[each] - distance) > cut_off[each]:
                    cut_off[each] = min(distance, n_in_all[each] - distance)
                    worst[2 * each], worst[2 * each + 1] = low, high
                if distance > n_in_all[each] - distance:
                    low += 1
                else:
                    high += 1
