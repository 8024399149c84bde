"""Read link lists in Excel workbooks."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

from resilienced.importers.limits import MAX_IMPORT_BYTES
from resilienced.importers.network import UNCOMPUTED, FlagProblem, ImportedNetwork, Options
from resilienced.importers.tabular.header import SAMPLE_ROWS, find_header
from resilienced.importers.tabular.rows import Row
from resilienced.importers.tabular.table import LinkTable
from resilienced.support.errors import InputError
from resilienced.support.text import listing, quote, suggest

_MAX_CELLS = 20_000_000
_MAX_COMPRESSION_RATIO, _SMALL_BYTES = 200, 2**22
"""A real workbook unpacks to some tens of times its size. Only a small one may unpack to more than this many times."""
_MAX_ROWS, _MAX_COLUMNS = 2**20, 2**14
"""These are Excel's own limits for a sheet."""
_COPY_THE_LINKS = "copy just the links to a new workbook or to CSV"
_SHEET_DATA = re.compile(rb"<(\w{1,20}:|)sheetData\b")
_ROW_NUMBER = re.compile(rb"""\sr=["']([^"']*)""")
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)""")
_FORMULA = re.compile(rb'<(\w{1,20}:|)c r="([A-Z]+[0-9]+)"([^<>]*+)>\s*+<\1f\b[^<]*+(?:</\1f>\s*+)?(?:<\1v>([^<]*+))?')
_DATE_MARK = "\U0001f4c5"
"""This prefix marks a cell that holds a date, which is what Excel makes of a port name like 1/2."""


class _Sheet:
    """A _Sheet holds a worksheet's rows as text. `n_cells` counts its cells, on top of those of earlier sheets."""

    def __init__(self, sheet: Any, origin: str, n_cells: int) -> None:
        self.n_cells = n_cells
        self.title: str = sheet.title
        self.origin = f"{origin}[{sheet.title}]"
        self.is_visible: bool = sheet.sheet_state == "visible"
        self.struck_out: dict[int, set[int]] = {}
        """This gives the positions of the struck-out cells in each row, by line number."""
        self.carried: dict[int, set[int]] = {}
        """This gives the positions of the cells in each row that are merged with one above, by line number."""
        self.rows = list(self._rows(sheet))

    def _rows(self, sheet: Any) -> Iterator[Row]:
        from openpyxl.utils import range_boundaries

        with sheet._get_source() as source:  # openpyxl reports merged cells only if it loads the whole sheet.
            xml = source.read()
        ranges = [range_boundaries(found.decode()) for found in _MERGED.findall(xml)]
        uncomputed = _uncomputed(xml)
        # A cell that is merged downwards applies to each of its rows.
        last_rows = {(row, column - 1): last for column, row, _, last in ranges if column}
        carried: dict[int, tuple[str, int]] = {}
        sheet.reset_dimensions()  # The dimensions in the file may be wrong, and would cut the sheet short.
        for line, row in enumerate(sheet.iter_rows(), 1):
            self.n_cells += len(row) + 1
            if self.n_cells > _MAX_CELLS:
                raise _too_large(f"{self.origin}:{line}", f"more than {_MAX_CELLS:,} cells")
            if not row:
                continue
            texts = {at: text for at, cell in enumerate(row) if cell.value is not None and (text := _text(cell.value))}
            if struck := {at for at in texts if row[at].font.strike}:
                self.struck_out[line] = struck
            texts |= dict.fromkeys(uncomputed.get(line, ()), UNCOMPUTED)
            if not texts:
                continue
            carried = {at: (text, last) for at, (text, last) in carried.items() if line <= last and at not in texts}
            if carried:
                self.carried[line] = set(carried)
            filled = texts | {at: text for at, (text, _) in carried.items()}
            carried |= {at: (text, last) for at, text in texts.items() if (last := last_rows.get((line, at)))}
            yield line, [filled.get(at, "") for at in range(max(filled) + 1)]

    def skip_reason(self, line: int, cells: list[str], positions: dict[str, int]) -> str:
        """Return what to call a row whose formatting shows that it is not a link, or "" for any other row."""
        ends, carried = {positions["a"], positions["b"]}, self.carried.get(line, set())
        if ends & self.struck_out.get(line, set()):
            return "struck-out row"
        has_its_own = any(cells[at] for at in set(positions.values()) - carried if at < len(cells))
        return "continued row" if ends <= carried and not has_its_own else ""


def _uncomputed(xml: bytes) -> dict[int, list[int]]:
    """Return the positions of the formulas that were never computed, by line number.

    A script that writes a workbook leaves its formulas with no value, or gives them all a 0.
    """
    from openpyxl.utils import coordinate_to_tuple

    values = {cell: value for _, cell, kind, value in _FORMULA.findall(xml) if value or b't="str"' not in kind}
    are_all_zero = set(values.values()) <= {b"0", b""}
    found: dict[int, list[int]] = {}
    for cell, value in values.items():
        if are_all_zero or not value:
            line, column = coordinate_to_tuple(cell.decode())
            found.setdefault(line, []).append(column - 1)
    return found


