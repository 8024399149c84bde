"""From links between blocks to links between nodes."""

from collections import Counter

import numpy as np

from resilienced.analysis.augmentation.blocks import Blocks, Pair
from resilienced.analysis.augmentation.geography import UNKNOWN, Points, chords, points_of
from resilienced.analysis.snapshot import Snapshot
from resilienced.topology.columns import Index, Indices

_MOST_TRIED = 500
"""Of a block's nodes, those nearest to the other block."""


class NodeSelector:
    def __init__(self, snapshot: Snapshot, blocks: Blocks) -> None:
        topology, bridges = snapshot.topology, snapshot.bridges.tolist()
        self._blocks, self.points = blocks, points_of(topology)
        self._is_segment = np.isin(np.arange(len(topology.nodes)), list(topology.segments))
        ends = zip(topology.a[bridges].tolist(), topology.b[bridges].tolist(), strict=True)
        self.bridge_between = {frozenset(pair): link for pair, link in zip(ends, bridges, strict=True)}

    def middles(self) -> Points:
        """Of each block's nodes that have coordinates."""
        n_placed = np.bincount(self._blocks.of_node, ~np.isnan(self.points[:, 0]))
        sums = np.column_stack([np.bincount(self._blocks.of_node, axis) for axis in np.nan_to_num(self.points).T])
        middles: Points = sums / np.where(n_placed, n_placed, np.nan)[:, None]
        return middles

    def links(self, pairs: list[Pair]) -> list[Pair]:
        """Where a block has two of the links, each need only reach as far as the other leaves bridges."""
        of_node, members = self._blocks.of_node, Index(self._blocks.of_node)
        links = [self._nearest(members.at_once(a), members.at_once(b)) for a, b in pairs]
        n_links = Counter(block for pair in pairs for block in pair)
        sharing = [(block, at) for at, pair in enumerate(pairs) for block in pair if n_links[block] > 1]
        for turn in (dict(sharing), dict(reversed(sharing))) if sharing else ():
            loose = set(turn.values())
            rest = [(of_node.item(a), of_node.item(b)) for at, (a, b) in enumerate(links) if at not in loose]
            region = self._blocks.joined_by(rest)[of_node]
            members = Index(region)
            for at in loose:
                links[at] = self._nearest(*(members.at_once(region.item(node)) for node in links[at]))
        return links

    def _nearest(self, ones: Indices, others: Indices) -> Pair:
        """But if it can be helped, not at a segment, nor beside the bridge itself."""
        if len(ones) == len(others) == 1:
            return ones.item(), others.item()
        ones, others = self._towards(ones, others), self._towards(others, ones)
        length = chords(self.points[ones, None], self.points[others])
        length += 2 * UNKNOWN * (self._is_segment[ones, None].astype(int) + self._is_segment[others])
        for _ in range(2):  # Only one bridge can join the two.
            one, other = np.unravel_index(length.argmin(), length.shape)
            pair = ones.item(one), others.item(other)
            if frozenset(pair) in self.bridge_between:
                length[one, other] += 1.5 * UNKNOWN
        return pair

    def _towards(self, nodes: Indices, others: Indices) -> Indices:
        if len(nodes) <= _MOST_TRIED:
            return nodes
        placed = self.points[others][~np.isnan(self.points[others, 0])]
        middle = placed.mean(axis=0) if len(placed) else np.full(3, np.nan)
        return nodes[np.argsort(chords(self.points[nodes], middle), kind="stable")[:_MOST_TRIED]]
