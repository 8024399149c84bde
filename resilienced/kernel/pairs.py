"""Find the classes of links of which any two partition the network, and each one's worst pair.

This takes O(m + n), with no hashing. Two tree links of a depth-first forest are such a pair when the same spares cover
both. Given the spares by their upper ends, deepest first, the path labelling of `labelling` labels each tree link with
the covering spare that ends deepest. Of two links with one label, every spare over the lower is over the upper too, so
if their counts of covering spares are equal, their sets are. A spare that is alone over its links belongs to their
class.

A class's tree links lie on one path to the root. Give each the size of its subtree as its position, and the spare 0:
the number of nodes between two of them is then the difference of their positions.
"""

from typing import NamedTuple

import numpy as np

from resilienced.kernel import cuts, solver
from resilienced.kernel.native import NODE_FIELDS
from resilienced.kernel.solver import Ints, Mask, Method, flags


class Classes(NamedTuple):
    """These are the equivalence classes of a network's 2-edge cuts."""

    start: Ints
    members: Ints
    """Class i is members[start[i]:start[i + 1]]. Bridges are in none."""
    positions: Ints
    """This has each member's position, which rises within its class."""
    n_in_component: Ints
    worst: Ints
    """This has a row for each class, with the two links of its worst pair."""
    cut_off: Ints
    """This counts the nodes on the smaller side of each worst pair."""


def classes(n_nodes: int, a: Ints, b: Ints, live: Mask, method: Method = "auto") -> Classes:
    """Find the classes among the live links. `a` and `b` must lie in range(n_nodes)."""
    n_live = int(np.count_nonzero(live))
    records, scratch = np.empty(2 * n_nodes + 4 * n_live, np.int32), np.zeros(n_nodes, np.int32)
    cuts.make_records(a.data, b.data, flags(live), scratch.data, records.data)
    nodes, ends = np.empty(NODE_FIELDS * n_nodes, np.int32), np.empty(2 * n_live, np.int32)
    search = cuts.DepthFirstForest(nodes.data, ends.data)
    search.run(records.data)
    search.sum_up()
    del records

    label, children_first = np.full(n_nodes, -1, np.int32), np.arange(n_nodes - 1, -1, -1, dtype=np.int32)
    spares = np.arange(search.n_spares, dtype=np.int32)
    forest = solver.Forest(search.n_covered, nodes, children_first, spares, scratch)
    solver.label(ends, forest, label, method)

    class_start, n_in_all = np.empty((2, n_nodes + 1), np.int32)
    members, positions = np.empty((2, 2 * n_nodes), np.int32)
    n_classes = search.list_classes(label.data, class_start.data, members.data, positions.data, n_in_all.data)
    worst, cut_off = np.empty(2 * n_classes, np.int32), np.empty(n_classes, np.int32)
    cuts.find_worst(class_start.data, positions.data, n_in_all.data, worst.data, cut_off.data)
    n_listed = class_start[n_classes]
    return Classes(
        class_start[: n_classes + 1].copy(),
        members[:n_listed].copy(),
        positions[:n_listed].copy(),
        n_in_all[:n_classes].copy(),
        members[worst].reshape(-1, 2),
        cut_off,
    )
