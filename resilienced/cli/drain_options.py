"""Define the options and output that the `link`, `node` and `group` commands share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from resilienced.api_types.incidents import DrainAnswer, Effects
from resilienced.api_types.reports import Acknowledgement
from resilienced.cli.client import DrainBody, with_client
from resilienced.cli.display import format_option, print_json, print_names, say
from resilienced.support.errors import InputError, Refused
from resilienced.support.text import parse_duration

_MAX_LINKS_SHOWN = 5
Function = Callable[..., None]


def subcommand_of(group: click.Group, argument: str, metavar: str) -> Callable[[Function], click.Command]:
    """Return a decorator that adds a subcommand with one name argument, `--format` and the daemon's options."""

    def make(function: Function) -> click.Command:
        return group.command()(click.argument(argument, metavar=metavar)(format_option()(with_client(function))))

    return make


def with_drain_flags(function: Function) -> Function:
    """Give a command the options of a drain, as the arguments `request` and `dry_run`."""

    @click.option("--for", "duration", metavar="DURATION", help="End the drain after this long, such as 2h.")
    @click.option("--reason", default="", help="Shown in the status.")
    @click.option("--force", is_flag=True, help="Drain it even if that cuts nodes off.")
    @click.option("--dry-run", is_flag=True, help="Say what would take over and be left unprotected; change nothing.")
    @wraps(function)
    def command(*arguments: Any, duration: str | None, reason: str, force: bool, **rest: Any) -> None:
        try:
            for_s = None if duration is None else parse_duration(duration)
        except InputError as error:
            raise error.about(place="--for") from None
        request: DrainBody = {"for": for_s, "reason": reason, "force": force}
        function(*arguments, request=request, **rest)

    return command


def warn_if_unstored(answer: Acknowledgement) -> None:
    if answer.get("stored") is False:
        click.echo("the daemon could not store this, so a restart would lose it; see `resilienced status`", err=True)


def print_drain(answer: DrainAnswer, form: str) -> None:
    """Print a drain's effects. A dry run of a drain that would be refused raises `Refused`, as that drain would."""
    if form == "json":
        print_json(answer)
    else:
        say(answer["message"], "red" if answer["cut_off"] else None, bold=True)
        print_effects(answer)
    warn_if_unstored(answer)
    if answer["refusal"]:
        raise Refused(f"it would be refused: {answer['refusal']}")


def print_effects(effects: Effects) -> None:
    print_names("Taking over", effects["promoted"][:_MAX_LINKS_SHOWN], effects["promoted_count"])
    print_names("Cut off", effects["cut_off"], effects["cut_off_count"])
    print_names("Left unprotected", effects["unprotected"][:_MAX_LINKS_SHOWN], effects["unprotected_count"])
