"""`resilienced suggest` prints new links that would remove bridges."""

import re
import sys
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from resilienced.api_types.augmentation import NewLink, Suggestion
from resilienced.cli.display import FIRST_ROWS, format_option, print_json, print_table, say
from resilienced.cli.files import FILE, load
from resilienced.support.text import count, decode, listing, printable, read_bytes

if TYPE_CHECKING:
    from resilienced.topology.model import Topology


@click.command("suggest")
@click.argument("file", type=FILE)
@click.option("--count", "limit", type=click.IntRange(1), metavar="N", help="Only the N that protect the most nodes.")
@click.option("--candidates", type=FILE, help="Choose among these links, listed like a,b,price.")
@format_option("yaml", "svg")
@click.option("--all", "everything", is_flag=True, help=f"List every link, not the best {FIRST_ROWS}.")
def command(file: Path, limit: int | None, candidates: Path | None, form: str, everything: bool) -> None:
    """Give the fewest new links that leave no bridge."""
    from resilienced.analysis.augmentation.suggest import suggest

    snapshot, offered = load(file), None
    topology = snapshot.topology
    if candidates:
        from resilienced.importers.candidates import read_candidates
        from resilienced.importers.limits import MAX_IMPORT_BYTES

        offered, notes = read_candidates(read_bytes(candidates, MAX_IMPORT_BYTES), str(candidates), topology)
        for note in notes:
            click.echo(printable(f"{candidates}: {note}"), err=True)
    suggestion = suggest(snapshot, limit, offered)
    headline = f"{topology.name or file.name}: {_headline(suggestion)}"
    if form == "json":
        print_json(suggestion)
    elif form == "yaml":
        _print_yaml(suggestion, headline, topology, _indent_of_links(file))
    elif form == "svg":
        from resilienced.drawing.picture import svg_file

        new_links = [(topology.node(row["a"]), topology.node(row["b"])) for row in suggestion["links"]]
        sys.stdout.buffer.write(svg_file(snapshot, headline, new_links).encode())
        for remark in _remarks(suggestion, FIRST_ROWS):
            click.echo(printable(remark), err=True)
    else:
        _print_table(suggestion, headline, None if everything else FIRST_ROWS)


def _headline(suggestion: Suggestion) -> str:
    before, after, links = suggestion["bridges_before"], suggestion["bridges_after"], suggestion["links"]
    if not before:
        return "there is no bridge, so no link is needed"
    if not links:
        return f"{count(before, 'bridge')}, and nothing to build"
    removed = f"{before - after:,} of {before:,} bridges" if after else count(before, "bridge")
    price = "" if suggestion["total_price"] is None else f", at a price of {suggestion['total_price']:,}"
    protected = count(sum(row["nodes_protected"] for row in links), "node")
    return f"{count(len(links), 'new link')} would remove {removed} and protect {protected}{price}"


def _remarks(suggestion: Suggestion, limit: int | None) -> list[str]:
    remarks = [
        f"{row['a']} to {row['b']} only doubles the bridge {row['doubles']}, so it needs a route of its own."
        for row in suggestion["links"]
        if row["doubles"]
    ]
    uncoverable = set(suggestion["uncoverable"])
    left = [link for link in suggestion["bridges_left"] if link not in uncoverable]
    for label, names in (("No candidate covers", suggestion["uncoverable"]), ("Bridges left", left)):
        if names:
            remarks.append(f"{label}: {listing(names, limit=limit or len(names))}")
    return remarks + [f"{note[0].upper()}{note[1:]}." for note in suggestion["notes"]]


def _print_table(suggestion: Suggestion, headline: str, limit: int | None) -> None:
    links = suggestion["links"]
    columns = {"a": "From", "b": "To", "id": "Id", "km": ">km", "price": ">Price", "weight": ">Weight"}
    columns |= {"bridges_removed": ">Bridges removed", "nodes_protected": ">Nodes protected"}
    rows = [dict(row) for row in links[:limit]]
    shown = [key for key in columns if any(row[key] is not None for row in rows)]
    say(headline, bold=True)
    print_table(
        "Best first; each counts what it adds to those above it",
        [columns[key] for key in shown],
        (["" if row[key] is None else row[key] for key in shown] for row in rows),
        len(links),
        "; --all lists them",
    )
    if remarks := _remarks(suggestion, limit):
        say()
    for remark in remarks:
        say(remark)


def _print_yaml(suggestion: Suggestion, headline: str, topology: "Topology", indent: str) -> None:
    from resilienced.importers.deduplicate import claim_name
    from resilienced.importers.yaml_writer import Numeral, Value, as_yaml
    from resilienced.topology.model import default_id

    taken, tries = set(topology.ids), Counter[str]()

    def keys(row: NewLink) -> dict[str, Value]:
        by_default = default_id(row["a"], row["a_port"] or "", row["b"], row["b_port"] or "")
        link_id = claim_name(row["id"] or by_default, taken, tries)
        ends: dict[str, Value] = {"a": row["a"], "b": row["b"], "weight": Numeral(f"{Decimal(repr(row['weight'])):f}")}
        ends |= {key: value for key in ("a_port", "b_port", "groups") if (value := row[key])}
        return ends if link_id == by_default else {"id": link_id, **ends}

    for remark in (headline, *_remarks(suggestion, FIRST_ROWS)):
        say(f"{indent}# {remark}")
    for row in suggestion["links"]:
        click.echo(f"{indent}- {as_yaml(keys(row))}")


def _indent_of_links(file: Path) -> str:
    text = decode(read_bytes(file), str(file)) if file.is_file() else ""
    first = re.search(r"^links:[^\[\n]*\n(?:\s*#.*\n|\s*\n)*+( *)-", text, re.MULTILINE)
    return first[1] if first else "  "
