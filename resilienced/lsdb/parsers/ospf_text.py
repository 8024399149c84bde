"""Parse `show ip ospf database router` and `network` of FRR, Cisco and Arista, and Junos's `show ospf database`.

Each field is found by its label, so that other lines between them do not matter. An LSA says how many links or routers
it has, so none can be lost or gained unnoticed.
"""

import re
from collections.abc import Sequence

from resilienced.lsdb.parsers import ospf_lsa
from resilienced.lsdb.parsers.ospf_lsa import LsaHeader, RouterLink
from resilienced.lsdb.parsers.output_formats import not_understood
from resilienced.lsdb.parsers.terminal import may_be_cut_within_last_line, split_before
from resilienced.lsdb.raw import Advertisement, Instance, Listing, RawLsdb, cut_short
from resilienced.lsdb.subnets import ADDRESS, length_of
from resilienced.support.errors import InputError, Problem

_IP = f"({ADDRESS})"
_AREA = rf"({ADDRESS}|[0-9]{{1,10}})"
_COST = "([0-9]{1,5})(?![0-9])"
_MASK = re.compile(rf"(?:Network Mask:|\smask) (?:/(3[0-2]|[12]?[0-9])\b|{_IP})")
_ATTACHED = re.compile(rf"ttached [Rr]outer:? {_IP}")

_LSA = re.compile("LS [Aa]ge:")
_HEADING = re.compile(
    rf"OSPF Router with ID ?\((?P<asked>{ADDRESS})\)(?: \((?:Process|Instance) ID (?P<process>[^\s),]+))?"
    rf"(?:.{{0,30}}VRF (?P<vrf>[^\s)]+))?|VRF Name: (?P<next_vrf>\S+)|OSPF Instance: (?P<next_process>[0-9]+)"
    rf"|Link States \(Area (?P<area>{_AREA})"
)
_AGE = re.compile(r"LS [Aa]ge: *(?:MAXAGE\()?([0-9]{1,9})")
_TYPE = re.compile(r"LS Type: *(\S+)")
_HEADER_FIELDS = (
    re.compile(rf"Link State ID: {_IP}"),
    re.compile(rf"Advertising Router: {_IP}"),
    re.compile(r"LS Seq Number: (?:0x)?([0-9A-Fa-f]{8})\b"),
    re.compile(r"Length: ([0-9]{1,5})\b"),
)
_BORDER = re.compile(r"Flags: 0x\w+ ?:.{0,40}\bABR\b|\sArea [Bb]order [Rr]outer")
_N_LINKS = re.compile(r"Number of [Ll]inks: ([0-9]{1,5})\b")
_LINK = "Link connected to: "
_LINK_FIELDS = (
    re.compile(rf"\(Link ID\)[^:\n]{{0,60}}: {_IP}"),
    re.compile(rf"\(Link Data\)(?:[^:\n]{{0,60}}:)? +{_IP}"),
    re.compile(rf"TOS +0 Metrics?: {_COST}"),
)

_JUNOS_LSA = re.compile(
    rf"\n[ \t\r]*([A-Za-z]+) ++(\*?) *{_IP} +{_IP} +0x([0-9a-f]{{8}}) +([0-9]{{1,5}}) +0x\w+ +0x\w+ +([0-9]{{1,5}})\b"
)
_JUNOS_HEADING = re.compile(rf"OSPF (?:link state )?database, [Aa]rea {_AREA}")
_JUNOS_BITS = re.compile(r"bits 0x([0-9a-f]{1,2}), link count ([0-9]{1,5})\b")
_JUNOS_LINK = re.compile(rf"id {_IP}, data {_IP}, [Tt]ype \w+ \(([1-4])\)")
_JUNOS_COST = re.compile(rf"count:? [0-9]+, (?:Default|TOS 0) metric:? {_COST}")
_JUNOS_COMMAND = "show ospf database extensive"


