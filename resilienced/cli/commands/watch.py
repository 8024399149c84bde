import json
import time
from collections.abc import Iterator
from contextlib import suppress

import click

from resilienced.api_types.incidents import IncidentNotification, concerns_a_node_or_group
from resilienced.api_types.reports import Gap, Report
from resilienced.api_types.status import Status
from resilienced.cli.client import DaemonClient, with_client
from resilienced.cli.connection import Unreachable
from resilienced.cli.display import format_option, print_report, say
from resilienced.support.text import printable

_FORGOTTEN = Gap(kind="gap", message="the daemon restarted without its latest state and history; check the status")


class _Follower:
    """A place in the daemon's history, which holds across a restart only if the last report is still there."""

    def __init__(self, client: DaemonClient, started: str) -> None:
        self._client, self._started = client, started
        self._last: Report | None = next(iter(client.history(most=1)), None)
        self._last_id = f"{self._last['seq'] if self._last else 0}.1"
        self._old_until = ""

    def _kept_its_history(self, status: Status) -> bool:
        if self._last:
            return self._last in self._client.reports_at(self._last["seq"])
        return status["store"]["path"] is not None

    def follow(self) -> Iterator[Report | Gap | IncidentNotification | None]:
        """Reports until the connection fails, after None for the connection itself."""
        status = self._client.status()
        restarted = status["started"] != self._started
        if restarted and not self._kept_its_history(status):
            self._last_id = "0.1"
            self._old_until = self._last["time"] if self._last else ""
            yield _FORGOTTEN
        self._started = status["started"]
        for event_id, report in self._client.stream(self._last_id):
            if report and report["kind"] != "gap" and report["kind"] != "incident":
                self._last_id, self._last = event_id, report
                if report["time"] <= self._old_until and report["time"] < self._started:
                    continue  # A restored backup has reports that were printed long ago.
            yield report


def _print_news(news: IncidentNotification, form: str, with_news: bool) -> None:
    """Programs that read JSON get nothing but reports unless they ask."""
    if form == "json" and with_news:
        click.echo(json.dumps(news))
    elif form != "json" and (with_news or concerns_a_node_or_group(news)):
        say(f"{news['time']} {news['message']}", "red" if news["incidents"] else "green", bold=True)


@click.command("watch")
@format_option()
@click.option("--incidents", "with_news", is_flag=True, help="Print incidents in JSON too, and those of single links.")
@with_client
def command(client: DaemonClient, form: str, with_news: bool) -> None:
    """Print reports and incidents as they happen, and carry on across a restart of the daemon."""
    status = client.status()
    follower, connected = _Follower(client, status["started"]), True
    if form != "json" and any(with_news or each["kind"] != "link" for each in status.get("incidents", ())):
        say(status["headline"], "red", bold=True)
    with suppress(KeyboardInterrupt):
        while True:
            try:
                for report in follower.follow():
                    if report and report["kind"] == "incident":
                        _print_news(report, form, with_news)
                    elif report:
                        print_report(report, form)
                    else:
                        connected = True
                        click.echo("watching for reports; Ctrl-C ends", err=True)
            except Unreachable as error:
                if connected:
                    click.echo(f"NOT WATCHING, and trying again: {printable(str(error))}", err=True)
                connected = False
                time.sleep(1)