def _too_large(place: str, size: str) -> InputError:
    return InputError.at(place, f"it has {size}, which is the limit", _COPY_THE_LINKS)


def _check_size(xml: bytes, origin: str) -> None:
    """Refuse a sheet that is too large, by counting its tags. Parsing would take a hundred times the memory."""
    if not (data := _SHEET_DATA.search(xml)):
        return

    def n_cells(start: int, end: int) -> int:
        return sum(xml.count(b"<" + data[1] + tag, start, end) for tag in (b"c ", b"c>", b"c/"))

    if n_cells(0, len(xml)) > _MAX_CELLS:
        raise _too_large(origin, f"more than {_MAX_CELLS:,} cells in a sheet")
    start = 0
    for n_rows, row in enumerate(re.finditer(rb"<" + data[1] + rb"row\b[^<>]*+|\Z", xml)):
        if row.start() - start > _MAX_COLUMNS and n_cells(start, row.start()) > _MAX_COLUMNS:
            raise _too_large(origin, f"more than {_MAX_COLUMNS:,} cells in a row")
        start, number = row.start(), _ROW_NUMBER.search(row[0])
        if n_rows > _MAX_ROWS or (number and float(number[1]) > _MAX_ROWS):
            raise _too_large(origin, f"a row beyond number {_MAX_ROWS:,}")


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{Decimal(f'{value:.15g}'):f}"  # Excel shows 15 digits.
    if isinstance(value, date | time | timedelta):
        return f"{_DATE_MARK}{value}"
    return unicodedata.normalize("NFC", str(value)).strip()


def read(data: bytes, origin: str, options: Options) -> ImportedNetwork:
    sheets = _sheets(data, origin, options.sheet)
    sheet = _choose(sheets, origin, options)
    table = LinkTable(sheet.origin, options, sheet.rows[:SAMPLE_ROWS])
    skipped = {line: why for line, cells in sheet.rows if (why := sheet.skip_reason(line, cells, table.positions))}
    network = table.read(row for row in sheet.rows if row[0] not in skipped)
    for line, why in skipped.items():
        network.skip(why, f":{line}")
    for other in sheets:
        if other is not sheet and other.rows:
            network.tally("other sheet", "skipped; --sheet chooses one", other.title)
    for link in network.links:
        if _DATE_MARK in link.a + link.b + link.a_port + link.b_port + link.id:
            cause = "Excel has made a date or a time of a name here, as it does of 1/2"
            raise network.error(link.where, cause, "format that column as text, and type the name again")
    return network


def _sheets(data: bytes, origin: str, wanted: str | None) -> list[_Sheet]:
    import openpyxl  # It is slow to import.

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = archive.infolist()
        limit = min(max(_MAX_COMPRESSION_RATIO * len(data), _SMALL_BYTES), MAX_IMPORT_BYTES)
        if sum(member.file_size for member in members) > limit:
            cause = f"it unpacks to more than the limit of {limit:,} bytes for a workbook of its size"
            raise InputError.at(origin, cause, _COPY_THE_LINKS)
        if not any(member.filename.endswith("workbook.xml") for member in members):
            found = listing([quote(member.filename) for member in members], limit=3)
            cause = f"this is a zip archive or another program's document, with {found} in it"
            raise InputError.at(origin, cause, "unpack it, or save it as .xlsx or CSV")
        for member in members:
            _check_size(archive.read(member), origin)
        with warnings.catch_warnings(action="ignore"):  # The warnings are about styles and extensions.
            sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            titles = [sheet.title for sheet in sheets]
            if wanted and wanted not in titles:
                remedy = suggest(wanted, titles, f"use {listing(titles)}")
                raise InputError.at(origin, f"no sheet {quote(wanted)}", remedy)
            loaded: list[_Sheet] = []
            for sheet in sheets:
                if wanted in (None, sheet.title):
                    loaded.append(_Sheet(sheet, origin, loaded[-1].n_cells if loaded else 0))
            return loaded
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets any exception through for a damaged file.
        cause = f"not a whole Excel workbook ({type(error).__name__})"
        raise InputError.at(origin, cause, "save it again, as .xlsx or CSV") from None


def _choose(sheets: list[_Sheet], origin: str, options: Options) -> _Sheet:
    filled = [sheet for sheet in sheets if sheet.rows and (sheet.is_visible or options.sheet)]
    fitting = [sheet for sheet in filled if find_header(sheet.rows[:SAMPLE_ROWS], options)] or filled
    if not fitting:
        raise InputError.at(origin, "no sheet that is shown has a value in it", "check that this is the right file")
    if len(fitting) > 1:
        cause = f"the links could be in any of the sheets {listing([quote(sheet.title) for sheet in fitting])}"
        raise InputError(FlagProblem(origin, cause, "name one with --sheet"))
    return fitting[0]
