"""Parse an IS-IS database and its table of host names, as any of the known platforms prints them."""

import re
from dataclasses import dataclass, field
from statistics import multimode

from resilienced.lsdb.parsers.isis_platforms import INSTANCES, LSP_ID, PLATFORMS, SYSTEM_ID, Platform
from resilienced.lsdb.parsers.isis_system_ids import SystemIds
from resilienced.lsdb.parsers.isis_tlvs import AREA_ADDRESS, UNKNOWN_INDENT, Lsp, read_tlvs
from resilienced.lsdb.parsers.output_formats import not_understood
from resilienced.lsdb.parsers.terminal import INDENT_LOST, PROMPT, may_be_cut_within_last_line
from resilienced.lsdb.raw import Advertisement, Instance, Listing, RawLsdb, cut_short
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import quote

_CLOSING = re.compile(r"([0-9]{1,9}) LSPs?$|Total Level-[12] LSP count: ([0-9]{1,9})\b")
_CLOSING_BOTH = re.compile(r"Total LSP count: [0-9]+ \(L1:? ([0-9]{1,9}), L2:? ([0-9]{1,9})\b")
_HOSTS_HEADING = re.compile(r"(?:Level +)?System I[Dd] +(?:Level +)?(?:Dynamic )?[Hh]ostname|IS-IS hostname database")
_HOST = re.compile(rf"[12,]*\s*+\*?\s*+({SYSTEM_ID})\*? +(\S{{1,255}})(?: +Dynamic| +Static)?$")
_LIKE_A_HEADER = re.compile(rf"(?:\S{{1,3}} ++){{0,2}}{LSP_ID}(?![^\s*])")


@dataclass
class _Section:
    """The LSPs printed for one level of one instance, and the count that the router printed after them."""

    platform: Platform
    listing: Listing
    place: str
    indent: int
    lsps: list[Lsp] = field(default_factory=list)
    n_declared: int | None = None
    unread_header: Problem | None = None

    @property
    def is_whole(self) -> bool:
        """This is false if it is known to lack LSPs."""
        return self.n_declared == len(self.lsps) or (self.n_declared is None and not self.platform.is_counted)

    def problem(self) -> Problem:
        """Say why it is not whole."""
        what = "does not end with the number of its LSPs"
        if self.n_declared is not None:
            what = f"shows {len(self.lsps)} of its {self.n_declared} LSPs"
        return cut_short(self.place, f"{self.listing.title} {what}")


def read(text: str, raw: RawLsdb) -> None:
    """Add the text's LSPs to the LSDB. Raises InputError."""
    scanner = _Scanner(raw.origin)
    scanner.scan(text)
    if not any(section.lsps for section in scanner.sections):
        return
    sections = _whole(scanner.sections, raw)
    for section in sections:
        _read_lsps(section, raw)
    if scanner.section and scanner.lsp and _ends_in_a_number(scanner.section.platform, text):
        raise InputError(may_be_cut_within_last_line(text, raw.origin))
    instances = {section.listing.instance for section in sections}
    systems_in = {instance: SystemIds(scanner.hosts, is_only_instance=len(instances) == 1) for instance in instances}
    for section in sections:
        systems_in[section.listing.instance].identify(section.lsps)
        _add_narrow_links(section)
    for section in _select_topology(sections, raw):
        listing, systems = raw.start(section.listing), systems_in[section.listing.instance]
        for lsp in section.lsps:
            entry = lsp.entry
            if not entry.vertex:
                raw.tally["LSP", "left out, since its router's first is gone"] += 1
                continue
            entry.links = [link._replace(to=systems.vertex(link.to, lsp.place)) for link in entry.links]
            listing.entries.append(entry)
            if lsp.is_own and not entry.is_lan:
                listing.asked = entry.vertex
                raw.asked.add(entry.vertex)


def _ends_in_a_number(platform: Platform, text: str) -> bool:
    """Return whether a text ends, with no line break, in a link's cost or address."""
    line = text.rpartition("\n")[2].lstrip()
    matches = (each.fullmatch(line) for each in (*platform.neighbours, platform.further_neighbour, platform.address))
    return any(match and match.lastgroup in ("cost", "address") for match in matches)


