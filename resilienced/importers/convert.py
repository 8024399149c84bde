"""From another format's bytes to a topology file of ours."""

import re
import unicodedata

from resilienced.importers import deduplicate, limits, name_variants
from resilienced.importers.formats import containerlab, gml, graphml, node_link
from resilienced.importers.formats.detect import FORMATS, WORKBOOK, detect, explain_unknown
from resilienced.importers.formats.unsupported_formats import identify_bytes
from resilienced.importers.network import ImportedNetwork, Options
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
    if not data.strip():
        raise InputError(f"{origin}: the file is empty; export it again")
    if data.startswith(b"PK\x03\x04"):
        return WORKBOOK
    kind = None if identify_bytes(data) else named or detect(data, origin) or otherwise
    if not kind:
        raise InputError(f"{origin}: {explain_unknown(data, origin)}")
    return kind


def convert(data: bytes, origin: str, options: Options) -> tuple[bytes, list[str]]:
    """The file, and notes on all that was skipped, merged or assumed. A routers' database goes by `routers.py`."""
    kind = format_of(data, origin, options.format)
    network = read(data, origin, kind, options)
    names = finish(network, options)
    attributes = (name for link in network.links for name, value in link.attributes.items() if value)
    if unused := [quote(name) for name in dict.fromkeys(attributes) if name not in network.used_attributes]:
        network.remarks.append(f"not kept: {listing(unused)}")
    return write(network, names), notes_on(network, kind)


def read(data: bytes, origin: str, kind: str, options: Options) -> ImportedNetwork:
    if kind == WORKBOOK:
        return workbook.read(data, origin, options)
    text, remarks = _decode(data, origin, kind, options.encoding)
    # One name with its accents composed and decomposed must not become two nodes.
    network = _READERS[kind](unicodedata.normalize("NFC", text), origin, options)
    network.remarks[:0] = remarks
    return network


def finish(network: ImportedNetwork, options: Options) -> dict[str, str]:
    """Make what was read fit to be written. The result has a name for each node's key."""
    deduplicate.drop_non_links(network)
    limits.check_names(network)
    if network.is_keyed_by_name and not options.exact_names:
        name_variants.unify(network)
    deduplicate.merge_twins(network, options.reverse, weigh(network, options))
    names = deduplicate.name_nodes(network)
    deduplicate.name_links(network, names)
    return names


def notes_on(network: ImportedNetwork, kind: str) -> list[str]:
    sizes = f"{count(len(network.nodes), 'node')} and {count(len(network.links), 'link')}"
    return [f"read {sizes} from {FORMATS[kind]}", *network.notes()]


def _decode(data: bytes, origin: str, kind: str, encoding: str | None) -> tuple[str, list[str]]:
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", data[:200], re.IGNORECASE):
        encoding = encoding or declared[1].decode()
    remedy = "name the encoding with --encoding"
    try:
        return decode(data, origin, encoding, remedy), []
    except LookupError:
        raise InputError(f"{origin}: unknown encoding {encoding}; give --encoding one like utf-8 or cp1252") from None
    except InputError:
        # Western text has neither UTF-8's byte pairs nor long runs of accented letters.
        if kind not in ("csv", "gml") or encoding or re.search(rb"[\xc2-\xc5][\x80-\xbf]|[\x80-\xff]{4}", data):
            raise
    return decode(data, origin, "cp1252", remedy), ["not UTF-8, so read as Windows-1252; --encoding sets another"]
