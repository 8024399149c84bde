"""What the interpreted loops see in place of native.pxd.

The loops are handed memoryviews, whose items are Python integers and whose bounds are checked.
"""

Ints = Longs = Shorts = Flags = Words = ConstWords = memoryview

# A rooted forest keeps each node's fields side by side, so that one cache line serves them all.
NODE_FIELDS = 3
TURN = 0  # When the node was peeled; children come before their parents.
DEGREE = 0  # What that field holds until then.
PARENT = 1
PARENT_LINK = 2

# A spare in the block that path halving works through: its place among the spares, and its ends.
SPARE_FIELDS = 3
SPARE_TURN = 0
SPARE_A = 1
SPARE_B = 2

# A slot is SLOTS * microset + a node's number in it, with the number in the low SLOT_BITS.
SLOTS = 64
SLOT_BITS = 6

# How the 64 bits of a weight are to be read.
UNSIGNED = 0
SIGNED = 1
FLOAT = 2

# The two sides of a search for a path, and what it gives in place of a cost.
FORWARD = 0
BACKWARD = 1
NO_WAY = -1
OVER_BUDGET = -2


def highest_bit(word: int) -> int:
    return word.bit_length() - 1


def prefetch(item: int) -> None:
    """Compiled, this starts loading an array's item into the cache, without waiting for it."""
