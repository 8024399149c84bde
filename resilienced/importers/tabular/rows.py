"""The rows of a text whose cells are separated by a character, or by spaces."""

import csv
import re
from collections.abc import Iterator

from resilienced.support.errors import InputError

SPACE = " "
Row = tuple[int, list[str]]
"""Its first line, and its cells."""

_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")


def rows_of(text: str, delimiter: str, origin: str) -> Iterator[Row]:
    """Those that hold anything. A comment is a row of one cell."""
    # Strictness catches a quote left open, which would swallow the rows after it; padding must not trip it.
    padding = re.compile(rf'(?<=[^\s"{re.escape(delimiter)}]")[ \xa0]+(?={re.escape(delimiter)}|\r|\n|$)')

    def lines() -> Iterator[str]:
        for match in _LINE.finditer(text):
            line = match[0]
            if delimiter == SPACE:
                line = line.replace("\t", " ").replace("\xa0", " ").strip() + "\n"
                yield "# comment\n" if line.startswith(("#", "%")) else _attributes_as_one_cell(line)
            else:
                yield padding.sub("", line) if '"' in line else line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip("\0").strip() for cell in row]
            if delimiter == SPACE and cells[:1] == ["#"]:
                yield line, ["# comment"]
            elif any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{origin}:{line}: not valid CSV ({error}); check the quotes there") from None


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ")


def _attributes_as_one_cell(line: str) -> str:
    """NetworkX ends each line with a dictionary."""
    ends, brace, rest = line.partition(" {")
    if not brace or not rest.endswith("}\n"):
        return line
    return ends + ' "{' + rest[:-1].replace('"', '""') + '"\n'
