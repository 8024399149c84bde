"""These classes hold columns of text and of exact numbers, each in a few flat buffers.

A million Python objects would cost several times the memory, and would hold the GIL for tens of milliseconds whenever a
reload received or freed them.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from resilienced.support.errors import InputError

Indices = NDArray[np.integer[Any]]
Number = int | float


def digest(text: str) -> int:
    """Return a 32-bit hash of a text that is the same in every process."""
    return crc32(text.encode("utf-8", "surrogatepass"))


def pair_keys(a: Indices, b: Indices) -> Indices:
    """Return one integer key for each pair of nodes, which does not depend on the order of the two."""
    return np.minimum(a, b).astype(np.int64) * 2**32 + np.maximum(a, b)


class Index:
    """An Index finds the positions at which a key occurs in an array of integer keys."""

    def __init__(self, keys: Indices) -> None:
        self._positions = np.argsort(keys, kind="stable").astype(np.int32)
        self._keys = keys[self._positions]

    def __call__(self, key: int) -> Iterator[int]:
        keys = self._keys.data
        at = bisect_left(keys, key)
        while at < len(keys) and keys[at] == key:
            yield self._positions.item(at)
            at += 1

    def at_once(self, key: int) -> Indices:
        """Return all the positions of a key as one array, which is faster for a key that has many."""
        return self._positions[bisect_left(self._keys.data, key) : bisect_right(self._keys.data, key)]


class Texts:
    """This is a read-only sequence of strings, held in one buffer."""

    def __init__(self, texts: Sequence[str]) -> None:
        joined = "".join(texts)
        self._bytes = joined.encode()
        lengths = map(len, texts if joined.isascii() else map(str.encode, texts))
        self._starts = np.zeros(len(texts) + 1, np.int64)
        if joined:
            np.cumsum(np.fromiter(lengths, np.int64, len(texts)), out=self._starts[1:])

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, at: int | np.integer[Any]) -> str:
        if at < 0:
            raise IndexError(at)
        return self._bytes[self._starts.item(at) : self._starts.item(at + 1)].decode()

    def __iter__(self) -> Iterator[str]:
        return (self._bytes[start:end].decode() for start, end in pairwise(self._starts.data))

    def take(self, positions: Iterable[Any]) -> list[str]:
        return [self[at] for at in positions]

    def search(self, part: str) -> Iterator[int]:
        """Yield the positions of the strings that contain `part`, ignoring the case of ASCII letters."""
        wanted, starts = part.encode(errors="replace").lower(), self._starts.data
        for first in range(0, len(self), 4096):  # Searching in blocks keeps each hold on the GIL short.
            end = min(first + 4096, len(self))
            if wanted in self._bytes[starts[first] : starts[end]].lower():
                yield from (
                    at for at in range(first, end) if wanted in self._bytes[starts[at] : starts[at + 1]].lower()
                )

    def filled(self) -> Indices:
        """Return the positions of the strings that are not empty."""
        return np.flatnonzero(np.diff(self._starts))


class Names(Texts):
    """This is a sequence of strings that can also be looked up by value."""

    def __init__(self, texts: Sequence[str]) -> None:
        super().__init__(texts)
        self._index = Index(np.fromiter(map(crc32, map(str.encode, texts)), np.uint32, len(texts)))

    def find_all(self, text: str) -> list[int]:
        return [at for at in self._index(digest(text)) if self[at] == text]

    def find(self, text: str) -> int:
        """Return the first position of a string, or -1 if it is absent."""
        positions = self.find_all(text)
        return positions[0] if positions else -1


class EndTexts:
    """This is a sparse column of texts for link ends. Most ends have none, and an end may have several."""

    def __init__(self, ends: Indices | None = None, texts: Sequence[str] = ()) -> None:
        ends = np.empty(0, np.int32) if ends is None else ends
        order = np.argsort(ends, kind="stable")
        self.ends = ends[order].astype(np.int32)
        self.texts = Texts([texts[at] for at in order.data])

    def of(self, end: int) -> list[str]:
        ends = self.ends.data
        return self.texts.take(range(bisect_left(ends, end), bisect_right(ends, end)))

    def among(self, ends: Indices) -> Iterator[tuple[int, str]]:
        """Yield (end, text) for every text of the given ends."""
        places = np.flatnonzero(np.isin(self.ends, ends))
        return zip(self.ends[places].tolist(), self.texts.take(places.tolist()), strict=True)

    def first(self, end: int) -> str:
        """Return an end's first text, or "" if it has none."""
        return next(iter(self.of(end)), "")


_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)\.?([0-9]*)(?:[eE]([+-]?[0-9]{1,9}))?")
_LIMB = 10**12  # This is small enough that a column of limbs can be summed in 64 bits.


