"""`resilienced import` makes or updates a topology from routers, NetBox or a file."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from resilienced.cli.files import FILE
from resilienced.importers.formats.detect import FORMATS, LINK_STATE, NETBOX, WORKBOOK
from resilienced.support.errors import InputError
from resilienced.support.text import read_bytes

if TYPE_CHECKING:
    from resilienced.importers.inventory import Inventory
    from resilienced.importers.update.updater import Compare
    from resilienced.importers.update.weight_rules import WeightChoice

_COLUMNS = ("a", "b", "a_port", "b_port", "id", "groups")
_SNMP_FLAGS = ("community_file", "snmp_user", "auth", "auth_file", "priv", "priv_file", "context")
_UPDATE_FLAGS = ("update", "prune", "dry_run", "keep_weights", "replace_weights")
_ROUTER_FLAGS = ("config", "instance", "names", "ask_names", *_SNMP_FLAGS)
_NETBOX_FLAGS = ("token_file", "ca_file", "site", "role", "tag")
_TABLE_FLAGS = ("sheet", "delimiter", "no_header", *(f"{key}_column" for key in _COLUMNS))


@click.command("import")
@click.argument("file", required=False)
@click.option("--update", type=FILE, metavar="TOPOLOGY", help="Update this file in place, and print the diff.")
@click.option("--prune", is_flag=True, help="With --update: also remove the links that the input lacks.")
@click.option("--keep-weights", is_flag=True, help="With --update: change none of the file's weights.")
@click.option("--replace-weights", is_flag=True, help="With --update: give every link the input's weight.")
@click.option("--dry-run", is_flag=True, help="With --update: print the diff, and change nothing.")
@click.option("--config", type=FILE, help="Routers: ask those of a configuration's link_state, instead of FILE.")
@click.option("--instance", metavar="NAME", help="Routers: only this OSPF process, IS-IS instance or VRF.")
@click.option("--names", type=FILE, help="Routers: a file of their names and their ports' names.")
@click.option("--ask-names", is_flag=True, help="Routers: ask every one for its name and its ports' names, by SNMP.")
@click.option("--community-file", metavar="FILE", help="SNMP: holds the v2c community.")
@click.option("--snmp-user", metavar="NAME", help="SNMP: the v3 user.")
@click.option("--auth", metavar="PROTOCOL", help="SNMP: the user's authentication, sha256 unless given.")
@click.option("--auth-file", metavar="FILE", help="SNMP: holds its passphrase.")
@click.option("--priv", metavar="PROTOCOL", help="SNMP: the user's privacy, aes unless given.")
@click.option("--priv-file", metavar="FILE", help="SNMP: holds its passphrase.")
@click.option("--context", metavar="NAME", help="SNMP: the v3 context.")
@click.option("--token-file", type=FILE, help="NetBox: holds the API token.")
@click.option("--ca-file", type=FILE, help="NetBox: certificates to trust instead of the system's.")
@click.option("--site", metavar="NAME", multiple=True, help="NetBox: only devices in this site. May be repeated.")
@click.option("--role", metavar="NAME", multiple=True, help="NetBox: only devices of this role. May be repeated.")
@click.option("--tag", metavar="NAME", multiple=True, help="NetBox: only devices with this tag. May be repeated.")
@click.option("--weight", metavar="WHAT", help="A column or attribute, distance, bandwidth, or a number.")
@click.option("--default-weight", metavar="NUMBER", help="The weight of links for which --weight gives none.")
@click.option("--reference-bandwidth", default="100G", show_default=True, help="The speed that weighs 1.")
@click.option("--speed-column", metavar="NAME", help="The column or attribute that holds the speed.")
@click.option("--speed-unit", type=click.Choice(["bps", "kbps", "mbps", "gbps"]), help="The unit of a bare speed.")
@click.option("--reverse", type=click.Choice(["merge", "keep"]), help="Whether a-to-b and b-to-a are one link.")
@click.option("--exact-names", is_flag=True, help="Keep sw1, SW1 and sw1.example.net apart.")
@click.option("--format", type=click.Choice(list(FORMATS)), help="The file's format, if it is not detected.")
@click.option("--encoding", metavar="NAME", help="The file's encoding, if it is not Unicode.")
@click.option("--sheet", metavar="NAME", help="Excel: the sheet with the links.")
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
    """Make a topology on standard output, or update one, from routers, NetBox or a file.

    FILE is snmp://ROUTER, NetBox's URL, or a file (- for standard input) with an OSPF or IS-IS database as a router
    prints it, or with CSV, Excel, GraphML, GML, node-link JSON, NetJSON or containerlab.
    """
    from resilienced.importers.convert import format_of
    from resilienced.importers.limits import MAX_IMPORT_BYTES

    if bool(file) == bool(flags["config"]):
        raise click.UsageError("give either a FILE, snmp://ROUTER or --config")
    if not flags["update"] and (flag := _given(_UPDATE_FLAGS)):
        raise click.UsageError(f"{flag} needs --update TOPOLOGY")
    if flags["keep_weights"] and flags["replace_weights"]:
        raise click.UsageError("give either --keep-weights or --replace-weights")
    if file and file.lower().startswith(("http://", "https://")):
        _import_netbox(file, flags)
    elif flags["format"] == NETBOX or _given(_NETBOX_FLAGS):
        flag = _given(_NETBOX_FLAGS) or "--format netbox"
        raise click.UsageError(f"{flag} needs NetBox's URL, like https://netbox.example.net; a file needs no such flag")
    elif not file or file.lower().startswith("snmp://"):
        _import_lsdb(file, None, flags)
    else:
        data = _standard_input(MAX_IMPORT_BYTES) if file == "-" else read_bytes(Path(file), MAX_IMPORT_BYTES)
        origin = "standard input" if file == "-" else str(Path(file))
        kind = format_of(data, origin, flags["format"])
        if kind == LINK_STATE:
            _import_lsdb(origin, data, flags)
        else:
            _import_file(origin, data, kind, flags)


def _standard_input(limit: int) -> bytes:
    data = sys.stdin.buffer.read(limit + 1) if sys.stdin else b""
    if len(data) > limit:
        raise InputError.at("standard input", f"larger than the limit of {limit:,} bytes", "check what is sent to it")
    return data


def _given(keys: Iterable[str]) -> str:
    """List the flags among `keys` that the user gave, spelt as on the command line."""
    source_of = click.get_current_context().get_parameter_source
    return ", ".join(f"--{key.replace('_', '-')}" for key in keys if source_of(key) == ParameterSource.COMMANDLINE)


def _warn_unused(keys: Iterable[str], why: str) -> None:
    if flag := _given(keys):
        click.echo(f"not used here: {flag}; {why}", err=True)


def _import_file(origin: str, data: bytes, kind: str, flags: dict[str, Any]) -> None:
    from resilienced.importers.convert import prepare
    from resilienced.importers.inventory import Inventory
    from resilienced.importers.network import Options

    if flag := _given(_ROUTER_FLAGS):
        raise click.UsageError(f"{flag} is for routers' databases, and this is {FORMATS[kind]}")
    unused = {"csv": ["sheet"], WORKBOOK: ["delimiter", "encoding"]}.get(kind, _TABLE_FLAGS)
    _warn_unused(unused, f"this is {FORMATS[kind]}")
    delimiter = {"\\t": "\t", "tab": "\t", "space": " "}.get(flags["delimiter"], flags["delimiter"])
    if delimiter and (len(delimiter) > 1 or delimiter in '"\r\n'):
        raise click.BadParameter("give one character, tab or space", param_hint="--delimiter")
    columns = {key: name for key in _COLUMNS if (name := flags[f"{key}_column"])}
    given = Options(**{key: flags[key] for key in flags.keys() & vars(Options()).keys()})
    options = replace(given, format=kind, delimiter=delimiter, columns=columns)
    _finish(Inventory(*prepare(data, origin, options)), kind, flags)


def _import_netbox(url: str, flags: dict[str, Any]) -> None:
    from resilienced.importers.netbox import client, devices, links
    from resilienced.importers.network import Options

    if flags["format"] != NETBOX and (flags["format"] or not flags["token_file"]):
        raise click.UsageError("only NetBox is read from a URL, with --format netbox; download a file first")
    weights = {key: flags[key] for key in ("weight", "default_weight", "reference_bandwidth")}
    used = {"format", *weights, *_NETBOX_FLAGS, *_UPDATE_FLAGS, *(["exact_names"] if flags["update"] else [])}
    _warn_unused(sorted(flags.keys() - used), "this is NetBox's API")
    filters = devices.Filters(flags["site"], flags["role"], flags["tag"])
    with client.connect(url, flags["token_file"], flags["ca_file"]) as netbox:
        inventory = links.read(netbox, filters, Options(**weights))
    _finish(inventory, NETBOX, flags)


def _finish(inventory: "Inventory", kind: str, flags: dict[str, Any]) -> None:
    """Print what was imported from NetBox or a file as a topology, or update one with it."""
    from resilienced.cli.import_result import print_notes, print_topology
    from resilienced.importers.convert import notes_on
    from resilienced.importers.update.match_inventory import compare_inventory
    from resilienced.importers.yaml_writer import write

    network = inventory.network
    topology = write(network, inventory.names)  # For an update too, since it finds a bad link's place in the input.
    if not flags["update"]:
        print_topology(network.origin, topology, notes_on(network, kind))
        return
    print_notes(network.origin, notes_on(network, kind))
    source = "NetBox" if kind == NETBOX else "the input"
    options = {"source": source, "prune": flags["prune"], "exact_names": flags["exact_names"]}
    _update(network.origin, partial(compare_inventory, inventory=inventory, **options), flags)


def _update(source: str, compare: "Compare", flags: dict[str, Any]) -> None:
    from resilienced.cli.import_result import update_file
    from resilienced.importers.update.updater import update

    path = flags["update"]
    weights: WeightChoice = "keep" if flags["keep_weights"] else "replace" if flags["replace_weights"] else None
    update_file(path, source, lambda data: update(data, str(path), compare, flags["prune"], weights), flags["dry_run"])


def _import_lsdb(origin: str | None, data: bytes | None, flags: dict[str, Any]) -> None:
    """Import an LSDB from `data` if given, else from the router at `origin`, else from the configured routers."""
    from resilienced.cli.import_result import print_topology
    from resilienced.cli.import_routers import Routers, SnmpFlags, named_lsdb
    from resilienced.importers.formats.lsdb import convert
    from resilienced.importers.update.match_lsdb import compare_lsdb
    from resilienced.lsdb.parsers.reader import read_lsdb

    snmp, used = SnmpFlags(**{key: flags[key] for key in _SNMP_FLAGS}), {*_UPDATE_FLAGS, *_ROUTER_FLAGS}
    if data is not None:
        routers = Routers([])
        used |= {"format", "encoding"}
    else:
        routers = Routers.from_url(origin, snmp) if origin else Routers.from_config(flags["config"])
    agent = None
    if flags["ask_names"]:
        agent = routers.agent if routers.agent and not _given(_SNMP_FLAGS) else snmp.agent("localhost")
    elif data is not None or not origin:
        used.difference_update(_SNMP_FLAGS)
    _warn_unused((key for key in flags if key not in used), "the routers give the ends and the weights")
    raw = read_lsdb(data, origin, flags["encoding"]) if origin and data is not None else routers.fetch_lsdb()
    lsdb = named_lsdb(raw, flags["names"], agent, routers.addresses, flags["instance"])
    if flags["update"]:
        _update(lsdb.origin, partial(compare_lsdb, database=lsdb), flags)
    else:
        print_topology(lsdb.origin, *convert(lsdb))
