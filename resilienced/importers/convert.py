"""Convert a file in another format to a topology file."""

import re
import unicodedata
from dataclasses import replace

from resilienced.importers import deduplicate, limits, name_variants, plausibility
from resilienced.importers.formats import containerlab, gml, graphml, node_link
from resilienced.importers.formats.detect import FORMATS, NETBOX, WORKBOOK, detect, explain_unknown
from resilienced.importers.formats.unsupported_formats import identify_bytes
from resilienced.importers.network import FlagProblem, ImportedNetwork, Options
from resilienced.importers.tabular import table, workbook
from resilienced.importers.weights import weigh
from resilienced.importers.yaml_writer import write
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import count, decode, listing, quote

_READERS = {
    "csv": table.read,
    "graphml": graphml.read,
    "gml": gml.read,
    "json": node_link.read,
    "containerlab": containerlab.read,
}


def format_of(data: bytes, origin: str, named: str | None) -> str:
    """Return a key of FORMATS: the one `named` by the user, or else the one detected."""
    if not data.strip():
        raise InputError.at(origin, "the file is empty", "export it again")
    if data.startswith(b"PK\x03\x04"):
        return WORKBOOK
    if problem := identify_bytes(data, origin):
        raise InputError(problem)
    if kind := named or detect(data, origin):
        return kind
    raise InputError(explain_unknown(data, origin, lambda: _by_trial(data, origin)))


def _by_trial(data: bytes, origin: str) -> Problem | None:
    """Offer --format for a file whose format was not detected, if a reader does find links or columns in it."""
    for kind in _READERS:
        remedy = f"give --format {kind}"
        try:
            if not _parse(data, origin, kind, Options()).links:
                continue
        except InputError as error:
            if not isinstance(first := error.details[0], FlagProblem):
                continue
            remedy += f", and {first.remedy}"
        return FlagProblem(origin, f"its format is not certain, but it may be {FORMATS[kind]}", remedy)
    return None


def convert(data: bytes, origin: str, options: Options) -> tuple[bytes, list[str]]:
    """Return the topology file, and notes on everything that was skipped, merged or assumed.

    An LSDB is converted by `formats.lsdb` instead.
    """
    kind = format_of(data, origin, options.format)
    network, names = prepare(data, origin, replace(options, format=kind))
    return write(network, names), notes_on(network, kind)


def prepare(data: bytes, origin: str, options: Options) -> tuple[ImportedNetwork, dict[str, str]]:
    """Return a file's network, ready to be written, and each node's name by its key."""
    network = read(data, origin, format_of(data, origin, options.format), options)
    return network, finish(network, options)


def read(data: bytes, origin: str, kind: str, options: Options) -> ImportedNetwork:
    """Decode and parse a file whose format is `kind`. If that fails since it is something else, say what."""
    try:
        return _parse(data, origin, kind, options)
    except InputError:
        found = detect(data, "")  # The file's name may have misled.
        if found and found != kind:
            cause = f"this looks like {FORMATS[found]}, and not {FORMATS[kind]}"
            raise InputError(FlagProblem(origin, cause, f"give --format {found}")) from None
        raise


def _parse(data: bytes, origin: str, kind: str, options: Options) -> ImportedNetwork:
    if kind == WORKBOOK:
        return workbook.read(data, origin, options)
    text, remarks = _decode(data, origin, kind, options)
    # A name whose accents are composed in one place and decomposed in another must not become two nodes.
    network = _READERS[kind](unicodedata.normalize("NFC", text), origin, options)
    network.remarks[:0] = remarks
    return network


def finish(network: ImportedNetwork, options: Options) -> dict[str, str]:
    """Check, deduplicate, weigh and name what was read, so that it can be written. Return the nodes' names by key."""
    deduplicate.drop_non_links(network)
    limits.check_names(network)
    if network.is_keyed_by_name and not options.exact_names:
        name_variants.unify_nodes(network)
        name_variants.unify_ports(network)
    n_earlier = len(network.warnings)
    plausibility.check_network(network, options.exact_names)
    doubts = [Problem(network.origin, f"WARNING: {warning}", "") for warning in network.warnings[n_earlier:]]
    try:
        deduplicate.merge_duplicates(network, options.reverse, weigh(network, options))
    except InputError as error:  # A misreading may be the true cause.
        raise InputError(*doubts, *error.details) from None
    names = deduplicate.name_nodes(network)
    deduplicate.name_links(network, names)
    return names


def notes_on(network: ImportedNetwork, kind: str) -> list[str]:
    """Return the notes that the user is shown, starting with the numbers of nodes and links."""
    sizes = f"{count(len(network.nodes), 'node')} and {count(len(network.links), 'link')}"
    unused = [quote(name) for name in network.attribute_names() if name not in network.used_attributes]
    not_kept = [f"not kept: {listing(unused)}"] if unused and kind != NETBOX else []
    return [f"read {sizes} from {FORMATS[kind]}", *network.notes(not_kept)]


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
