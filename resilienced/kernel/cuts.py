"""These loops find the classes of links of which any two partition the network. `pairs` explains the method.

Nodes are numbered here in depth-first preorder, and a tree link is identified by its lower node.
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


def make_records(a: Ints, b: Ints, live: Flags, place: Ints, records: Ints) -> None:
    """Give each node a record: -1 until it is entered, where the next record starts, and its live links.

    Each link is stored as the offset of its far node's record, and its own number. A search has a cache miss at every
    step, and this layout keeps it to one. `place` arrives zeroed, and gets each record's offset.
    """
    last: cython.int = a.shape[0] - 1
    link: cython.int
    node: cython.int
    u: cython.int
    v: cython.int
    at: cython.int = 0
    with cython.nogil:
        for link in range(last + 1):
            place[a[link]] += live[link]
            place[b[link]] += live[link]
        for node in range(place.shape[0]):
            records[at], records[at + 1] = -1, at + 2
            place[node], at = at, at + 2 + 2 * place[node]
        for link in range(last + 1):
            prefetch(place[a[min(link + 32, last)]])
            prefetch(place[b[min(link + 32, last)]])
            prefetch(records[place[a[min(link + 16, last)]]])
            prefetch(records[place[b[min(link + 16, last)]]])
            if live[link]:
                u, v = place[a[link]], place[b[link]]
                at = records[u + 1]
                records[at], records[at + 1], records[u + 1] = v, link, at + 2
                at = records[v + 1]
                records[at], records[at + 1], records[v + 1] = u, link, at + 2


@cython.final
@cython.cclass
class DepthFirstForest:
    """This builds a depth-first forest of the live links, in which every spare joins a node to an ancestor."""

    nodes: Ints
    tree_link: Ints
    size: Ints
    n_covering: Ints
    spare_link: Ints
    spare_ends: Ints
    n_spares = cython.declare(cython.int, visibility="readonly")
    n_covered = cython.declare(cython.int, visibility="readonly")

    def __init__(self, nodes: Ints, spare_ends: Ints) -> None:
        """Keep `nodes` and `spare_ends`, which the search fills in the form that the path labelling takes."""
        n_nodes = nodes.shape[0] // NODE_FIELDS
        self.nodes, self.spare_ends = nodes, spare_ends
        self.tree_link = np.empty(n_nodes, np.int32).data
        self.size = np.ones(n_nodes, np.int32).data
        self.n_covering = np.zeros(n_nodes, np.int32).data
        self.spare_link = np.empty(spare_ends.shape[0] // 2, np.int32).data
        self.n_spares = self.n_covered = 0

    def run(self, records: Ints) -> None:
        """Search the records.

        A spare is listed when its upper end meets it, so of those over one tree link, the deepest comes first.
        """
        # Each link yet to be followed takes three items: the far node's record, the link, and the near node.
        stack: Ints = np.empty(3 * self.spare_link.shape[0] + 6, np.int32).data
        n_stacked: cython.int
        clock: cython.int = 0
        root: cython.int = 0
        record: cython.int
        link: cython.int
        near: cython.int
        at: cython.int
        with cython.nogil:
            while root < records.shape[0]:
                stack[0], stack[1], stack[2] = root, -1, -1
                n_stacked = 3 * (records[root] < 0)
                while n_stacked:
                    n_stacked -= 3
                    record, link, near = stack[n_stacked], stack[n_stacked + 1], stack[n_stacked + 2]
                    prefetch(records[stack[max(n_stacked - 36, 0)]])
                    if records[record] >= 0:
                        self._add_spare(link, records[record], near)
                        continue
                    records[record] = clock
                    self._enter(clock, near, link)
                    for at in range(record + 2, records[record + 1], 2):
                        prefetch(records[min(records[at] + 12, records.shape[0] - 1)])
                        stack[n_stacked], stack[n_stacked + 1] = records[at], records[at + 1]
                        stack[n_stacked + 2] = clock
                        n_stacked += 3 * (records[records[at]] < 0)
                    clock += 1
                root = records[root + 1]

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

    def sum_up(self) -> None:
        """Count the nodes of each subtree, and the spares that leave it."""
        spare: cython.int
        node: cython.int
        parent: cython.int
        with cython.nogil:
            for spare in range(self.n_spares):
                self.n_covering[self.spare_ends[2 * spare]] += 1
                self.n_covering[self.spare_ends[2 * spare + 1]] -= 1
            for node in range(self.size.shape[0] - 1, -1, -1):
                parent = self.nodes[NODE_FIELDS * node + PARENT]
                if parent >= 0:
                    self.size[parent] += self.size[node]
                    self.n_covering[parent] += self.n_covering[node]
                    self.n_covered += self.n_covering[node] > 0

    def list_classes(self, label: Ints, class_start: Ints, members: Ints, positions: Ints, n_in_all: Ints) -> int:
        """List each class's links by position, and the size of its component. Return the number of classes."""
        n_nodes: cython.int = self.size.shape[0]
        highest: Ints = np.full(self.n_spares, -1, np.int32).data  # The highest tree link so far with each label.
        above: Ints = np.full(n_nodes, -1, np.int32).data  # The next tree link up in the same class.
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
    """For each class, find the indices of the two links whose distance is nearest to half of its component."""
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
