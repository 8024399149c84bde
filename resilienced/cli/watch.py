import time
from contextlib import suppress

import click

from resilienced.cli.client import Client, Unreachable, with_client
from resilienced.cli.display import format_option, print_report
from resilienced.text import printable

_FORGOTTEN = {"kind": "gap", "message": "the daemon restarted without its state and history; check the status"}


@click.command("watch")
@format_option()
@with_client
def command(client: Client, form: str) -> None:
    """Print reports as they happen, and carry on across a restart of the daemon."""
    status = client.call("/api/v1/status")
    last_id, connected = f"{status['seq']}.1", True
    with suppress(KeyboardInterrupt):
        while True:
            try:
                started, status = status["started"], client.call("/api/v1/status")
                if status["started"] != started and (not status["store"]["path"] or status["store"]["set_aside"]):
                    print_report(_FORGOTTEN, form)
                    last_id = "0.1"
                for event_id, report in client.stream(last_id):
                    if report:
                        print_report(report, form)
                        last_id = event_id
                    else:
                        connected = True
                        click.echo("watching for reports; Ctrl-C ends", err=True)
            except Unreachable as error:
                if connected:
                    click.echo(f"NOT WATCHING, and trying again: {printable(str(error))}", err=True)
                connected = False
                time.sleep(1)
