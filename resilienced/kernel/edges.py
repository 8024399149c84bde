"""Provide `replacement_edges`, the public entry to the kernel, which validates its arguments."""

from operator import index
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from resilienced.kernel import kruskal, ordering, solver
from resilienced.kernel.solver import Ints, Mask, Method

MAX_LINKS = 2**28  # This keeps indices, three for each node, inside 32 bits.


class Replacements(NamedTuple):
    """This is the result of `replacement_edges`."""

    in_tree: Mask
    """This says, for each link, whether it is in the minimum spanning forest."""
    replacement: Ints
    """This has the index of each link's replacement, or -1 for bridges and spares."""


def replacement_edges(
    n_nodes: int, a: ArrayLike, b: ArrayLike, weight: ArrayLike, *, method: Method = "auto"
) -> Replacements:
    """Find the minimum spanning forest, and the replacement for each of its links.

    Link i joins nodes a[i] and b[i], both in range(n_nodes), and weighs weight[i]. Ties go to the
    lower index. A self-loop is a spare that replaces nothing. Raises TypeError or ValueError for
    arguments that do not describe a network.

    Every `method` gives the same answer. "auto" labels by path halving under a linear budget, and
    lets Gabow-Tarjan sets finish if that runs out; the other two use one of them alone.

    >>> replacement_edges(3, [0, 1, 0], [1, 2, 2], [1, 2, 5]).replacement
    array([ 2,  2, -1], dtype=int32)
    """
    try:
        n_nodes = index(n_nodes)
    except TypeError:
        raise TypeError(f"n_nodes must be an integer, not {type(n_nodes).__name__}") from None
    if not 0 <= n_nodes < 2**63:
        raise ValueError(f"n_nodes must be from 0 to 2**63 - 1, not {n_nodes}")
    a, b, weight = _column("a", a, "iu"), _column("b", b, "iu"), _column("weight", weight, "iuf")
    n_links = len(weight)
    if not len(a) == len(b) == n_links:
        raise ValueError(f"a, b and weight must have one length, not {len(a)}, {len(b)} and {n_links}")

    if method not in solver.HOPS_FOR_EACH_NODE_AND_LINK:
        raise ValueError(f"method must be one of {', '.join(solver.HOPS_FOR_EACH_NODE_AND_LINK)}, not {method!r}")

    order = _order(weight)
    n_nodes, ends = _ends(n_nodes, a, b)
    result = Replacements(np.zeros(n_links, np.bool_), np.full(n_links, -1, np.int32))
    solver.label(ends, solver.span(n_nodes, ends, order, result.in_tree), result.replacement, method)
    return result


def _column(name: str, values: ArrayLike, kinds: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked items; leave those links out")
    column = np.asarray(values)
    if column.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not shape {column.shape}")
    if len(column) > MAX_LINKS:
        raise ValueError(f"{name} has {len(column):,} items; the limit is {MAX_LINKS:,}")
    if len(column) and (column.dtype.kind not in kinds or column.dtype.itemsize > 8):
        wanted = "integers or floats" if "f" in kinds else "integers"
        raise TypeError(f"{name} must hold {wanted} of at most 64 bits, not {column.dtype}")
    return column if len(column) else np.empty(0, np.int64)


def _order(weight: NDArray[Any]) -> Ints:
    if not np.isfinite(weight).all():
        link = np.argmin(np.isfinite(weight))
        raise ValueError(f"weight[{link}] is {weight[link]}; weights must be finite")
    return ordering.order_links(np.require(weight, f"={weight.dtype.kind}8", ["C", "A"]))


def _ends(n_nodes: int, a: NDArray[Any], b: NDArray[Any]) -> tuple[int, Ints]:
    """Validate the ends, and copy them in pairs to an array that no caller can change while the loops run."""
    n_links = len(a)
    ends = np.empty(2 * n_links, np.int32)
    words = [np.require(nodes, f"={nodes.dtype.kind}8", ["C", "A"]).view(np.uint64) for nodes in (a, b)]
    if n_links and not kruskal.pair_ends(words[0].data, words[1].data, n_nodes, ends.data):
        name, nodes, wrong = ("a", a, words[0]) if words[0].max() >= n_nodes else ("b", b, words[1])
        link = np.argmax(wrong >= n_nodes)
        raise ValueError(f"{name}[{link}] is {nodes[link]}; nodes must be in range({n_nodes})")
    if n_nodes > 2 * n_links:  # Nodes without links change nothing, and must not cost memory.
        used, ends[:] = np.unique(np.column_stack(words).ravel(), return_inverse=True)
        n_nodes = len(used)
    return n_nodes, ends
