"""`resilienced analyze` prints a topology's replacement table and hidden risks."""

import csv
import sys
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Final

import click

from resilienced.api_types.analysis import Analysis, PartitioningNode, PartitioningPair, SharedRisk
from resilienced.api_types.links import TreeLink
from resilienced.api_types.wording import describe_most_vital, describe_replacement, describe_summary
from resilienced.cli.display import FIRST_ROWS, Columns, format_option, print_rows, print_to_fit, say
from resilienced.cli.failure_options import print_detours
from resilienced.cli.files import FILE, load
from resilienced.support.text import listing, printable, signed

if TYPE_CHECKING:
    from resilienced.analysis.snapshot import Snapshot

_COLUMNS: Final = ("link", "a", "b", "weight", "replacement", "cost_increase", "nodes_at_risk")
_LINK = {"Link": "link", ">Weight": "weight"}


@click.command("analyze")
@click.argument("file", type=FILE)
@format_option("csv", "svg")
@click.option("--all", "everything", is_flag=True, help="List every row, not just those that fit a screen.")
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
        print_to_fit(partial(_print_all, snapshot, name, analysis(snapshot)), everything)


def _print_head(snapshot: "Snapshot", name: str) -> None:
    say(f"{name}: {describe_summary(snapshot.summary())}", bold=True)
    for row in snapshot.rows(snapshot.vital[:1]):
        say(describe_most_vital(row))
    links = snapshot.count_states()
    if out := [f"{links[state]:,} {state}" for state in ("down", "maintenance") if links[state]]:
        say(f"Links that the file takes out: {', '.join(out)}")


def _print_all(snapshot: "Snapshot", name: str, analysis: Analysis, limit: int | None) -> None:
    """Print the risks of a partition first, by how few failures each takes, and then those that only add cost."""
    shared, pairs = analysis["shared_risk_replacements"], analysis["partitioning_pairs"]
    bridges, vital = snapshot.rows(snapshot.bridges), snapshot.rows(snapshot.vital)
    detours = analysis.get("detours", ())
    _print_head(snapshot, name)
    print_rows("Bridges: nothing replaces these", bridges, limit, _LINK | {">Nodes at risk": "nodes_at_risk"})
    print_shared_risks("One cut takes both the link and its replacement", shared, limit)
    (_print_groups_and_nodes if limit is None else _summarise_groups_and_nodes)(analysis)
    print_pairs("Pairs of links whose loss partitions the network", pairs, limit)
    columns: Columns = {
        **_LINK,
        "Replacement": "replacement",
        ">Cost increase": lambda row: signed(row["cost_increase"]),
    }
    is_small = len(vital) <= FIRST_ROWS  # Then its table is shown in full.
    print_rows("Replacements, costliest first", vital, None if is_small else limit, columns)
    title = "Detours, costliest first: where the traffic between a link's ends goes without it"
    print_detours(title, detours[:limit], len(detours), "; --all lists them")
    if omitted := analysis.get("detours_omitted"):
        say()
        say(omitted[0].upper() + omitted[1:], "yellow")
    spares = analysis["busiest_spares"] if limit is None else ()
    print_rows("Spares that the most links rely on", spares, None, {"Spare": "link", ">Replaces": "replaces"})


def print_pairs(title: str, rows: Sequence[PartitioningPair], limit: int | None) -> None:
    links: Columns = {"Link": lambda row: row["links"][0], "and link": lambda row: row["links"][1]}
    columns = {**links, ">Nodes cut off": "nodes_cut_off", ">Links in class": "class_size"}
    print_rows(f"{title}: the worst of each class", rows, limit, columns)


def print_shared_risks(title: str, rows: Sequence[SharedRisk], limit: int | None) -> None:
    def diverse(row: SharedRisk) -> str:
        return describe_replacement(row["diverse_replacement"], row["diverse_cost_increase"], "there is none")

    columns: Columns = {"Link": "link", "Replacement": "replacement", "Shared": lambda row: ", ".join(row["groups"])}
    print_rows(title, rows, limit, {**columns, "Cheapest that shares none": diverse})


def _node(row: PartitioningNode) -> str:
    return f"{row['kind']} {row['node']}" if "kind" in row else row["node"]


def _print_groups_and_nodes(analysis: Analysis) -> None:
    groups, nodes = analysis["partitioning_groups"], analysis["partitioning_nodes"]
    columns = {"Group": "group", ">Links": "links", ">Nodes cut off": "nodes_cut_off"}
    print_rows("Groups whose loss partitions the network", groups, None, columns)
    print_rows(
        "Nodes whose loss partitions the network", nodes, None, {"Node": _node, ">Others cut off": "nodes_cut_off"}
    )


def _summarise_groups_and_nodes(analysis: Analysis) -> None:
    groups, nodes = analysis["partitioning_groups"], analysis["partitioning_nodes"]
    if groups or nodes:
        say()
        say("Groups and nodes whose loss partitions the network (nodes cut off)", bold=True)
    lines = {
        "Groups": [f"{row['group']} ({row['nodes_cut_off']})" for row in groups[:4]],
        "Nodes": [f"{_node(row)} ({row['nodes_cut_off']})" for row in nodes[:4]],
    }
    for (label, names), rows in zip(lines.items(), (groups, nodes), strict=True):
        if names:
            say(f"  {label:<7} {listing(names, len(rows))}")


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
