"""Order links by (weight, index).

Weights that differ in a few bits only, as link metrics tend to, take one pass of a counting sort.
Others take NumPy's vectorised sort, which is not stable.
Each link becomes one word: as many leading bits of its weight as fit, then its index. Words are
distinct, so stability does not matter. Where dropped bits could have distinguished two links, those
links alone are sorted again by their full weights.
"""

from typing import Any

import cython
import numpy as np
from numpy.typing import NDArray

if cython.compiled:
    from cython.cimports.resilienced.kernel.native import (
        FLOAT,
        SIGNED,
        UNSIGNED,
        ConstWords,
        Flags,
        Ints,
        Shorts,
        Words,
    )
else:
    from resilienced.kernel.native import FLOAT, SIGNED, UNSIGNED, ConstWords, Flags, Ints, Shorts, Words

_MAX_BUCKETS = 2**16


def order_links(weight: NDArray[Any]) -> NDArray[np.int32]:
    """Return link indices, cheapest first. `weight` is contiguous float64, int64 or uint64, with no NaN."""
    n_links = len(weight)
    order = np.empty(n_links, np.int32)
    if not n_links:
        return order
    raw = weight.view(np.uint64).data
    kind = {"u": UNSIGNED, "i": SIGNED, "f": FLOAT}[weight.dtype.kind]
    varying = _varying_bits(raw, kind)
    low_bits = max((varying & -varying).bit_length() - 1, 0)
    if varying >> low_bits < _MAX_BUCKETS:
        _counting_sort(raw, kind, low_bits, (1 << (varying >> low_bits).bit_length()) - 1, order.data)
        return order
    words = np.empty(n_links, np.uint64)
    index_bits = n_links.bit_length()
    dropped_bits = max(varying.bit_length() + index_bits - 64, 0)
    _pack(raw, kind, dropped_bits, index_bits, words.data)
    words.sort()
    tied = np.zeros(n_links, np.bool_)
    _unpack(words.data, index_bits, order.data, tied.view(np.uint8).data)
    if varying & ((1 << dropped_bits) - 1):
        del words
        suspects = order[tied]
        weights = weight[suspects]
        if (weights[1:] < weights[: len(weights) - 1]).any():
            order[tied] = suspects[np.argsort(weights, kind="stable")]
    return order


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _key(raw: cython.ulonglong, kind: cython.int) -> cython.ulonglong:
    """Return an unsigned number that sorts as the weight does."""
    one: cython.ulonglong = 1
    sign: cython.ulonglong = one << 63
    if kind == FLOAT and raw & sign:
        return sign - (raw ^ sign)  # Magnitudes run backwards, and -0.0 lands on 0.0.
    return raw if kind == UNSIGNED else raw ^ sign


def _varying_bits(raw: ConstWords, kind: cython.int) -> int:
    first: cython.ulonglong = _key(raw[0], kind)
    varying: cython.ulonglong = 0
    link: cython.Py_ssize_t
    with cython.nogil:
        for link in range(raw.shape[0]):
            varying |= _key(raw[link], kind) ^ first
    return varying


def _counting_sort(raw: ConstWords, kind: cython.int, low_bits: cython.int, mask: cython.int, order: Ints) -> None:
    """Do a counting sort. It reads `raw` once, so a caller who changes it meanwhile cannot cause a stray write."""
    starts: Ints = np.zeros(mask + 2, np.int32).data
    buckets: Shorts = np.empty(raw.shape[0], np.uint16).data
    link: cython.Py_ssize_t
    bucket: cython.int
    with cython.nogil:
        for link in range(raw.shape[0]):
            bucket = (_key(raw[link], kind) >> low_bits) & mask
            buckets[link] = bucket
            starts[bucket + 1] += 1
        for bucket in range(mask):
            starts[bucket + 1] += starts[bucket]
        for link in range(raw.shape[0]):
            order[starts[buckets[link]]] = link
            starts[buckets[link]] += 1


def _pack(raw: ConstWords, kind: cython.int, dropped_bits: cython.int, index_bits: cython.int, words: Words) -> None:
    one: cython.ulonglong = 1
    kept: cython.ulonglong = (one << (64 - index_bits)) - 1
    link: cython.Py_ssize_t
    with cython.nogil:
        for link in range(raw.shape[0]):
            words[link] = ((_key(raw[link], kind) >> dropped_bits) & kept) << index_bits | link


def _unpack(words: Words, index_bits: cython.int, order: Ints, tied: Flags) -> None:
    one: cython.ulonglong = 1
    index_mask: cython.ulonglong = (one << index_bits) - 1
    rank: cython.Py_ssize_t
    with cython.nogil:
        for rank in range(words.shape[0]):
            order[rank] = words[rank] & index_mask
            if rank > 0 and (words[rank] ^ words[rank - 1]) <= index_mask:
                tied[rank - 1] = tied[rank] = 1
