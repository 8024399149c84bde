import sys
from pathlib import Path
from typing import Any

import click

from resilienced.cli.files import FILE
from resilienced.importers.detect import FORMATS
from resilienced.support.text import printable, read_bytes

_COLUMNS = ("a", "b", "a_port", "b_port", "id", "groups")


@click.command("import")
@click.argument("file", type=FILE)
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
def command(file: Path, delimiter: str | None, **flags: Any) -> None:
    """Convert CSV, GraphML, node-link JSON, NetJSON or containerlab to a topology, on standard output."""
    from resilienced.importers.convert import MAX_IMPORT_BYTES, convert
    from resilienced.importers.network import Options

    delimiter = "\t" if delimiter in ("\\t", "tab") else delimiter
    if delimiter and (len(delimiter) > 1 or delimiter in '"\r\n'):
        raise click.BadParameter("give one character, or tab", param_hint="--delimiter")
    columns = {key: name for key in _COLUMNS if (name := flags.pop(f"{key}_column"))}
    options = Options(delimiter=delimiter, columns=columns, **flags)
    topology, notes = convert(read_bytes(file, MAX_IMPORT_BYTES), str(file), options)
    for note in notes:
        click.echo(printable(f"{file}: {note}"), err=True)
    sys.stdout.buffer.write(topology)
    sys.stdout.flush()
