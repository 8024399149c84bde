"""What the interpreted loops see in place of native.pxd.

The loops are handed memoryviews, whose items are Python integers and whose bounds are checked.
"""

Ints = Shorts = Flags = Words = ConstWords = memoryview


def highest_bit(word: int) -> int:
    return word.bit_length() - 1


def prefetch(item: int) -> None:
    """Compiled, this starts loading an array's item into the cache, without waiting for it."""
