"""Print tables, reports and JSON. Names pass through `printable`, so they cannot control a terminal."""

import io
import json
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import redirect_stdout
from typing import Any, TypeVar

import click

from resilienced.api_types.reports import Gap, Report
from resilienced.support.text import listing, printable

F = TypeVar("F", bound=Callable[..., Any])

Columns = Mapping[str, str | Callable[[Any], object]]
FIRST_ROWS = 20
SCREEN_LINES = 50
_PIPE_WIDTH = 128
_COLOUR_OF_OUTCOME = {"partitioned": "red", "replaced": "yellow", "spare_lost": "yellow"}


def format_option(*formats: str) -> Callable[[F], F]:
    choices = click.Choice(["table", "json", *formats])
    return click.option("--format", "form", type=choices, default="table", show_default=True, help="What to print.")


def say(text: str = "", colour: str | None = None, bold: bool = False) -> None:
    """Print one line, with any control characters escaped."""
    click.echo(click.style(printable(text), fg=colour, bold=bold) if colour or bold else printable(text))


def print_json(document: object) -> None:
    click.echo(json.dumps(document, indent=2))


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], total: int = 0, more: str = ""
) -> None:
    """Print a table, or nothing if there are no rows. Cells are never truncated, so that ids can be copied.

    A heading that starts with ">" aligns its column to the right.
    """
    from rich.cells import cell_len

    body = [[printable(str(cell)) for cell in row] for row in rows]
    if not body:
        return
    head = [heading.lstrip(">") for heading in headings]
    widths = [max(map(cell_len, column)) for column in zip(head, *body, strict=True)]

    def line(row: list[str]) -> str:
        padded = []
        for heading, cell, width in zip(headings, row, widths, strict=True):
            gap = " " * (width - cell_len(cell))
            padded.append(gap + cell if heading.startswith(">") else cell + gap)
        return ("  " + "  ".join(padded)).rstrip()

    say()
    say(title, bold=True)
    click.echo(click.style(line(head), dim=True))
    for row in body:
        click.echo(line(row))
    if total > len(body):
        say(f"  ... and {total - len(body):,} more{more}")


def print_rows(title: str, rows: Sequence[Any], limit: int | None, columns: Columns) -> None:
    """Print up to `limit` documents as a table. Each heading has a field's name, or a function of the document."""
    cells = ([row[each] if isinstance(each, str) else each(row) for each in columns.values()] for row in rows[:limit])
    print_table(title, list(columns), cells, len(rows), "; --all lists them")


def print_to_fit(print_all: Callable[[int | None], None], everything: bool) -> None:
    """Call `print_all` with the largest row limit at which its output fits a screen, or with None if `everything`."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPE_WIDTH

    def fits(limit: int) -> bool:
        with redirect_stdout(io.StringIO()) as text:
            print_all(limit)
        return sum(1 + max(len(line) - 1, 0) // width for line in text.getvalue().splitlines()) <= SCREEN_LINES

    print_all(None if everything else next(filter(fits, (FIRST_ROWS, 15, 10, 7, 5, 4, 3, 2)), 1))


def print_names(label: str, names: Sequence[str], total: int) -> None:
    say(f"  {label:<20} {listing(names, total, len(names)) or 'none'}")


def print_report(report: Report | Gap, form: str, timed: bool = True) -> None:
    if form == "json":
        click.echo(json.dumps(report))
        return
    text = report["message"]
    if timed and report["kind"] != "gap":
        source = f" [{report['source']}]" if report["kind"] == "link" else ""
        text = f"{report['time']} #{report['seq']} {text}{source}"
    say(text, _colour_of(report))


def _colour_of(report: Report | Gap) -> str | None:
    if report["kind"] == "link":
        return _COLOUR_OF_OUTCOME.get(report["outcome"])
    if report["kind"] == "gap" or report.get("unprotected"):  # A later daemon may send other kinds.
        return "yellow"
    return None
