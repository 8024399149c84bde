"""Which blocks the new links must end in.

Every leaf of a tree of blocks needs an end, so L leaves need L / 2 links, rounded up; and that many are enough
(Eswaran and Tarjan). With fewer links, the nodes protected are those on the ways from the chosen leaves to the root.
"""

from collections import defaultdict
from itertools import accumulate

import numpy as np

from resilienced.analysis.building.blocks import Blocks

Chain = tuple[int, int]
"""The nodes that a leaf adds to those of the leaves before it, and the leaf."""


def ends_by_tree(blocks: Blocks, most_links: int | None) -> list[list[int]]:
    """For each tree that gets links, its blocks in which they end: those that protect the most nodes."""
    trees = _chains_by_tree(blocks)
    n_links = [(len(chains) + 1) // 2 for chains in trees]
    if most_links is not None and most_links < sum(n_links):
        n_links = _share_out(trees, most_links)
    return [sorted(leaf for _, leaf in chains[: 2 * n]) for chains, n in zip(trees, n_links, strict=True) if n]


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
