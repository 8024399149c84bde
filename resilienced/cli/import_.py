import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from resilienced.cli.files import FILE
from resilienced.importers.detect import FORMATS, LINK_STATE
from resilienced.support.errors import InputError
from resilienced.support.text import printable, read_bytes

_COLUMNS = ("a", "b", "a_port", "b_port", "id", "groups")
_SNMP_FLAGS = ("community_file", "snmp_user", "auth", "auth_file", "priv", "priv_file", "context")
_ROUTER_FLAGS = ("update", "prune", "dry_run", "config", "names", "ask_names", *_SNMP_FLAGS)


@click.command("import")
@click.argument("file", required=False)
@click.option(
    "--update", type=FILE, metavar="TOPOLOGY", help="Routers: bring this file up to date, and print the diff."
)
@click.option("--prune", is_flag=True, help="With --update: also remove the links that the routers lack.")
@click.option("--dry-run", is_flag=True, help="With --update: print the diff, and change nothing.")
@click.option("--config", type=FILE, help="Routers: ask those of a configuration's link_state, instead of FILE.")
@click.option("--names", type=FILE, help="Routers: a file of their names and their ports' names.")
@click.option("--ask-names", is_flag=True, help="Routers: ask every one for its name and its ports' names, by SNMP.")
@click.option("--community-file", metavar="FILE", help="SNMP: holds the v2c community.")
@click.option("--snmp-user", metavar="NAME", help="SNMP: the v3 user.")
@click.option("--auth", metavar="PROTOCOL", help="SNMP: the user's authentication, sha256 unless given.")
@click.option("--auth-file", metavar="FILE", help="SNMP: holds its passphrase.")
@click.option("--priv", metavar="PROTOCOL", help="SNMP: the user's privacy, aes unless given.")
@click.option("--priv-file", metavar="FILE", help="SNMP: holds its passphrase.")
@click.option("--context", metavar="NAME", help="SNMP: the v3 context.")
@click.option("--weight", metavar="WHAT", help="A column or attribute, distance, bandwidth, or a number.")
@click.option("--default-weight", metavar="NUMBER", help="The weight of links for which --weight gives none.")
@click.option("--reference-bandwidth", default="100G", show_default=True, help="The speed that weighs 1.")
@click.option("--speed-column", metavar="NAME", help="The column or attribute that holds the speed.")
@click.option("--speed-unit", type=click.Choice(["bps", "kbps", "mbps", "gbps"]), help="The unit of a bare speed.")
@click.option("--reverse", type=click.Choice(["merge", "keep"]), help="Whether a-to-b and b-to-a are one link.")
@click.option("--format", type=click.Choice(list(FORMATS)), help="The file's format, if it is not detected.")
@click.option("--encoding", metavar="NAME", help="The file's encoding, if it is not Unicode.")
@click.option("--delimiter", metavar="CHARACTER", help="CSV: what separates cells.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where numbers could have either.")
@click.option("--no-header", is_flag=True, help="CSV: there is no header; call them column1, column2 and so on.")
@click.option("--a-column", metavar="NAME", help="CSV: the node at one end.")
@click.option("--b-column", metavar="NAME", help="CSV: the node at the other.")
@click.option("--a-port-column", metavar="NAME", help="CSV: the port at end a.")
@click.option("--b-port-column", metavar="NAME", help="CSV: the port at end b.")
@click.option("--id-column", metavar="NAME", help="CSV: the link's id.")
@click.option("--groups-column", metavar="NAME", help="CSV: the link's shared-risk groups.")
def command(file: str | None, **flags: Any) -> None:
    """Make a topology, on standard output, from a router's OSPF or IS-IS database or from another format.

    FILE is snmp://ROUTER, or a file (- for standard input) with a database as a router prints it, or with CSV, GraphML,
    node-link JSON, NetJSON or containerlab.
    """
    from resilienced.importers.convert import MAX_IMPORT_BYTES, format_of

    if bool(file) == bool(flags["config"]):
        raise click.UsageError("give either a FILE, snmp://ROUTER or --config")
    if not flags["update"] and (flag := _given(["prune", "dry_run"])):
        raise click.UsageError(f"{flag} needs --update TOPOLOGY")
    if not file or file.lower().startswith("snmp://"):
        _import_database(file, None, flags)
        return
    data = _standard_input(MAX_IMPORT_BYTES) if file == "-" else read_bytes(Path(file), MAX_IMPORT_BYTES)
    origin = "standard input" if file == "-" else str(Path(file))
    # For an update, the reader of databases has the better words for what is no format at all.
    kind = format_of(data, origin, flags["format"], otherwise=LINK_STATE if flags["update"] else None)
    if kind == LINK_STATE:
        _import_database(origin, data, flags)
    elif flag := _given(_ROUTER_FLAGS):
        raise click.UsageError(f"{flag} is for routers' databases, and this is {FORMATS[kind]}")
    else:
        _import_file(origin, data, kind, **{key: flags[key] for key in flags.keys() - {"format", *_ROUTER_FLAGS}})


