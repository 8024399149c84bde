"""Tell a fabric from other networks by its shape alone, and sort its nodes into rows."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from resilienced.topology.columns import Indices

_MOST_TIERS = 6


def find_tiers(hops: NDArray[np.int16]) -> Indices | None:
    """Each node's tier, from 0 at the top; None for a network that has none. `hops` is as `layout` counts it."""
    is_joined = hops == 1
    degree = is_joined.sum(1)
    is_top = _most_central(hops, is_joined & ~_peers(is_joined)) & (degree > 0)
    if is_top.sum() < 2:
        return None
    tiers = hops[is_top].min(0).astype(np.int32)
    tiers[degree == 0] = tiers[degree > 0].max()
    n_level = np.count_nonzero(is_joined & (tiers[:, None] == tiers))
    if tiers.max() >= _MOST_TIERS or 4 * n_level > degree.sum():
        return None
    # Rings and grids fall into layers too. In a fabric, nodes side by side hang from the same two or more above.
    above = (is_joined & (tiers[:, None] > tiers)).astype(np.float32)
    has_twin = np.count_nonzero(above @ above.T >= 2, axis=1) >= 2
    return tiers if has_twin.any() and 3 * has_twin.sum() >= np.count_nonzero(~is_top & (degree >= 2)) else None


def _peers(is_joined: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Pairs that have most of their other neighbours in common, as two spines with a link between them do."""
    joined = is_joined.astype(np.float32)
    shared, others = joined @ joined, joined.sum(1) - 1
    return np.asarray((shared >= 2) & (3 * shared >= 2 * np.maximum(others[:, None], others)))


def _most_central(hops: NDArray[np.int16], is_joined: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The nodes that are nearer to the rest than any of their neighbours. Of equals, the later by name is."""
    remoteness = np.square(np.where(hops < len(hops), hops, 0), dtype=np.int64).sum(1)
    rank = remoteness * len(hops) - np.arange(len(hops))
    return np.asarray(~(is_joined & (rank < rank[:, None])).any(1))


def order_rows(tiers: Indices, is_joined: NDArray[np.bool_], names: Sequence[str]) -> list[Indices]:
    """Each tier from left to right: under what it hangs from, and else as people count, leaf2 before leaf10."""

    def counted(node: int) -> list[tuple[int, str]]:
        """The parts alternate between text and digits, and of numbers the longer is the larger."""
        return [(len(part) if at % 2 else 0, part) for at, part in enumerate(re.split("([0-9]+)", names[node]))]

    rows = [np.array(sorted(np.flatnonzero(tiers == tier).tolist(), key=counted)) for tier in range(tiers.max() + 1)]
    # Starting from the leaves keeps pods together. Starting from the top would deal them out by plane.
    n_switches = [np.count_nonzero(is_joined[row].sum(1) >= 2) for row in rows]
    leaves = max(tier for tier, number in enumerate(n_switches) if 2 * number >= max(n_switches))
    for tier in range(leaves - 1, -1, -1):
        rows[tier] = _follow(rows[tier], rows[tier + 1], is_joined)
    for tier in range(max(leaves, 1), len(rows)):
        rows[tier] = _follow(rows[tier], rows[tier - 1], is_joined)
    return rows


def _follow(row: Indices, guide: Indices, is_joined: NDArray[np.bool_]) -> Indices:
    """Order a row by the middle of each node's neighbours in another. One joined to most of it keeps its place."""
    links = is_joined[np.ix_(row, guide)]
    n_links = links.sum(1)
    middle = links @ np.arange(len(guide)) / np.maximum(n_links, 1)
    middle[3 * n_links > 2 * len(guide)] = (len(guide) - 1) / 2
    middle[n_links == 0] = len(guide)
    return row[np.argsort(middle, kind="stable")]
