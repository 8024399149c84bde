"""`resilienced what-if` prints the effects of simulated failures."""

from pathlib import Path

import click

from resilienced.api_types.values import MAX_NAMED
from resilienced.cli.client import DaemonClient
from resilienced.cli.display import print_json, print_names, say
from resilienced.cli.failure_options import print_detours, refuse_file_with_url, with_failure_options
from resilienced.cli.files import load
from resilienced.support.text import signed


@click.command("what-if")
@with_failure_options
def command(
    client: DaemonClient, file: Path | None, links: list[str], nodes: list[str], groups: list[str], form: str
) -> None:
    """Fail things on paper: in FILE, or without one, in a daemon's live network. Nothing changes."""
    if not (links or nodes or groups):
        raise click.UsageError("name something to fail, with --link, --node or --group")
    refuse_file_with_url(file)
    limit = None if form == "json" else MAX_NAMED
    if file:
        from resilienced.analysis.what_if import what_if
        from resilienced.support.lazy import realise

        result = realise(what_if(load(file), links, nodes, groups, limit))
    else:
        result = client.what_if(links, nodes, groups, limit)
    if form == "json":
        print_json(result)
        return
    say(result["message"], "red" if result["cut_off"] else None, bold=True)
    print_names("Links lost", result["failed"], result["failed_count"])
    print_names(
        "Taking over",
        result.get("taking_over", result["promoted"]),
        result.get("taking_over_count", result["promoted_count"]),
    )
    print_names("Cut off", result["cut_off"], result["cut_off_count"])
    print_names("Left unprotected", result["unprotected"], result["unprotected_count"])
    say(f"  {'Tree weight':<20} {result['summary']['tree_weight']} ({signed(result['added_cost'])})")
    title, rows = "Where the traffic between their ends would go", result.get("failed_detours", ())
    print_detours(title, rows, 2 * result["failed_count"], "; --format json lists them")
