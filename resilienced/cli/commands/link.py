"""`resilienced link` reports, drains or explains one link."""

import click

from resilienced.api_types.links import Link
from resilienced.api_types.paths import Detour, describe_cost, describe_path
from resilienced.api_types.reports import LinkReport
from resilienced.api_types.wording import describe_notes, describe_outage, describe_replacement, describe_shared_risk
from resilienced.cli.client import DaemonClient, DrainBody
from resilienced.cli.display import print_json, print_report, say
from resilienced.cli.drain_options import print_drain, subcommand_of, warn_if_unstored, with_drain_flags
from resilienced.support.text import count, listing


@click.group("link")
def command() -> None:
    """Report, drain or explain one link."""


_subcommand = subcommand_of(command, "link_id", "ID")


def _print_answer(client: DaemonClient, report: LinkReport, form: str) -> None:
    print_report(report, form, timed=False)
    warn_if_unstored(report)
    if form != "json" and report["outcome"] != "unchanged":
        for follow_up in client.reports_at(report["seq"]):
            if follow_up["kind"] == "protection":
                print_report(follow_up, form, timed=False)


@_subcommand
def down(client: DaemonClient, link_id: str, form: str) -> None:
    """Report that a link is down."""
    _print_answer(client, client.report_event(link_id, "down"), form)


@_subcommand
def up(client: DaemonClient, link_id: str, form: str) -> None:
    """Report that a link is up whatever was heard, even if it was flapping."""
    _print_answer(client, client.report_event(link_id, "up"), form)


@_subcommand
@with_drain_flags
def drain(client: DaemonClient, link_id: str, form: str, request: DrainBody, dry_run: bool) -> None:
    """Take a link out for maintenance, without paging anyone."""
    if dry_run:
        print_drain(client.drain("link", link_id, request, dry_run), form)
    else:
        _print_answer(client, client.drain("link", link_id, request), form)


@_subcommand
def undrain(client: DaemonClient, link_id: str, form: str) -> None:
    """End a drain."""
    _print_answer(client, client.undrain("link", link_id), form)


@_subcommand
def show(client: DaemonClient, link_id: str, form: str) -> None:
    """Explain a link: its replacement, the path that closes, its detours, and how far its weight can move."""
    link = client.link(link_id)
    if form == "json":
        print_json(link)
        return
    say(link["link"], bold=True)
    facts = {
        "Ends": f"{_end(link, link['a'], link['a_port'])} to {_end(link, link['b'], link['b_port'])}",
        "State": _state(link),
        "Weight": link["weight"],
        "Groups": ", ".join(link["groups"]),
        "Description": link["description"],
        **_role(link),
        "If it fails": _unprotects(link),
        "Tree path": listing(link["path"], link["path_length"], limit=50),
    }
    for label, value in facts.items():
        if value != "":
            say(f"  {label:<12} {value}")
    for row in link.get("detour", ()):
        say(f"  {'Detour':<12} from {row['from']} to {row['to']}: {_detour(row)}")


def _unprotects(link: Link) -> str:
    if not (n_links := link.get("unprotects_count")):  # An older daemon lacks this field.
        return ""
    names = listing(link["unprotects"], n_links, limit=50)
    return f"{names} becomes a bridge" if n_links == 1 else f"these become bridges: {names}"


def _detour(row: Detour) -> str:
    if row["path"] is None:
        return f"there is no route: {row['no_route']}" if "no_route" in row else "there is none"
    unused = "" if row["carried"] else ", since this link is no shortest way"
    return f"{describe_path(row)}, {describe_cost(row)}{unused}; over {listing(row['path'], limit=50)}"


def _state(link: Link) -> str:
    if link["state"] != "up":
        return f"{link['state']}: {describe_notes(link)}"
    return "up" if link.get("confirmed", True) else "up as far as is known: no poll confirms it"


def _end(link: Link, node: str, port: str | None) -> str:
    if node in link.get("segments", ()):
        return f"segment {node}"
    return f"{node} {port}" if port else node


def _role(link: Link) -> dict[str, str]:
    if link["role"] == "out":
        return {"Effect": describe_outage(link)}
    if link["role"] == "spare":
        return {
            "Role": f"a spare, and the replacement for {count(link['replaces'], 'link')}",
            "Margin": f"it enters the tree if its weight falls below {link['weight_min']}",
        }
    if link["role"] == "bridge":
        at_risk = f"{count(link['nodes_at_risk'], 'node')}: {listing(link['at_risk'], link['nodes_at_risk'])}"
        return {"Role": "a bridge: nothing replaces it", "At risk": at_risk, "Margin": "in the tree at any weight"}
    replacement = describe_replacement(link["replacement"], link["cost_increase"])
    return {
        "Role": "in the tree",
        "Replacement": ", ".join([replacement, *describe_shared_risk(link, "but")]),
        "Margin": f"it leaves the tree if its weight rises above {link['weight_max']}",
    }
