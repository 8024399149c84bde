"""A network as another format has it, and what the user said about reading it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from math import isfinite
from typing import Literal

from resilienced.support.text import count, listing

NUMERIC = "\0"
"""Marks a key that was a number in its file, where 1 and "1" can be different nodes."""

ReversePolicy = Literal["merge", "keep", "judge"]
"""What a format says of links from a to b and from b to a: one link, two links, or nothing."""


@dataclass(frozen=True)
class Options:
    """Named as the flags of `resilienced import` are."""

    format: str | None = None
    weight: str | None = None
    default_weight: str | None = None
    reference_bandwidth: str = "100G"
    speed_column: str | None = None
    speed_unit: str | None = None
    reverse: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    no_header: bool = False
    sheet: str | None = None
    exact_names: bool = False
    ignores_status: bool = False
    """No flag: for a list of links that are all yet to be built."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """By our key (a, b, a_port, b_port, id, groups), the column that holds it."""


@dataclass(slots=True)
class ImportedNode:
    label: str
    place: tuple[float, float] | None = None
    aliases: list[str] = field(default_factory=list)
    description: str = ""
    is_segment: bool = False


@dataclass(slots=True)
class ImportedLink:
    where: str
    """Its place in the file, to follow the file's name."""
    a: str
    b: str
    a_port: str = ""
    b_port: str = ""
    id: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    groups: list[str] = field(default_factory=list)
    state: str = ""
    weight: str = ""
    is_measured: bool = False
    """Whether the weight comes from the link itself, and is no number that the user gave for many."""
    details: dict[str, str | int] = field(default_factory=dict)
    """Further keys of our format, such as addresses and metrics."""
    has_direction: bool = True
    """False where the file says that it has none, so that an opposite entry is another link."""


@dataclass
class ImportedNetwork:
    origin: str
    reverse: ReversePolicy
    name: str = ""
    routing: str = ""
    nodes: dict[str, ImportedNode] = field(default_factory=dict)
    """By whatever identifies a node in the file. Links name these keys."""
    links: list[ImportedLink] = field(default_factory=list)
    decimal_commas: bool = False
    """Whether the file may come from a spreadsheet that writes 1.234,5."""
    is_keyed_by_name: bool = False
    """Whether nodes are only mentioned by links, so that one may be spelt in several ways."""
    lists_neighbours: bool = False
    """Whether each device tells of its own links, so that most are listed twice."""
    has_merged_names: bool = False
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Reasons why the result may be wrong. They are also written into it."""
    used_attributes: set[str] = field(default_factory=set)
    _tallies: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    def tally(self, noun: str, fate: str, example: str) -> None:
        """Count something that was skipped, merged or changed, for the user to see."""
        self._tallies.setdefault((noun, fate), []).append(example)

    def skip(self, noun: str, where: str) -> None:
        self.tally(noun, "skipped", in_words(where))

    def describe(self, link: ImportedLink) -> str:
        return f"{self.nodes[link.a].label} to {self.nodes[link.b].label}"

    def notes(self) -> list[str]:
        tallies = [
            f"{count(len(examples), noun)} {fate} ({listing(examples, most=3)})"
            for (noun, fate), examples in self._tallies.items()
        ]
        return [*self.remarks, *tallies, *(f"WARNING: {warning}" for warning in self.warnings)]

    def locate(self, key: str, attributes: Mapping[str, object]) -> None:
        """Give a node the coordinates among its attributes, if there are any."""
        lat, lon = pick(attributes, ["lat", "latitude"]), pick(attributes, ["lon", "lng", "long", "longitude"])
        texts = [
            str(attributes[name]).replace(",", ".") for name in (lat, lon) if name and attributes[name] is not None
        ]
        if not any(texts):
            return
        try:
            north, east = map(float, texts)
        except ValueError:
            north = east = float("nan")
        if isfinite(north + east) and abs(north) <= 90 and abs(east) <= 180:
            self.nodes[key].place = north, east
        else:
            self.tally("node", "left without coordinates, which were not degrees", self.nodes[key].label)


def in_words(where: str) -> str:
    """A place in a file, without the file."""
    return f"line {where[1:]}" if where[1:].isdigit() else where.lstrip(": ")


def shown(key: str) -> str:
    """A node's key as its file has it."""
    return key.replace(NUMERIC, "")


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A column's or attribute's name, less its case and punctuation."""
    return re.sub(r"[\W_]+", "", name).lower()


def pick(names: Iterable[str], wanted: Iterable[str]) -> str | None:
    """The name that is spelt like the first of `wanted` that any is."""
    by_plain = {plain(name): name for name in reversed(list(names))}
    return next((by_plain[name] for name in wanted if name in by_plain), None)
