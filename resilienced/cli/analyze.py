import csv
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from resilienced.cli.display import FIRST_ROWS, format_option, print_table, say
from resilienced.cli.files import FILE, load
from resilienced.documents.reports import signed
from resilienced.support.text import count, printable

if TYPE_CHECKING:
    from resilienced.analysis.snapshot import Snapshot

_COLUMNS = ("link", "a", "b", "weight", "replacement", "cost_increase", "nodes_at_risk")
_MORE = "; --all lists them"


@click.command("analyze")
@click.argument("file", type=FILE)
@format_option("csv", "svg")
@click.option("--all", "everything", is_flag=True, help=f"List every row of a table, not the worst {FIRST_ROWS}.")
def command(file: Path, form: str, everything: bool) -> None:
    """Print the replacement table and the hidden risks, worst first."""
    from resilienced.analysis.overview import analysis, as_json

    snapshot = load(file)
    name = snapshot.topology.name or file.name
    if form == "json":
        sys.stdout.writelines(as_json(analysis(snapshot)))
    elif form == "svg":
        from resilienced.drawing.picture import svg_file

        sys.stdout.buffer.write(svg_file(snapshot, f"{name}: {describe_summary(snapshot.summary())}").encode())
    elif form == "csv":
        _print_csv(snapshot.rows())
    else:
        most = None if everything else FIRST_ROWS
        _print_table(snapshot, name, most)
        _print_risks(analysis(snapshot, most))


def describe_summary(summary: dict[str, Any]) -> str:
    parts = [count(summary[f"{noun}s"], noun) for noun in ("node", "link", "component", "bridge")]
    return f"{', '.join(parts)}, tree weight {summary['tree_weight']}"


def _print_table(snapshot: "Snapshot", name: str, most: int | None) -> None:
    say(f"{name}: {describe_summary(snapshot.summary())}", bold=True)
    for row in snapshot.rows(snapshot.vital[:1]):
        say(f"Most vital link: {row['link']}, replaced by {row['replacement']} at {signed(row['cost_increase'])}")
    if out := [f"{n:,} {state}" for state, n in snapshot.count_states().items() if n and state != "up"]:
        say(f"Links that the file takes out: {', '.join(out)}")
    print_table(
        "Bridges: nothing replaces these",
        ["Link", ">Weight", ">Nodes at risk"],
        ([row["link"], row["weight"], row["nodes_at_risk"]] for row in snapshot.rows(snapshot.bridges[:most])),
        len(snapshot.bridges),
        _MORE,
    )
    print_table(
        "Replacements, costliest first",
        ["Link", ">Weight", "Replacement", ">Cost increase"],
        (
            [row["link"], row["weight"], row["replacement"], signed(row["cost_increase"])]
            for row in snapshot.rows(snapshot.vital[:most])
        ),
        len(snapshot.vital),
        _MORE,
    )


def print_shared_risks(title: str, rows: Iterable[dict[str, Any]], total: int) -> None:
    def diverse(row: dict[str, Any]) -> str:
        if row["diverse_replacement"] is None:
            return "there is none"
        return f"{row['diverse_replacement']} at {signed(row['diverse_cost_increase'])}"

    print_table(
        title,
        ["Link", "Replacement", "Shared", "Cheapest that shares none"],
        ([row["link"], row["replacement"], ", ".join(row["groups"]), diverse(row)] for row in rows),
        total,
        _MORE,
    )


def _print_risks(document: dict[str, Any]) -> None:
    totals = document["risk_counts"]
    shared = "shared_risk_replacements"
    print_shared_risks("One cut takes both the link and its replacement", document[shared], totals[shared])
    for key, title, headings in (
        (
            "partitioning_groups",
            "Groups whose loss partitions the network",
            ["Group", ">Links", ">Nodes cut off"],
        ),
        ("partitioning_nodes", "Nodes whose loss partitions the network", ["Node", ">Others cut off"]),
        ("busiest_spares", "Spares that the most links rely on", ["Spare", ">Replaces"]),
    ):
        print_table(title, headings, (list(row.values()) for row in document[key]), totals[key], _MORE)


def _print_csv(rows: Iterable[dict[str, Any]]) -> None:
    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        # A spreadsheet would run a name that starts like a formula.
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(_COLUMNS)
    writer.writerows([cell(row[column]) for column in _COLUMNS] for row in rows)
