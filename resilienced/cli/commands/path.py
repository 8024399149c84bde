"""`resilienced path` prints the shortest path between two nodes."""

from pathlib import Path

import click

from resilienced.cli.client import DaemonClient
from resilienced.cli.display import print_json, print_table, say
from resilienced.cli.failure_options import refuse_file_with_url, with_failure_options
from resilienced.cli.files import load
from resilienced.support.errors import InputError


@click.command("path")
@click.option("--from", "source", metavar="NAME", required=True, help="The node that the traffic leaves.")
@click.option("--to", "target", metavar="NAME", required=True, help="The node that it is for.")
@with_failure_options
def command(
    client: DaemonClient,
    file: Path | None,
    source: str,
    target: str,
    links: list[str],
    nodes: list[str],
    groups: list[str],
    form: str,
) -> None:
    """Show the way that traffic takes, in FILE or a daemon's live network, with any things failed on paper."""
    refuse_file_with_url(file)
    if file:
        from resilienced.analysis.detours import NOT_ROUTED, path
        from resilienced.analysis.what_if import with_failures

        snapshot = load(file)
        if not snapshot.topology.routing:
            raise InputError.at(file, NOT_ROUTED.cause, NOT_ROUTED.remedy)
        answer = path(snapshot, with_failures(snapshot, links, nodes, groups), source, target)
    else:
        answer = client.path(source, target, links, nodes, groups)
    if form == "json":
        print_json(answer)
        return
    say(answer["message"], "red" if answer["cost"] is None else None, bold=True)
    route_nodes = [source, *(answer["via"] or ()), target]
    hops = ([*route_nodes[at : at + 2], link] for at, link in enumerate(answer["path"] or ()))
    print_table("Hops", ["From", "To", "Link"], hops)
