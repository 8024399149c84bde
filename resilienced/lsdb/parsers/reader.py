"""Parse a router's output into advertisements, with the parser for each format that it contains."""

from collections.abc import Callable

from resilienced.lsdb.parsers import isis_text, ospf_bird, ospf_json, ospf_text, ospf_walk
from resilienced.lsdb.parsers.output_formats import Form, forms_in, not_read, unread_form_in
from resilienced.lsdb.parsers.terminal import clean
from resilienced.lsdb.raw import RawLsdb
from resilienced.support.errors import InputError
from resilienced.support.text import decode, quote

_READERS: dict[Form, Callable[[str, RawLsdb], None]] = {
    "ospf text": ospf_text.read_cisco,
    "ospf junos": ospf_text.read_junos,
    "ospf json": ospf_json.read,
    "ospf walk": ospf_walk.read,
    "ospf bird": ospf_bird.read,
    "isis text": isis_text.read,
}
_COMMANDS: dict[Form, str] = {
    "ospf text": '"show ip ospf database router" and "network", with "detail" on NX-OS',
    "ospf junos": '"show ospf database extensive"',
    "ospf bird": '"show ospf state all"',
    "isis text": '"show isis database detail" and "show isis hostname", or on Junos "show isis database extensive"',
}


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
    try:
        for form in forms:
            _READERS[form](text, raw)
    except InputError:
        _refuse_unread_form(text, origin)
        raise
    if not raw.entries():
        _refuse_unread_form(text, origin)
        start = text[:10_000].strip().partition("\n")[0]
        what = f"no router's links are shown in the output, which begins {quote(start)}" if start else "it is empty"
        commands = [_COMMANDS[form] for form in forms if form in _COMMANDS] or _COMMANDS.values()
        raise InputError.at(origin, what, f"give the output of {', or of '.join(commands)}")
    return raw


def _refuse_unread_form(text: str, origin: str) -> None:
    """Raise InputError if output that could not be read is in a format that is known not to be."""
    if form := unread_form_in(text):
        raise InputError(not_read(origin, form)) from None
