"""`resilienced diff` compares the resilience of two topologies."""

from pathlib import Path

import click

from resilienced.api_types.analysis import Diff
from resilienced.api_types.wording import describe_replacement, describe_summary
from resilienced.cli.commands.analyze import print_pairs, print_shared_risks
from resilienced.cli.display import FIRST_ROWS, Columns, format_option, print_json, print_names, print_rows, say
from resilienced.cli.files import FILE, load
from resilienced.cli.gate import enforce, fail_on_option, name_classes
from resilienced.support.text import signed


@click.command("diff")
@click.argument("old", type=FILE)
@click.argument("new", type=FILE)
@format_option()
@click.option("--all", "everything", is_flag=True, help=f"List everything, not the first {FIRST_ROWS} of each kind.")
@fail_on_option
def command(old: Path, new: Path, form: str, everything: bool, fail_on: set[str]) -> None:
    """Say what a change to a topology does to its resilience."""
    from resilienced.analysis.diff import TopologyDiff

    before, after = load(old), load(new)
    changes = TopologyDiff(before, after).diff()
    if form == "json":
        print_json(changes)
    else:
        print_changes(changes, None if everything else FIRST_ROWS)
        if before.topology.routing != after.topology.routing:
            say(f"Routing: {before.topology.routing or 'none'} becomes {after.topology.routing or 'none'}")
    enforce(
        fail_on,
        bridge=lambda: changes["unprotected"],
        partition=lambda: changes["cut_off"],
        shared_risk=lambda: [row["link"] for row in changes["new_shared_risk_replacements"]],
        partitioning_group=lambda: changes["new_partitioning_groups"],
        partitioning_pair=lambda: name_classes(changes["new_partitioning_pairs"]),
    )


def print_changes(changes: Diff, limit: int | None) -> None:
    lists = {
        "Cut off": changes["cut_off"],
        "New bridges": changes["unprotected"],
        "Groups now critical": changes["new_partitioning_groups"],
        "Bridges removed": changes["bridges_removed"],
        "Links added": changes["links_added"],
        "Links removed": changes["links_removed"],
        "Links changed": changes["links_changed"],
        "Nodes added": changes["nodes_added"],
        "Nodes removed": changes["nodes_removed"],
        "Entered the tree": changes["entered_tree"],
        "Left the tree": changes["left_tree"],
    }
    say(f"Old: {describe_summary(changes['old'])}")
    say(f"New: {describe_summary(changes['new'])} ({signed(changes['tree_weight_change'])})")
    if not any(lists.values()):
        say("No link or node differs, unless in its description, aliases or coordinates.")
    for label, names in lists.items():
        if names:
            print_names(label, names[:limit], len(names))
    print_pairs("Pairs of links whose loss would now partition the network", changes["new_partitioning_pairs"], limit)
    columns: Columns = {
        "Link": "link",
        "Was": lambda row: describe_replacement(row["old_replacement"], row["old_cost_increase"]),
        "Becomes": lambda row: describe_replacement(row["replacement"], row["cost_increase"]),
    }
    print_rows("Replacements that change", changes["replacement_changes"], limit, columns)
    title = "Shared risks that are new, or that nothing diverse backs up any more"
    print_shared_risks(title, changes["new_shared_risk_replacements"], limit)
