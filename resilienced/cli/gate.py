"""Implement `--fail-on`, which `check` applies to all findings and `diff` to new ones only."""

from collections.abc import Callable, Iterable

import click

from resilienced.api_types.analysis import PartitioningPair
from resilienced.support.errors import Refused
from resilienced.support.text import count, listing, printable, quote

_NOUNS = {
    "bridge": "bridge",
    "partition": "cut-off node",
    "shared_risk": "shared-risk link",
    "partitioning_group": "group",
    "partitioning_pair": "class",
}
_CONDITIONS = "new-bridge, partition, shared-risk, partitioning-group or partitioning-pair"


def _conditions(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> set[str]:
    return {_condition(word) for value in values for word in value.split(",")}


def _condition(word: str) -> str:
    """Return a condition's key in _NOUNS. This accepts either separator, new-bridge and shared-risk-replacement."""
    condition = word.strip().replace("-", "_").removeprefix("new_").removesuffix("_replacement")
    if condition not in _NOUNS:
        raise click.BadParameter(f"{quote(word)} is no condition; use {_CONDITIONS}")
    return condition


fail_on_option = click.option(
    "--fail-on",
    multiple=True,
    callback=_conditions,
    metavar="CONDITION",
    help=f"Exit 1 on {_CONDITIONS}. Repeat it, or separate with commas.",
)


def name_classes(rows: Iterable[PartitioningPair]) -> list[str]:
    """Name each class of partitioning pairs by its worst pair."""
    return [
        " + ".join(row["links"]) + (f" or any two of {row['class_size']:,}" if row["class_size"] > 2 else "")
        for row in rows
    ]


def enforce(fail_on: set[str], **findings: Callable[[], list[str]]) -> None:
    """Raise `Refused` if any condition in `fail_on` has findings. Only those conditions are evaluated."""
    failures = [
        f"failed on {condition.replace('_', '-')}: {count(len(names), _NOUNS[condition])} ({listing(names)})"
        for condition, find in findings.items()
        if condition in fail_on and (names := find())
    ]
    if failures:
        raise Refused("\n".join(map(printable, failures)))
