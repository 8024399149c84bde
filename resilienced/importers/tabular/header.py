"""Find a table's delimiter and its header. A row that could be data is never taken for the header."""

import re
from contextlib import suppress
from itertools import islice

from resilienced.importers.formats.unsupported_formats import BY_NETBOX_API, identify
from resilienced.importers.network import FlagProblem, Options, pick, plain
from resilienced.importers.tabular import columns
from resilienced.importers.tabular.rows import SPACE, Row, is_comment, rows_of
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import listing, quote

HEADER_WITHIN_ROWS = 30
SAMPLE_ROWS = 1000
_PUNCTUATION = "\t;,|"
_HEADINGS = ["weight", "cost", "metric", "status", "state", "speed", "bandwidth", "capacity", "length", "distance"]
_HEADINGS += ["id", "groups", "aport", "description", "type", "label", "notes", "comment"]
_NUMBER = re.compile(r"[+-]?[0-9.,]*[0-9](e[+-]?[0-9]+)?|\{.*\}", re.IGNORECASE)
_LIKE_A_NODE = re.compile(rf"({'|'.join(columns.NODE_WORDS)})[{''.join(map(''.join, columns.SHORT_SIDES))}]")


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def data_rows(rows: list[Row]) -> list[Row]:
    """Keep the rows that could be a link or a header: those with two or more cells that are not comments."""
    return [row for row in rows if sum(map(bool, row[1])) > 1 and not is_comment(row[1])]


def _column(rows: list[Row], at: int) -> list[str]:
    return [cells[at] for _, cells in rows if at < len(cells) and cells[at]]


def heads_numbers(cells: list[str], below: list[Row]) -> bool:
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
        or heads_numbers(cells, below)
        or pick(others, _HEADINGS)
        or columns.pair(others, ("port", "interface"))[0]
    ):
        return False
    nodes = {cell for end in ends for cell in _column(rows[:at] + below, end)}
    if nodes & {cells[end] for end in ends}:
        return True
    if not (like := _LIKE_A_NODE.fullmatch(plain(cells[ends[0]]))):
        return False
    name = cells[ends[0]]
    sibling = re.escape(name[:-1]) + ("[0-9]+" if name[-1].isdigit() else "[A-Za-z]")
    has_siblings = bool(like[1]) and any(re.fullmatch(sibling, node) for node in nodes)
    follows_a_link = any(len(row[1]) == len(cells) for row in rows[:at])
    return has_siblings or follows_a_link or any(map(_is_number, others))


def find_header(sample: list[Row], options: Options) -> Row | None:
    """Return the first row that names both ends and could not be a link, or else such a row in a comment."""
    header = _first_header(data_rows(sample), options)
    if header or not any(is_comment(cells) for _, cells in sample):
        return header
    return _first_header(
        data_rows([(line, [cells[0].removeprefix("# "), *cells[1:]]) for line, cells in sample]), options
    )


def _first_header(rows: list[Row], options: Options) -> Row | None:
    for at, (line, cells) in enumerate(rows):
        names = list(dict.fromkeys([*cells, *columns.numbered(cells)]))
        a, b = columns.ends(names, options.columns)
        if a and b and a != b:
            ends = [(cells if name in cells else columns.numbered(cells)).index(name) for name in (a, b)]
            if not _could_be_data(rows, at, ends, {"a", "b"} <= options.columns.keys()):
                return line, cells
    return None


def starts_with_a_link(sample: list[Row]) -> bool:
    rows = data_rows(sample)
    return bool(rows) and any(map(_is_number, rows[0][1])) and not heads_numbers(rows[0][1], rows[1:])


def is_ends_and_numbers(sample: list[Row]) -> bool:
    """Return whether all cells after the first two are numbers, so that those two can only be the ends."""
    return starts_with_a_link(sample) and all(_is_number(cell) for _, cells in data_rows(sample) for cell in cells[2:])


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
    if is_even and len(by_space) == len(by_mark) and not _has_node_at_either_end(by_mark):
        if _has_node_at_either_end(by_space):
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


def explain_missing_header(sample: list[Row], origin: str, options: Options, text: str) -> Problem:
    """Say why no header was found, and what to do about it."""
    rows = data_rows(sample)
    if problem := identify(text, origin):
        return problem
    if not rows:
        remedy = "check that this is the right file, or name what separates its cells with --delimiter"
        return FlagProblem(f"{origin}:1", "no row has two cells, as a link needs", remedy)
    line, cells = max(rows[:HEADER_WITHIN_ROWS], key=lambda row: sum(map(bool, row[1])))
    place, found = f"{origin}:{line}", listing([quote(name) for name in columns.numbered(cells) if name])
    if pick(cells, ["terminationa"]) and not pick(cells, ["devicea"]):
        remedy = f'export "All Data" instead, or better, import from its API: {BY_NETBOX_API}'
        return FlagProblem(place, "this is NetBox's export of cables, without their devices", remedy)
    if starts_with_a_link(sample):
        cause = f"there is no header, and line {rows[0][0]} looks like a link"
        remedy = "give --no-header, and if the ends are not the first two columns, name them, like --b-column column3"
        return FlagProblem(f"{origin}:{sample[0][0]}", cause, remedy)
    for key, name in options.columns.items():
        if key in ("a", "b") and not pick(columns.numbered(cells), [plain(name)]):
            return Problem(place, f"no column {quote(name)} for --{key}-column", f"use one of {found}")
    remedy = "name them with --a-column and --b-column, or give --no-header if that line is a link"
    return FlagProblem(place, f"cannot tell which columns hold the two ends, among {found}", remedy)
