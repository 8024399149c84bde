"""Printing for people and for programs. Names pass through `printable`, so they cannot act on a terminal."""

import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import click

from resilienced.documents.reports import Report
from resilienced.support.text import listing, printable

F = TypeVar("F", bound=Callable[..., Any])

FIRST_ROWS = 20
_COLOUR_OF_OUTCOME = {"partitioned": "red", "replaced": "yellow", "spare_lost": "yellow"}


def format_option(*formats: str) -> Callable[[F], F]:
    choices = click.Choice(["table", "json", *formats])
    return click.option("--format", "form", type=choices, default="table", show_default=True, help="What to print.")


def say(text: str = "", colour: str | None = None, bold: bool = False) -> None:
    click.echo(click.style(printable(text), fg=colour, bold=bold) if colour or bold else printable(text))


def print_json(document: object) -> None:
    click.echo(json.dumps(document, indent=2))


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], total: int = 0, more: str = ""
) -> None:
    """Print nothing if there are no rows. Cells are never cut, since ids are there to be copied.

    A heading that starts with ">" aligns its column to the right.
    """
    from rich.cells import cell_len

    cells = [[printable(str(cell)) for cell in row] for row in rows]
    if not cells:
        return
    cells.insert(0, [heading.lstrip(">") for heading in headings])
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    say()
    say(title, bold=True)
    for number, row in enumerate(cells):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        parts = zip(headings, row, gaps, strict=True)
        line = "  " + "  ".join(gap + cell if heading[0] == ">" else cell + gap for heading, cell, gap in parts)
        click.echo(line.rstrip() if number else click.style(line.rstrip(), dim=True))
    if total >= len(cells):
        say(f"  ... and {total - len(cells) + 1:,} more{more}")


def print_names(label: str, names: Sequence[str], total: int) -> None:
    say(f"  {label:<20} {listing(names, total, len(names)) or 'none'}")


def print_report(report: Report, form: str, timed: bool = True) -> None:
    if form == "json":
        click.echo(json.dumps(report))
        return
    text = report["message"]
    if timed and "seq" in report:
        source = f" [{report['source']}]" if "source" in report else ""
        text = f"{report['time']} #{report['seq']} {text}{source}"
    worrying = report.get("unprotected") or report["kind"] == "gap"
    say(text, _COLOUR_OF_OUTCOME.get(report.get("outcome", ""), "yellow" if worrying else None))
