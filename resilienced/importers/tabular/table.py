"""Read link lists in rows and columns, as NetBox, spreadsheets and scripts save them."""

import ast
from collections.abc import Iterable
from itertools import islice

from resilienced.importers import limits
from resilienced.importers.link_attributes import is_data_edge, is_data_link, is_on_console_or_power, split_groups
from resilienced.importers.network import FlagProblem, ImportedLink, ImportedNetwork, ImportedNode, Options, in_words
from resilienced.importers.tabular import cabling, header
from resilienced.importers.tabular.columns import Columns
from resilienced.importers.tabular.rows import SPACE, Row, is_comment, rows_of
from resilienced.support.errors import InputError
from resilienced.support.text import quote

# These cells mean "no node". Taken as a name, each would join all the links whose far ends are not known.
_NO_NODE = {"-", "--", "---", "\u2013", "\u2014", "?", "??", "???", "n/a", "tbd", "#n/a", "#ref!", "#value!", "#name?"}
_PERHAPS_NO_NODE = {"unknown", "none", "null", "spare", "unused", "empty", "free", "reserved", "tba", "nc", "->", "<->"}


def read(text: str, origin: str, options: Options) -> ImportedNetwork:
    delimiter, sample = header.choose_delimiter(text, origin, options)
    if text.count("\n") + text.count("\r") >= limits.LIMITS["links"]:
        _count_ahead(rows_of(text, delimiter, origin), header.find_header(sample, options), origin)
    return LinkTable(origin, options, sample, delimiter, text).read(rows_of(text, delimiter, origin))


def _count_ahead(rows: Iterable[Row], header_row: Row | None, origin: str) -> None:
    first = header_row[0] if header_row else 0
    lines = (line for line, cells in rows if line > first and len(cells) > 1 and not is_comment(cells))
    if line := next(islice(lines, limits.LIMITS["links"], None), 0):
        limits.too_many("links", f"{origin}:{line}")


