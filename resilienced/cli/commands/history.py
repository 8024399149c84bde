"""`resilienced history` prints a daemon's past reports."""

import click

from resilienced.cli.client import DaemonClient, with_client
from resilienced.cli.display import format_option, print_report


@click.command("history")
@click.option("--link", metavar="ID", help="Only this link's reports.")
@click.option("--limit", type=click.IntRange(1, 1000), default=50, show_default=True, help="How many reports.")
@click.option("--before", type=click.IntRange(0), metavar="SEQ", help="Only reports before this one.")
@format_option()
@with_client
def command(client: DaemonClient, link: str | None, limit: int, before: int | None, form: str) -> None:
    """Show the latest reports, oldest first."""
    reports = client.history(link, limit, before=before)
    for report in reports:
        print_report(report, form)
    if not reports:
        if link is not None:
            client.link(link)  # A misspelt id must not look like a link that never failed.
        click.echo("no reports", err=True)
