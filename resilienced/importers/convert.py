"""From another format's bytes to a topology file of ours."""

import re
import unicodedata

from resilienced.importers import containerlab, graphml, nodelink, table, tidy
from resilienced.importers.detect import FORMATS, detect
from resilienced.importers.network import Options
from resilienced.importers.weigh import weigh
from resilienced.importers.writing import write
from resilienced.support.errors import InputError
from resilienced.support.text import count, decode

MAX_IMPORT_BYTES = 2**28
_READERS = {"csv": table.read, "graphml": graphml.read, "json": nodelink.read, "containerlab": containerlab.read}


def format_of(data: bytes, origin: str, named: str | None, otherwise: str | None = None) -> str:
    if not data.strip():
        raise InputError(f"{origin}: the file is empty; export it again")
    kind = named or detect(data, origin) or otherwise
    if not kind:
        raise InputError(
            f"{origin}: not a format to import; a topology of ours needs no importing, and for another, "
            f"name it with --format ({', '.join(FORMATS)})"
        )
    return kind


def convert(data: bytes, origin: str, options: Options) -> tuple[bytes, list[str]]:
    """The file, and notes on all that was skipped, merged or assumed. A routers' database goes by `routers.py`."""
    kind = format_of(data, origin, options.format)
    text, remarks = _decode(data, origin, kind, options.encoding)
    # One name with its accents composed and decomposed must not become two nodes.
    network = _READERS[kind](unicodedata.normalize("NFC", text), origin, options)
    tidy.drop_non_links(network)
    tidy.merge_twins(network, options.reverse, weigh(network, options))
    names = tidy.name_nodes(network)
    tidy.name_links(network, names)
    result = write(network, names)
    summary = f"read {count(len(names), 'node')} and {count(len(network.links), 'link')} from {FORMATS[kind]}"
    return result, [summary, *remarks, *network.notes()]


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
        if kind != "csv" or encoding or re.search(rb"[\xc2-\xc5][\x80-\xbf]|[\x80-\xff]{4}", data):
            raise
    return decode(data, origin, "cp1252", remedy), ["not UTF-8, so read as Windows-1252; --encoding sets another"]
