"""Recognize the files that people try to import and that are not supported, and say what to do instead."""

import re

from resilienced.importers.network import FlagProblem
from resilienced.support.errors import Problem
from resilienced.support.text import quote

BY_DATABASE = (
    "import an OSPF or IS-IS database instead, as `show ip ospf database router` and `show ip ospf database network` "
    "print it, or `show isis database detail`"
)
BY_NETBOX_API = "resilienced import URL --format netbox --token-file FILE"
FENCES = ("```", "~~~")
ONE_LINK_A_ROW = "list the links in a CSV file, one to a row, under a header like from,to,cost"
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
_ROUTER_OUTPUT = {
    r"Neighbor ID +Pri|^Address +Interface +State +ID|^Router ID +Pri +State": "a router's list of its OSPF neighbours",
    r"^ *System Id +(Type +)?(Interface|SNPA)|^Interface +System +L +State": "a router's list of its IS-IS neighbours",
    r"^Neighbor +V +AS|^Peer +AS +InPkt|^BGP (router identifier|table version)": "a router's BGP table or peers",
    r"^Codes: +[CKL] - |^inet6?\.0: [0-9]|^Destination +Gateway|^default via ": "a routing table",
    r"^Interface +(IP-Address|Admin +Link|Status +(VRF|Protocol))|^Port +Name +Status|, line protocol is ": (
        "a device's list of its interfaces"
    ),
    r"^(hostname|sysname|interface) \S+\n[ !#]|^set (interfaces|protocols|system) |^(interfaces|system) \{": (
        "a device's configuration"
    ),
    r"^\S+ = (INTEGER|STRING|Hex-STRING|IpAddress|OID|Gauge32|Counter32|Timeticks): ": "a walk of some other MIB",
}
_COMMAND = re.compile(
    r"^(?:\S{1,80} ?[#>\]] ?)((?:sh|sho|show|dis|display) [a-z].{0,70}|/[a-z].{0,70} print)", re.MULTILINE
)
_FROM_A_ROUTER = f"{BY_DATABASE}, or {ONE_LINK_A_ROW}"
_OUR_KEYS = [re.compile(rf"""[\s{{,]["']?{key}["']?: *+[^\s{{]""") for key in "ab"]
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


def explain(text: str, origin: str) -> Problem | None:
    """Do as `identify` does, and also recognize a topology of ours and whatever else a router prints.

    These marks are weaker, so they only explain a text that is no table.
    """
    head = text[:20_000].replace("\r", "")
    if problem := identify(head, origin):
        return problem
    for pattern, what in _ROUTER_OUTPUT.items():
        if re.search(pattern, head, re.MULTILINE):
            return Problem(origin, f"this is {what}, which does not give the network's links", _FROM_A_ROUTER)
    if command := _COMMAND.search(head):
        cause = f"this is a router's output for {quote(command[1].strip())}, which is not read"
        return Problem(origin, cause, _FROM_A_ROUTER)
    links = re.search(r'^links:|"links"\s*:', text, re.MULTILINE)
    if links and all(key.search(text, links.end()) for key in _OUR_KEYS):
        fence = "remove its Markdown fence, and " if head.startswith(FENCES) else ""
        cause = "this looks like a topology of ours, which needs no importing"
        return Problem(origin, cause, f"{fence}try: resilienced check FILE")
    return None
