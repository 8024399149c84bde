from pathlib import Path
from typing import Any

import click

from resilienced.cli.analyze import describe_summary, print_shared_risks
from resilienced.cli.display import FIRST_ROWS, format_option, print_json, print_names, print_table, say
from resilienced.cli.files import FILE, load
from resilienced.cli.gate import enforce, fail_on_option
from resilienced.documents.reports import signed

_LISTS = {
    "cut_off": "Cut off",
    "unprotected": "New bridges",
    "new_partitioning_groups": "Groups now critical",
    "bridges_removed": "Bridges removed",
    "links_added": "Links added",
    "links_removed": "Links removed",
    "links_changed": "Links changed",
    "nodes_added": "Nodes added",
    "nodes_removed": "Nodes removed",
    "entered_tree": "Entered the tree",
    "left_tree": "Left the tree",
}


@click.command("diff")
@click.argument("old", type=FILE)
@click.argument("new", type=FILE)
@format_option()
@click.option("--all", "everything", is_flag=True, help=f"List everything, not the first {FIRST_ROWS} of each kind.")
@fail_on_option
def command(old: Path, new: Path, form: str, everything: bool, fail_on: set[str]) -> None:
    """Say what a change to a topology does to its resilience."""
    from resilienced.analysis.changes import Changes
    from resilienced.analysis.overview import realise

    changes = realise(Changes(load(old), load(new)).document())
    if form == "json":
        print_json(changes)
    else:
        _print_changes(changes, None if everything else FIRST_ROWS)
    enforce(
        fail_on,
        bridge=lambda: changes["unprotected"],
        partition=lambda: changes["cut_off"],
        shared_risk=lambda: [row["link"] for row in changes["new_shared_risk_replacements"]],
        partitioning_group=lambda: changes["new_partitioning_groups"],
    )


def _print_changes(changes: dict[str, Any], most: int | None) -> None:
    def replacement(row: dict[str, Any], prefix: str) -> str:
        link = row[f"{prefix}replacement"]
        return "none" if link is None else f"{link} at {signed(row[f'{prefix}cost_increase'])}"

    say(f"Old: {describe_summary(changes['old'])}")
    say(f"New: {describe_summary(changes['new'])} ({signed(changes['tree_weight_change'])})")
    replaced, shared = changes["replacement_changes"], changes["new_shared_risk_replacements"]
    if not any(changes[key] for key in _LISTS):
        say("No link or node differs, unless in its description, aliases or coordinates.")
    for key, label in _LISTS.items():
        if changes[key]:
            print_names(label, changes[key][:most], len(changes[key]))
    rows = ([row["link"], replacement(row, "old_"), replacement(row, "")] for row in replaced[:most])
    print_table("Replacements that change", ["Link", "Was", "Becomes"], rows, len(replaced), "; --all lists them")
    print_shared_risks(
        "Shared risks that are new, or that nothing diverse backs up any more", shared[:most], len(shared)
    )
