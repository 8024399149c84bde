"""`resilienced reload` makes a daemon load its topology file again."""

import click

from resilienced.cli.client import DaemonClient, with_client
from resilienced.cli.display import say


@click.command("reload")
@with_client
def command(client: DaemonClient) -> None:
    """Have the daemon load its topology file now; wait, and fail if it cannot."""
    say(client.reload()["message"])
