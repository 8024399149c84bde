"""Detect the format in which a router printed its LSDB."""

from typing import Literal

Form = Literal["ospf text", "ospf junos", "ospf json", "ospf walk", "isis text", "isis json"]

_MARKERS: dict[Form, tuple[str, ...]] = {
    "ospf text": ("Link States (Area", "OSPF Router with ID (", "Link connected to: "),
    "ospf junos": ("OSPF database, Area", "OSPF link state database, "),
    "ospf json": ('LinkStates"', 'Link States"'),
    "ospf walk": ("2.1.14.4.1.", "mib-2.14.4.1.", "::ospfLsdb"),
    "isis text": ("ATT/P/OL",),
    "isis json": ('"att-p-ol"', '"attPOl"'),
}


def forms_in(text: str) -> list[Form]:
    """Return every format whose markers appear in the text."""
    return [form for form, markers in _MARKERS.items() if any(marker in text for marker in markers)]
