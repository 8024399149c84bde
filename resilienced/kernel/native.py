"""This module stands in for native.pxd when the loops are interpreted.

The loops are handed memoryviews, whose items are Python integers and whose bounds are checked.
"""

Ints = Longs = Shorts = Flags = Words = ConstWords = memoryview

# A rooted forest keeps each node's fields side by side, so that one cache line serves them all.
NODE_FIELDS = 3
TURN = 0  # The node's position in the peeling order; children come before their parents.
DEGREE = 0  # The same field holds the node's degree until it is peeled.
PARENT = 1
PARENT_LINK = 2

# In the block that path halving works through, a spare has its index among the spares, and its ends.
SPARE_FIELDS = 3
SPARE_TURN = 0
SPARE_A = 1
SPARE_B = 2

# A slot is SLOTS * microset + a node's number in it, with the number in the low SLOT_BITS.
SLOTS = 64
SLOT_BITS = 6

# These say how to interpret the 64 bits of a weight.
UNSIGNED = 0
SIGNED = 1
FLOAT = 2

# These are the two directions of a shortest-path search, and the results that it can give instead of a cost.
FORWARD = 0
BACKWARD = 1
NO_PATH = -1
OVER_BUDGET = -2


def highest_bit(word: int) -> int:
    return word.bit_length() - 1


def prefetch(item: int) -> None:
    """Do nothing. When compiled, this starts loading an array's item into the cache without waiting for it."""
