from pathlib import Path

import click
from click.core import ParameterSource

from resilienced.cli.client import Client, with_client
from resilienced.cli.display import format_option, print_json, print_names, say
from resilienced.cli.files import FILE, load
from resilienced.documents.reports import MOST_NAMED, signed


@click.command("what-if")
@click.argument("file", type=FILE, required=False)
@click.option("--link", "links", metavar="ID", multiple=True, help="A link to fail; repeatable.")
@click.option("--node", "nodes", metavar="NAME", multiple=True, help="A node to fail; repeatable.")
@click.option("--group", "groups", metavar="NAME", multiple=True, help="A shared-risk group to fail; repeatable.")
@format_option()
@with_client
def command(
    client: Client, file: Path | None, links: list[str], nodes: list[str], groups: list[str], form: str
) -> None:
    """Fail things on paper: in FILE, or without one, in a daemon's live network. Nothing changes."""
    if not (links or nodes or groups):
        raise click.UsageError("name something to fail, with --link, --node or --group")
    if file and click.get_current_context().get_parameter_source("url") == ParameterSource.COMMANDLINE:
        raise click.UsageError("give FILE or --url, not both")
    most = None if form == "json" else MOST_NAMED
    if file:
        from resilienced.analysis.overview import realise
        from resilienced.analysis.whatif import what_if

        result = realise(what_if(load(file), links, nodes, groups, most))
    else:
        result = client.call("/api/v1/what-if", link=links, node=nodes, group=groups, limit=most, timeout_s=600)
    if form == "json":
        print_json(result)
        return
    say(result["message"], "red" if result["cut_off"] else None, bold=True)
    for key, label in (
        ("failed", "Links lost"),
        ("promoted", "Taking over"),
        ("cut_off", "Cut off"),
        ("unprotected", "Left unprotected"),
    ):
        print_names(label, result[key], result[f"{key}_count"])
    say(f"  {'Tree weight':<20} {result['summary']['tree_weight']} ({signed(result['added_cost'])})")
