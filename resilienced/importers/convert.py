"""From another format's bytes to a topology file of ours."""

import json
import re
import unicodedata
from collections.abc import Iterator

from resilienced.importers import containerlab, graphml, nodelink, table, tidy
from resilienced.importers.detect import FORMATS, detect
from resilienced.importers.network import ImportedNetwork, Options
from resilienced.importers.weigh import weigh
from resilienced.support.errors import InputError
from resilienced.support.text import count, decode
from resilienced.topology.reader import parse_topology

MAX_IMPORT_BYTES = 2**28
_READERS = {"csv": table.read, "graphml": graphml.read, "json": nodelink.read, "containerlab": containerlab.read}
# Plain only where no YAML reader could see a boolean, a number or syntax.
_PLAIN = re.compile(r"(?!(?i:y|n|yes|no|on|off|true|false|null)$)[^\W\d][\w./-]*(?: [\w./-]+)*")
_NEEDS_ESCAPE = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")


def convert(data: bytes, origin: str, options: Options) -> tuple[bytes, list[str]]:
    """The file, and notes on all that was skipped, merged or assumed."""
    if not data.strip():
        raise InputError(f"{origin}: the file is empty; export it again")
    kind = options.format or detect(data, origin)
    if not kind:
        raise InputError(
            f"{origin}: not a format to import; a topology of ours needs no importing, and for another, "
            f"name it with --format ({', '.join(FORMATS)})"
        )
    text, remarks = _decode(data, origin, kind, options.encoding)
    # One name with its accents composed and decomposed must not become two nodes.
    network = _READERS[kind](unicodedata.normalize("NFC", text), origin, options)
    tidy.drop_non_links(network)
    tidy.merge_twins(network, options.reverse, weigh(network, options))
    names = tidy.name_nodes(network)
    tidy.name_links(network, names)
    result = "".join(f"{line}\n" for line in _lines(network, names)).encode(errors="backslashreplace")
    parse_topology(result, f"{origin} (as converted)")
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


def _scalar(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    return _NEEDS_ESCAPE.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(text, ensure_ascii=False))


def _list(texts: list[str]) -> str:
    return f"[{', '.join(map(_scalar, dict.fromkeys(texts)))}]" if texts else ""


def _map(**values: str) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in values.items() if value not in ("", '""')) + "}"


def _lines(network: ImportedNetwork, names: dict[str, str]) -> Iterator[str]:
    if network.name:
        yield f"name: {_scalar(network.name)}"
    yield "nodes:"
    for key, node in network.nodes.items():
        lat, lon = map(repr, node.place) if node.place else ("", "")
        details = _map(lat=lat, lon=lon, aliases=_list(node.aliases), description=_scalar(node.description))
        yield f"  {_scalar(names[key])}: {details}"
    yield "links:"
    for link in network.links:
        ends = {"id": _scalar(link.id), "a": _scalar(names[link.a]), "b": _scalar(names[link.b])}
        ports = {"a_port": _scalar(link.a_port), "b_port": _scalar(link.b_port)}
        yield "  - " + _map(**ends, weight=link.weight, **ports, groups=_list(link.groups), state=link.state)
