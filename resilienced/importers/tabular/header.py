"""Finding a table's header, which is never taken from cells that could be data."""

import re
from contextlib import suppress
from itertools import islice
from typing import NoReturn

from resilienced.importers.formats.unsupported_formats import BY_NETBOX_API, identify
from resilienced.importers.network import Options, pick, plain
from resilienced.importers.tabular import columns
from resilienced.importers.tabular.rows import SPACE, Row, is_comment, rows_of
from resilienced.support.errors import InputError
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


def wide(rows: list[Row]) -> list[Row]:
    """Those that could be a link or a header."""
    return [row for row in rows if sum(map(bool, row[1])) > 1 and not is_comment(row[1])]


def _column(rows: list[Row], at: int) -> list[str]:
    return [cells[at] for _, cells in rows if at < len(cells) and cells[at]]


def names_numbers(cells: list[str], below: list[Row]) -> bool:
    """Whether a row has a word above a column of numbers, as only a header does."""
    return any(
        re.search(r"[^\W\d]", cell) and not _is_number(cell) and numbers and all(map(_is_number, numbers))
        for cell, numbers in ((cell, _column(below, at)[:20]) for at, cell in enumerate(cells))
    )


def _could_be_data(rows: list[Row], at: int, ends: list[int], is_named: bool) -> bool:
    """Of a row whose cells at `ends` would do as the names of the ends' columns."""
    cells = rows[at][1]
    below = [row for row in rows[at + 1 :] if row[1] != cells]
    others = [cell for place, cell in enumerate(cells) if cell and place not in ends]
    if all(_is_number(cell) for cell in cells if cell):
        return True
    if (
        is_named
        or names_numbers(cells, below)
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
    fellow = re.escape(name[:-1]) + ("[0-9]+" if name[-1].isdigit() else "[A-Za-z]")
    has_fellows = bool(like[1]) and any(re.fullmatch(fellow, node) for node in nodes)
    follows_a_link = any(len(row[1]) == len(cells) for row in rows[:at])
    return has_fellows or follows_a_link or any(map(_is_number, others))


def find_header(sample: list[Row], options: Options) -> Row | None:
    """The first row that names both ends, and could not be a link. Failing that, it may be written as a comment."""
    header = _first_header(wide(sample), options)
    if header or not any(is_comment(cells) for _, cells in sample):
        return header
    return _first_header(wide([(line, [cells[0].removeprefix("# "), *cells[1:]]) for line, cells in sample]), options)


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
    rows = wide(sample)
    return bool(rows) and any(map(_is_number, rows[0][1])) and not names_numbers(rows[0][1], rows[1:])


def is_ends_and_numbers(sample: list[Row]) -> bool:
    """Whether the first two cells can only be the ends."""
    return starts_with_a_link(sample) and all(_is_number(cell) for _, cells in wide(sample) for cell in cells[2:])


def choose_delimiter(text: str, origin: str, options: Options) -> tuple[str, list[Row]]:
    """The one that gives a header, or else the one that gives links; and the first rows by it."""
    samples: dict[str, list[Row]] = {}
    for delimiter in options.delimiter or _PUNCTUATION + SPACE:
        sample = samples[delimiter] = []
        with suppress(InputError):  # If this is the delimiter, reading the rows will say what is wrong.
            sample.extend(islice(rows_of(text, delimiter, origin), SAMPLE_ROWS))
        if options.delimiter or (delimiter != SPACE and find_header(sample, options)):
            return delimiter, sample
    marked = max(_PUNCTUATION, key=lambda delimiter: len(wide(samples[delimiter])))
    by_mark, by_space = wide(samples[marked]), wide(samples[SPACE])
    is_even = len({len(cells) for _, cells in by_space}) == 1
    if not by_mark or (is_even and (2 * len(by_mark) < len(by_space) or by_space[0][1][-1].startswith("{"))):
        return SPACE, samples[SPACE]
    # Names may hold the mark, or spaces. By the true delimiter, some node is at either end.
    if is_even and len(by_space) == len(by_mark) and not _has_node_at_either_end(by_mark):
        if _has_node_at_either_end(by_space):
            return SPACE, samples[SPACE]
        if _has_weights(by_space) and not _has_weights(by_mark):
            raise InputError(
                f"{origin}:{by_mark[0][0]}: its cells could be separated by {quote(marked)} or by spaces; "
                f'give --delimiter {quote(marked)} or --delimiter " "'
            )
    return marked, samples[marked]


def _has_node_at_either_end(rows: list[Row]) -> bool:
    return not set(_column(rows, 0)).isdisjoint(_column(rows, 1))


def _has_weights(rows: list[Row]) -> bool:
    return all(len(cells) > 2 and _is_number(cells[-1]) for _, cells in rows)


def refuse_for_lack_of_header(sample: list[Row], origin: str, options: Options, text: str = "") -> NoReturn:
    rows = wide(sample)
    if stranger := identify(text):
        raise InputError(f"{origin}: {stranger}")
    if not rows:
        remedy = "check that this is the right file, or name what separates its cells with --delimiter"
        raise InputError(f"{origin}:1: no row has two cells, as a link needs; {remedy}")
    line, cells = max(rows[:HEADER_WITHIN_ROWS], key=lambda row: sum(map(bool, row[1])))
    found = listing([quote(name) for name in columns.numbered(cells) if name])
    if pick(cells, ["terminationa"]) and not pick(cells, ["devicea"]):
        raise InputError(
            f'{origin}:{line}: this is NetBox\'s export of cables, without their devices; export "All Data" instead, '
            f"or better, import from its API: {BY_NETBOX_API}"
        )
    if starts_with_a_link(sample):
        raise InputError(
            f"{origin}:{sample[0][0]}: there is no header, and line {rows[0][0]} looks like a link; give --no-header, "
            "and if the ends are not the first two columns, name them, like --b-column column3"
        )
    for key, name in options.columns.items():
        if key in ("a", "b") and not pick(columns.numbered(cells), [plain(name)]):
            raise InputError(f"{origin}:{line}: no column {quote(name)} for --{key}-column; use one of {found}")
    raise InputError(
        f"{origin}:{line}: cannot tell which columns hold the two ends, among {found}; name them with --a-column "
        "and --b-column, or give --no-header if that line is a link"
    )
