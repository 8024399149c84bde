"""Convert a file in another format to a topology file."""

import re
import unicodedata

from resilienced.importers import deduplicate, limits, name_variants
from resilienced.importers.formats import containerlab, gml, graphml, node_link
from resilienced.importers.formats.detect import FORMATS, WORKBOOK, detect, explain_unknown
from resilienced.importers.formats.unsupported_formats import identify_bytes
from resilienced.importers.network import FlagProblem, ImportedNetwork, Options
from resilienced.importers.tabular import table, workbook
from resilienced.importers.weights import weigh
from resilienced.importers.yaml_writer import write
from resilienced.support.errors import InputError
from resilienced.support.text import count, decode, listing, quote

_READERS = {
    "csv": table.read,
    "graphml": graphml.read,
    "gml": gml.read,
    "json": node_link.read,
    "containerlab": containerlab.read,
}


def format_of(data: bytes, origin: str, named: str | None, otherwise: str | None = None) -> str:
    """Return a key of FORMATS: the one `named` by the user, or else the one detected, or else `otherwise`."""
    if not data.strip():
        raise InputError.at(origin, "the file is empty", "export it again")
    if data.startswith(b"PK\x03\x04"):
        return WORKBOOK
    kind = None if identify_bytes(data, origin) else named or detect(data, origin) or otherwise
    if not kind:
        raise InputError(explain_unknown(data, origin))
    return kind


def convert(data: bytes, origin: str, options: Options) -> tuple[bytes, list[str]]:
    """Return the topology file, and notes on everything that was skipped, merged or assumed.

    An LSDB is converted by `formats.lsdb` instead.
    """
    kind = format_of(data, origin, options.format)
    network = read(data, origin, kind, options)
    names = finish(network, options)
    if unused := [quote(name) for name in network.attribute_names() if name not in network.used_attributes]:
        network.remarks.append(f"not kept: {listing(unused)}")
    return write(network, names), notes_on(network, kind)


def read(data: bytes, origin: str, kind: str, options: Options) -> ImportedNetwork:
    """Decode and parse a file whose format is `kind`."""
    if kind == WORKBOOK:
        return workbook.read(data, origin, options)
    text, remarks = _decode(data, origin, kind, options)
    # A name whose accents are composed in one place and decomposed in another must not become two nodes.
    network = _READERS[kind](unicodedata.normalize("NFC", text), origin, options)
    network.remarks[:0] = remarks
    return network


def finish(network: ImportedNetwork, options: Options) -> dict[str, str]:
    """Deduplicate, weigh and name what was read, so that it can be written. Return each node's name by its key."""
    deduplicate.drop_non_links(network)
    limits.check_names(network)
    if network.is_keyed_by_name and not options.exact_names:
        name_variants.unify_nodes(network)
        name_variants.unify_ports(network)
    deduplicate.merge_duplicates(network, options.reverse, weigh(network, options))
    names = deduplicate.name_nodes(network)
    deduplicate.name_links(network, names)
    return names


def notes_on(network: ImportedNetwork, kind: str) -> list[str]:
    """Return the notes that the user is shown, starting with the numbers of nodes and links."""
    sizes = f"{count(len(network.nodes), 'node')} and {count(len(network.links), 'link')}"
    return [f"read {sizes} from {FORMATS[kind]}", *network.notes()]


def _decode(data: bytes, origin: str, kind: str, options: Options) -> tuple[str, list[str]]:
    """Return a file's text, with a remark if its encoding had to be guessed."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", data[:200], re.IGNORECASE)
    encoding = options.encoding or (declared[1].decode() if declared else None)
    try:
        return decode(data, origin, encoding, options.encoding_remedy), []
    except LookupError:
        remedy = "give --encoding one like utf-8 or cp1252"
        raise InputError(FlagProblem(origin, f"unknown encoding {encoding}", remedy)) from None
    except InputError:
        # Western text has neither UTF-8's byte pairs nor long runs of accented letters.
        if kind not in ("csv", "gml") or encoding or re.search(rb"[\xc2-\xc5][\x80-\xbf]|[\x80-\xff]{4}", data):
            raise
    remark = "not UTF-8, so read as Windows-1252; --encoding sets another"
    return decode(data, origin, "cp1252", options.encoding_remedy), [remark]
