"""A topology's limits, met in the user's own file: before memory is spent, and with the user's own line."""

import re
from itertools import islice
from typing import NoReturn

from resilienced.importers.network import ImportedNetwork
from resilienced.support.errors import InputError
from resilienced.support.text import quote
from resilienced.topology.reader import MAX_LINKS, MAX_NAME_LENGTH, MAX_NODES

MAX_IMPORT_BYTES = 2**28
MOST = {"links": MAX_LINKS, "nodes": MAX_NODES}


def too_many(what: str, place: str) -> NoReturn:
    raise InputError(f"{place}: more than {MOST[what]:,} {what}, which is the limit; split the network into regions")


def count_ahead(text: str, origin: str, **patterns: str) -> None:
    """`links` and `nodes` are patterns that each such entry has once. Counting is far cheaper than reading."""
    for what, pattern in patterns.items():
        if excess := next(islice(re.finditer(pattern, text), MOST[what], None), None):
            too_many(what, f"{origin}:{text.count(chr(10), 0, excess.start()) + 1}")


def check_names(network: ImportedNetwork) -> None:
    too_long = {key for key, node in network.nodes.items() if len(node.label) > MAX_NAME_LENGTH}
    if too_long:
        key = min(too_long)
        where = next((link.where for link in network.links if key in (link.a, link.b)), "")
        raise InputError(
            f"{network.origin}{where}: the name {quote(network.nodes[key].label)} is longer than "
            f"{MAX_NAME_LENGTH} characters, which is the limit; shorten it"
        )