def _whole(sections: list[_Section], raw: RawLsdb) -> list[_Section]:
    """Return the sections that are whole. Raises InputError if a level has only others."""
    whole = [section for section in sections if section.is_whole]
    levels = {(section.listing.scope, section.listing.instance) for section in whole}
    for section in sections:
        if (section.listing.scope, section.listing.instance) not in levels:
            raise InputError(section.problem())
    for section in whole:
        if section.unread_header and section.n_declared is None:
            raise InputError(section.unread_header)
        section.listing.is_counted = section.n_declared is not None
    raw.tally["unfinished listing", "left out, since a whole one is there too"] += len(sections) - len(whole)
    return whole


def _read_lsps(section: _Section, raw: RawLsdb) -> None:
    """Read each LSP's TLVs. They are indented as far as the area address, which every router has."""
    platform, indents = section.platform, []
    for lsp in section.lsps:
        own = [indent for indent, line in lsp.lines if line.startswith(AREA_ADDRESS)]
        indents += [min(own)] if own and UNKNOWN_INDENT not in own else []
        if not own and not lsp.entry.is_purged and lsp.is_first:
            lsp.entry.problem = Problem(lsp.place, "the contents of this LSP are not shown", f"run: {platform.command}")
    tlv_indent = min(multimode(indents), default=2**31)
    for lsp in section.lsps:
        section.listing.stops_among_links = read_tlvs(lsp, platform, tlv_indent)
        raw.tally["line", "that looks like a neighbour, within another TLV, left out"] += lsp.n_nested_neighbours
    n_routers = sum(lsp.is_first and not lsp.entry.problem and not lsp.entry.is_purged for lsp in section.lsps)
    if n_routers > 1 and not any(lsp.entry.links or lsp.narrow_links or lsp.other_links for lsp in section.lsps):
        raise InputError(not_understood(section.place, "no LSP has a neighbour in a layout that is known"))


def _add_narrow_links(section: _Section) -> None:
    """Add the narrow links that have no wide copy. During a change of metric style, routers advertise both."""
    wide = {(lsp.entry.vertex, link.to) for lsp in section.lsps for link in lsp.entry.links}
    for lsp in section.lsps:
        lsp.entry.links += [link for link in lsp.narrow_links if (lsp.entry.vertex, link.to) not in wide]


def _select_topology(sections: list[_Section], raw: RawLsdb) -> list[_Section]:
    """Use the standard topology, or the others if it has no links. They all run over the same physical links."""
    lsps = [lsp for section in sections for lsp in section.lsps]
    if not any(lsp.entry.links and not lsp.entry.is_lan for lsp in lsps):
        for lsp in lsps:
            lsp.entry.links += lsp.other_links
        return sections
    raw.tally["neighbour", "in IPv6's or another topology left out"] += sum(len(lsp.other_links) for lsp in lsps)
    return [
        section
        for section in sections
        if any(lsp.entry.links for lsp in section.lsps) or not any(lsp.other_links for lsp in section.lsps)
    ]


