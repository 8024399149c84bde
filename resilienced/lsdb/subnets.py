"""IPv4 addresses as numbers. A database has tens of thousands, and `ipaddress` is too slow for them."""

from functools import lru_cache
from typing import NamedTuple

from resilienced.topology.matching import IPV4

ADDRESS = f"{IPV4}(?![0-9])"
"""A pattern for a dotted address, in its one spelling."""
_KEPT = 2**15


@lru_cache(maxsize=_KEPT)
def number(address: str) -> int:
    a, b, c, d = address.split(".")
    return int(a) << 24 | int(b) << 16 | int(c) << 8 | int(d)


@lru_cache(maxsize=_KEPT)
def dotted(address: int) -> str:
    return f"{address >> 24}.{address >> 16 & 255}.{address >> 8 & 255}.{address & 255}"


def length_of(mask: str) -> int:
    return number(mask).bit_count()


class Subnet(NamedTuple):
    first: int
    length: int

    @classmethod
    def around(cls, address: str, length: int) -> "Subnet":
        return cls(number(address) >> (32 - length) << (32 - length), length)

    def has(self, address: str) -> bool:
        return (number(address) ^ self.first) >> (32 - self.length) == 0

    def __str__(self) -> str:
        return f"{dotted(self.first)}/{self.length}"
