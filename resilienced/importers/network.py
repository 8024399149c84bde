"""These classes hold a network as it was read from another format, and the user's options for reading it."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from math import isfinite
from typing import Literal, NamedTuple

from resilienced.support.errors import InputError, Problem
from resilienced.support.text import ACTIVE, count, listing

NUMERIC = "\0"
"""This prefix marks a key that was a number in its file, where 1 and "1" can be different nodes."""

UNCOMPUTED = "(a formula with no value)"
"""This stands for a workbook's formula that was never computed. It is an error only where its value is needed."""

COMMENT_MARKS = ("#", "//", ";", "%", "!")
"""People start a line with these to comment it out. A name or an id may start so too."""

ReversePolicy = Literal["merge", "keep", "infer"]
"""This says whether a format takes entries from a to b and from b to a as one link, as two, or does not say."""


class FlagProblem(Problem):
    """This is a reader's problem whose remedy names a flag of `import`. Other commands give another remedy."""


@dataclass(frozen=True)
class Options:
    """These are the options for reading a file. They are named after the flags of `resilienced import`."""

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
    """This has no flag. It is set for a list of candidate links, none of which is in service yet."""
    encoding_remedy: str = "name the encoding with --encoding"
    """This has no flag. It is the remedy that is given for text that cannot be decoded."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """This maps our keys (a, b, a_port, b_port, id, groups) to the columns that the user named for them."""


@dataclass(slots=True)
class ImportedNode:
    """This is a node as it was read. Its label need not be unique."""

    label: str
    coordinates: tuple[float, float] | None = None
    aliases: list[str] = field(default_factory=list)
    description: str = ""
    is_segment: bool = False
    is_transit: bool = True


@dataclass(slots=True)
class ImportedLink:
    """This is a link as it was read. `a` and `b` are keys of the network's nodes."""

    where: str
    """This is its place in the file, written to follow the file's name, like `:12` or `: links[3]`."""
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
    """This is true if the weight comes from the link's own data, and not from a constant or the default."""
    details: dict[str, str | int] = field(default_factory=dict)
    """These are further keys of our format, such as addresses and metrics."""
    has_direction: bool = True
    """This is false if the file calls the entry undirected, so that an opposite entry is another link."""


class PortPart(NamedTuple):
    """This is a column that may be part of the names of one end's ports, as a slot is."""

    heading: str
    flag: str
    """This is the flag, with its value, that joins the column to the port's own."""


@dataclass
class TableLayout:
    """This is what a table shows besides its links, by which a misreading of it can be noticed."""

    headings: list[str]
    """These are empty if the table has no header."""
    header_line: int
    ends: tuple[int, int]
    """These are the positions of the two ends in a row."""
    port_parts: dict[str, PortPart]
    """These are keyed by the end, which is "a" or "b"."""
    unread: dict[int, list[str]] = field(default_factory=dict)
    """These are the cells of each row that is above the header or has one cell, by line number."""
    repeated_headers: list[int] = field(default_factory=list)
    block_starts: set[str] = field(default_factory=set)
    """These are the places of the links, other than the first, that have no link on the line above."""
    lacking: dict[str, list[str]] = field(default_factory=dict)
    """These are the places of the rows that end before a column, by its heading."""
    marked: list[str] = field(default_factory=list)
    """These are the places of the links whose rows start with one of COMMENT_MARKS."""


@dataclass
class ImportedNetwork:
    """This is a network as it was read, with notes on what was skipped, merged or assumed."""

    origin: str
    reverse: ReversePolicy
    name: str = ""
    routing: str = ""
    nodes: dict[str, ImportedNode] = field(default_factory=dict)
    """The nodes are keyed by whatever identifies them in the file. Links refer to these keys."""
    links: list[ImportedLink] = field(default_factory=list)
    decimal_commas: bool = False
    """This is true if the file may come from a spreadsheet that writes 1.234,5."""
    is_keyed_by_name: bool = False
    """This is true if nodes are only mentioned by links, so that one node may be spelt in several ways."""
    lists_neighbours: bool = False
    """This is true if each device lists its own neighbours, so that most links are listed twice."""
    layout: TableLayout | None = None
    """This is None unless the file is a table."""
    non_links: list[ImportedLink] = field(default_factory=list)
    """These entries were skipped as self-loops, or for lack of an end."""
    spellings: dict[tuple[str, str], str] = field(default_factory=dict)
    """This gives the name that an entry used for a node that is now spelt otherwise, by its place and that key."""
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """These are reasons why the result may be wrong. They are also written into it, as comments."""
    used_attributes: set[str] = field(default_factory=set)
    _tallies: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    def error(self, where: str, cause: str, remedy: str) -> InputError:
        """Make an error at a place in the file, which is given as `ImportedLink.where` is, or is empty."""
        return InputError.at(self.origin + where, cause, remedy)

    def tally(self, noun: str, outcome: str, example: str) -> None:
        """Count something that was skipped, merged or changed, for the user to see."""
        self._tallies.setdefault((noun, outcome), []).append(example)

    def warn(self, warning: str) -> None:
        """Record a reason why the result may be wrong, unless it is recorded already."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def skip(self, noun: str, where: str) -> None:
        self.tally(noun, "skipped", in_words(where))

    def attribute_names(self) -> list[str]:
        """Return the names of the attributes for which any link has a value, in order of first use."""
        return list(dict.fromkeys(name for link in self.links for name, value in link.attributes.items() if value))

    def describe(self, link: ImportedLink) -> str:
        return f"{self.nodes[link.a].label} to {self.nodes[link.b].label}"

    def notes(self, more_remarks: Iterable[str] = ()) -> list[str]:
        tallies = [
            f"{count(len(examples), noun)} {outcome} ({listing(examples, limit=3)})"
            for (noun, outcome), examples in self._tallies.items()
        ]
        return [*self.remarks, *more_remarks, *tallies, *(f"WARNING: {warning}" for warning in self.warnings)]

    def set_coordinates(self, key: str, attributes: Mapping[str, object]) -> None:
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
            self.nodes[key].coordinates = north, east
        else:
            self.tally("node", "left without coordinates, which were not degrees", self.nodes[key].label)


def uncomputed(place: str) -> InputError:
    """Make the error for a row whose UNCOMPUTED cell is needed."""
    remedy = "open the workbook in a spreadsheet program, recalculate it, and save it; or type the values in"
    return InputError.at(place, "this row has a formula that was never computed", remedy)


def in_words(where: str) -> str:
    """Describe a place in a file without the file's name, so that `:12` becomes `line 12`."""
    return f"line {where[1:]}" if where[1:].isdigit() else where.lstrip(": ")


def shown(key: str) -> str:
    """Return a node's key as its file writes it."""
    return key.replace(NUMERIC, "")


def as_argument(name: str) -> str:
    """Write the name of a column or attribute so that it can be pasted into a shell, after a flag."""
    name = " ".join(ACTIVE.sub(" ", name).split())  # Names are matched by their letters and digits alone.
    return name if name.isidentifier() else shlex.quote(name) if re.search(r'["$`!\\]', name) else f'"{name}"'


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """Normalize the name of a column or attribute, by dropping its case and punctuation."""
    return re.sub(r"[\W_]+", "", name).lower()


def pick(names: Iterable[str], wanted: Iterable[str]) -> str | None:
    """Return the name that normalizes to the earliest possible item of `wanted`, or None if no name matches."""
    by_plain = {plain(name): name for name in reversed(list(names))}
    return next((by_plain[name] for name in wanted if name in by_plain), None)
