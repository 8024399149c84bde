"""Files that people may bring and that are not imported: what each is, and what to do instead."""

import re

BY_NETBOX_API = "resilienced import URL --format netbox --token-file FILE"
_AS_CSV = "save it as .xlsx or CSV"
_NEIGHBOURS = (
    "this is a device's list of its LLDP or CDP neighbours, which is not read; gather those of all devices in a CSV "
    "file with the columns local_device, local_port, remote_device and remote_port, and import that"
)
_AS_GRAPH = "save it as GraphML or GML, as NetworkX and Gephi can"
_BY_FIRST_BYTES = {
    b"\xd0\xcf\x11\xe0": f"this is an old Excel workbook, or one with a password; {_AS_CSV}, with no password",
    b"%PDF": "this is a PDF document; import the table that it was made from",
    b"\x1f\x8b": "this is compressed with gzip; unpack it, as with: zcat FILE | resilienced import -",
    b"\xfd7zXZ": "this is compressed with xz; unpack it, as with: xzcat FILE | resilienced import -",
    b"\x89PNG": "this is a picture; import the file that it was drawn from",
    b"\xff\xd8\xff": "this is a picture; import the file that it was drawn from",
    b"SQLite format": "this is an SQLite database; export its links as CSV",
}
_BY_TEXT = {
    r"Local (Intf|Intrfce|Interface|Port) {2,}|Neighbor Device ID {2,}": _NEIGHBOURS,
    r"^LLDP neighbors:|^(Chassis id|Device ID):": _NEIGHBOURS,
    r"\A\s*(strict\s+)?(di)?graph\b[^\[\n]*\{": "this is a Graphviz file; convert it with: gv2gml FILE",
    r"<gexf\b": f"this is GEXF; {_AS_GRAPH}",
    r"\A\s*\*(Vertices|Network)\b": f"this is a Pajek file; {_AS_GRAPH}",
    r"<mxfile\b|<mxGraphModel\b": "this is a draw.io drawing, which is not read; list its links in a CSV file",
    r"\A\s*<(!DOCTYPE html|html)\b": "this is a web page, perhaps a login page; download the file itself",
    r"\A\s*\{.{0,400}\"results\":\s*\[": (
        f"this is one reply of NetBox's API, and links take several; import from the API itself: {BY_NETBOX_API}"
    ),
}


def identify_bytes(data: bytes) -> str:
    return next((words for start, words in _BY_FIRST_BYTES.items() if data.startswith(start)), "")


def identify(text: str) -> str:
    flags = re.MULTILINE | re.IGNORECASE | re.DOTALL
    return next((words for mark, words in _BY_TEXT.items() if re.search(mark, text[:20_000], flags)), "")
