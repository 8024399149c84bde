"""Run the full computation on sorted links: Kruskal's algorithm, rooting, and path labelling."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resilienced.kernel import forest, halving, kruskal, labelling
from resilienced.kernel.native import NODE_FIELDS, PARENT, PARENT_LINK

Ints = NDArray[np.int32]
Mask = NDArray[np.bool_]
Method = Literal["auto", "gabow-tarjan", "path-halving"]

HOPS_FOR_EACH_NODE_AND_LINK: dict[Method, float] = {"auto": 6, "gabow-tarjan": 0, "path-halving": 2**32}


class Forest(NamedTuple):
    """This is a rooted spanning forest, with the spares and the scratch space that the path labelling needs."""

    n_links: int
    nodes: Ints
    """This has NODE_FIELDS items for each node."""
    peeled: Ints
    spares: Ints
    sets: Ints

    @property
    def parent(self) -> Ints:
        return self.nodes[PARENT::NODE_FIELDS]

    @property
    def parent_link(self) -> Ints:
        return self.nodes[PARENT_LINK::NODE_FIELDS]


def flags(mask: Mask) -> memoryview:
    """View a boolean array as the bytes that the loops take."""
    return mask.view(np.uint8).data


def _kruskal(ends: Ints, order: Ints, sets: Ints, in_tree: Mask) -> int:
    return kruskal.span(ends.data, order.data, sets.data, np.zeros(len(sets), np.uint8).data, flags(in_tree))


def span(n_nodes: int, ends: Ints, order: Ints, in_tree: Mask) -> Forest:
    """Mark the minimum spanning forest of the links in `order`, which is overwritten, and root it.

    Link i joins ends[2 * i] and ends[2 * i + 1]. `in_tree` arrives all false.
    """
    # One large block comes in huge pages, where small ones would fault 4 KiB at a time.
    sets_at, peeled_at = NODE_FIELDS * n_nodes, (NODE_FIELDS + 1) * n_nodes
    memory = np.zeros(peeled_at + n_nodes + 1, np.int32)
    nodes, sets, peeled = memory[:sets_at], memory[sets_at:peeled_at], memory[peeled_at:]
    n_tree = _kruskal(ends, order, sets, in_tree)
    forest.root(ends.data, flags(in_tree), nodes.data, peeled.data)
    return Forest(n_tree, nodes, peeled[:n_nodes], order[: len(order) - n_tree], sets)


def label(ends: Ints, rooted: Forest, replacement: Ints, method: Method = "auto") -> None:
    """Give each tree link its replacement. `replacement` arrives filled with -1."""
    n_tree, nodes, peeled, spares, sets = rooted
    budget = int(HOPS_FOR_EACH_NODE_AND_LINK[method] * (len(peeled) + len(spares)))
    n_done = halving.HalvingLabeller(nodes.data, sets.data).label(
        ends.data, spares.data, n_tree, budget, replacement.data
    )
    if n_done < len(spares):
        labeller(rooted, replacement < 0).label(ends.data, spares[n_done:].data, replacement.data)


def labeller(rooted: Forest, wanted: Mask) -> labelling.GabowTarjanLabeller:
    """Build Gabow-Tarjan sets that will label only the `wanted` tree links."""
    parent, parent_link = rooted.parent.copy(), rooted.parent_link.copy()
    return labelling.GabowTarjanLabeller(parent.data, parent_link.data, rooted.peeled.data, flags(wanted))


def name_roots(parent: Ints) -> Ints:
    """Return the root of each node's tree."""
    roots = np.full(len(parent), -1, np.int32)
    forest.name_roots(parent.data, roots.data)
    return roots


def components(n_nodes: int, a: Ints, b: Ints) -> Ints:
    """Label each node with one node of its component."""
    sets = np.empty(n_nodes, np.int32)
    _kruskal(np.column_stack([a, b]).ravel(), np.arange(len(a), dtype=np.int32), sets, np.zeros(len(a), np.bool_))
    return name_roots(sets)
