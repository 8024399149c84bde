"""Detect a file's format from its start."""

import re
from collections.abc import Callable
from pathlib import PurePath

from resilienced.importers.formats.unsupported_formats import (
    FENCES,
    ONE_LINK_A_ROW,
    explain,
    identify,
    identify_bytes,
)
from resilienced.lsdb.parsers.output_formats import is_lsdb
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import decode, listing, quote

HEAD_BYTES = 2**18
LINK_STATE, NETBOX, WORKBOOK = "link-state", "netbox", "xlsx"
FORMATS = {
    "csv": "a CSV or TSV link list",
    WORKBOOK: "an Excel workbook",
    "graphml": "GraphML",
    "gml": "GML",
    "json": "node-link JSON or NetJSON",
    "containerlab": "a containerlab topology",
    LINK_STATE: "an OSPF or IS-IS database",
    NETBOX: "NetBox",
}


def _head(data: bytes, origin: str) -> str:
    try:
        head = decode(data[:HEAD_BYTES], origin, "latin-1")
    except InputError:
        head = data[:HEAD_BYTES].replace(b"\0", b"").decode("latin-1").lstrip("\xef\xbb\xbf\xff\xfe")
    return re.sub(r"\r\n?", "\n", head.replace("\xc2\xa0", " ").replace("\xa0", " ")).lstrip()


def detect(data: bytes, origin: str) -> str | None:
    """Return a key of FORMATS, or None for our own format or an unknown one."""
    if data.startswith(b"PK\x03\x04"):
        return WORKBOOK
    head = _head(data, origin)
    if identify_bytes(data, origin):
        return None
    if head.startswith(FENCES):  # A list's reader and a database's both skip a Markdown fence.
        kind = _detect_text(head.partition("\n")[2], origin)
        return kind if kind in ("csv", LINK_STATE) else None
    return _detect_text(head, origin)


def _detect_text(head: str, origin: str) -> str | None:
    if head.startswith("<"):  # This is XML, or a prompt like Huawei's.
        return "graphml" if "graphml" in head else LINK_STATE if is_lsdb(head) else None
    if (
        re.match(r"(//.*\s*+|/\*[^*]*\*/\s*+)*+\{", head)
        and re.search(r'"(source|edges|directed|multigraph|NetworkGraph)"', head)
        and '"a":' not in head
    ):
        return "json"
    if re.search(r'^"?topology"?:[ \t]*([{#&]|$)', head, re.MULTILINE):
        return "containerlab"
    if PurePath(origin).suffix.lower() in (".csv", ".tsv"):
        return "csv"
    if re.match(r'(?>#.*\s*|\w++[ \t]++(?:"[^"]*+"|\S++)\s+)*?graph\s*+\[', head):
        return "gml"
    if is_lsdb(head) and not re.search("^links:", head, re.MULTILINE):
        return LINK_STATE
    if identify(head, origin):
        return None
    if re.search(r"\A(//.*\s*+)*+[{\[]|^(links|nodes|name|topology|- \S+):", head, re.MULTILINE):
        return None
    lines = [line for line in head.split("\n")[:1000] if line.strip() and not line.startswith(("#", "%"))][:40]
    is_delimited = sum(bool(re.search("[,;\t|]", line)) for line in lines) >= min(2, len(lines) or 1)
    return "csv" if is_delimited or _is_space_separated(lines) else None


def _is_space_separated(lines: list[str]) -> bool:
    """Return whether most lines have the same number of words, and few enough to describe a link."""
    if not lines or re.match(r"(\w+:|-)\s", lines[0]):  # This is YAML.
        return False
    widths = [re.subn(r'"[^"]*"|\{.*\}|\S+', "", line, count=9)[1] for line in lines]  # Each "{" may cost a pass.
    widths = [width for width in widths if width > 1]
    is_enough = len(widths) > 1 or (len(lines) == 1 and lines[0].rstrip()[-1].isdigit())
    return is_enough and any(2 * widths.count(width) > len(widths) for width in range(2, 9))


def explain_unknown(data: bytes, origin: str, by_trial: Callable[[], Problem | None] = lambda: None) -> Problem:
    """Say what a file in no supported format is or starts with, and what to do with it.

    `by_trial` is asked for an explanation if the file is of no kind that is known.
    """
    head = _head(data, origin)
    if problem := identify_bytes(data, origin) or explain(head, origin):
        return problem
    if head.startswith(FENCES):
        return Problem(origin, "it starts with a Markdown fence", "remove that line, and the one that closes it")
    if problem := by_trial():
        return problem
    if keys := re.findall(r'"([^"\n]+)"\s*:', head[:5000]) if head.startswith(("{", "[")) else []:
        cause = f"this is JSON with the keys {listing([quote(key) for key in dict.fromkeys(keys)])}"
        return Problem(origin, cause, 'make it an object with "links", each with a "source" and a "target"')
    if keys := re.findall(r"^([\w-]+):(?:\s|$)", head[:5000], re.MULTILINE):
        cause = f"this looks like YAML with the keys {listing([quote(key) for key in dict.fromkeys(keys)])}"
        return Problem(origin, f"{cause}, and only containerlab's is imported", ONE_LINK_A_ROW)
    first = quote(head.partition("\n")[0])
    return Problem(origin, f"its format is not known, and it starts with {first}", ONE_LINK_A_ROW)
