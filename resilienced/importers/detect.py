"""Tell a format from the start of a file."""

import re
from pathlib import PurePath

from resilienced.linkstate.forms import forms_in
from resilienced.support.errors import InputError
from resilienced.support.text import decode

HEAD_BYTES = 2**18
LINK_STATE = "link-state"
FORMATS = {
    "csv": "a CSV or TSV link list",
    "graphml": "GraphML",
    "json": "node-link JSON or NetJSON",
    "containerlab": "a containerlab topology",
    LINK_STATE: "an OSPF or IS-IS database",
}


def detect(data: bytes, origin: str) -> str | None:
    """One of FORMATS, or None for our own format or an unknown one."""
    try:
        head = decode(data[:HEAD_BYTES], origin, "latin-1").lstrip()
    except InputError:
        head = data[:HEAD_BYTES].replace(b"\0", b"").decode("latin-1").lstrip("\xef\xbb\xbf\xff\xfe \r\n")
    if head.startswith("<"):
        return "graphml" if "graphml" in head else None
    if (
        head.startswith("{")
        and re.search(r'"(source|edges|directed|multigraph|NetworkGraph)"', head)
        and '"a":' not in head
    ):
        return "json"
    if re.search(r"(^|\r)\"?topology\"?:[ \t]*([{#&]|\r|$)", head, re.MULTILINE):
        return "containerlab"
    if PurePath(origin).suffix.lower() in (".csv", ".tsv"):
        return "csv"
    if forms_in(head) and not re.search(r"(^|\r)links:", head, re.MULTILINE):
        return LINK_STATE
    if head.startswith(("{", "[")) or re.search(r"(^|\r)(links|nodes|name|topology|- \S+):", head, re.MULTILINE):
        return None
    delimited = [line for line in head.splitlines()[:20] if re.search("[,;\t|]", line)]
    return "csv" if len(delimited) >= 2 else None