def _standard_input(limit: int) -> bytes:
    data = sys.stdin.buffer.read(limit + 1) if sys.stdin else b""
    if len(data) > limit:
        raise InputError(f"standard input: larger than the limit of {limit:,} bytes; check what is sent to it")
    return data


def _given(keys: Iterable[str]) -> str:
    """Those of some flags that the user gave, as they are typed."""
    source_of = click.get_current_context().get_parameter_source
    return ", ".join(f"--{key.replace('_', '-')}" for key in keys if source_of(key) == ParameterSource.COMMANDLINE)


def _import_file(origin: str, data: bytes, kind: str, delimiter: str | None, **flags: Any) -> None:
    from resilienced.importers.convert import convert
    from resilienced.importers.network import Options

    delimiter = "\t" if delimiter in ("\\t", "tab") else delimiter
    if delimiter and (len(delimiter) > 1 or delimiter in '"\r\n'):
        raise click.BadParameter("give one character, or tab", param_hint="--delimiter")
    columns = {key: name for key in _COLUMNS if (name := flags.pop(f"{key}_column"))}
    _print(origin, *convert(data, origin, Options(format=kind, delimiter=delimiter, columns=columns, **flags)))


def _import_database(origin: str | None, data: bytes | None, flags: dict[str, Any]) -> None:
    """From `data` if there is any, or else from the router at `origin`, or else from those of the configuration."""
    from resilienced.cli.import_routers import Routers, SnmpFlags, named_database, update_file
    from resilienced.importers.routers import convert
    from resilienced.linkstate.reader import read_listing

    snmp = SnmpFlags(**{key: flags[key] for key in _SNMP_FLAGS})
    routers = Routers.of(flags["config"]) if not origin else Routers.at(origin, snmp) if data is None else Routers([])
    agent = None
    if flags["ask_names"]:
        agent = routers.agent if routers.agent and not _given(_SNMP_FLAGS) else snmp.agent("localhost")
    unused = [key for key in flags if key not in (*_ROUTER_FLAGS, *(() if data is None else ("format", "encoding")))]
    if flag := _given(unused if agent or (origin and data is None) else [*unused, *_SNMP_FLAGS]):
        click.echo(f"not used here: {flag}; the routers give the ends and the weights", err=True)
    listing = read_listing(data, origin, flags["encoding"]) if origin and data is not None else routers.ask()
    database = named_database(listing, flags["names"], agent, routers.addresses)
    if flags["update"]:
        update_file(flags["update"], database, flags["prune"], flags["dry_run"])
    else:
        _print(database.origin, *convert(database))


def _print(origin: str, topology: bytes, notes: list[str]) -> None:
    for note in notes:
        click.echo(printable(f"{origin}: {note}"), err=True)
    sys.stdout.buffer.write(topology)
    sys.stdout.flush()
