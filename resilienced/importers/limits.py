"""Enforce a topology's limits on the imported file, before memory is spent and with that file's line numbers."""

import re
from itertools import islice
from typing import NoReturn

from resilienced.importers.network import ImportedNetwork
from resilienced.support.errors import InputError
from resilienced.support.text import quote
from resilienced.topology.reader import MAX_LINKS, MAX_NAME_LENGTH, MAX_NODES

MAX_IMPORT_BYTES = 2**28
_MAX_LINE_LENGTH = 2**20
_LONG_LINE = re.compile(rf"(?<![^\r\n])[^\r\n]{{{_MAX_LINE_LENGTH + 1}}}")
LIMITS = {"links": MAX_LINKS, "nodes": MAX_NODES}


def too_many(what: str, place: str) -> NoReturn:
    """Raise the InputError for exceeding the limit on "links" or "nodes"."""
    cause = f"more than {LIMITS[what]:,} {what}, which is the limit"
    raise InputError.at(place, cause, "split the network into regions")


def count_ahead(text: str, origin: str, **patterns: str) -> None:
    """Refuse a text with too many entries before parsing it, since counting costs far less.

    The keywords `links` and `nodes` are patterns that match once in each entry of that kind.
    """
    for what, pattern in patterns.items():
        if excess := next(islice(re.finditer(pattern, text), LIMITS[what], None), None):
            too_many(what, f"{origin}:{text.count(chr(10), 0, excess.start()) + 1}")


def check_lines(text: str, origin: str) -> None:
    """Refuse a list with a line that is too long, before that line is split into millions of cells."""
    if found := _LONG_LINE.search(text):
        place = f"{origin}:{text.count(chr(10), 0, found.start()) + 1}"
        cause = f"this line is longer than {_MAX_LINE_LENGTH:,} characters, which is the limit"
        raise InputError.at(place, cause, "give each link a line, and remove any empty columns")


def check_names(network: ImportedNetwork) -> None:
    """Refuse a node whose name is too long, at the first link that mentions it."""
    too_long = {key for key, node in network.nodes.items() if len(node.label) > MAX_NAME_LENGTH}
    if too_long:
        key = min(too_long)
        where = next((link.where for link in network.links if key in (link.a, link.b)), "")
        cause = f"the name {quote(network.nodes[key].label)} is longer than {MAX_NAME_LENGTH} characters"
        raise network.error(where, f"{cause}, which is the limit", "shorten it")
