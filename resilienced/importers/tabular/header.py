"""Find a table's delimiter and its header. A row that could be data is never taken for the header."""

import re
from collections import Counter
from contextlib import suppress
from itertools import combinations, islice, zip_longest
from typing import NamedTuple

from resilienced.importers.formats.unsupported_formats import BY_DATABASE, BY_NETBOX_API, ONE_LINK_A_ROW
from resilienced.importers.network import FlagProblem, Options, as_argument, pick, plain
from resilienced.importers.numbers import is_number
from resilienced.importers.tabular import columns
from resilienced.importers.tabular.rows import SPACE, Row, is_comment, rows_of
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import listing, quote

HEADER_WITHIN_ROWS = 30
SAMPLE_ROWS = 1000
_PUNCTUATION = "\t;,|"


class Header(NamedTuple):
    """A header takes one row, or two if the upper one names the sides of the link above several columns each."""

    first_line: int
    last_line: int
    cells: list[str]


def _is_number(cell: str) -> bool:
    """Return whether a cell is a number, or the dictionary that NetworkX writes in place of one."""
    return is_number(cell) or (cell.startswith("{") and cell.endswith("}"))


def data_rows(rows: list[Row]) -> list[Row]:
    """Keep the rows that could be a link or a header: those with two or more cells that are not comments."""
    return [row for row in rows if sum(map(bool, row[1])) > 1 and not is_comment(row[1])]


def _column(rows: list[Row], at: int) -> list[str]:
    return [cells[at] for _, cells in rows if at < len(cells) and cells[at]]


def _heads_numbers(cells: list[str], below: list[Row]) -> bool:
    """Return whether a row has a word above a column of numbers, as only a header does."""
    return any(
        re.search(r"[^\W\d]", cell) and not _is_number(cell) and numbers and all(map(_is_number, numbers))
        for cell, numbers in ((cell, _column(below, at)[:20]) for at, cell in enumerate(cells))
    )


def _could_be_data(rows: list[Row], at: int, ends: list[int], is_named: bool) -> bool:
    """Return whether a row could be a link, although its cells at `ends` look like the headings of the two ends."""
    cells = rows[at][1]
    below = [row for row in rows[at + 1 :] if row[1] != cells]
    others = [cell for place, cell in enumerate(cells) if cell and place not in ends]
    if all(_is_number(cell) for cell in cells if cell):
        return True
    if (
        is_named
        or _heads_numbers(cells, below)
        or pick(others, columns.HEADINGS)
        or columns.pair(others, ("port", "interface"))[0]
    ):
        return False
    nodes = {cell for end in ends for cell in _column(rows[:at] + below, end)}
    if nodes & {cells[end] for end in ends}:
        return True
    if not (like := columns.LIKE_A_NODE.fullmatch(plain(cells[ends[0]]))):
        return False
    name = cells[ends[0]]
    sibling = re.escape(name[:-1]) + ("[0-9]+" if name[-1].isdigit() else "[A-Za-z]")
    has_siblings = bool(like[1]) and any(re.fullmatch(sibling, node) for node in nodes)
    follows_a_link = any(len(row[1]) == len(cells) for row in rows[:at])
    return has_siblings or follows_a_link or any(map(_is_number, others))


def find_header(sample: list[Row], options: Options) -> Header | None:
    """Return the first row that names both ends and could not be a link, or else such a row in a comment."""
    header = _first_header(data_rows(sample), options)
    if header or not any(is_comment(cells) for _, cells in sample):
        return header
    return _first_header(
        data_rows([(line, [cells[0].removeprefix("# "), *cells[1:]]) for line, cells in sample]), options
    )


def _first_header(rows: list[Row], options: Options) -> Header | None:
    for at, (line, cells) in enumerate(rows):
        if at + 1 < len(rows) and (joined := _with_subheadings(cells, rows[at + 1][1], options)):
            return Header(line, rows[at + 1][0], joined)
        ends = _ends_in(cells, options)
        if ends and not _could_be_data(rows, at, ends, {"a", "b"} <= options.columns.keys()):
            return Header(line, line, cells)
    return None


def _ends_in(cells: list[str], options: Options) -> list[int]:
    """Return the positions of the cells that are named for the two ends, or an empty list."""
    numbered = columns.numbered(cells)
    a, b = columns.ends(list(dict.fromkeys([*cells, *numbered])), options.columns)
    return [(cells if name in cells else numbered).index(name) for name in (a, b)] if a and b and a != b else []


