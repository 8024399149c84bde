"""Split a text into rows whose cells are separated by a character, or by spaces."""

import csv
import re
from collections.abc import Iterator

from resilienced.support.errors import InputError

SPACE = " "
Row = tuple[int, list[str]]
"""A row is the number of its first line, and its cells."""

_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")


def rows_of(text: str, delimiter: str, origin: str) -> Iterator[Row]:
    """Yield the rows that are not empty. In a list separated by spaces, a comment becomes a row of one cell."""
    # Strict parsing catches a quote left open, which would swallow later rows. Spaces after a quote must not trip it.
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
        raise InputError.at(f"{origin}:{line}", f"not valid CSV ({error})", "check the quotes there") from None


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ")


def _attributes_as_one_cell(line: str) -> str:
    """Quote the dictionary with which NetworkX ends each line of an edge list, so that it is one cell."""
    ends, brace, rest = line.partition(" {")
    if not brace or not rest.endswith("}\n"):
        return line
    return ends + ' "{' + rest[:-1].replace('"', '""') + '"\n'
