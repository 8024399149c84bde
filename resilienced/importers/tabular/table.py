"""Read link lists in rows and columns, as NetBox, spreadsheets and scripts save them."""

import ast
import re
from collections.abc import Iterable
from itertools import chain, islice, zip_longest

from resilienced.importers import limits
from resilienced.importers.formats.detect import HEAD_BYTES
from resilienced.importers.formats.unsupported_formats import ONE_LINK_A_ROW, explain
from resilienced.importers.link_attributes import (
    NO_VALUE,
    add_groups,
    is_data_edge,
    is_data_link,
    is_on_console_or_power,
)
from resilienced.importers.network import (
    COMMENT_MARKS,
    UNCOMPUTED,
    ImportedLink,
    ImportedNetwork,
    ImportedNode,
    Options,
    TableLayout,
    in_words,
    uncomputed,
)
from resilienced.importers.tabular import cabling, header
from resilienced.importers.tabular.columns import Columns, is_heading
from resilienced.importers.tabular.header import Header
from resilienced.importers.tabular.rows import SPACE, Row, is_comment, rows_of
from resilienced.support.errors import InputError
from resilienced.support.text import quote

_RULE = re.compile(r"(:?[-=_]{2,}+:?|:-:?|-:)?")
_SKIPPED_BY_PORT = (
    "cables on ports named like con0 or psu1 are skipped for those names alone; "
    'give those "console" or "power" in a column called type, and rename any such port that carries data'
)


def read(text: str, origin: str, options: Options) -> ImportedNetwork:
    limits.check_lines(text, origin)
    delimiter, sample = header.choose_delimiter(text, origin, options)
    found = header.find_header(sample, options)
    # Any text has words between spaces, so those alone do not show that it is a table.
    is_a_table = bool(found or options.no_header) and (delimiter != SPACE or options.delimiter)
    if not is_a_table and (problem := explain(text[:HEAD_BYTES], origin)):
        raise InputError(problem)
    if text.count("\n") + text.count("\r") >= limits.LIMITS["links"]:
        _count_ahead(rows_of(text, delimiter, origin), found, origin)
    return LinkTable(origin, options, sample, delimiter).read(rows_of(text, delimiter, origin))


def _count_ahead(rows: Iterable[Row], found: Header | None, origin: str) -> None:
    first = found.last_line if found else 0
    lines = (line for line, cells in rows if line > first and len(cells) > 1 and not is_comment(cells))
    if line := next(islice(lines, limits.LIMITS["links"], None), 0):
        limits.too_many("links", f"{origin}:{line}")


def _header(sample: list[Row], origin: str, options: Options, delimiter: str) -> Header:
    """Return a table's header, or one of numbered columns on line 0 if it has none. Raise InputError if in doubt."""
    rows = header.data_rows(sample)
    if not options.no_header and header.is_matrix(sample):
        raise InputError.at(f"{origin}:{rows[0][0]}", "this is a matrix of nodes", ONE_LINK_A_ROW)
    found = None if options.no_header else header.find_header(sample, options)
    if found:
        n_above = sum(line < found.first_line and not is_comment(cells) for line, cells in sample)
        if n_above >= header.HEADER_WITHIN_ROWS:
            cause = f"the header must be within the first {header.HEADER_WITHIN_ROWS} rows"
            raise InputError.at(f"{origin}:{found.first_line}", cause, "remove those above it")
        return found
    if rows and (options.no_header or (delimiter == SPACE and header.is_ends_and_numbers(sample))):
        line, cells = rows[0]
        if len(cells) == 2 and all(map(str.isdecimal, cells)) and len(rows) > 1 and len(rows[1][1]) > 2:
            raise InputError.at(f"{origin}:{line}", "these look like counts of nodes and links", "remove that line")
        return Header(0, 0, [f"column{number + 1}" for number in range(len(cells))])
    raise InputError(header.explain_missing_header(sample, origin, options, delimiter))


def _folded(cells: list[str]) -> str:
    return "\0".join(cells).rstrip("\0").lstrip("\ufeff").lower()


