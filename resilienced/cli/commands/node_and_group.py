"""`resilienced node` and `resilienced group` drain or explain a node or a group, with the same subcommands."""

import click

from resilienced.api_types.incidents import Member, NodeOrGroup, UndrainAnswer
from resilienced.api_types.values import NodeOrGroupKind
from resilienced.api_types.wording import describe_drain
from resilienced.cli.client import DaemonClient, DrainBody
from resilienced.cli.display import print_json, print_table, say
from resilienced.cli.drain_options import print_drain, print_effects, subcommand_of, warn_if_unstored, with_drain_flags
from resilienced.support.text import count


def _commands(kind: NodeOrGroupKind) -> click.Group:
    group = click.Group(kind, help=f"Drain or explain a {kind}, with all its links.")
    subcommand = subcommand_of(group, "name", "NAME")

    @subcommand
    @with_drain_flags
    def drain(client: DaemonClient, name: str, form: str, request: DrainBody, dry_run: bool) -> None:
        """Take all its links out for maintenance, without paging anyone."""
        print_drain(client.drain(kind, name, request, dry_run), form)

    @subcommand
    def undrain(client: DaemonClient, name: str, form: str) -> None:
        """End its drain. Other drains of its links go on."""
        answer: UndrainAnswer = client.undrain(kind, name)
        if form == "json":
            print_json(answer)
        else:
            say(answer["message"], "yellow" if answer["still_out"] else None)
        warn_if_unstored(answer)

    @subcommand
    def show(client: DaemonClient, name: str, form: str) -> None:
        """Show its links, and what its loss does or would do."""
        element = client.node_or_group(kind, name)
        if form == "json":
            print_json(element)
        else:
            _print_node_or_group(element)

    return group


def _print_node_or_group(element: NodeOrGroup) -> None:
    state = describe_drain(element["drain"]) if element["drain"] else element["state"].replace("_", " ")
    if element["unconfirmed_count"] and element["state"] == "up":
        state += f" as far as is known: no poll confirms {count(element['unconfirmed_count'], 'link')}"
    incident = element["incident"]
    say(f"{element['kind']} {element['name']}", bold=True)
    facts = {
        "State": state,
        "Since": incident and incident["since"],
        "Description": element["description"],
        "Aliases": ", ".join(element["aliases"]),
    }
    for label, value in facts.items():
        if value:
            say(f"  {label:<20} {value}")
    say()
    say(element["message"], "red" if incident else None, bold=True)
    print_effects(incident or element["if_lost"])
    rows = ([link["link"], link["a"], link["b"], _state(link)] for link in element["links"])
    print_table("Links", ["Link", "From", "To", "State"], rows, element["links_count"])


def _state(link: Member) -> str:
    return "maintenance, and down" if link["state"] == "maintenance" and link["heard_down"] else link["state"]


node, group = _commands("node"), _commands("group")
