"""Recognize the files that people try to import and that are not supported, and say what to do instead."""

import re

from resilienced.importers.network import FlagProblem
from resilienced.support.errors import Problem

BY_NETBOX_API = "resilienced import URL --format netbox --token-file FILE"
_NEIGHBOURS = (
    "this is a device's list of its LLDP or CDP neighbours, which is not read",
    "gather those of all devices in a CSV file with the columns local_device, local_port, remote_device and "
    "remote_port, and import that",
)
_OLD_WORKBOOK = "this is an old Excel workbook, or one with a password", "save it as .xlsx or CSV, with no password"
_AS_GRAPH = "save it as GraphML or GML, as NetworkX and Gephi can"
_BY_FIRST_BYTES = {
    b"\xd0\xcf\x11\xe0": _OLD_WORKBOOK,
    b"%PDF": ("this is a PDF document", "import the table that it was made from"),
    b"\x1f\x8b": ("this is compressed with gzip", "unpack it, as with: zcat FILE | resilienced import -"),
    b"\xfd7zXZ": ("this is compressed with xz", "unpack it, as with: xzcat FILE | resilienced import -"),
    b"\x89PNG": ("this is a picture", "import the file that it was drawn from"),
    b"\xff\xd8\xff": ("this is a picture", "import the file that it was drawn from"),
    b"SQLite format": ("this is an SQLite database", "export its links as CSV"),
}
_BY_TEXT = {
    r"Local (Intf|Intrfce|Interface|Port) {2,}|Neighbor Device ID {2,}": _NEIGHBOURS,
    r"^LLDP neighbors:|^(Chassis id|Device ID):": _NEIGHBOURS,
    r"\A\s*(strict\s+)?(di)?graph\b[^\[\n]*\{": ("this is a Graphviz file", "convert it with: gv2gml FILE"),
    r"<gexf\b": ("this is GEXF", _AS_GRAPH),
    r"\A\s*\*(Vertices|Network)\b": ("this is a Pajek file", _AS_GRAPH),
    r"<mxfile\b|<mxGraphModel\b": ("this is a draw.io drawing, which is not read", "list its links in a CSV file"),
    r"\A\s*<(!DOCTYPE html|html)\b": ("this is a web page, perhaps a login page", "download the file itself"),
}
_NETBOX_REPLY = r"\A\s*\{.{0,400}\"results\":\s*\["


def identify_bytes(data: bytes, origin: str) -> Problem | None:
    """Recognize an unsupported binary format by its first bytes."""
    return next((Problem(origin, *words) for start, words in _BY_FIRST_BYTES.items() if data.startswith(start)), None)


def identify(text: str, origin: str) -> Problem | None:
    """Recognize an unsupported text format by the start of its text."""
    head, flags = text[:20_000], re.MULTILINE | re.IGNORECASE | re.DOTALL
    for pattern, (cause, remedy) in _BY_TEXT.items():
        if re.search(pattern, head, flags):
            return Problem(origin, cause, remedy)
    if re.search(_NETBOX_REPLY, head, flags):
        cause = "this is one reply of NetBox's API, and links take several"
        return FlagProblem(origin, cause, f"import from the API itself: {BY_NETBOX_API}")
    return None
