import click

from resilienced.cli.client import Client, with_client
from resilienced.cli.display import say


@click.command("reload")
@with_client
def command(client: Client) -> None:
    """Have the daemon load its topology file now; wait, and fail if it cannot."""
    say(client.reload()["message"])
