"""`resilienced watch` prints a daemon's reports and incidents as they happen."""

import json
import time
from collections.abc import Iterator
from contextlib import suppress

import click

from resilienced.api_types.incidents import IncidentNotification, adds_to_reports
from resilienced.api_types.reports import Gap, Report
from resilienced.api_types.status import Status
from resilienced.cli.client import DaemonClient, with_client
from resilienced.cli.connection import Unreachable
from resilienced.cli.display import format_option, print_report, say
from resilienced.support.text import printable

_HISTORY_LOST = Gap(kind="gap", message="the daemon restarted without its latest state and history; check the status")


class _StreamFollower:
    """This tracks a position in the daemon's history, which survives a restart only if the last report does."""

    def __init__(self, client: DaemonClient, started: str) -> None:
        self._client, self._started = client, started
        self._last: Report | None = next(iter(client.history(limit=1)), None)
        self._last_id = f"{self._last['seq'] if self._last else 0}.1"
        self._printed_until = ""

    def _kept_its_history(self, status: Status) -> bool:
        if self._last:
            return self._last in self._client.reports_at(self._last["seq"])
        return status["store"]["path"] is not None

    def follow(self) -> Iterator[Report | Gap | IncidentNotification | None]:
        """Yield None once connected, and then each event until the connection fails."""
        status = self._client.status()
        restarted = status["started"] != self._started
        if restarted and not self._kept_its_history(status):
            self._last_id = "0.1"
            self._printed_until = self._last["time"] if self._last else ""
            yield _HISTORY_LOST
        self._started = status["started"]
        for event_id, report in self._client.stream(self._last_id):
            if report and report["kind"] != "gap" and report["kind"] != "incident":
                self._last_id, self._last = event_id, report
                if report["time"] <= self._printed_until and report["time"] < self._started:
                    continue  # A restored backup has reports that were printed long ago.
            yield report


def _print_notification(notification: IncidentNotification, form: str, show_all: bool) -> None:
    """Print an incident notification. JSON output has only reports, unless `--incidents` is given."""
    if form == "json" and show_all:
        click.echo(json.dumps(notification))
    elif form != "json" and (show_all or adds_to_reports(notification)):
        colour = "red" if notification["incidents"] else "green"
        say(f"{notification['time']} {notification['message']}", colour, bold=True)


@click.command("watch")
@format_option()
@click.option("--incidents", "show_all", is_flag=True, help="Print incidents in JSON too, and those of single links.")
@with_client
def command(client: DaemonClient, form: str, show_all: bool) -> None:
    """Print reports and incidents as they happen, and carry on across a restart of the daemon."""
    status = client.status()
    follower, connected = _StreamFollower(client, status["started"]), True
    incidents = status.get("incidents", ())
    if form != "json" and any(show_all or each["kind"] != "link" or each.get("partition") for each in incidents):
        say(status["headline"], "red", bold=True)
    with suppress(KeyboardInterrupt):
        while True:
            try:
                for report in follower.follow():
                    if report and report["kind"] == "incident":
                        _print_notification(report, form, show_all)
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