class _Scanner:
    """This sorts the lines of a text into sections and LSPs, and finds the host names by system id."""

    def __init__(self, origin: str) -> None:
        self._origin, self._instance = origin, Instance()
        self.sections: list[_Section] = []
        self.hosts: dict[str, str] = {}
        self.section: _Section | None = None
        self.lsp: Lsp | None = None
        self._is_among_tlvs = False

    def scan(self, text: str) -> None:
        """Read every line. Raises InputError."""
        for number, printed in enumerate(text.split("\n"), 1):
            if not (line := printed.strip()):
                continue
            spaced = printed.expandtabs()
            indent = UNKNOWN_INDENT if INDENT_LOST in printed else len(spaced) - len(spaced.lstrip())
            section = self.section
            if section and "-" in line and (header := section.platform.header.match(line)):
                self._start_lsp(section, header, f"{self._origin}:{number}")
            elif "LSP" in line and self._close(line):
                continue
            elif not section or not self.lsp:
                self._read_outside(line, indent, f"{self._origin}:{number}")
            elif indent > section.indent or not self._read_outside(line, indent, f"{self._origin}:{number}"):
                self._read_inside(section, self.lsp, line, indent, number)

    def _start_lsp(self, section: _Section, header: re.Match[str], place: str) -> None:
        sequence = int(header["sequence"], 16 if "x" in header["sequence"] else 10)
        entry = Advertisement("", sequence, is_lan=header["lan"] != "00")
        entry.part = "" if header["fragment"] == "00" else header["fragment"].lower()
        # An LSP that the router has requested and not yet received has sequence number 0.
        entry.is_purged = header["life"] in ("(", "0") or not sequence
        self.lsp = Lsp(header["label"], header["lan"].lower(), entry, place)
        self.lsp.set_flags(header.groupdict())
        self.lsp.system_id = header.groupdict().get("system") or ""
        self._is_among_tlvs = not section.platform.tlvs_follow
        section.lsps.append(self.lsp)
        section.listing.is_open_ended = True

    def _read_inside(self, section: _Section, lsp: Lsp, line: str, indent: int, number: int) -> None:
        platform = section.platform
        if "-" in line and _LIKE_A_HEADER.match(line):  # Its TLVs would be taken for those of the LSP above.
            cause = f"the line {quote(line)} is not the whole header of an LSP"
            section.unread_header = section.unread_header or cut_short(f"{self._origin}:{number}", cause)
        elif platform.last_line.match(line):
            section.listing.is_open_ended = False
        elif self._is_among_tlvs:
            lsp.lines.append((indent, line))
        elif line == platform.tlvs_follow:
            self._is_among_tlvs = True
        elif remark := platform.remarks.match(line):
            lsp.set_flags(remark.groupdict())

    def _close(self, line: str) -> bool:
        """End the section if the line counts its LSPs, and return whether it does."""
        if self.section and (closing := _CLOSING.match(line)):
            self.section.n_declared = int(closing[1] or closing[2])
        elif closing := _CLOSING_BOTH.match(line):
            for each in self.sections[-2:]:
                if each.n_declared is None:
                    each.n_declared = int(closing[1 if each.listing.scope == "level 1" else 2])
        else:
            return False
        self._end_lsp()
        self.section = None
        return True

    def _end_lsp(self) -> None:
        if self.section:
            self.section.listing.is_open_ended = False
        self.lsp = None

    def _read_outside(self, line: str, indent: int, place: str) -> bool:
        """Read a line that may be no part of an LSP, and return whether it is none."""
        if heading := next(((each, found) for each in PLATFORMS if (found := each.heading.match(line))), None):
            platform, named = heading[0], heading[1].groupdict()
            instance = Instance(named["process"]) if "process" in named else self._instance
            self._end_lsp()
            self.section = _Section(
                platform, Listing("IS-IS", f"level {named['level']}", instance), place, max(indent, 0)
            )
            self.sections.append(self.section)
        elif found := next(filter(None, (pattern.match(line) for pattern in INSTANCES)), None):
            self._name_instance(found.groupdict())
        elif prompt := PROMPT.match(line):
            lsp = self.lsp
            self._end_lsp()
            self.lsp = None if prompt["command"] else lsp  # A bare prompt may be printed again after a log message.
        elif _HOSTS_HEADING.match(line):
            self._end_lsp()
        elif self.lsp:
            return False
        elif host := _HOST.match(line):
            self.hosts[host[1]] = host[2]
        elif not self.section and any(platform.header.match(line) for platform in PLATFORMS):
            cause = "no heading that is known says which level this LSP is in"
            raise InputError(cut_short(place, cause) if self.sections else _no_heading(place, cause))
        return True

    def _name_instance(self, names: dict[str, str]) -> None:
        process, vrf = names["process"], names.get("vrf", "default")
        self._instance = Instance(
            "" if process in ("null", "Default") else process, "default" if vrf == "master" else vrf
        )
        if self.section and self.section.platform.tlvs_follow and not self.section.lsps:
            self.section.listing.instance = self._instance
        self._end_lsp()


def _no_heading(place: str, cause: str) -> Problem:
    """Explain LSPs that have no heading above them, which was either cut off or is another platform's."""
    remedy = not_understood(place, cause).remedy
    return Problem(place, cause, f"if the start of the output is missing, take it again; otherwise, {remedy}")