def read_cisco(text: str, raw: RawLsdb) -> None:
    """Add the LSAs in the output of Cisco, Arista or FRR to the LSDB. Raises InputError."""
    listing, asked, instance, announced = None, "", Instance(), Instance()
    bad_headers, is_last_bad, n_listings = [], False, len(raw.listings)
    for line, piece in split_before(text, _LSA):
        place = f"{raw.origin}:{line}"
        headings = list(_HEADING.finditer(piece)) if "Link States" in piece or "with ID" in piece else []
        if _LSA.match(piece):
            is_last_bad = not _add_cisco_lsa(raw, listing, piece[: headings[0].start()] if headings else piece, place)
            bad_headers += [place] * is_last_bad
        for heading in headings:
            listing = None
            if heading["area"]:
                listing = raw.start(Listing("OSPF", ospf_lsa.area_name(heading["area"]), instance, asked))
                listing.command_for_lans = "show ip ospf database network"
            elif heading["asked"]:
                raw.asked.add(asked := heading["asked"])
                instance = Instance(heading["process"] or announced.process, heading["vrf"] or announced.vrf)
                announced = Instance()
            else:  # FRR names the instance and the VRF on lines of their own, above the router's heading.
                announced = Instance(heading["next_process"] or announced.process, heading["next_vrf"] or announced.vrf)
    entries = [entry for each in raw.listings[n_listings:] for entry in each.entries]
    routers = [entry for entry in entries if not entry.is_lan]
    # Output is cut in one place. If several LSAs fail and none can be read, the layout is another platform's.
    if len(bad_headers) > 1 and not entries:
        raise InputError(not_understood(bad_headers[0], "no LSA's header is in a layout that is known"))
    if len({each.vertex for each in routers}) > 1 and all(each.problem for each in routers):
        raise InputError(not_understood(raw.origin, "no router's links are in a layout that is known"))
    if is_last_bad:
        raise InputError(cut_short(bad_headers[-1], "the last LSA has no whole header"))
    _check_last_line(text, raw)


def _fields(text: str, patterns: Sequence[re.Pattern[str]]) -> list[str]:
    """Return the value of each pattern, each found after the one before, or nothing if one is missing."""
    values, at = [], 0
    for pattern in patterns:
        if not (match := pattern.search(text, at)):
            return []
        values.append(match[1])
        at = match.end()
    return values


def _add_cisco_lsa(raw: RawLsdb, listing: Listing | None, lsa: str, place: str) -> bool:
    """Add one LSA to its listing, and return whether its header could be parsed."""
    age, lsa_type = _AGE.match(lsa), _TYPE.search(lsa)
    kind = lsa_type[1].lower().removesuffix("-lsa") if lsa_type else ""
    if not ("router".startswith(kind) or "network".startswith(kind)):
        raw.tally[ospf_lsa.OTHER_LSA] += 1
        return True
    fields = _fields(lsa, _HEADER_FIELDS)
    if not fields and re.search("Advertising Router: [A-Za-z]", lsa):
        raise InputError.at(place, "routers are shown by name, and not by id", "turn off: ip ospf name-lookup")
    if not age or not kind or not fields or (kind != "network" and fields[0] != fields[1]):
        raw.tally["LSA", "with no whole header left out"] += 1
        return False
    if not listing:
        raise InputError(cut_short(place, "no heading says which area this LSA is in"))
    header = LsaHeader(fields[0], fields[1], int(fields[2], 16), int(age[1]))
    if kind == "network":
        listing.entries.append(_network(header, int(fields[3]), lsa, place))
        return True
    start, *pieces = lsa.split(_LINK)
    links = [
        RouterLink(ospf_lsa.link_type(piece[:40].partition("\n")[0]), link[0], link[1], int(link[2]))
        for piece in pieces
        if (link := _fields(piece, _LINK_FIELDS))
    ]
    declared = _N_LINKS.search(start)
    listing.entries.append(_router(header, bool(_BORDER.search(start)), declared and int(declared[1]), links, place))
    return True


