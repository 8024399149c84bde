import csv
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Final

import click

from resilienced.cli.display import FIRST_ROWS, format_option, print_table, say
from resilienced.cli.files import FILE, load
from resilienced.cli.on_paper import print_detours
from resilienced.documents.analysis import Analysis, SharedRisk
from resilienced.documents.links import TreeLink
from resilienced.documents.wording import describe_most_vital, describe_replacement, describe_summary
from resilienced.support.text import printable, signed

if TYPE_CHECKING:
    from resilienced.analysis.snapshot import Snapshot

_COLUMNS: Final = ("link", "a", "b", "weight", "replacement", "cost_increase", "nodes_at_risk")
_MORE = "; --all lists them"


@click.command("analyze")
@click.argument("file", type=FILE)
@format_option("csv", "svg")
@click.option("--all", "everything", is_flag=True, help=f"List every row of a table, not the worst {FIRST_ROWS}.")
def command(file: Path, form: str, everything: bool) -> None:
    """Print the replacement table and the hidden risks, worst first."""
    from resilienced.analysis.overview import analysis
    from resilienced.support.lazy import json_pieces

    snapshot = load(file)
    name = snapshot.topology.name or file.name
    if form == "json":
        sys.stdout.writelines(json_pieces(analysis(snapshot)))
    elif form == "svg":
        from resilienced.drawing.picture import svg_file

        sys.stdout.buffer.write(svg_file(snapshot, f"{name}: {describe_summary(snapshot.summary())}").encode())
    elif form == "csv":
        _print_csv(snapshot.rows())
    else:
        most = None if everything else FIRST_ROWS
        _print_table(snapshot, name, most)
        document = analysis(snapshot, most)
        _print_ranked_detours(document)
        _print_risks(document)


def _print_table(snapshot: "Snapshot", name: str, most: int | None) -> None:
    say(f"{name}: {describe_summary(snapshot.summary())}", bold=True)
    for row in snapshot.rows(snapshot.vital[:1]):
        say(describe_most_vital(row))
    links = snapshot.count_states()
    if out := [f"{links[state]:,} {state}" for state in ("down", "maintenance") if links[state]]:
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
            if row["cost_increase"] is not None  # True of every vital link, which mypy cannot know.
        ),
        len(snapshot.vital),
        _MORE,
    )


def _print_ranked_detours(analysis: Analysis) -> None:
    title = "Detours, costliest first: where the traffic between a link's ends goes without it"
    print_detours(title, analysis.get("detours", ()), analysis.get("detours_count", 0), _MORE)
    if omitted := analysis.get("detours_omitted"):
        say()
        say(omitted[0].upper() + omitted[1:], "yellow")


def print_shared_risks(title: str, rows: Iterable[SharedRisk], total: int) -> None:
    def diverse(row: SharedRisk) -> str:
        return describe_replacement(row["diverse_replacement"], row["diverse_cost_increase"], "there is none")

    print_table(
        title,
        ["Link", "Replacement", "Shared", "Cheapest that shares none"],
        ([row["link"], row["replacement"], ", ".join(row["groups"]), diverse(row)] for row in rows),
        total,
        _MORE,
    )


def _print_risks(analysis: Analysis) -> None:
    totals = analysis["risk_counts"]
    print_shared_risks(
        "One cut takes both the link and its replacement",
        analysis["shared_risk_replacements"],
        totals["shared_risk_replacements"],
    )
    print_table(
        "Groups whose loss partitions the network",
        ["Group", ">Links", ">Nodes cut off"],
        ([row["group"], row["links"], row["nodes_cut_off"]] for row in analysis["partitioning_groups"]),
        totals["partitioning_groups"],
        _MORE,
    )
    print_table(
        "Nodes whose loss partitions the network",
        ["Node", ">Others cut off"],
        (
            [f"{row['kind']} {row['node']}" if "kind" in row else row["node"], row["nodes_cut_off"]]
            for row in analysis["partitioning_nodes"]
        ),
        totals["partitioning_nodes"],
        _MORE,
    )
    print_table(
        "Spares that the most links rely on",
        ["Spare", ">Replaces"],
        ([row["link"], row["replaces"]] for row in analysis["busiest_spares"]),
        totals["busiest_spares"],
        _MORE,
    )


def _print_csv(rows: Iterable[TreeLink]) -> None:
    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        if value.lstrip().startswith(("=", "+", "-", "@")):  # A spreadsheet would run it as a formula.
            return "'" + printable(value)
        return printable(value)

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(_COLUMNS)
    writer.writerows([cell(row[column]) for column in _COLUMNS] for row in rows)
