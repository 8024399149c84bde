"""`resilienced status` prints the state of the network and the health of the daemon.

Fields that an older daemon lacks are read with `get`.
"""

from functools import partial
from typing import Any

import click

from resilienced.api_types.status import Health, OutputHealth, SourceHealth, Status
from resilienced.api_types.wording import describe_drain, describe_notes, describe_summary, state_dir_warning
from resilienced.cli.client import DaemonClient, with_client
from resilienced.cli.display import format_option, print_json, print_table, print_to_fit, say
from resilienced.support.text import listing

_COLOURS = {"whole": "green", "degraded": "yellow", "partitioned": "red"}


@click.command("status")
@format_option()
@click.option("--all", "everything", is_flag=True, help="List all that the daemon tells, not just what fits a screen.")
@with_client
def command(client: DaemonClient, form: str, everything: bool) -> None:
    """Show how the network and the daemon stand."""
    status = client.status()
    if form == "json":
        print_json(status)
    else:
        print_to_fit(partial(_print_status, status), everything)


def _print_status(status: Status, limit: int | None) -> None:
    say(status["headline"], _colour(status), bold=True)
    say(f"{status['name'] or status['reload']['file']}: {describe_summary(status['summary'])}")
    _print_daemon(status)
    _print_incidents(status, limit)
    _print_cut_off(status, limit)
    _print_outage(status, limit)
    _print_unconfirmed(status)
    _print_diagnostics(status, limit)


def _print_rows(limit: int | None, title: str, headings: list[str], rows: list[list[Any]], total: int = 0) -> None:
    """Print a table of up to `limit` rows. `total` is the full count, if the daemon has truncated `rows` already."""
    more = "; --all lists more" if len(rows[:limit]) < len(rows) else ""
    print_table(title, headings, rows[:limit], max(total, len(rows)), more)


def _print_incidents(status: Status, limit: int | None) -> None:
    """Print the partitions, each in place of its incidents, and then the other incidents."""
    partitions = status.get("partitions", [])[:limit]
    incidents = [each for each in status.get("incidents", []) if not each.get("partition")][:limit]
    why_out = {row["link"]: describe_notes(row) for row in status["out"]}
    if partitions or incidents:
        say()
        say("Incidents", bold=True)
    for partition in partitions:
        say(f"  {partition['message']}", "red")
        since = f"since {partition['since']}, " if partition["since"] else ""
        causes = [f"{each['kind']} {each['name']}" for each in partition["incidents"]]
        say(f"    {since}made up of {listing(causes, partition['incidents_count'], limit=5)}")
    for incident in incidents:
        say(f"  {incident['message']}", "yellow" if incident["kind"] == "link" and not incident["cut_off"] else "red")
        if incident["kind"] != "link":
            since = f" since {incident['since']}" if incident["since"] else ""
            say(f"    down{since}: {listing(incident['links'], incident['links_count'], limit=5)}")
        elif why := why_out.get(incident["name"]):
            say(f"    {why}")
    n_shown = len(incidents) + sum(partition["incidents_count"] for partition in partitions)
    if (more := status.get("incidents_count", 0) - n_shown) > 0:
        say(f"  ... and {more:,} more")


def _print_cut_off(status: Status, limit: int | None) -> None:
    reached = status.get("still_reached", ())
    if names := [f"{name} (which the routers still reach)" if name in reached else name for name in status["cut_off"]]:
        say()
        say(f"Cut off: {listing(names, status['cut_off_count'], 5 * limit if limit else len(names))}", "red")


def _print_outage(status: Status, limit: int | None) -> None:
    """Print unprotected links, drains, and the links out that no incident or drained node or group accounts for."""
    accounted_for = {link for each in status.get("incidents", ()) for link in each["links"]}
    accounted_for |= {row["link"] for row in status["out"] if "drains" in row and row["drains"][0]["kind"] != "link"}
    unprotected = [[row["link"], row["nodes_at_risk"]] for row in status["unprotected"]]
    _print_rows(limit, "Newly unprotected", ["Link", ">Nodes at risk"], unprotected, status["unprotected_count"])
    drains = [
        [f"{row['kind']} {row['name']}", row["links_count"], describe_drain(row)] for row in status.get("drains", ())
    ]
    _print_rows(limit, "Drained nodes and groups", ["Name", ">Links", "Why"], drains, status.get("drains_count", 0))
    others = [[row["message"], describe_notes(row)] for row in status["out"] if row["link"] not in accounted_for]
    n_others = status["links"]["down"] + status["links"]["maintenance"] - len(accounted_for)
    title = "Other links out of service" if accounted_for else "Out of service"
    _print_rows(limit, title, ["Link and effect", "Why"], others, n_others)


