"""Choosing among given links, and putting links in order."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from resilienced.analysis.augmentation.blocks import Blocks, MergedBlocks, Pair


class Gain(NamedTuple):
    """What a link adds to those before it."""

    at: int
    n_bridges: int
    n_nodes: int


def cheap_cover(blocks: Blocks, pairs: list[Pair], prices: Sequence[Decimal]) -> list[int]:
    """Links that cover every bridge that any does. The cheapest set is NP-hard to find.

    Take them by price for each bridge newly covered, and then drop, dearest first, those that the rest make needless.
    """
    merging, untouched, chosen = MergedBlocks(blocks), MergedBlocks(blocks), []
    queue = [(Decimal(), at) for at in range(len(pairs))]
    while queue:
        promised, at = heapq.heappop(queue)
        bridges, top = merging.between(pairs[at])
        if bridges and (rate := prices[at] / len(bridges)) > promised:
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
    """Each time, the link that protects the most nodes, and of equals removes the most bridges, and is the cheapest.

    A node is protected once it is one with its root. A link that is far from the root waits until others reach it.
    """
    merging = MergedBlocks(blocks)
    waiting: dict[int, list[int]] = defaultdict(list)
    queue: list[tuple[int, int, Decimal, int]] = []

    def worth(at: int, bridges: list[int], top: int) -> tuple[int, int, Decimal, int]:
        n_nodes = sum(merging.size[block] for block in bridges) if blocks.parent[top] < 0 else 0
        return -n_nodes, -len(bridges), prices[at], at

    for at, pair in enumerate(pairs):
        bridges, top = merging.between(pair)
        waiting[top].append(at)
        heapq.heappush(queue, worth(at, bridges, top))
    while queue:
        at = (promised := heapq.heappop(queue))[-1]
        bridges, top = merging.between(pairs[at])
        if not bridges:
            continue
        if (now := worth(at, bridges, top)) != promised:
            heapq.heappush(queue, now)
        else:
            merging.merge(bridges, top)
            yield Gain(at, -now[1], -now[0])
            for woken in (other for block in bridges for other in waiting.pop(block, ())):
                heapq.heappush(queue, worth(woken, *merging.between(pairs[woken])))
