"""Choose among candidate links by greedy set cover, and rank links by what they protect."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from resilienced.analysis.augmentation.blocks import Blocks, MergedBlocks, Pair


class Gain(NamedTuple):
    """A gain counts the bridges that link number `at` removes and the nodes it protects, beyond earlier links."""

    at: int
    n_bridges: int
    n_nodes: int


def cheap_cover(blocks: Blocks, pairs: list[Pair], prices: Sequence[Decimal]) -> list[int]:
    """Choose cheap links that cover every bridge that any link covers. The cheapest set is NP-hard to find.

    Links are taken by their price for each newly covered bridge. Those that the rest make redundant are then dropped,
    most expensive first.
    """
    merging, untouched, chosen = MergedBlocks(blocks), MergedBlocks(blocks), []
    queue = [(Decimal(), at) for at in range(len(pairs))]
    while queue:
        queued_key, at = heapq.heappop(queue)
        bridges, top = merging.between(pairs[at])
        if bridges and (rate := prices[at] / len(bridges)) > queued_key:
            heapq.heappush(queue, (rate, at))
        elif bridges:
            merging.merge(bridges, top)
            chosen.append(at)
    covered = {at: untouched.between(pairs[at])[0] for at in chosen}
    n_covering = Counter(bridge for bridges in covered.values() for bridge in bridges)
    for at in sorted(chosen, key=prices.__getitem__, reverse=True):
        if all(n_covering[bridge] > 1 for bridge in covered[at]):
            n_covering.subtract(covered.pop(at))
    return sorted(covered)


def best_first(blocks: Blocks, pairs: list[Pair], prices: Sequence[Decimal]) -> Iterator[Gain]:
    """Yield links greedily: by most nodes protected, then by most bridges removed, and then by lowest price.

    A node is protected once its block is merged with the root. A link that is far from the root is ranked again when
    other links reach it.
    """
    merging = MergedBlocks(blocks)
    waiting: dict[int, list[int]] = defaultdict(list)
    queue: list[tuple[int, int, Decimal, int]] = []

    def sort_key(at: int, bridges: list[int], top: int) -> tuple[int, int, Decimal, int]:
        n_nodes = sum(merging.size[block] for block in bridges) if blocks.parent[top] < 0 else 0
        return -n_nodes, -len(bridges), prices[at], at

    for at, pair in enumerate(pairs):
        bridges, top = merging.between(pair)
        waiting[top].append(at)
        heapq.heappush(queue, sort_key(at, bridges, top))
    while queue:
        at = (queued_key := heapq.heappop(queue))[-1]
        bridges, top = merging.between(pairs[at])
        if not bridges:
            continue
        if (now := sort_key(at, bridges, top)) != queued_key:
            heapq.heappush(queue, now)
        else:
            merging.merge(bridges, top)
            yield Gain(at, -now[1], -now[0])
            for woken in (other for block in bridges for other in waiting.pop(block, ())):
                heapq.heappush(queue, sort_key(woken, *merging.between(pairs[woken])))
