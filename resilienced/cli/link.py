from collections.abc import Callable
from typing import Any

import click

from resilienced.cli.client import Client, link_path, with_client
from resilienced.cli.display import format_option, print_json, print_report, say
from resilienced.documents.reports import Report, describe_notes, describe_outage, signed
from resilienced.support.errors import InputError
from resilienced.support.text import count, listing, parse_duration


@click.group("link")
def command() -> None:
    """Report, drain or explain one link."""


def _subcommand(function: Callable[..., None]) -> click.Command:
    return command.command()(click.argument("link_id", metavar="ID")(format_option()(with_client(function))))


def _print_answer(client: Client, report: Report, form: str) -> None:
    print_report(report, form, timed=False)
    if report.get("stored") is False:
        click.echo("the daemon could not store this, so a restart would lose it; see `resilienced status`", err=True)
    if form != "json" and report["outcome"] != "unchanged":
        for sequel in client.reports_at(report["seq"]):
            if sequel["kind"] == "protection":
                print_report(sequel, form, timed=False)


@_subcommand
def down(client: Client, link_id: str, form: str) -> None:
    """Report that a link is down."""
    _print_answer(client, client.call("/api/v1/events", {"link": link_id, "state": "down"}), form)


@_subcommand
def up(client: Client, link_id: str, form: str) -> None:
    """Report that a link is up at both ends, even if it was flapping."""
    _print_answer(client, client.call("/api/v1/events", {"link": link_id, "state": "up"}), form)


@_subcommand
@click.option("--for", "duration", metavar="DURATION", help="End the drain after this long, such as 2h.")
@click.option("--reason", default="", help="Shown in the status.")
@click.option("--force", is_flag=True, help="Drain it even if that partitions the network.")
def drain(client: Client, link_id: str, form: str, duration: str | None, reason: str, force: bool) -> None:
    """Take a link out for maintenance, without paging anyone."""
    try:
        body = {"for": None if duration is None else parse_duration(duration), "reason": reason, "force": force}
    except ValueError as error:
        raise InputError(f"--for: {error}") from None
    _print_answer(client, client.call(f"{link_path(link_id)}/drain", body), form)


@_subcommand
def undrain(client: Client, link_id: str, form: str) -> None:
    """End a drain."""
    _print_answer(client, client.call(f"{link_path(link_id)}/undrain", {}), form)


@_subcommand
def show(client: Client, link_id: str, form: str) -> None:
    """Explain a link: its replacement, the path that closes, and how far its weight can move."""
    link = client.call(link_path(link_id))
    if form == "json":
        print_json(link)
        return
    say(link["link"], bold=True)
    ends = [" ".join(filter(None, (link[end], link[f"{end}_port"]))) for end in "ab"]
    facts = {
        "Ends": " to ".join(ends),
        "State": link["state"] + (f": {describe_notes(link)}" if link["state"] != "up" else ""),
        "Weight": link["weight"],
        "Groups": ", ".join(link["groups"]),
        "Description": link["description"],
        **_role(link),
        "Tree path": listing(link["path"], link["path_length"], most=50),
    }
    for label, value in facts.items():
        if value != "":
            say(f"  {label:<12} {value}")


def _role(link: dict[str, Any]) -> dict[str, str]:
    if link["role"] == "out":
        return {"Effect": describe_outage(link)}
    if link["role"] == "spare":
        return {
            "Role": f"a spare, and the replacement for {count(link['replaces'], 'link')}",
            "Margin": f"it enters the tree if its weight falls below {link['weight_min']}",
        }
    if link["role"] == "bridge":
        at_risk = f"{count(link['nodes_at_risk'], 'node')}: {listing(link['at_risk'], link['nodes_at_risk'])}"
        return {
            "Role": "a bridge: nothing replaces it",
            "At risk": at_risk,
            "Margin": "in the tree at any weight",
        }
    shared = f", but shares {', '.join(link['shared_groups'])} with it" if link["shared_groups"] else ""
    return {
        "Role": "in the tree",
        "Replacement": f"{link['replacement']} at {signed(link['cost_increase'])}{shared}",
        "Margin": f"it leaves the tree if its weight rises above {link['weight_max']}",
    }
