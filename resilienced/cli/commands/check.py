"""`resilienced check` validates a topology or a configuration."""

from itertools import islice
from pathlib import Path

import click

from resilienced.api_types.wording import describe_summary, state_dir_warning
from resilienced.cli.display import FIRST_ROWS, say
from resilienced.cli.files import FILE, load
from resilienced.cli.gate import enforce, fail_on_option, name_classes
from resilienced.support.errors import InputError
from resilienced.support.text import printable


@click.command("check")
@click.argument("file", type=FILE, required=False)
@click.option("--config", type=FILE, help="Check a configuration, its secrets and its topology.")
@fail_on_option
def command(file: Path | None, config: Path | None, fail_on: set[str]) -> None:
    """Validate a topology or a configuration."""
    from resilienced.analysis.pairs import pairs_of
    from resilienced.analysis.risk import risks_of
    from resilienced.topology.lint import lint_warnings

    if not file and not config:
        raise click.UsageError("give a topology FILE, or --config FILE")
    if config:
        from resilienced.daemon.adapters import Adapters, network_label_warning
        from resilienced.daemon.config import load_config

        settings = load_config(config)
        adapters = Adapters(settings)
        file = file or settings.topology
    if not file:
        raise InputError.at(config, "no topology is named", 'set "topology" in it, or give FILE as well')
    snapshot = load(file)
    topology = snapshot.topology
    if config:
        if settings.sources.netlink and (problem := settings.sources.netlink.problem_with(topology)):
            raise InputError.at(config, problem, "")
        say(f"{config}: valid")
        if not settings.state_dir and (warning := state_dir_warning(list(adapters.sources))):
            click.echo(printable(f"{config}: warning: {warning}, unless the systemd unit runs it"), err=True)
        if warning := network_label_warning(settings, topology):
            click.echo(printable(f"{config}: warning: {warning}"), err=True)
    say(f"{file}: valid; {describe_summary(snapshot.summary())}")
    warnings = list(islice(lint_warnings(topology), FIRST_ROWS + 1))
    if len(warnings) > FIRST_ROWS:
        warnings[-1] = "there are more; mend these and check again"
    for warning in warnings:
        click.echo(printable(f"{file}: warning: {warning}"), err=True)
    enforce(
        fail_on,
        bridge=lambda: topology.ids.take(snapshot.bridges),
        partition=lambda: topology.nodes.take(snapshot.outside_largest_component()),
        shared_risk=lambda: topology.ids.take(risks_of(snapshot).shared),
        partitioning_group=lambda: topology.group_names.take(risks_of(snapshot).groups),
        partitioning_pair=lambda: name_classes(pairs_of(snapshot).rows()),
    )
