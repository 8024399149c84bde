"""Choose the blocks in which the new links end.

Every leaf of a bridge tree needs an endpoint, so L leaves need L / 2 links, rounded up, and that many are enough
(Eswaran and Tarjan). With fewer links, the nodes protected are those on the paths from the chosen leaves to the root.
"""

from collections import defaultdict
from itertools import accumulate

import numpy as np

from resilienced.analysis.augmentation.blocks import Blocks
from resilienced.analysis.augmentation.geography import Points, chords

_MAX_COMPARED = 500

Chain = tuple[int, int]
"""A chain holds the number of nodes that a leaf protects beyond what earlier leaves do, and then the leaf."""


def ends_by_tree(blocks: Blocks, max_links: int | None, points: Points) -> list[list[int]]:
    """For each tree that gets links, return the endpoint blocks that protect the most nodes."""
    trees = _chains_by_tree(blocks)
    n_links = [(len(chains) + 1) // 2 for chains in trees]
    if max_links is not None and max_links < sum(n_links):
        n_links = _allocate_links(trees, max_links)
    branch = list(range(len(blocks.parent)))
    for block, parent in enumerate(blocks.parent):
        if parent >= 0 and blocks.parent[parent] >= 0:
            branch[block] = branch[parent]
    chosen = (_choose_leaves(chains, 2 * n, branch, points) for chains, n in zip(trees, n_links, strict=True) if n)
    return list(map(sorted, chosen))


def _choose_leaves(chains: list[Chain], n_leaves: int, branch: list[int], points: Points) -> list[int]:
    """Choose the best `n_leaves` leaves. Ties go to leaves that are near each other, or near those already chosen."""
    first = [leaf for _, leaf in chains[:n_leaves]]
    least = chains[len(first) - 1][0]
    chosen = [leaf for weight, leaf in chains[:n_leaves] if weight != least]
    tied = [leaf for weight, leaf in chains if weight == least]
    if len(chosen) + len(tied) == len(first) or len(first) > _MAX_COMPARED:
        return first
    leaves = np.array(chosen + tied[:_MAX_COMPARED])
    length, branches = chords(points[leaves, None], points[leaves]), np.array([branch[leaf] for leaf in leaves])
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
    """Split each tree into chains, heaviest first.

    The second chain is always in a different branch from the first, since a link within one branch does not cover the
    bridge between that branch and the root.
    """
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


def _allocate_links(trees: list[list[Chain]], n_links: int) -> list[int]:
    """Decide how many links each tree gets.

    This is a knapsack problem, since a tree's second link may protect more nodes than its first.
    """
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