def _with_subheadings(upper: list[str], lower: list[str], options: Options) -> list[str]:
    """Join two rows into headings like `Source Device`, if the lower one has the same heading for both ends."""
    filled = list(filter(None, lower))
    if len(set(filled)) == len(filled) or not any(map(columns.is_heading, filled)):
        return []
    pairs, uses = list(zip_longest(upper, lower, fillvalue="")), Counter(lower)
    spread, side = [], ""
    for above, below in pairs:
        side = above if above and below else side
        spread.append(side)
    # A side's name may be centred over its columns, and not in the first of them.
    offset = sum(not side and uses[below] > 1 for side, below in zip(spread, lower, strict=False) if below)
    spread = spread[offset:] + spread[-1:] * offset
    joined = [
        f"{side} {below}".strip() if below and uses[below] > 1 else below or above
        for side, (above, below) in zip(spread, pairs, strict=True)
    ]
    ends = _ends_in(joined, options)
    return joined if ends and pairs[ends[0]][1] == pairs[ends[1]][1] != "" else []


def _starts_with_a_link(sample: list[Row]) -> bool:
    rows = data_rows(sample)
    return bool(rows) and any(map(_is_number, rows[0][1])) and not _heads_numbers(rows[0][1], rows[1:])


def is_ends_and_numbers(sample: list[Row]) -> bool:
    """Return whether all cells after the first two are numbers, so that those two can only be the ends."""
    return _starts_with_a_link(sample) and all(_is_number(cell) for _, cells in data_rows(sample) for cell in cells[2:])


def choose_delimiter(text: str, origin: str, options: Options) -> tuple[str, list[Row]]:
    """Return the delimiter that yields a header, or else the one that yields links, and the first rows by it."""
    samples: dict[str, list[Row]] = {}
    for delimiter in options.delimiter or _PUNCTUATION + SPACE:
        sample = samples[delimiter] = []
        with suppress(InputError):  # If this is the delimiter, reading the rows will say what is wrong.
            sample.extend(islice(rows_of(text, delimiter, origin), SAMPLE_ROWS))
        if options.delimiter or (delimiter != SPACE and find_header(sample, options)):
            return delimiter, sample
    marked = max(_PUNCTUATION, key=lambda delimiter: len(data_rows(samples[delimiter])))
    by_mark, by_space = data_rows(samples[marked]), data_rows(samples[SPACE])
    is_even = len({len(cells) for _, cells in by_space}) == 1
    if not by_mark or (is_even and (2 * len(by_mark) < len(by_space) or by_space[0][1][-1].startswith("{"))):
        return SPACE, samples[SPACE]
    # Names may contain the punctuation mark, or spaces. With the true delimiter, some node occurs in both end columns.
    if is_even and len(by_space) >= len(by_mark) and not _has_node_at_either_end(by_mark):
        if _has_node_at_either_end(by_space) or find_header(by_space, options):
            return SPACE, samples[SPACE]
        if _has_weights(by_space) and not _has_weights(by_mark):
            cause = f"its cells could be separated by {quote(marked)} or by spaces"
            remedy = f'give --delimiter {quote(marked)} or --delimiter " "'
            raise InputError(FlagProblem(f"{origin}:{by_mark[0][0]}", cause, remedy))
    return marked, samples[marked]


def _has_node_at_either_end(rows: list[Row]) -> bool:
    return not set(_column(rows, 0)).isdisjoint(_column(rows, 1))


def _has_weights(rows: list[Row]) -> bool:
    return all(len(cells) > 2 and _is_number(cells[-1]) for _, cells in rows)


def is_matrix(sample: list[Row]) -> bool:
    """Return whether the first row and the first column list the same nodes, and the diagonal is empty."""
    rows = [(line, cells) for line, cells in sample if len(cells) > 1]
    names = _column(rows[1:], 0)
    if len(names) < 3 or [cell for cell in rows[0][1] if cell][-len(names) :] != names:
        return False
    diagonal = ("".join(cells[at : at + 1]) for at, (_, cells) in enumerate(rows[1:], 1))
    return not any(cell.strip("0.,-xX") for cell in diagonal)


def _evident_ends(rows: list[Row]) -> tuple[int, int] | None:
    """Return the only two columns that hold the same names in different rows, as the ends of a network's links do."""
    width = min(max(len(cells) for _, cells in rows), 20)
    values = [set(_column(rows, at)) for at in range(width)]
    found = [
        (a, b)
        for a, b in combinations(range(width), 2)
        if values[a] & values[b] and not any(cells[a] == cells[b] != "" for _, cells in rows if b < len(cells))
    ]
    return found[0] if len(found) == 1 else None


