"""Which blocks the new links must end in.

Every leaf of a tree of blocks needs an end, so L leaves need L / 2 links, rounded up; and that many are enough
(Eswaran and Tarjan). With fewer links, the nodes protected are those on the ways from the chosen leaves to the root.
"""

from collections import defaultdict
from itertools import accumulate

import numpy as np

from resilienced.analysis.augmentation.blocks import Blocks
from resilienced.analysis.augmentation.geography import Points, chords

_MOST_COMPARED = 500

Chain = tuple[int, int]
"""The nodes that a leaf adds to those of the leaves before it, and the leaf."""


def ends_by_tree(blocks: Blocks, most_links: int | None, places: Points) -> list[list[int]]:
    """For each tree that gets links, its blocks in which they end: those that protect the most nodes."""
    trees = _chains_by_tree(blocks)
    n_links = [(len(chains) + 1) // 2 for chains in trees]
    if most_links is not None and most_links < sum(n_links):
        n_links = _share_out(trees, most_links)
    branch = list(range(len(blocks.parent)))
    for block, parent in enumerate(blocks.parent):
        if parent >= 0 and blocks.parent[parent] >= 0:
            branch[block] = branch[parent]
    chosen = (_first_leaves(chains, 2 * n, branch, places) for chains, n in zip(trees, n_links, strict=True) if n)
    return list(map(sorted, chosen))


def _first_leaves(chains: list[Chain], n_leaves: int, branch: list[int], places: Points) -> list[int]:
    """Where more leaves would do equally well than are wanted, those that are near each other or the rest."""
    first = [leaf for _, leaf in chains[:n_leaves]]
    least = chains[len(first) - 1][0]
    chosen = [leaf for weight, leaf in chains[:n_leaves] if weight != least]
    tied = [leaf for weight, leaf in chains if weight == least]
    if len(chosen) + len(tied) == len(first) or len(first) > _MOST_COMPARED:
        return first
    leaves = np.array(chosen + tied[:_MOST_COMPARED])
    length, branches = chords(places[leaves, None], places[leaves]), np.array([branch[leaf] for leaf in leaves])
    np.fill_diagonal(length, np.inf)
    is_taken = np.arange(len(leaves)) < len(chosen)
    while (n_taken := int(is_taken.sum())) < n_leaves:
        ones = is_taken if n_taken % 2 else ~is_taken
        fits = ones[:, None] & ~is_taken
        if len(set(branches[is_taken])) < 2:
            fits &= branches[:, None] != branches
        if not fits.any():
            return first
        is_taken[list(np.unravel_index(np.where(fits, length, np.inf).argmin(), length.shape))] = True
    taken: list[int] = leaves[is_taken].tolist()
    return taken


def _chains_by_tree(blocks: Blocks) -> list[list[Chain]]:
    """Heaviest first, but the second is in another branch than the first: a link within a branch misses its bridge."""
    heaviest: dict[int, Chain] = {}
    branches: dict[int, list[Chain]] = defaultdict(list)
    others: dict[int, list[Chain]] = defaultdict(list)
    for block in reversed(range(len(blocks.parent))):
        parent, root = blocks.parent[block], blocks.root[block]
        if parent < 0:
            continue
        weight, leaf = heaviest.pop(block, (0, block))
        chain = weight + blocks.size[block], leaf
        if parent == root:
            branches[root].append(chain)
        elif parent in heaviest:
            others[root].append(min(chain, heaviest[parent]))
            heaviest[parent] = max(chain, heaviest[parent])
        else:
            heaviest[parent] = chain
    trees = []
    for root in sorted(branches):
        first, *rest = sorted(branches[root], reverse=True)
        second = rest.pop(0) if rest else (0, root)
        trees.append([first, second, *sorted(rest + others[root], reverse=True)])
    return sorted(trees, key=len, reverse=True)


def _share_out(trees: list[list[Chain]], n_links: int) -> list[int]:
    """How many links each tree gets. This is a knapsack, since a tree's second link may protect more than its first."""
    gains = []
    for chains in trees:
        totals = [0, *accumulate(weight for weight, _ in chains)]
        gains.append(np.array([*totals[:-1:2], totals[-1]][: n_links + 1]))
    best = np.pad(gains[0], (0, n_links + 1 - len(gains[0])), "edge")
    choices = [np.minimum(np.arange(n_links + 1), len(gains[0]) - 1)]
    for gain in gains[1:]:
        before, choice = best.copy(), np.zeros(n_links + 1, np.min_scalar_type(len(gain)))
        for own in range(1, len(gain)):
            better = own + np.flatnonzero(before[:-own] + gain[own] > best[own:])
            best[better], choice[better] = before[better - own] + gain[own], own
        choices.append(choice)
    shares = []
    for choice in reversed(choices):
        shares.append(int(choice[n_links]))
        n_links -= shares[-1]
    return shares[::-1]
