"""Recognise a Clos fabric by its shape alone, and sort its nodes into rows."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from resilienced.topology.columns import Indices

_MAX_TIERS = 6


def find_tiers(hops: NDArray[np.int16]) -> Indices | None:
    """Return each node's tier, from 0 at the top, or None if the network is not a fabric.

    `hops` has the hop count between every two nodes, or the number of nodes where they are not connected.
    """
    is_adjacent = hops == 1
    degree = is_adjacent.sum(1)
    is_top = _most_central(hops, is_adjacent & ~_peers(is_adjacent)) & (degree > 0)
    if is_top.sum() < 2:
        return None
    tiers = hops[is_top].min(0).astype(np.int32)
    tiers[degree == 0] = tiers[degree > 0].max()
    n_level = np.count_nonzero(is_adjacent & (tiers[:, None] == tiers))
    if tiers.max() >= _MAX_TIERS or 4 * n_level > degree.sum():
        return None
    # Rings and grids fall into layers too. In a fabric, nodes of one tier share two or more uplink neighbours.
    above = (is_adjacent & (tiers[:, None] > tiers)).astype(np.float32)
    has_twin = np.count_nonzero(above @ above.T >= 2, axis=1) >= 2
    return tiers if has_twin.any() and 3 * has_twin.sum() >= np.count_nonzero(~is_top & (degree >= 2)) else None


def _peers(is_adjacent: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the pairs that share most of their other neighbours, as two spines with a link between them do."""
    adjacent = is_adjacent.astype(np.float32)
    shared, others = adjacent @ adjacent, adjacent.sum(1) - 1
    return np.asarray((shared >= 2) & (3 * shared >= 2 * np.maximum(others[:, None], others)))


def _most_central(hops: NDArray[np.int16], is_adjacent: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the nodes that are nearer to the rest than any of their neighbours. A tie goes to the later name."""
    remoteness = np.square(np.where(hops < len(hops), hops, 0), dtype=np.int64).sum(1)
    rank = remoteness * len(hops) - np.arange(len(hops))
    return np.asarray(~(is_adjacent & (rank < rank[:, None])).any(1))


def order_rows(tiers: Indices, is_adjacent: NDArray[np.bool_], names: Sequence[str]) -> list[Indices]:
    """Order each tier from left to right: near its neighbours, and otherwise naturally, with leaf2 before leaf10."""

    def sort_key(node: int) -> list[tuple[int, str]]:
        """Split a name into text and digits, which alternate. Of two numbers, the longer is the larger."""
        return [(len(part) if at % 2 else 0, part) for at, part in enumerate(re.split("([0-9]+)", names[node]))]

    rows = [np.array(sorted(np.flatnonzero(tiers == tier).tolist(), key=sort_key)) for tier in range(tiers.max() + 1)]
    # Starting from the leaves keeps pods together. Starting from the top would group them by plane.
    n_switches = [np.count_nonzero(is_adjacent[row].sum(1) >= 2) for row in rows]
    leaves = max(tier for tier, number in enumerate(n_switches) if 2 * number >= max(n_switches))
    for tier in range(leaves - 1, -1, -1):
        rows[tier] = _order_by_barycentre(rows[tier], rows[tier + 1], is_adjacent)
    for tier in range(max(leaves, 1), len(rows)):
        rows[tier] = _order_by_barycentre(rows[tier], rows[tier - 1], is_adjacent)
    return rows


def _order_by_barycentre(row: Indices, guide: Indices, is_adjacent: NDArray[np.bool_]) -> Indices:
    """Order a row by the mean position of each node's neighbours in `guide`.

    Nodes that are linked to most of `guide` keep their order, in the middle.
    """
    links = is_adjacent[np.ix_(row, guide)]
    n_links = links.sum(1)
    middle = links @ np.arange(len(guide)) / np.maximum(n_links, 1)
    middle[3 * n_links > 2 * len(guide)] = (len(guide) - 1) / 2
    middle[n_links == 0] = len(guide)
    return row[np.argsort(middle, kind="stable")]
