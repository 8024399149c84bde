"""Interpret the status, type, ports and groups among a link's attributes, in the same way for every format."""

import re
from collections.abc import Iterable, Mapping

from resilienced.importers.network import ImportedLink, ImportedNetwork, in_words, pick, plain
from resilienced.support.text import quote
from resilienced.topology.model import STATES

STATE_NAMES = ("state", "status", "linkstate", "linkstatus", "cablestatus", "circuitstatus")
GROUP_NAMES = ("groups", "group", "srlg", "srlgs")
TYPE_NAMES = ("type", "cabletype", "linktype", "connectiontype", "kind")
NO_VALUE = {"-", "--", "---", "\u2013", "\u2014", "?", "??", "???", "n/a", "tbd"}
"""These cells stand for an empty one. Taken as a name, each would join all the links that have it."""
NO_VALUE |= {"#n/a", "#ref!", "#value!", "#name?", "#div/0!", "#num!", "#null!", "#spill!", "#calc!"}

_UP = ("", "connected", "active", "inservice", "inuse", "live", "online", "production", "installed", "ok", "enabled")
_DOWN = {"offline", "failed", "faulty", "broken", "disabled", "shutdown", "inactive", "disconnected", "notconnected"}
_DOWN |= {"outofservice", "admindown", "administrativelydown"}
_NOT_IN_SERVICE = re.compile(
    "plan|planning|ordered|reserved|pending|stag(ed|ing)|(de)?provisioning|deprovisioned|inventory|retired|removed"
    "|ceased|cancell?ed|terminated|obsolete|unused|notinuse"
    "|(planned(?!maint|outage|work)|decom(m?ission|m)?(ed|ing)?|proposed|future)(for|in|on)?[qh0-9]*(?P<remark>.*)"
)
_NOT_FOR_DATA = re.compile(r"(?<![a-z])(console|power(?! over)|cooling)(?![a-z])", re.IGNORECASE)
_HARDWARE = (
    "dcim|ac|dc|mains|iec|nema|c|usb|rj|db|serial|rollover|oob|management|mgmt|server|port|outlet|feed|supply|cable"
    "|cord|lead|whip|connection|link|intake|outflow|[abvw]"
)
# This matches a whole type, with its digits and punctuation removed, like "dcim.powerport" or "Console (RJ45)".
_TYPE_NOT_FOR_DATA = re.compile(f"({_HARDWARE}){{0,3}}(console|power|cooling)({_HARDWARE}){{0,4}}")
_NO_GROUP = NO_VALUE | {"none", "null", "nan"}
_PORT_NOT_FOR_DATA = re.compile("(con|cons|console|aux|psu?|pwr|power|outlet)(port|supply)?([0-9]*|[ab])")
_UNKNOWN_STATUS = "links of an unknown status count as up; write planned or down for those that carry nothing"
_STATUS_WITH_REMARK = 'links whose status only starts with a word like "planned" are skipped; write up for any in use'
_PORT_NAMES = [
    (f"{a}{normalized}", f"{b}{normalized}")
    for a, b in (("source", "target"), ("src", "dst"), ("a", "b"), ("from", "to"), ("local", "remote"))
    for normalized in ("port", "interface")
]


def is_data_link(network: ImportedNetwork, link: ImportedLink, status: str, types: Mapping[str, str]) -> bool:
    """Return whether an entry is a data link in service. Set its state if it is, and count it as skipped if not.

    `types` has the values of the attributes that give its type, by their names. A value counts only as a whole, so
    that a remark which mentions power never removes a link.
    """
    normalized = plain(status)
    if idle := _NOT_IN_SERVICE.fullmatch(normalized):
        network.skip(f"{status.lower()} link", link.where)
        if idle["remark"]:
            network.warn(_STATUS_WITH_REMARK)
        return False
    if any(map(is_console_or_power, types.values())):
        network.skip("console or power cable", link.where)
        return False
    for name, text in types.items():
        if _NOT_FOR_DATA.search(text):
            network.tally("link", f"kept, though its {quote(name)} mentions a console or power", in_words(link.where))
            network.warn(f'{quote(name)} may name cables that carry no data; write just "console" or "power" there')
    if normalized in STATES:
        link.state = normalized
    elif normalized not in _UP:
        link.state = "down" if normalized in _DOWN else ""
        outcome = f"with the status {quote(status.lower())} taken as {link.state or 'up'}"
        network.tally("link", outcome, in_words(link.where))
        if not link.state:
            network.warn(_UNKNOWN_STATUS)
    return True


def is_console_or_power(text: str) -> bool:
    """Return whether a text, as a whole, is the type of a cable that carries no data."""
    return bool(text and _TYPE_NOT_FOR_DATA.fullmatch(re.sub("[0-9]", "", plain(text))))


def is_on_console_or_power(link: ImportedLink) -> bool:
    """Return whether either port is named like a console or power port."""
    return any(port and _PORT_NOT_FOR_DATA.fullmatch(plain(port)) for port in (link.a_port, link.b_port))


def add_groups(network: ImportedNetwork, link: ImportedLink, text: str) -> None:
    """Put a link in the groups that a text lists. A word that means none is counted, and makes no group."""
    for group in filter(None, map(str.strip, re.split(r"[,;|\n]", text))) if text else ():
        if group.lower() in _NO_GROUP:
            network.tally("group", f"called {quote(group)} taken as none", in_words(link.where))
        else:
            link.groups.append(group)


def add_edge(network: ImportedNetwork, link: ImportedLink) -> None:
    """Add an edge of a graph file to the network, if it is a data link in service."""
    if is_data_edge(network, link):
        network.links.append(link)


def is_data_edge(network: ImportedNetwork, link: ImportedLink) -> bool:
    """Set an edge's ports, groups and state from its attributes, and tell whether it is a data link in service."""

    def value(wanted: Iterable[str]) -> str:
        if name := link.attributes and pick(link.attributes, wanted):
            network.used_attributes.add(name)
        return link.attributes[name] if name else ""

    link.a_port = link.a_port or value(a for a, _ in _PORT_NAMES)
    link.b_port = link.b_port or value(b for _, b in _PORT_NAMES)
    add_groups(network, link, value(GROUP_NAMES))
    types = {name: text for name, text in link.attributes.items() if plain(name) in TYPE_NAMES}
    return is_data_link(network, link, value(STATE_NAMES), types)


def drop_boxes(network: ImportedNetwork, boxes: set[str]) -> None:
    """Remove the group boxes that are drawn around nodes. A box at which a link ends stays, with a warning."""
    linked = {key for link in network.links for key in (link.a, link.b) if key in boxes}
    for key in [key for key in network.nodes if key in boxes]:
        if key in linked:
            label = quote(network.nodes[key].label)
            network.warnings.append(f"a link ends at the box {label}, which is a node apart from those in it")
        else:
            network.tally("group", "of nodes skipped, being only a box around them", network.nodes.pop(key).label)
