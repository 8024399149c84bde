"""Parse BIRD's `show ospf state all`.

It prints each router and LAN of an area as a block. It has no sequence numbers and no interface addresses, so links are
told apart by their subnets, as under IS-IS.
"""

import re

from resilienced.lsdb.parsers import ospf_lsa
from resilienced.lsdb.parsers.output_formats import not_read
from resilienced.lsdb.parsers.terminal import PROMPT, may_be_cut_within_last_line
from resilienced.lsdb.raw import AdvertisedLink, Advertisement, Listing, RawLsdb, cut_short
from resilienced.lsdb.subnets import ADDRESS, Subnet
from resilienced.support.errors import InputError

_PREFIX = rf"(?P<first>{ADDRESS})/(?P<length>3[0-2]|[12]?[0-9])"
_AREA = re.compile(rf"area ({ADDRESS})")
_BLOCK = re.compile(rf"router (?P<router>{ADDRESS})|network {_PREFIX}")
_LINK = re.compile(
    rf"(?P<kind>router|vlink|network|stubnet|xnetwork|xrouter) (?P<to>{_PREFIX}|\[?{ADDRESS}\]?) "
    r"metric (?P<cost>[0-9]{1,8})"
)
_DESIGNATED = re.compile(rf"dr ({ADDRESS})")
_VERSION_3 = re.compile(rf"network \[{ADDRESS}-[0-9]+\]|stubnet [0-9a-f]*:")


def read(text: str, raw: RawLsdb) -> None:
    """Add the routers and LANs in BIRD's output to the LSDB. Raises InputError."""
    if _VERSION_3.search(text):
        raise InputError(not_read(raw.origin, "OSPFv3"))
    listing, entry, link = None, None, None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        block, link = _BLOCK.fullmatch(line), _LINK.fullmatch(line)
        if listing and (line == "other ASBRs" or line.startswith("area ") or PROMPT.match(line)):
            listing.is_open_ended = False
        if area := _AREA.fullmatch(line):
            listing, entry = raw.start(Listing("OSPF", ospf_lsa.area_name(area[1]), is_open_ended=True)), None
        elif line == "other ASBRs":
            listing, entry = Listing("OSPF", line), None  # These routers are in other areas, so the listing is dropped.
        elif block and not (block["router"] and entry and entry.is_lan):  # The LANs follow the last router.
            if not listing:
                raise InputError(cut_short(f"{raw.origin}:{number}", "no heading says which area this is in"))
            listing.entries.append(entry := _start(block))
            listing.stops_among_links = False
        elif not listing or not entry:
            continue
        elif entry.is_lan:
            _read_lan(entry, line, block)
        elif link:
            _read_link(entry, link)
            listing.stops_among_links = link["kind"] in ("router", "network")
        elif line == "distance 0":
            listing.asked = entry.vertex
            raw.asked.add(entry.vertex)
    if link and link["kind"] in ("router", "network"):
        raise InputError(may_be_cut_within_last_line(text, raw.origin))


def _start(block: re.Match[str]) -> Advertisement:
    if router := block["router"]:
        return Advertisement(router, 0, ids=[router])
    subnet = Subnet.around(block["first"], int(block["length"]))
    return Advertisement(
        ospf_lsa.lan_key(str(subnet)), 0, is_lan=True, subnets={subnet: 0} if subnet.length < 32 else {}
    )


def _read_lan(entry: Advertisement, line: str, member: re.Match[str] | None) -> None:
    if designated := _DESIGNATED.fullmatch(line):
        entry.part = designated[1]
    elif line == "unreachable":  # It is stale, and a current LAN may have the same subnet.
        entry.vertex += f" at {entry.part}"
    elif member and member["router"]:
        entry.links.append(AdvertisedLink(member["router"]))


def _read_link(entry: Advertisement, link: re.Match[str]) -> None:
    kind, to, cost = link["kind"], link["to"], int(link["cost"])
    if kind in ("router", "network"):
        entry.links.append(AdvertisedLink(to if kind == "router" else ospf_lsa.lan_key(to), cost))
    elif kind == "vlink":
        entry.virtual_links.append(to)
    elif kind != "stubnet":
        entry.is_border = True  # Only an ABR originates summaries.
    elif link["first"]:
        entry.subnets[Subnet.around(link["first"], int(link["length"]))] = cost
