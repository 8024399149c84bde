"""Condense the network to its bridge forest, in which each node is a block and each link is a bridge.

A block is a 2-edge-connected component: a set of nodes that no single link failure can separate.
"""

from collections.abc import Iterator

import numpy as np

from resilienced.analysis.snapshot import Snapshot
from resilienced.kernel.solver import Ints
from resilienced.kernel.table import Table

Pair = tuple[int, int]


class Blocks:
    """This is the bridge forest of a snapshot.

    Each tree is rooted at the block that no bridge cuts off, so the nodes of every other block are at risk. Blocks are
    numbered depth first, so a parent's number is less than its children's. A bridge is identified by its child block.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        topology, label = snapshot.topology, snapshot.table.blocks()
        bridges = snapshot.table.bridges()
        neighbours: dict[int, list[int]] = {each: [] for each in label.tolist()}
        for a, b in zip(label[topology.a[bridges]].tolist(), label[topology.b[bridges]].tolist(), strict=True):
            neighbours[a].append(b)
            neighbours[b].append(a)
        sizes = np.bincount(label).tolist()

        number: dict[int, int] = {}
        self.parent: list[int] = []
        self.root: list[int] = []
        for first in neighbours:
            if first not in number:
                root = len(number)
                for block, parent in _depth_first(neighbours, _centre(neighbours, sizes, first)):
                    number[block] = len(number)
                    self.parent.append(number.get(parent, -1))
                    self.root.append(root)
        self.size = [sizes[block] for block in number]
        renumbered = np.empty(len(sizes), np.int32)
        renumbered[list(number)] = np.arange(len(number))
        self.of_node: Ints = renumbered[label]

    def joined_by(self, pairs: list[Pair]) -> Ints:
        """Label each block, with equal labels for those that no bridge would separate once `pairs` are linked."""
        lower = [(block, parent) for block, parent in enumerate(self.parent) if parent >= 0]
        a, b = np.array(lower + pairs, np.int32).reshape(-1, 2).T.copy()
        return Table(len(self.parent), a, b, np.ones(len(a), np.bool_)).blocks()


def _depth_first(neighbours: dict[int, list[int]], root: int) -> Iterator[tuple[int, int]]:
    """Yield each block of a tree with its parent, in preorder."""
    stack = [(root, -1)]
    while stack:
        block, parent = stack.pop()
        yield block, parent
        stack += ((other, block) for other in neighbours[block] if other != parent)


def _centre(neighbours: dict[int, list[int]], sizes: list[int], first: int) -> int:
    """Return the deepest block whose subtree holds more than half of the nodes.

    If a bridge splits the nodes evenly, the result is on the side of the block `first`.
    """
    steps = list(_depth_first(neighbours, first))
    under = {block: sizes[block] for block, _ in steps}
    total = sum(under.values())
    for block, parent in reversed(steps):
        if 2 * under[block] > total:
            return block
        under[parent] += under[block]
    raise AssertionError("the first block has all the nodes under it")


class MergedBlocks:
    """This union-find structure merges blocks as new links cover bridges. A set is identified by its top block."""

    def __init__(self, blocks: Blocks) -> None:
        self._parent, self._top = blocks.parent, list(range(len(blocks.parent)))
        self.size = blocks.size.copy()

    def find(self, block: int) -> int:
        top = self._top
        while top[block] != block:
            top[block] = top[top[block]]
            block = top[block]
        return block

    def between(self, pair: Pair) -> tuple[list[int], int]:
        """Return the bridges that remain between two blocks of one tree, and the set at the top of that path."""
        (a, b), bridges = map(self.find, pair), []
        while a != b:
            a, b = min(a, b), max(a, b)
            bridges.append(b)
            b = self.find(self._parent[b])
        return bridges, a

    def merge(self, bridges: list[int], top: int) -> None:
        for block in bridges:
            self._top[block] = top
            self.size[top] += self.size[block]
