"""`--fail-on`, which `check` applies to all there is and `diff` to what is new."""

from collections.abc import Callable

import click

from resilienced.support.errors import Refused
from resilienced.support.text import count, listing, printable, quote

_NOUNS = {
    "bridge": "bridge",
    "partition": "cut-off node",
    "shared_risk": "shared-risk link",
    "partitioning_group": "group",
}
_CONDITIONS = "new-bridge, partition, shared-risk or partitioning-group"


def _conditions(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> set[str]:
    chosen = set()
    for word in [word for value in values for word in value.split(",")]:
        condition = word.strip().replace("_", "-").removeprefix("new-").removesuffix("-replacement").replace("-", "_")
        if condition not in _NOUNS:
            raise click.BadParameter(f"{quote(word)} is no condition; use {_CONDITIONS}")
        chosen.add(condition)
    return chosen


fail_on_option = click.option(
    "--fail-on",
    multiple=True,
    callback=_conditions,
    metavar="CONDITION",
    help=f"Exit 1 on {_CONDITIONS}. Repeat it, or separate with commas.",
)


def enforce(fail_on: set[str], **findings: Callable[[], list[str]]) -> None:
    failures = [
        f"failed on {condition.replace('_', '-')}: {count(len(names), _NOUNS[condition])} ({listing(names)})"
        for condition, find in findings.items()
        if condition in fail_on and (names := find())
    ]
    if failures:
        raise Refused("\n".join(map(printable, failures)))