class LinkTable:
    """A LinkTable finds the header in a `sample` of the first rows, and then reads all the rows.

    Every row becomes a link, or is counted in a note. `delimiter` is empty for a workbook.
    """

    def __init__(self, origin: str, options: Options, sample: list[Row], delimiter: str = "") -> None:
        network = ImportedNetwork(origin, "infer", decimal_commas=delimiter == ";", is_keyed_by_name=True)
        self._network, self._delimiter, self._ignores_status = network, delimiter, options.ignores_status
        self._header = _header(sample, origin, options, delimiter)
        first_line, last_line, cells = self._header
        self._first_line = first_line or header.data_rows(sample)[0][0]
        self._header_rows = [_folded(row) for line, row in sample if first_line <= line <= last_line] + [_folded(cells)]
        self._columns = columns = Columns(cells, options.columns, f"{origin}:{first_line or 1}")
        by_key = {key: name for key, name in columns.by_key.items() if name}
        self._others = [name for name in columns.header if name and name not in by_key.values()]
        self._needed = [*by_key.values(), *chain(*columns.prefixes.values()), *columns.types, columns.state or ""]
        network.used_attributes.update(filter(None, (columns.state, *columns.end_types)), *columns.prefixes.values())
        self._cables = cabling.CableTracer(network, columns)
        network.lists_neighbours = columns.lists_neighbours
        self.positions = {key: columns.header.index(name) for key, name in by_key.items()}
        """This maps each of our keys that has a column to that column's position in a row."""
        ends = self.positions["a"], self.positions["b"]
        self._layout = network.layout = TableLayout(cells if first_line else [], last_line, ends, columns.port_parts())
        found = f"line {first_line} is the header" if first_line else "there is no header"
        found = f"lines {first_line} and {last_line} are the header" if first_line < last_line else found
        meanings = (f"{key} is {quote('+'.join([*columns.prefixes.get(key, ()), by_key[key]]))}" for key in by_key)
        network.remarks.append(f"{found}; {', '.join(meanings)}")

    def read(self, rows: Iterable[Row]) -> ImportedNetwork:
        network, layout, cables = self._network, self._layout, self._cables
        last_line = 0
        for line, cells in rows:
            if self._header.first_line <= line <= self._header.last_line:
                continue
            if is_comment(cells):
                network.skip("comment", f":{line}")
            elif all(map(_RULE.fullmatch, cells)) and line > self._header.first_line:
                network.skip("ruled line", f":{line}")
            elif line < self._header.first_line or len(cells) - cells.count("") == 1:
                outcome = "above the header" if line < self._header.first_line else "with one cell"
                network.tally("row", f"{outcome} skipped", f"line {line}")
                layout.unread[line] = cells
            elif self._is_header_again(cells):
                network.skip("repeated header", f":{line}")
                layout.repeated_headers.append(line)
            else:
                if 0 < last_line < line - 1:
                    layout.block_starts.add(f":{line}")
                last_line = line
                if link := self._link(line, cells):
                    cables.in_service.append(link)
        cables.trace()
        for link in network.links:
            if link.a and link.b:
                network.nodes |= {name: ImportedNode(name) for name in (link.a, link.b) if name not in network.nodes}
                if len(network.nodes) > limits.LIMITS["nodes"]:
                    limits.too_many("nodes", network.origin + link.where)
        return network

    def _is_header_again(self, cells: list[str]) -> bool:
        """Return whether a row repeats the header. If that names just two ends like a and b, A to B is a link."""
        if len(self._header.cells) == 2 and not all(map(is_heading, self._header.cells)):
            return cells == self._header.cells
        return _folded(cells) in self._header_rows

    def _link(self, line: int, cells: list[str]) -> ImportedLink | None:
        network, columns = self._network, self._columns
        row = dict(zip(columns.header, cells, strict=False))
        if UNCOMPUTED in cells and any(row.get(name) == UNCOMPUTED for name in self._needed if name):
            raise uncomputed(f"{network.origin}:{line}")
        a, b, a_port, b_port, link_id = (self._value(row, key) for key in ("a", "b", "a_port", "b_port", "id"))
        link = ImportedLink(f":{line}", a, b, a_port, b_port, link_id)
        self._note_shape(link, cells)
        add_groups(network, link, row.get(groups, "") if (groups := columns.by_key["groups"]) else "")
        link.attributes = {name: row.get(name, "") for name in self._others}
        if self._delimiter == SPACE and cells[-1].startswith("{"):
            link.attributes = self._dictionary(line, cells[-1])
            return link if is_data_edge(network, link) else None
        status = row.get(columns.state, "") if columns.state and not self._ignores_status else ""
        if not is_data_link(network, link, status, {name: row.get(name, "") for name in columns.types}):
            self._cables.idle.append(link)
            return None
        is_typed_as_data = all(name and "interface" in row.get(name, "").lower() for name in columns.end_types)
        if not is_typed_as_data and is_on_console_or_power(link):
            network.tally("cable", "on a port named like a console's or a power supply's skipped", in_words(link.where))
            if not columns.is_netbox_export:  # That gets a warning of its own.
                network.warn(_SKIPPED_BY_PORT)
            return None
        return link

    def _value(self, row: dict[str, str], key: str) -> str:
        """Return a row's value for one of our keys. A port in several columns has its parts joined by slashes."""
        name = self._columns.by_key[key]
        text = row.get(name, "") if name else ""
        if not text or text.lower() in NO_VALUE:
            return ""
        prefixes = self._columns.prefixes.get(key)
        return "/".join(filter(None, [*map(row.get, prefixes), text])) if prefixes else text

    def _note_shape(self, link: ImportedLink, cells: list[str]) -> None:
        """Record how a row departs from the header. Refuse one with too many cells, or too few between spaces.

        Between spaces no cell can be empty, so a row of another width has a name with a space in it, or lacks a value.
        """
        headings = self._columns.header
        if self._delimiter and (
            any(cells[len(headings) :]) or (self._delimiter == SPACE and len(cells) < len(headings))
        ):
            mark = "a space" if self._delimiter == SPACE else quote(self._delimiter)
            cause = f"{len(cells)} cells under {len(headings)} columns"
            remedy = (
                f"put quotes around any value with {mark} in it, give every row the cells of line {self._first_line}, "
                "and remove any line that is no part of the table"
            )
            raise self._network.error(link.where, cause, remedy)
        if self._delimiter and len(cells) < len(headings) and headings[len(cells)]:
            self._layout.lacking.setdefault(headings[len(cells)], []).append(link.where)
        if any(cell and not heading for cell, heading in zip_longest(cells, headings)):
            self._network.tally("row", "with a value under no heading, which is not kept", in_words(link.where))
        if cells[0].startswith(COMMENT_MARKS) and cells[0].lower() not in NO_VALUE:
            self._layout.marked.append(link.where)

    def _dictionary(self, line: int, text: str) -> dict[str, str]:
        try:
            return {str(name): str(value) for name, value in ast.literal_eval(text).items()}
        except (ValueError, SyntaxError, AttributeError, TypeError, MemoryError, RecursionError):
            remedy = "write it like {'weight': 3}"
            raise self._network.error(f":{line}", f"{quote(text)} is no plain dictionary", remedy) from None
