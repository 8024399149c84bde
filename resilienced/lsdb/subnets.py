"""IPv4 addresses as integers. An LSDB has tens of thousands of them, and `ipaddress` is too slow for that."""

from functools import lru_cache
from typing import NamedTuple

from resilienced.topology.matching import IPV4

ADDRESS = f"{IPV4}(?![0-9])"
"""This pattern matches a dotted address in its canonical spelling only."""
_CACHE_SIZE = 2**15


@lru_cache(maxsize=_CACHE_SIZE)
def number(address: str) -> int:
    """Convert a dotted address to an integer."""
    a, b, c, d = address.split(".")
    return int(a) << 24 | int(b) << 16 | int(c) << 8 | int(d)


@lru_cache(maxsize=_CACHE_SIZE)
def dotted(address: int) -> str:
    """Convert an integer to a dotted address."""
    return f"{address >> 24}.{address >> 16 & 255}.{address >> 8 & 255}.{address & 255}"


def length_of(mask: str) -> int:
    """Return the prefix length of a dotted mask."""
    return number(mask).bit_count()


class Subnet(NamedTuple):
    """An IPv4 prefix, as its network address and its length."""

    first: int
    length: int

    @classmethod
    def around(cls, address: str, length: int) -> "Subnet":
        """Return the subnet of the given length that contains an address."""
        return cls(number(address) >> (32 - length) << (32 - length), length)

    def has(self, address: str) -> bool:
        return (number(address) ^ self.first) >> (32 - self.length) == 0

    def __str__(self) -> str:
        return f"{dotted(self.first)}/{self.length}"
