"""`resilienced run` starts the daemon, with flags that override its configuration."""

import sys
from pathlib import Path

import click

from resilienced.cli.files import FILE
from resilienced.support.errors import InputError


@click.command("run")
@click.option("--config", type=FILE, help="The configuration file. The options below override it.")
@click.option("--topology", type=FILE, help="The topology file; this alone is enough.")
@click.option("--listen", metavar="HOST:PORT", help="Where to serve HTTP; 127.0.0.1:11908 by default.")
@click.option("--state-dir", type=FILE, help="Where to keep link state and history.")
@click.option("--socket", type=FILE, help="A Unix socket to serve on as well, for this user alone.")
@click.option("--token-file", type=FILE, help="A file that holds the bearer token for writes.")
@click.option("--allow-unauthenticated-writes", is_flag=True, help="Listen beyond loopback with no token.")
def command(
    config: Path | None,
    topology: Path | None,
    listen: str | None,
    state_dir: Path | None,
    socket: Path | None,
    token_file: Path | None,
    allow_unauthenticated_writes: bool,
) -> None:
    """Run the daemon."""
    from resilienced.daemon.config import Config, load_config
    from resilienced.daemon.main import run
    from resilienced.support.settings import HostPort

    def given(**flags: object) -> dict[str, object]:
        return {name: value for name, value in flags.items() if value}

    try:
        address = HostPort.parse(listen) if listen else None
    except InputError as error:
        raise error.about(place="--listen") from None
    settings = load_config(config) if config else Config()
    http_flags = given(token_file=token_file, allow_unauthenticated_writes=allow_unauthenticated_writes)
    flags = given(topology=topology, listen=address, state_dir=state_dir, socket=socket)
    settings = settings.model_copy(update={**flags, "http": settings.http.model_copy(update=http_flags)})
    if not settings.topology:
        remedy = 'give --topology FILE, or --config FILE with "topology" set in it'
        raise InputError.at("", "no topology to watch", remedy)
    sys.exit(run(settings))
