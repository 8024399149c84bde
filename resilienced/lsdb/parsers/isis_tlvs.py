"""Read the TLVs of one LSP by their indentation, so that a TLV that is not known never alters one that is."""

import re
from dataclasses import dataclass, field

from resilienced.lsdb.parsers.isis_platforms import Platform
from resilienced.lsdb.raw import AdvertisedLink, Advertisement, cut_short
from resilienced.lsdb.subnets import Subnet, length_of
from resilienced.support.text import quote

UNKNOWN_INDENT = -1
AREA_ADDRESS = ("Area Address", "Area address")
"""Every router's first fragment has a TLV that starts like this."""

_HOSTNAME = re.compile(r"Hostname *: +(\S{1,255})")
_PORT_IDS = re.compile(r"(Local|Remote) +(?:(?:Interface )?ID|interface index): ([0-9]{1,10})\b")


@dataclass
class Lsp:
    """One LSP fragment, as it is printed and as far as it has been read."""

    label: str
    lan: str
    entry: Advertisement
    place: str
    is_own: bool = False
    system_id: str = ""
    """Only Arista prints this beside the label."""
    lines: list[tuple[int, str]] = field(default_factory=list)
    """These are the lines of its TLVs, each after its indentation."""
    narrow_links: list[AdvertisedLink] = field(default_factory=list)
    """These links have narrow (six-bit) metrics."""
    other_links: list[AdvertisedLink] = field(default_factory=list)
    """These links belong to topologies other than the standard one, such as IPv6's."""
    n_nested_neighbours: int = 0
    """This counts the lines that look like a neighbour, and are part of some other TLV."""

    @property
    def is_first(self) -> bool:
        """This is true of fragment 0 of a router's own LSP, and of no pseudonode's."""
        return not self.entry.is_lan and not self.entry.part

    def set_flags(self, flags: dict[str, str | None]) -> None:
        """Set the flags that a pattern's groups have matched."""
        self.is_own |= bool(flags.get("own"))
        self.entry.is_border |= bool(flags.get("attached"))
        self.entry.is_overloaded |= bool(flags.get("overloaded"))


def read_tlvs(lsp: Lsp, platform: Platform, tlv_indent: int) -> bool:
    """Read an LSP's TLVs, and return whether the last is a neighbour. Lines past `tlv_indent` are in the TLV above."""
    links: list[AdvertisedLink] | None = None  # If the TLV above is a neighbour, it is the last of this list.
    sub_indent = None
    for indent, line in lsp.lines:
        if indent == UNKNOWN_INDENT and links and _read_sub_tlv(links, platform, line):
            continue
        if links and (further := platform.further_neighbour.match(line)):
            links.append(AdvertisedLink(further["to"], int(further["cost"])))
            sub_indent = None
        elif indent <= tlv_indent:
            found = _read_tlv(lsp, platform, line)
            if found is not None or indent in (tlv_indent, UNKNOWN_INDENT):  # Any other is a log message or the like.
                links, sub_indent = found, None
        elif links and (sub_indent is None or indent <= sub_indent):
            sub_indent = indent
            _read_sub_tlv(links, platform, line)
        elif "etric" in line:  # Every neighbour has a metric, so this spares most lines the patterns.
            lsp.n_nested_neighbours += any(pattern.match(line) for pattern in platform.neighbours)
    return links is not None


def _read_tlv(lsp: Lsp, platform: Platform, line: str) -> list[AdvertisedLink] | None:
    """Read the first line of a TLV. If it is a neighbour, return the list to which that was added."""
    entry = lsp.entry
    for pattern in platform.neighbours:
        if neighbour := pattern.match(line):
            kind = neighbour.groupdict()
            links = lsp.other_links if kind["other"] else lsp.narrow_links if kind.get("narrow") else entry.links
            links.append(AdvertisedLink(neighbour["to"], int(neighbour["cost"])))
            return links
    for pattern in platform.prefixes:
        if prefix := pattern.match(line):
            subnet = Subnet.around(prefix["first"], int(prefix["length"] or length_of(prefix["mask"])))
            if subnet not in entry.subnets or not prefix.groupdict().get("narrow"):
                entry.subnets[subnet] = int(prefix["cost"])
            return None
    if hostname := _HOSTNAME.match(line):
        entry.name = hostname[1]
    elif router_id := platform.router_id.match(line):
        entry.ids += [router_id[1]] if router_id[1] != "0.0.0.0" else []
    elif platform.neighbour_label.match(line):
        entry.problem = cut_short(lsp.place, f"this LSP has the line {quote(line)}")
    elif remark := platform.remarks.match(line):
        lsp.set_flags(remark.groupdict())
    return None


def _read_sub_tlv(links: list[AdvertisedLink], platform: Platform, line: str) -> bool:
    """Apply a sub-TLV to the last of the links, and return whether it is one that is known."""
    link = links[-1]
    if address := platform.address.match(line):
        own = address["address"]
        links[-1] = link._replace(far_address=own) if address["far"] else link._replace(address=own)
    elif _PORT_IDS.match(line):
        ids = {side: int(number) for side, number in _PORT_IDS.findall(line)}
        links[-1] = link._replace(
            port_id=ids.get("Local", link.port_id), far_port_id=ids.get("Remote", link.far_port_id)
        )
    else:
        return False
    return True