def parse_decimal(text: str) -> tuple[int, int]:
    """Read a decimal number as (digits, places), meaning digits / 10**places.

    The InputError for a bad number has no subject. The caller adds one with `InputError.about`.
    """
    whole, _, fraction = text.partition(".")
    unsigned = whole.removeprefix("-") + fraction
    if unsigned.isdigit() and unsigned.isascii() and len(unsigned) < 20:
        return int(whole + fraction), len(fraction)
    match = _DECIMAL.fullmatch(text.strip()) if len(text) <= 400 else None
    if not match:
        raise InputError.at("", "is not a finite decimal number", "write it like 10, -2, 0.5 or 1e3")
    sign, whole, fraction, exponent = match.groups()
    fraction = fraction.rstrip("0")
    digits, places = int(whole + fraction or 0), len(fraction) - int(exponent or 0)
    if not digits:
        return 0, 0
    if places > 340 or len(str(digits)) - places > 309:
        raise InputError.at("", "is out of range", "keep below 1e309 and to 340 decimal places")
    return -digits if sign == "-" else digits, places


class Weights:
    """This is a column of exact decimals, held as whole multiples of one small unit.

    A multiple that is too large for one integer is split into limbs, which are its digits in base `_LIMB`.
    """

    def __init__(self, digits: Sequence[int], places: Sequence[int]) -> None:
        finest = max(max(places, default=0), 0)
        self._units_in_one: int = 10**finest
        scales = {own: 10 ** (finest - own) for own in set(places)}
        units = [value * scales[own] for value, own in zip(digits, places, strict=True)]
        limbs = []
        while units and max(max(units), -min(units)) >= _LIMB:
            limbs.append(np.array([value % _LIMB for value in units], np.int64))
            units = [value // _LIMB for value in units]
        self.limbs = [*limbs, np.array(units, np.int64)]
        """The least significant limb comes first, which is the order in which `np.lexsort` takes its keys."""

    def reorder(self, order: Indices) -> None:
        self.limbs = [limb[order] for limb in self.limbs]

    def units(self, link: int | np.integer[Any]) -> int:
        """Return a link's weight as a whole number of units."""
        if len(self.limbs) == 1:
            only: int = self.limbs[0].item(link)
            return only
        total = 0
        for limb in reversed(self.limbs):
            total = total * _LIMB + limb.item(link)
        return total

    def total_units(self, links: NDArray[Any]) -> int:
        return sum(int(limb[links].sum()) * _LIMB**power for power, limb in enumerate(self.limbs))

    def positions_of(self, whole: int) -> Indices:
        """Return the positions of the weights that equal a positive whole number."""
        rest, is_equal = whole * self._units_in_one, np.ones(len(self.limbs[0]), np.bool_)
        for limb in self.limbs:
            rest, digit = divmod(rest, _LIMB)
            is_equal &= limb == digit
        return np.flatnonzero(is_equal & (rest == 0))

    def coarse_units(self, limit: int) -> tuple[NDArray[np.int64], bool]:
        """Return the weights in a unit so large that none exceeds `limit`, and whether they were rounded up.

        Negative weights, which are never routing costs, become 0.
        """
        if len(self.limbs) == 1 and self.limbs[0].max(initial=0) <= limit:
            return np.maximum(self.limbs[0], 0), False
        units = [max(self.units(at), 0) for at in range(len(self.limbs[0]))]
        unit = 10 ** len(str(max(units) // limit)) if max(units) > limit else 1
        return np.array([-(-each // unit) for each in units], np.int64), unit > 1

    def number(self, units: int) -> Number:
        """Convert units to the number to print: an int if it is whole, or else the nearest float."""
        if self._units_in_one == 1:
            return units
        whole, rest = divmod(units, self._units_in_one)
        return units / self._units_in_one if rest and abs(whole) < 2**53 else whole

    def __getitem__(self, link: int | np.integer[Any]) -> Number:
        return self.number(self.units(link))

    def difference(self, link: int | np.integer[Any], less: int | np.integer[Any]) -> Number:
        """Return the weight of `link` minus that of `less`."""
        return self.number(self.units(link) - self.units(less))

    def difference_keys(self, links: Indices, less: Indices) -> list[NDArray[np.int64]]:
        """Return the keys with which `np.lexsort` orders the weights of `links` minus those of `less`."""
        keys = [limb[links] - limb[less] for limb in self.limbs]
        for power in range(len(keys) - 1):
            carry, keys[power] = np.divmod(keys[power], _LIMB)
            keys[power + 1] += carry
        return keys

    def gain(self, units: int, before: "Weights", units_before: int) -> Number:
        """Return how far an amount in these units exceeds an amount in the units of another column."""
        finer = max(self, before, key=lambda weights: weights._units_in_one)
        return finer.number(
            units * (finer._units_in_one // self._units_in_one)
            - units_before * (finer._units_in_one // before._units_in_one)
        )