def read_junos(text: str, raw: RawLsdb) -> None:
    """Add the LSAs in Junos's output to the LSDB. Raises InputError."""
    listing, piece, n_listings = None, "", len(raw.listings)
    for line, piece in split_before(text, _JUNOS_LSA):
        if start := _JUNOS_LSA.match(piece):
            _add_junos_lsa(raw, listing, start, f"{raw.origin}:{line + 1}")
        for area_id in _JUNOS_HEADING.findall(piece):
            listing = raw.start(Listing("OSPF", ospf_lsa.area_name(area_id), command_for_lans=_JUNOS_COMMAND))
    if "Last changed" in piece:  # The text ends as Junos ends it, so any missing links were edited out.
        for entry in (entry for each in raw.listings[n_listings:] for entry in each.entries):
            entry.is_excerpt = bool(entry.links)
    _check_last_line(text, raw)


def _add_junos_lsa(raw: RawLsdb, listing: Listing | None, start: re.Match[str], place: str) -> None:
    kind, is_own, link_state_id, advertiser, sequence, age_s, length = start.groups()
    raw.asked.update([advertiser] if is_own else [])
    if kind not in ("Router", "Network"):
        raw.tally[ospf_lsa.OTHER_LSA] += 1
        return
    if not listing:
        raise InputError(cut_short(place, "no heading says which area this LSA is in"))
    listing.asked = advertiser if is_own else listing.asked
    header, lsa = LsaHeader(link_state_id, advertiser, int(sequence, 16), int(age_s)), start.string
    if kind == "Network":
        entry = _network(header, int(length), lsa, place)
    elif bits := _JUNOS_BITS.search(lsa):
        _, *parts = _JUNOS_LINK.split(lsa)
        links = [
            RouterLink(int(link_type), to, data, int(cost[1]))
            for to, data, link_type, rest in zip(*[iter(parts)] * 4, strict=True)
            if (cost := _JUNOS_COST.search(rest))
        ]
        entry = _router(header, bool(int(bits[1], 16) & ospf_lsa.BORDER_BIT), int(bits[2]), links, place)
    else:
        entry = ospf_lsa.router_advertisement(header, False, [])
        entry.problem = Problem(place, f"no links are shown for router {link_state_id}", f"run: {_JUNOS_COMMAND}")
    listing.entries.append(entry)


def _router(
    header: LsaHeader, is_border: bool, n_links: int | None, links: Sequence[RouterLink], place: str
) -> Advertisement:
    links = [link for link in links if link.kind]
    entry = ospf_lsa.router_advertisement(header, is_border, links)
    if n_links is None:
        entry.problem = cut_short(place, f"router {header.link_state_id} does not say how many links it has")
    elif n_links != len(links):
        entry.problem = cut_short(place, f"router {header.link_state_id} shows {len(links)} of its {n_links} links")
    return entry


def _network(header: LsaHeader, length: int, lsa: str, place: str) -> Advertisement:
    mask, attached = _MASK.search(lsa), _ATTACHED.findall(lsa)
    mask_length = 32 if not mask else int(mask[1]) if mask[1] else length_of(mask[2])
    entry = ospf_lsa.network_advertisement(header, mask_length, attached)
    if not mask or length != 24 + 4 * len(attached):
        entry.problem = cut_short(place, f"{entry.vertex} does not show all of its routers")
    return entry


def _check_last_line(text: str, raw: RawLsdb) -> None:
    """Raise InputError if the text ends in a cost or router id that may have lost digits."""
    *_, last = text[-200:].split("\n")
    entries = raw.entries()
    if entries and (attached := re.search(rf"{_ATTACHED.pattern}$", last)):
        lan, router = entries[-1], attached[1]
        members = {entry.vertex for entry in entries if any(link.to == lan.vertex for link in entry.links)}
        unlisted = members.difference(link.to for link in lan.links)
        may_be_truncated = any(each.startswith(router) for each in unlisted)
    else:
        kinds = re.findall(r"connected to: (.*)|, Type (\w+)", text[-400:])
        may_be_truncated = bool(re.search("etrics?:? [0-9]+$", last) and kinds and "Stub" not in "".join(kinds[-1]))
    if may_be_truncated:
        raise InputError(may_be_cut_within_last_line(text, raw.origin))
