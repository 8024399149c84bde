"""Parse FRR's and Cisco's `show ip ospf database router` and `network`, and Junos's `show ospf database`."""

import re
from collections.abc import Sequence

from resilienced.lsdb.parsers import ospf_lsa
from resilienced.lsdb.parsers.ospf_lsa import LsaHeader, RouterLink
from resilienced.lsdb.parsers.terminal import split_before
from resilienced.lsdb.raw import Advertisement, RawLsdb, cut_short
from resilienced.lsdb.subnets import ADDRESS, length_of
from resilienced.support.errors import InputError, Problem

_IP = f"({ADDRESS})"
_AREA = rf"({ADDRESS}|[0-9]{{1,10}})"
_COST = "([0-9]{1,5})(?![0-9])"
_MASK = re.compile(rf"[Mm]ask:? (?:/(3[0-2]|[12]?[0-9])\b|{_IP})")
_ATTACHED = re.compile(rf"ttached [Rr]outer:? {_IP}")

_LSA = re.compile("LS [Aa]ge:")
_HEADING = re.compile(
    rf"OSPF Router with ID \({_IP}\)(?: \(Process ID ([^\s)]+))?(?:.{{0,30}}VRF ([^\s)]+))?"
    rf"|VRF Name: (\S+)|Link States \(Area {_AREA}"
)
_AGE_AND_TYPE = re.compile(r"LS [Aa]ge: *(?:MAXAGE\()?([0-9]{1,9}).{0,400}?LS Type: *(\S+)", re.DOTALL)
_IDENTITY = re.compile(
    rf"Link State ID: {_IP}.*(?<!\s)\s++Advertising Router: {_IP}.*(?<!\s)\s++LS Seq Number: "
    r"(?:0x)?([0-9A-Fa-f]{8})\s+Checksum: \S+\s+Length: ([0-9]{1,5})\b"
)
_BORDER = re.compile(r"\bABR\b|Area [Bb]order [Rr]outer")
_N_LINKS = re.compile(r"Number of [Ll]inks: ([0-9]{1,5})\b")
_LINK = re.compile(
    rf"Link connected to: (.*)(?:\n\s*+|\s)\(Link ID\)[^:]*: {_IP}\s+\(Link Data\)[^:]*: {_IP}"
    rf"[^(]*?TOS +0 Metrics?: {_COST}"
)

_JUNOS_LSA = re.compile(
    rf"\n[ \t]*([A-Za-z]+) ++(\*?) *{_IP} +{_IP} +0x([0-9a-f]{{8}}) +([0-9]{{1,5}}) +0x\w+ +0x\w+ +([0-9]{{1,5}})\b"
)
_JUNOS_HEADING = re.compile(rf"OSPF (?:link state )?database, [Aa]rea {_AREA}")
_JUNOS_BITS = re.compile(r"bits 0x([0-9a-f]{1,2}), link count ([0-9]{1,5})\b")
_JUNOS_LINK = re.compile(
    rf"id {_IP}, data {_IP}, Type \w+ \(([1-4])\)\s+\w+ count:? [0-9]+, (?:Default|TOS 0) metric:? {_COST}"
)


def read_cisco(text: str, raw: RawLsdb) -> None:
    """Add the LSAs in Cisco's or FRR's output to the LSDB. Raises InputError."""
    area, vrf, process, bad_header_at = "", "default", "", ""
    first_process: dict[str, str] = {}
    for line, piece in split_before(text, _LSA):
        place = f"{raw.origin}:{line}"
        headings = list(_HEADING.finditer(piece)) if "Link States" in piece or "with ID" in piece else []
        if _LSA.match(piece):
            lsa = piece[: headings[0].start()] if headings else piece
            bad_header_at = "" if _add_cisco_lsa(raw, area, lsa, place) else place
        for asked, process_id, own_vrf, named_vrf, area_id in (heading.groups() for heading in headings):
            if asked:  # Process ids are local, so two processes are known to differ only if one router has both.
                raw.asked.add(asked)
                process = (
                    "" if first_process.setdefault(asked, process_id) == process_id else f" of process {process_id}"
                )
            vrf = own_vrf or named_vrf or vrf
            area = ospf_lsa.area_name(area_id, vrf) + process if area_id else ""
    if bad_header_at:
        raise InputError(cut_short(bad_header_at, "the last LSA has no whole header"))
    _check_last_line(text, raw)


