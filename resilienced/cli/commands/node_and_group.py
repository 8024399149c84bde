"""`node` and `group`, which are alike."""

import click

from resilienced.api_types.incidents import Member, NodeOrGroup
from resilienced.api_types.values import NodeOrGroupKind
from resilienced.api_types.wording import describe_drain
from resilienced.cli.client import DaemonClient, Terms
from resilienced.cli.display import print_json, print_table, say
from resilienced.cli.drain_options import print_drain, print_effects, subcommand_of, warn_if_unstored, with_terms
from resilienced.support.text import count


def _commands(kind: NodeOrGroupKind) -> click.Group:
    group = click.Group(kind, help=f"Drain or explain a {kind}, with all its links.")
    subcommand = subcommand_of(group, "name", "NAME")

    @subcommand
    @with_terms
    def drain(client: DaemonClient, name: str, form: str, terms: Terms, dry_run: bool) -> None:
        """Take all its links out for maintenance, without paging anyone."""
        print_drain(client.dry_run(kind, name, terms) if dry_run else client.drain_whole(kind, name, terms), form)

    @subcommand
    def undrain(client: DaemonClient, name: str, form: str) -> None:
        """End its drain. Other drains of its links go on."""
        answer = client.undrain_whole(kind, name)
        if form == "json":
            print_json(answer)
        else:
            say(answer["message"], "yellow" if answer["still_out"] else None)
        warn_if_unstored(answer)

    @subcommand
    def show(client: DaemonClient, name: str, form: str) -> None:
        """Show its links, and what its loss does or would do."""
        whole = client.whole(kind, name)
        if form == "json":
            print_json(whole)
        else:
            _print_whole(whole)

    return group


def _print_whole(whole: NodeOrGroup) -> None:
    state = describe_drain(whole["drain"]) if whole["drain"] else whole["state"].replace("_", " ")
    if whole["unconfirmed_count"] and whole["state"] == "up":
        state += f" as far as is known: no poll confirms {count(whole['unconfirmed_count'], 'link')}"
    incident = whole["incident"]
    say(f"{whole['kind']} {whole['name']}", bold=True)
    facts = {
        "State": state,
        "Since": incident and incident["since"],
        "Description": whole["description"],
        "Aliases": ", ".join(whole["aliases"]),
    }
    for label, value in facts.items():
        if value:
            say(f"  {label:<20} {value}")
    say()
    say(whole["message"], "red" if incident else None, bold=True)
    print_effects(incident or whole["if_lost"])
    rows = ([link["link"], link["a"], link["b"], _state(link)] for link in whole["links"])
    print_table("Links", ["Link", "From", "To", "State"], rows, whole["links_count"])


def _state(link: Member) -> str:
    return "maintenance, and down" if link["state"] == "maintenance" and link["heard_down"] else link["state"]


node, group = _commands("node"), _commands("group")