def _other_delimiter(rows: list[Row]) -> str:
    """Return the character that splits all rows of one cell alike, or "" if there is none."""
    texts = [cells[0] for _, cells in rows if not is_comment(cells)]
    counts = {mark: {text.count(mark) for text in texts} for mark in _PUNCTUATION + ":^~!@=>"}
    return next((mark for mark, each in counts.items() if len(each) == 1 and each != {0}), "")


def _without_header(rows: list[Row]) -> str:
    """Return the remedy for a list with no header, with the link that it makes of the first row."""
    line, cells = rows[0]
    filled = [at for at, cell in enumerate(cells) if cell]
    words = [at for at in filled if re.search(r"\w", cells[at]) and not _is_number(cells[at])]
    a, b = _evident_ends(rows) or filled[:2]
    if len(words) > 1 and not {a, b} <= set(words) and (words[0] < a or a in words or b in words):
        a, b = words[:2]  # Numbers among names are ports, ids or weights.
    flags = "--no-header" if (a, b) == (0, 1) else f"--no-header --a-column column{a + 1} --b-column column{b + 1}"
    ends = " to ".join(quote(cell) for at, cell in enumerate(cells) if at in (a, b))
    return f"give {flags} if line {line} is a link from {ends}"


def _may_list_links(sample: list[Row], delimiter: str) -> bool:
    """Return whether a text with no known header has the shape of a list, which prose and a router's output lack."""
    rows = data_rows(sample)
    widths = Counter(len(cells) for _, cells in rows)
    if delimiter != SPACE:
        n_lines = sum(not is_comment(cells) for _, cells in sample)
        return 2 * max(widths.values()) > n_lines or bool(_evident_ends(rows))
    if len(widths) > 1:
        return _starts_with_a_link(sample) and 2 * max(widths.values()) > len(rows)
    return bool(_evident_ends(rows)) or sum(not _is_number(cell) for cell in rows[-1][1]) <= 2


def explain_missing_header(sample: list[Row], origin: str, options: Options, delimiter: str) -> Problem:
    """Say why no header was found, and what to do about it. `delimiter` is empty for a workbook."""
    rows = data_rows(sample)
    if not rows:
        place, cause = f"{origin}:1", "no row has two cells, as a link needs"
        if delimiter and (mark := _other_delimiter(sample)):
            return FlagProblem(place, cause, f"give --delimiter {'tab' if mark == chr(9) else as_argument(mark)}")
        return Problem(place, cause, "give each link a row, with its two ends in different cells")
    line, cells = max(rows[:HEADER_WITHIN_ROWS], key=lambda row: sum(map(bool, row[1])))
    names = [" ".join(name.split()) for name in columns.numbered(cells)]
    place, found = f"{origin}:{line}", listing([quote(name) for name in names if name])
    if pick(cells, ["terminationa"]) and not pick(cells, ["devicea"]):
        remedy = f'export "All Data" instead, or better, import from its API: {BY_NETBOX_API}'
        return FlagProblem(place, "this is NetBox's export of cables, without their devices", remedy)
    if delimiter and not (options.delimiter or options.columns or _may_list_links(sample, delimiter)):
        remedy = f"{ONE_LINK_A_ROW}; or, if this is a router's output, {BY_DATABASE}"
        return Problem(place, f"this does not look like a list of links, and this line has {found}", remedy)
    first, evident = rows[0][1], _evident_ends(rows) or ()
    names_a_node = any(cell in _column(rows[1:], at) for at in evident for cell in first if not _is_number(cell))
    if _starts_with_a_link(sample) or names_a_node:
        remedy = f"{_without_header(rows)}, or else add a header like from,to,cost"
        cause = f"there is no header, and line {rows[0][0]} looks like a link"
        return FlagProblem(f"{origin}:{sample[0][0]}", cause, remedy)
    for key, name in options.columns.items():
        if key in ("a", "b") and not pick(names, [plain(name)]):
            return Problem(place, f"no column {quote(name)} for --{key}-column", f"use one of {found}")
    remedy = "name them with --a-column and --b-column"
    below = [row for row in rows if row[0] > line]
    if below and (at := _evident_ends(below)) and max(at) < len(names) and all(names[each] for each in at):
        remedy = f"give --a-column {as_argument(names[at[0]])} --b-column {as_argument(names[at[1]])} if they are those"
    if not _heads_numbers(cells, below) and not any(map(columns.is_heading, cells)):
        remedy += f", or {_without_header(rows)}"
    return FlagProblem(place, f"cannot tell which columns hold the two ends, among {found}", remedy)
