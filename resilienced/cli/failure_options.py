"""Define what `what-if` and `path` share: the choice of a file or a daemon, and the failures to simulate."""

from collections.abc import Callable, Iterable
from pathlib import Path

import click
from click.core import ParameterSource

from resilienced.api_types.paths import LinkDetour, describe_path
from resilienced.cli.client import with_client
from resilienced.cli.display import format_option, print_table
from resilienced.cli.files import FILE
from resilienced.support.text import signed


def with_failure_options(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments `client`, `file`, `links`, `nodes`, `groups` and `form`."""
    for decorate in (
        with_client,
        format_option(),
        click.option(
            "--group", "groups", metavar="NAME", multiple=True, help="A shared-risk group to fail; repeatable."
        ),
        click.option("--node", "nodes", metavar="NAME", multiple=True, help="A node to fail; repeatable."),
        click.option("--link", "links", metavar="ID", multiple=True, help="A link to fail; repeatable."),
        click.argument("file", type=FILE, required=False),
    ):
        function = decorate(function)
    return function


def refuse_file_with_url(file: Path | None) -> None:
    if file and click.get_current_context().get_parameter_source("url") == ParameterSource.COMMANDLINE:
        raise click.UsageError("give FILE or --url, not both")


def print_detours(title: str, rows: Iterable[LinkDetour], total: int, more: str = "") -> None:
    def cells(row: LinkDetour) -> list[object]:
        opening = [row["link"], row["from"], row["to"], row["cost_before"]]
        if row["cost_increase"] is None:
            return [*opening, "", "", f"no route: {row['no_route']}" if "no_route" in row else "there would be none"]
        unused = "" if row["carried"] else "; the link was no shortest way"
        return [*opening, row["cost"], signed(row["cost_increase"]), describe_path(row) + unused]

    print_table(title, ["Link", "From", "To", ">Before", ">After", ">Increase", "Way"], map(cells, rows), total, more)
