"""Tell the forms of a printed database apart."""

from typing import Literal

Form = Literal["ospf text", "ospf junos", "ospf json", "ospf walk", "isis text", "isis json"]

_SIGNS: dict[Form, tuple[str, ...]] = {
    "ospf text": ("Link States (Area", "OSPF Router with ID (", "Link connected to: "),
    "ospf junos": ("OSPF database, Area", "OSPF link state database, "),
    "ospf json": ('LinkStates"', 'Link States"'),
    "ospf walk": ("2.1.14.4.1.", "mib-2.14.4.1.", "::ospfLsdb"),
    "isis text": ("ATT/P/OL",),
    "isis json": ('"att-p-ol"', '"attPOl"'),
}


def forms_in(text: str) -> list[Form]:
    return [form for form, signs in _SIGNS.items() if any(sign in text for sign in signs)]
