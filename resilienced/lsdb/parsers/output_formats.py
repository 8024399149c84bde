"""Detect the format in which a router printed its LSDB, and say what to do with one that is not read."""

import re
from typing import Literal

from resilienced.support.errors import Problem

Form = Literal["ospf text", "ospf junos", "ospf json", "ospf walk", "ospf bird", "isis text"]

_MARKERS: dict[Form, tuple[str, ...]] = {
    "ospf text": (r"Link States \(Area", r"OSPF Router with ID ?\(", "Link connected to: "),
    "ospf junos": ("OSPF database, Area", "OSPF link state database, "),
    "ospf json": ('LinkStates"', 'Link States"'),
    "ospf walk": (r"2\.1\.14\.4\.1\.", r"mib-2\.14\.4\.1\.", "::ospfLsdb"),
    "ospf bird": (r"router [0-9.]{7,15}\s*\n.{0,60}(?:distance [0-9]|unreachable)",),
    "isis text": ("ATT/P/OL", "A/P/O/T", r"IS-IS [Ll]evel[ -][12] [Ll]ink.[Ss]tate [Dd]atabase"),
}
_FRR_JSON = "FRR's JSON for IS-IS"
_NOT_READ = {
    _FRR_JSON: ('"att-p-ol"', '"attPOl"'),
    "OSPFv3": (
        "OSPFv3 (?:Router|[0-9]+ address-family) ?[(w]",
        "OSPF3 database, Area",
        "Area Scoped Link State Database",
    ),
    "the OSPF database of MikroTik's RouterOS": (r'type="?router"? .{0,40}originator=', "TYPE +ID +ORIGINATOR"),
    "the IS-IS database of Nokia's SR OS": ("ISIS Instance [0-9]+ Database", r"Displaying Level [12] database"),
    "the OSPF database of Nokia's SR OS": (r"OSPF(?:v2 Instance [0-9]+)? Link State Database \([Tt]ype",),
    "the IS-IS database of Huawei or H3C": (r"Database information for IS-?IS\(",),
    "the OSPF database of Huawei or H3C": ("OSPF Process [0-9]+ with Router ID",),
}
_ANOTHER_ROUTER = (
    "every router of an area has the same database, so take it from one that runs FRR, Cisco, Junos, Arista or BIRD, "
    "or for OSPFv2 try: resilienced import snmp://ROUTER"
)


def _has_any(text: str, markers: tuple[str, ...]) -> bool:
    return any(re.search(marker, text) for marker in markers)


def forms_in(text: str) -> list[Form]:
    """Return every format that is read and whose markers appear in the text."""
    return [form for form, markers in _MARKERS.items() if _has_any(text, markers)]


def unread_form_in(text: str) -> str | None:
    """Return the name of a format that is known and not read, if its markers appear in the text."""
    return next((name for name, markers in _NOT_READ.items() if _has_any(text, markers)), None)


def is_lsdb(text: str) -> bool:
    """Return whether a text has an LSDB in some known format, even one that is not read."""
    return bool(forms_in(text) or unread_form_in(text))


def not_read(place: str, form: str) -> Problem:
    """Explain that a format is not read, and what works instead."""
    if form == _FRR_JSON:
        return Problem(place, f"{form} is not read, as it loses neighbours", 'leave "json" off')
    if form == "OSPFv3":
        return Problem(place, "this is OSPFv3, which is not read", "give the OSPFv2 or IS-IS database of those routers")
    return Problem(place, f"this is {form}, which is not read", _ANOTHER_ROUTER)


def not_understood(place: str, what: str) -> Problem:
    """Describe output that seems to be whole, but from a platform that is not known."""
    return Problem(place, f"{what}, so this seems to be from a platform that is not read", _ANOTHER_ROUTER)
