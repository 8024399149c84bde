"""Turn links between blocks into links between nodes."""

from collections import Counter

import numpy as np

from resilienced.analysis.augmentation.blocks import Blocks, Pair
from resilienced.analysis.augmentation.geography import UNKNOWN_CHORD, Points, chords, points_of
from resilienced.analysis.snapshot import Snapshot
from resilienced.topology.columns import Index, Indices

_MAX_TRIED = 500
"""Only this many of a block's nodes are tried: those nearest to the other block."""


class NodeSelector:
    """A selector chooses the node at each end of a new link, keeping the link short."""

    def __init__(self, snapshot: Snapshot, blocks: Blocks) -> None:
        topology, bridges = snapshot.topology, snapshot.bridges.tolist()
        self._blocks, self.points = blocks, points_of(topology)
        self._is_segment = np.isin(np.arange(len(topology.nodes)), list(topology.segments))
        ends = zip(topology.a[bridges].tolist(), topology.b[bridges].tolist(), strict=True)
        self.bridge_between = {frozenset(pair): link for pair, link in zip(ends, bridges, strict=True)}

    def centroids(self) -> Points:
        """Return the centroid of each block's nodes that have coordinates, or NaN if none has."""
        n_placed = np.bincount(self._blocks.of_node, ~np.isnan(self.points[:, 0]))
        sums = np.column_stack([np.bincount(self._blocks.of_node, axis) for axis in np.nan_to_num(self.points).T])
        centroids: Points = sums / np.where(n_placed, n_placed, np.nan)[:, None]
        return centroids

    def links(self, pairs: list[Pair]) -> list[Pair]:
        """Choose a pair of nodes for each pair of blocks.

        Where two links end in the same block, each can then be shortened, since it need only cover the bridges that the
        others leave.
        """
        of_node, members = self._blocks.of_node, Index(self._blocks.of_node)
        links = [self._nearest(members.at_once(a), members.at_once(b)) for a, b in pairs]
        n_links = Counter(block for pair in pairs for block in pair)
        sharing = [(block, at) for at, pair in enumerate(pairs) for block in pair if n_links[block] > 1]
        for link_by_block in (dict(sharing), dict(reversed(sharing))) if sharing else ():
            movable = set(link_by_block.values())
            rest = [(of_node.item(a), of_node.item(b)) for at, (a, b) in enumerate(links) if at not in movable]
            region = self._blocks.joined_by(rest)[of_node]
            members = Index(region)
            for at in movable:
                links[at] = self._nearest(*(members.at_once(region.item(node)) for node in links[at]))
        return links

    def _nearest(self, ones: Indices, others: Indices) -> Pair:
        """Return the closest pair of nodes, if possible avoiding segments and a link parallel to the bridge itself."""
        if len(ones) == len(others) == 1:
            return ones.item(), others.item()
        ones, others = self._shortlist(ones, others), self._shortlist(others, ones)
        length = chords(self.points[ones, None], self.points[others])
        length += 2 * UNKNOWN_CHORD * (self._is_segment[ones, None].astype(int) + self._is_segment[others])
        for _ in range(2):  # Only one bridge can join the two.
            one, other = np.unravel_index(length.argmin(), length.shape)
            pair = ones.item(one), others.item(other)
            if frozenset(pair) in self.bridge_between:
                length[one, other] += 1.5 * UNKNOWN_CHORD
        return pair

    def _shortlist(self, nodes: Indices, others: Indices) -> Indices:
        if len(nodes) <= _MAX_TRIED:
            return nodes
        placed = self.points[others][~np.isnan(self.points[others, 0])]
        centroid = placed.mean(axis=0) if len(placed) else np.full(3, np.nan)
        return nodes[np.argsort(chords(self.points[nodes], centroid), kind="stable")[:_MAX_TRIED]]
