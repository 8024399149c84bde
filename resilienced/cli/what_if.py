from pathlib import Path

import click
from click.core import ParameterSource

from resilienced.cli.client import Client, with_client
from resilienced.cli.display import format_option, print_json, print_names, say
from resilienced.cli.files import FILE, load
from resilienced.documents.values import MOST_NAMED
from resilienced.support.text import signed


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
        from resilienced.analysis.whatif import what_if
        from resilienced.support.lazy import realise

        result = realise(what_if(load(file), links, nodes, groups, most))
    else:
        result = client.what_if(links, nodes, groups, most)
    if form == "json":
        print_json(result)
        return
    say(result["message"], "red" if result["cut_off"] else None, bold=True)
    print_names("Links lost", result["failed"], result["failed_count"])
    print_names("Taking over", result["promoted"], result["promoted_count"])
    print_names("Cut off", result["cut_off"], result["cut_off_count"])
    print_names("Left unprotected", result["unprotected"], result["unprotected_count"])
    say(f"  {'Tree weight':<20} {result['summary']['tree_weight']} ({signed(result['added_cost'])})")