def _add_cisco_lsa(raw: RawLsdb, area: str, lsa: str, place: str) -> bool:
    """Add one LSA to the LSDB, and return whether its header could be parsed."""
    start, identity = _AGE_AND_TYPE.match(lsa), _IDENTITY.search(lsa)
    kind = start[2].lower().removesuffix("-lsa") if start else ""
    if start and not ("router".startswith(kind) or "network".startswith(kind)):
        raw.tally[ospf_lsa.OTHER_LSA] += 1
        return True
    if not identity and re.search("Advertising Router: [A-Za-z]", lsa):
        raise InputError.at(place, "routers are shown by name, and not by id", "turn off: ip ospf name-lookup")
    if not start or not identity:
        raw.tally["LSA", "with no whole header left out"] += 1
        return False
    if not area:
        raise InputError(cut_short(place, "no heading says which area this LSA is in"))
    header = LsaHeader(area, identity[1], identity[2], int(identity[3], 16), int(start[1]))
    if kind == "network":
        raw.add(_network(header, int(identity[4]), lsa, place))
        return True
    declared = _N_LINKS.search(lsa)
    links = [RouterLink(ospf_lsa.link_type(words), to, data, int(cost)) for words, to, data, cost in _LINK.findall(lsa)]
    is_border = bool(declared and _BORDER.search(lsa, 0, declared.start()))
    raw.add(_router(header, is_border, declared and int(declared[1]), links, place))
    return True


def read_junos(text: str, raw: RawLsdb) -> None:
    """Add the LSAs in Junos's output to the LSDB. Raises InputError."""
    area, entry, piece = "", None, ""
    n_before = len(raw.entries)
    for line, piece in split_before(text, _JUNOS_LSA):
        entry = _parse_junos_lsa(raw, area, piece, f"{raw.origin}:{line + 1}")
        if entry:
            raw.add(entry)
        for area_id in _JUNOS_HEADING.findall(piece):
            area = ospf_lsa.area_name(area_id)
    if entry and "Last changed" in piece:  # The text ends as Junos ends it, so any missing links were edited out.
        for each in list(raw.entries.values())[n_before:]:
            each.is_excerpt = bool(each.links)
    _check_last_line(text, raw)


def _parse_junos_lsa(raw: RawLsdb, area: str, lsa: str, place: str) -> Advertisement | None:
    if not (start := _JUNOS_LSA.match(lsa)):
        return None
    kind, is_own, link_state_id, advertiser, sequence, age_s, length = start.groups()
    raw.asked.update([advertiser] if is_own else [])
    if kind not in ("Router", "Network"):
        raw.tally[ospf_lsa.OTHER_LSA] += 1
        return None
    if not area:
        raise InputError(cut_short(place, "no heading says which area this LSA is in"))
    header = LsaHeader(area, link_state_id, advertiser, int(sequence, 16), int(age_s))
    if kind == "Network":
        return _network(header, int(length), lsa, place)
    if not (bits := _JUNOS_BITS.search(lsa)):
        entry = ospf_lsa.router_advertisement(header, False, [])
        cause = f"no links are shown for router {link_state_id}"
        entry.problem = Problem(place, cause, "run: show ospf database extensive")
        return entry
    links = [RouterLink(int(kind), to, data, int(cost)) for to, data, kind, cost in _JUNOS_LINK.findall(lsa)]
    return _router(header, bool(int(bits[1], 16) & ospf_lsa.BORDER_BIT), int(bits[2]), links, place)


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
    if attached := re.search(rf"{_ATTACHED.pattern}$", last):
        may_be_truncated = any(vertex != attached[1] and vertex.startswith(attached[1]) for _, vertex, _ in raw.entries)
    else:
        kinds = re.findall(r"connected to: (.*)|, Type (\w+)", text[-400:])
        may_be_truncated = bool(re.search("etrics?:? [0-9]+$", last) and kinds and "Stub" not in "".join(kinds[-1]))
    if may_be_truncated:
        place = f"{raw.origin}:{text.count(chr(10)) + 1}"
        raise InputError.at(place, "the output may be cut short within this line", "if it is whole, add a line break")