class LinkTable:
    """A LinkTable finds the header in a `sample` of the first rows, and then reads all the rows.

    Every row becomes a link, or is counted in a note.
    """

    def __init__(self, origin: str, options: Options, sample: list[Row], delimiter: str = "", text: str = "") -> None:
        self._network = ImportedNetwork(origin, "infer", decimal_commas=delimiter == ";", is_keyed_by_name=True)
        self._delimiter, self._ignores_status = delimiter, options.ignores_status
        row = header.find_header(sample, options)
        if options.no_header or (not row and delimiter == SPACE and header.is_ends_and_numbers(sample)):
            row = self._numbered_header(sample, options, text)
        elif not row:
            raise InputError(header.explain_missing_header(sample, origin, options, text))
        elif sum(line < row[0] and not is_comment(cells) for line, cells in sample) >= header.HEADER_WITHIN_ROWS:
            cause = f"the header must be within the first {header.HEADER_WITHIN_ROWS} rows"
            raise self._network.error(f":{row[0]}", cause, "remove those above it")
        self._header_line, self._header = row
        self._columns = Columns(self._header, options.columns, f"{origin}:{self._header_line or 1}")
        by_key = {key: name for key, name in self._columns.by_key.items() if name}
        self._others = [name for name in self._columns.header if name and name not in by_key.values()]
        self._network.used_attributes.update(filter(None, (self._columns.state, *self._columns.end_types)))
        self._cables = cabling.CableTracer(self._network, self._columns)
        self._network.lists_neighbours = self._columns.lists_neighbours
        self.positions = {key: self._columns.header.index(name) for key, name in by_key.items()}
        """This maps each of our keys that has a column to that column's position in a row."""
        found = f"line {self._header_line} is the header" if self._header_line else "there is no header"
        self._network.remarks.append(f"{found}; " + ", ".join(f"{key} is {quote(by_key[key])}" for key in by_key))

    def _numbered_header(self, sample: list[Row], options: Options, text: str) -> Row:
        rows = header.data_rows(sample)
        if not rows:
            raise InputError(header.explain_missing_header(sample, self._network.origin, options, text))
        line, cells = rows[0]
        if len(cells) == 2 and all(map(str.isdecimal, cells)) and len(rows) > 1 and len(rows[1][1]) > 2:
            raise self._network.error(f":{line}", "these look like counts of nodes and links", "remove that line")
        if header.heads_numbers(cells, rows[1:]):
            if header.find_header(sample, Options()) == rows[0]:
                place = f"{self._network.origin}:{line}"
                raise InputError(FlagProblem(place, "this is a header, and no link", "leave out --no-header"))
            self._network.warnings.append(f"line {line} looks like a header, but is a link, since --no-header says so")
        return 0, [f"column{number + 1}" for number in range(len(cells))]

    def read(self, rows: Iterable[Row]) -> ImportedNetwork:
        network, cables = self._network, self._cables
        for line, cells in rows:
            if line == self._header_line:
                continue
            if line < self._header_line:
                network.tally("row", "above the header skipped", f"line {line}")
            elif is_comment(cells):
                network.skip("comment", f":{line}")
            elif cells == self._header:
                network.skip("repeated header", f":{line}")
            elif len(cells) == 1:
                network.tally("row", "with one cell skipped", f"line {line}")
            elif link := self._link(line, cells):
                cables.in_service.append(link)
        cables.trace()
        for link in network.links:
            if link.a and link.b:
                network.nodes |= {name: ImportedNode(name) for name in (link.a, link.b) if name not in network.nodes}
                if len(network.nodes) > limits.LIMITS["nodes"]:
                    limits.too_many("nodes", network.origin + link.where)
        self._warn_of_suspect_rows()
        return network

    def _warn_of_suspect_rows(self) -> None:
        network, links = self._network, self._network.links
        if links and not self._header_line and links[0].a.isdecimal() and links[0].b == str(len(links) - 1):
            n_nodes = len({key for link in links[1:] for key in (link.a, link.b)})
            if links[0].a == str(n_nodes):
                warning = "is taken as a link; remove it if it gives the counts of nodes and links"
                network.warnings.append(f"{in_words(links[0].where)} {warning}")
        for name in (name for name in network.nodes if name.lower() in _PERHAPS_NO_NODE):
            remedy = "empty those cells if they mean that there is none"
            network.warnings.append(f"{quote(name)} is taken as a node; {remedy}")

    def _link(self, line: int, cells: list[str]) -> ImportedLink | None:
        network, columns = self._network, self._columns
        self._check_width(line, cells)
        row = dict(zip(columns.header, cells, strict=False))
        a, b, a_port, b_port, link_id, groups = (row.get(name, "") if name else "" for name in columns.by_key.values())
        a, b = ("" if name.lower() in _NO_NODE else name for name in (a, b))
        a_port, b_port = ("" if name.lower() in _NO_NODE else name for name in (a_port, b_port))
        link = ImportedLink(f":{line}", a, b, a_port, b_port, link_id, groups=split_groups(groups))
        link.attributes = {name: row.get(name, "") for name in self._others}
        if self._delimiter == SPACE and cells[-1].startswith("{"):
            link.attributes = self._dictionary(line, cells[-1])
            return link if is_data_edge(network, link) else None
        status = row.get(columns.state, "") if columns.state and not self._ignores_status else ""
        if not is_data_link(network, link, status, [row.get(name, "") for name in columns.types]):
            self._cables.idle.append(link)
            return None
        is_typed_as_data = all(name and "interface" in row.get(name, "").lower() for name in columns.end_types)
        if not is_typed_as_data and is_on_console_or_power(link):
            network.tally("cable", "on a port named like a console's or a power supply's skipped", in_words(link.where))
            return None
        return link

    def _check_width(self, line: int, cells: list[str]) -> None:
        """Refuse a row with too many cells, or with too few if spaces separate them.

        Between spaces no cell can be empty, so a row of another width has a name with a space in it, or lacks a value.
        """
        width = len(self._header)
        if self._delimiter and (any(cells[width:]) or (self._delimiter == SPACE and len(cells) < width)):
            mark = "a space" if self._delimiter == SPACE else quote(self._delimiter)
            remedy = f"put quotes around any value with {mark} in it, and give every row the same cells"
            raise self._network.error(f":{line}", f"{len(cells)} cells under {width} columns", remedy)

    def _dictionary(self, line: int, text: str) -> dict[str, str]:
        try:
            return {str(name): str(value) for name, value in ast.literal_eval(text).items()}
        except (ValueError, SyntaxError, AttributeError, TypeError, MemoryError, RecursionError):
            remedy = "write it like {'weight': 3}"
            raise self._network.error(f":{line}", f"{quote(text)} is no plain dictionary", remedy) from None
