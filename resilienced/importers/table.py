"""Link lists in CSV and TSV, as NetBox and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from resilienced.importers.network import ImportedNetwork, Link, Node, Options, pick, plain
from resilienced.support.errors import InputError
from resilienced.support.text import listing, quote, suggest
from resilienced.topology.model import STATES

_SIDES = [
    *[("a", "b"), ("a", "z"), ("1", "2"), ("sidea", "sideb"), ("aend", "bend"), ("aend", "zend"), ("u", "v")],
    *[("source", "target"), ("source", "destination"), ("src", "dst"), ("src", "dest"), ("from", "to")],
    *[("local", "remote"), ("local", "neighbor"), ("start", "end")],
]
_NODE_WORDS = ("device", "node", "host", "hostname", "router", "switch", "", "station", "site", "city", "end", "column")
_PORT_WORDS = ("port", "interface", "intf", "int", "if", "ifname", "name", "termination")
_HEADER_WITHIN_ROWS = 30
_NOT_FOR_DATA = re.compile(r"dcim\.(console|power)|[Pp]ower$")

Rows = Iterator[tuple[int, list[str]]]


def _pair(header: list[str], words: tuple[str, ...]) -> tuple[str, str] | tuple[None, None]:
    """Two columns named for the two sides of one thing, like `Device A` and `Device B`."""
    names = {plain(name): name for name in header}
    for word in words:
        for one, other in _SIDES:
            for a, b in ((one + word, other + word), (word + one, word + other)):
                if a in names and b in names:
                    return names[a], names[b]
    return None, None


def _rows(text: str, delimiter: str, origin: str) -> Rows:
    """The rows that hold anything, each with its first line."""
    # Strictness catches a quote left open, which would swallow the rows after it; padding must not trip it.
    text = re.sub(rf'(?<=[^\s"{re.escape(delimiter)}]")[ \xa0]+(?={re.escape(delimiter)}|\r|\n|$)', "", text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip("\0").strip() for cell in row]
            if any(cells) and not cells[0].startswith("# "):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{origin}:{line}: not valid CSV ({error}); check the quotes there") from None


def _column(header: list[str], name: str) -> str | None:
    return name if name in header else pick(header, [plain(name)])


def _ends(header: list[str], options: Options) -> list[str | None]:
    guessed = zip("ab", _pair(header, _NODE_WORDS), strict=True)
    return [_column(header, options.columns[key]) if key in options.columns else name for key, name in guessed]


def _find_header(text: str, origin: str, options: Options) -> tuple[str, list[str], Rows]:
    """The delimiter, the header and the rows after it. The header is the first row that names both ends."""
    widest: list[str] = []
    for delimiter in options.delimiter or "\t;,|":
        rows = _rows(text, delimiter, origin)
        with suppress(InputError):
            for line, cells in islice(rows, 1 if options.no_header else _HEADER_WITHIN_ROWS):
                header = [f"column{number + 1}" for number in range(len(cells))] if options.no_header else cells
                if all(_ends(header, options)):
                    return delimiter, header, chain([(line, cells)], rows) if options.no_header else rows
                widest = max(widest, cells, key=len)
    raise InputError(
        f"{origin}:1: cannot tell which columns hold the two ends, among {listing(list(map(quote, widest)))}; "
        "name them with --a-column and --b-column, or give --no-header or --delimiter"
    )


def read(text: str, origin: str, options: Options) -> ImportedNetwork:
    delimiter, header, rows = _find_header(text, origin, options)
    if repeated := next((name for name in header if name and header.count(name) > 1), None):
        raise InputError(f"{origin}:1: two columns are called {quote(repeated)}; rename one")
    columns = dict(
        zip(("a", "b", "a_port", "b_port"), (*_ends(header, options), *_pair(header, _PORT_WORDS)), strict=True)
    )
    if not columns["a_port"]:  # A port is worth keeping even if the other end's is not given.
        columns |= {key: pick(header, [plain(key)]) for key in ("a_port", "b_port")}
    columns["id"] = pick(header, ["id", "linkid", "circuitid"])
    columns["groups"] = pick(header, ["groups", "group", "srlg", "srlgs"])
    for key, name in options.columns.items():
        columns[key] = _column(header, name)
        if not columns[key]:
            remedy = suggest(name, header, f"use one of {listing(header)}")
            raise InputError(f"{origin}:1: no column {quote(name)} for --{key.replace('_', '-')}-column; {remedy}")
    state_column, type_columns = pick(header, ["state", "status"]), (*_pair(header, ("type",)), pick(header, ["type"]))

    network = ImportedNetwork(origin, "judge", decimal_commas=delimiter == ";")
    for line, cells in rows:
        if cells == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{origin}:{line}: {len(cells)} cells under {len(header)} columns; "
                f"put quotes around any value with {quote(delimiter)} in it"
            )
        row = dict(zip(header, cells, strict=False))
        ours = {key: row.get(name, "") if name else "" for key, name in columns.items()}
        state = row.get(state_column, "").lower() if state_column else ""
        if state in ("planned", "decommissioned"):
            network.skip(f"{state} link", f":{line}")
        elif any(_NOT_FOR_DATA.match(row.get(name, "")) for name in type_columns if name):
            network.skip("console or power cable", f":{line}")
        else:
            if ours["a"] and ours["b"]:
                network.nodes.update((name, Node(name)) for name in (ours["a"], ours["b"]))
            link = Link(f":{line}", ours["a"], ours["b"], ours["a_port"], ours["b_port"], ours["id"])
            link.groups = [group.strip() for group in re.split("[,;|]", ours["groups"]) if group.strip()]
            link.state = state if state in STATES else ""
            if state not in (*STATES, "", "connected", "active"):
                network.tally("link", f"with the status {quote(state)} taken as up", f"line {line}")
            link.attributes = {name: row.get(name, "") for name in header if name and name not in columns.values()}
            network.links.append(link)
    return network
