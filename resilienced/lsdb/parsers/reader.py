"""Parse a router's output into advertisements, with the parser for each format that it contains."""

from collections.abc import Callable

from resilienced.lsdb.parsers import isis_text, ospf_json, ospf_text, ospf_walk
from resilienced.lsdb.parsers.output_formats import Form, forms_in
from resilienced.lsdb.parsers.terminal import clean
from resilienced.lsdb.raw import RawLsdb
from resilienced.support.errors import InputError
from resilienced.support.text import decode, quote

_READERS: dict[Form, Callable[[str, RawLsdb], None]] = {
    "ospf text": ospf_text.read_cisco,
    "ospf junos": ospf_text.read_junos,
    "ospf json": ospf_json.read,
    "ospf walk": ospf_walk.read,
    "isis text": isis_text.read,
}
_COMMANDS = (
    'give the output of "show ip ospf database router" and "network", of "show ospf database extensive", '
    'or of "show isis database detail" and "show isis hostname"'
)


def read_lsdb(data: bytes, origin: str, encoding: str | None = None) -> RawLsdb:
    """Parse an LSDB in any supported format. `origin` names it in messages. Raises InputError."""
    try:
        text = decode(data, origin, encoding)
    except LookupError:
        remedy = "give --encoding one like utf-8 or cp1252"
        raise InputError.at(origin, f"unknown encoding {encoding}", remedy) from None
    except InputError:
        text = data.decode("latin-1")  # The bad bytes are a banner or line noise, since an LSDB is ASCII.
    text = clean(text)
    raw, forms = RawLsdb(origin), forms_in(text)
    if forms == ["isis json"]:
        raise InputError.at(origin, "FRR's JSON for IS-IS is not read, as it loses neighbours", 'leave "json" off')
    for form in forms:
        n_before = len(raw.entries)
        if read := _READERS.get(form):
            read(text, raw)
        if len(raw.entries) > n_before:
            raw.protocols.add("IS-IS" if form == "isis text" else "OSPF")
    if not raw.entries:
        start = text[:10_000].strip().partition("\n")[0]
        what = f"no router's links are shown in the output, which begins {quote(start)}" if start else "it is empty"
        raise InputError.at(origin, what, _COMMANDS)
    return raw