def _print_diagnostics(status: Status, limit: int | None) -> None:
    """Print what shows how far the daemon's view can be trusted: drift, sources, outputs and unmatched input."""
    drift = [[row["message"]] for row in status.get("drift", ())]
    title = "Drift: the routers differ from the topology (see import --update)"
    _print_rows(limit, title, ["Difference"], drift, status.get("drift_count", 0))
    _print_rows(limit, "From the routers' databases", ["Note"], [[note] for note in status.get("link_state_notes", ())])
    sources = [
        [row["name"], row["last_heard"] or "never", row["unmatched"], _dropped(row), _health(row)]
        for row in status["sources"]
    ]
    print_table("Sources", ["Source", "Last heard", ">Unmatched", ">Dropped", "Health"], sources)
    outputs = [[row["name"], row["dropped"], _health(row)] for row in status["outputs"]]
    print_table("Outputs", ["Output", ">Dropped", "Health"], outputs)
    events = [[row["time"], row["source"], row["state"], row["count"], row["reason"]] for row in status["unmatched"]]
    _print_rows(limit, "Latest unmatched events", ["Time", "Source", "State", ">Times", "Why"], events)
    lines = [[row["time"], row["sender"], row["count"], row["line"]] for row in status.get("not_understood", ())]
    n_unparsed = sum(row.get("not_understood", 0) for row in status["sources"])
    title = f"Lines that look like link news, and were not understood ({n_unparsed:,} in all; see explain-line)"
    _print_rows(limit, title, ["Time", "Sender", ">Times", "Line"], lines)


def _dropped(source: SourceHealth) -> str:
    return ", ".join(f"{number:,} ({why})" for why, number in source["dropped"].items() if number) or "0"


def _colour(status: Status) -> str | None:
    if status["condition"] == "whole" and (
        status.get("no_view") or status.get("silent_count") or status.get("drift_count")
    ):
        return "yellow"
    if status["condition"] == "whole" and status.get("unconfirmed_count"):
        return None
    return _COLOURS.get(status["condition"])


def _print_unconfirmed(status: Status) -> None:
    if status.get("silent") or status.get("unconfirmed_count"):
        say()
    if silent := status.get("silent"):
        say(f"Not answering polls: {listing(silent, status['silent_count'])}", "yellow")
    if links := status.get("unconfirmed"):
        say(f"Unconfirmed by any poll: {listing(links, status['unconfirmed_count'])}")
    elif status.get("unconfirmed_count"):
        say("No poll has been heard, so a failure could go unnoticed; see the link_state and prometheus sources")


def _health(row: SourceHealth | OutputHealth) -> str:
    return "ok" if row["healthy"] else f"FAILING: {row['error']}"


def _print_daemon(status: Health) -> None:
    reload, store = status["reload"], status["store"]
    where = store["path"] or "memory only"
    say(f"resilienced {status['version']}, {status['kernel']} kernel, state in {where}")
    if not store["path"] and (warning := state_dir_warning([source["name"] for source in status["sources"]])):
        say(warning[0].upper() + warning[1:], "yellow")
    if not reload["successful"]:
        which = "the last good topology, kept" if reload.get("from_copy") else "the topology loaded"
        say(f"The last reload FAILED; {which} at {reload['last_success']} is serving:", "red")
        for error in reload["errors"]:
            say(f"  {error}", "red")
    if not store["healthy"]:
        say(f"State is NOT being stored: {store['error']}", "red")
    if store["set_aside"]:
        loss = store.get("loss") or "state was lost"
        say(f"A corrupt database was set aside as {store['set_aside']}; {loss}", "yellow")
    elif store.get("loss"):
        say(f"The database was missing at start; {store['loss']}", "yellow")
    if clock := status.get("clock"):
        for problem in filter(None, (clock["error"], clock["stepped"])):
            say(problem[0].upper() + problem[1:], "yellow")
