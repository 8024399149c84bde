"""Parse `show isis database detail` and `show isis hostname`, as FRR and IOS XR print them.

Both label an LSP with its router's host name, which may be truncated. FRR gives neighbours by system id, so only the
table of host names can connect the two.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from resilienced.lsdb.raw import AdvertisedLink, Advertisement, RawLsdb, cut_short
from resilienced.lsdb.subnets import ADDRESS, Subnet, length_of
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import quote

_SYSTEM_ID = re.compile(r"[0-9a-f]{4}\.[0-9a-f]{4}\.[0-9a-f]{4}")
_VERTEX = r"(?P<to>\S{1,255}\.[0-9a-fA-F]{2})(?!\S)"
_COST = r"Metric: (?P<cost>[0-9]{1,10})\b"
_PREFIX = rf"(?P<first>{ADDRESS})(?:/(?P<length>3[0-2]|[12]?[0-9])\b| (?P<mask>{ADDRESS}))"

_INSTANCE = re.compile(r"Area (\S+):$")
_HEADING = re.compile(r"IS-IS (?:(\S+) \()?Level-([12])\)? [Ll]ink.[Ss]tate [Dd]atabase")
_CLOSING = re.compile(r"([0-9]{1,9}) LSPs?$|Total Level-[12] LSP count: ([0-9]{1,9})\b")
_CLOSING_BOTH = re.compile(r"Total LSP count: [0-9]+ \(L1:? ([0-9]{1,9}), L2:? ([0-9]{1,9})\b")
_HOST = re.compile(rf"[12,]*\s*+\*?\s*+({_SYSTEM_ID.pattern}) +(\S{{1,255}})$")
_LSP = re.compile(
    r"(?P<label>\S{1,255})\.(?P<lan>[0-9a-fA-F]{2})-(?P<fragment>[0-9a-fA-F]{2})(?: *+(?=\*))?(?P<own>\*?) ++"
    r"(?:[0-9]+ +)?0x(?P<sequence>[0-9a-fA-F]{8}) +0x\w+ +(?P<life>\(|[0-9]{1,9}).* "
    r"(?:(?P<attached>[01])/[01]/(?P<overloaded>[01])|none)$"
)
_NEIGHBOURS = (
    re.compile(rf"(?:Extended|(?P<narrow>IS)|(?P<other>MT)) Reachability: {_VERTEX} \({_COST}"),
    re.compile(rf"{_COST} +(?:MT \((?P<other>[^)]*)\) )?(?:IS-Extended|(?P<narrow>IS)) {_VERTEX}"),
)
_NEIGHBOUR_LINE = re.compile(r"(?:Extended|IS) Reachability|IS-Extended")
_PREFIXES = (
    re.compile(rf"(?P<wide>Extended )?IP Reachability: {_PREFIX} \({_COST}"),
    re.compile(rf"{_COST} +IP(?P<wide>-Extended)? {_PREFIX}"),
)
_ADDRESSES = re.compile(rf"(?:(?:Local )?Interface|(Neighbor|Remote Interface)) IP Address(?:\(es\))?: ({ADDRESS})")
_PORT_IDS = re.compile(r"(Local|Remote) +(?:Interface )?ID: ([0-9]{1,10})\b")
_ROUTER_ID = re.compile(rf"(?:TE )?Router ID: +({ADDRESS})")
_HOSTNAME = re.compile(r"Hostname: +(\S{1,255})")


@dataclass
class _Lsp:
    """One LSP fragment as it is being parsed."""

    label: str
    lan: str
    is_own: bool
    entry: Advertisement
    place: str
    narrow_links: list[AdvertisedLink] = field(default_factory=list)
    """These links have narrow (six-bit) metrics."""
    other_links: list[AdvertisedLink] = field(default_factory=list)
    """These links belong to topologies other than the standard one, such as IPv6's."""
    last_links: list[AdvertisedLink] | None = None
    """The sub-TLVs on the next lines apply to the last link of this list."""
    indent: int = 0
    """This is the indentation of the last neighbour. Only lines that are indented further are its sub-TLVs."""


@dataclass
class _Section:
    """The LSPs printed for one level of one instance, and the count that the router printed after them."""

    instance: str
    area: str
    place: str
    lsps: list[_Lsp] = field(default_factory=list)
    n_declared: int | None = None


def read(text: str, raw: RawLsdb) -> None:
    """Add the text's LSPs to the LSDB. Raises InputError."""
    sections, hosts = _scan(text, raw)
    complete = [section for section in sections if section.n_declared == len(section.lsps)]
    raw.complete_areas |= {section.area for section in complete}
    for section in sections:
        if section.area not in raw.complete_areas:
            what = "does not end with the number of its LSPs"
            if section.n_declared is not None:
                what = f"shows {len(section.lsps)} of its {section.n_declared} LSPs"
            raise InputError(cut_short(section.place, f"{section.area} {what}"))
    raw.tally["unfinished listing", "left out, since a whole one is there too"] += len(sections) - len(complete)
    systems = _SystemIds(hosts)
    for section in complete:
        systems.identify(section)
        _add_narrow_links(section)
    complete = _select_topology(complete, raw)
    for lsp in (lsp for section in complete for lsp in section.lsps):
        entry = lsp.entry
        if not entry.vertex:
            raw.tally["LSP", "left out, since its router's first is gone"] += 1
            continue
        entry.links = [link._replace(to=systems.vertex(link.to, lsp.place)) for link in entry.links]
        raw.asked.update([entry.vertex] if lsp.is_own and not entry.is_lan else [])
        raw.add(entry)
    if len({section.instance for section in complete}) > 1:
        raw.tally["database", "of several instances taken together; their links may be VLANs of one cable"] += 1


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


def _scan(text: str, raw: RawLsdb) -> tuple[list[_Section], dict[str, str]]:
    """Return the text's sections, and its host names by system id."""
    sections: list[_Section] = []
    hosts, instance = {}, ""
    section = lsp = None
    for number, line in enumerate(text.split("\n"), 1):
        indent, line = len(line) - len(line.lstrip()), line.strip()
        if lsp and line and indent <= lsp.indent:
            lsp.last_links = None
        if lsp and ("Metric: " in line or "Reachability" in line):
            lsp.indent = lsp.indent if lsp.last_links else indent
            _read_reachability(lsp, line)
        elif line.startswith("IS-IS") and (heading := _HEADING.match(line)):
            instance = heading[1] or instance
            area = f"level {heading[2]} of IS-IS {instance}".strip()
            sections.append(section := _Section(instance, area, f"{raw.origin}:{number}"))
            lsp = None
        elif "0x" in line and (start := _LSP.match(line)):
            if not section:
                raise InputError(cut_short(f"{raw.origin}:{number}", "no heading says which level this LSP is in"))
            section.lsps.append(lsp := _start_lsp(section.area, start, f"{raw.origin}:{number}"))
            raw.tally["router", "in overload taken as any other"] += start["overloaded"] == "1"
        elif "LSP" in line and section and (closing := _CLOSING.match(line)):
            section.n_declared = int(closing[1] or closing[2])
            section = lsp = None
        elif "LSP" in line and (closing := _CLOSING_BOTH.match(line)):
            for each in sections[-2:]:
                if each.n_declared is None:
                    each.n_declared = int(closing[1 if each.area.startswith("level 1") else 2])
            section = lsp = None
        elif named := _INSTANCE.match(line):
            instance = named[1]
        elif host := _HOST.match(line):
            hosts[host[1]] = host[2]
        elif lsp:
            _read_detail(lsp, line)
    return sections, hosts


def _start_lsp(area: str, start: re.Match[str], place: str) -> _Lsp:
    entry = Advertisement(
        area, "", int(start["sequence"], 16), is_lan=start["lan"] != "00", is_border=start["attached"] == "1"
    )
    entry.part = "" if start["fragment"] == "00" else start["fragment"].lower()
    # An LSP that the router has requested and not yet received has sequence number 0.
    entry.is_purged = start["life"] in ("(", "0") or not entry.sequence
    if not entry.is_purged and not entry.is_lan and not entry.part:
        entry.problem = Problem(place, "the contents of this LSP are not shown", "run: show isis database detail")
    return _Lsp(start["label"], start["lan"].lower(), bool(start["own"]), entry, place)


def _read_reachability(lsp: _Lsp, line: str) -> None:
    if neighbour := _NEIGHBOURS[0].match(line) or _NEIGHBOURS[1].match(line):
        standard = lsp.narrow_links if neighbour["narrow"] else lsp.entry.links
        lsp.last_links = lsp.other_links if neighbour["other"] else standard
        lsp.last_links.append(AdvertisedLink(neighbour["to"], int(neighbour["cost"])))
    elif prefix := _PREFIXES[0].match(line) or _PREFIXES[1].match(line):
        length = int(prefix["length"]) if prefix["length"] else length_of(prefix["mask"])
        subnet = Subnet.around(prefix["first"], length)
        if prefix["wide"] or subnet not in lsp.entry.subnets:
            lsp.entry.subnets[subnet] = int(prefix["cost"])
        lsp.last_links = None
    elif _NEIGHBOUR_LINE.search(line):
        lsp.entry.problem = cut_short(lsp.place, f"this LSP has the line {quote(line)}")


def _read_detail(lsp: _Lsp, line: str) -> None:
    links = lsp.last_links
    if line.startswith("Area Address"):
        lsp.entry.problem = None
    elif hostname := _HOSTNAME.match(line):
        lsp.entry.name = hostname[1]
    elif router_id := _ROUTER_ID.match(line):
        lsp.entry.ids.append(router_id[1])
    elif links and (address := _ADDRESSES.match(line)):
        link = links[-1]
        links[-1] = link._replace(far_address=address[2]) if address[1] else link._replace(address=address[2])
    elif links and "ID: " in line:
        for side, number in _PORT_IDS.findall(line):
            link, port_id = links[-1], int(number)
            links[-1] = link._replace(port_id=port_id) if side == "Local" else link._replace(far_port_id=port_id)


class _SystemIds:
    """Resolves the names in LSPs to routers' keys: the system id, or the host name where no id is given."""

    def __init__(self, hosts: dict[str, str]) -> None:
        self._ids: dict[str, list[str]] = defaultdict(list)
        for system_id, name in sorted(hosts.items()):
            self._ids[name].append(system_id)
        self._by_label: dict[str, set[str]] = defaultdict(set)
        self._unidentified = ""

    def identify(self, section: _Section) -> None:
        """Set each LSP's vertex. LSPs are printed in order of their ids, so a router's first precedes its others."""
        firsts = [lsp for lsp in section.lsps if not lsp.entry.is_lan and not lsp.entry.part]
        n_named, n_seen = Counter(lsp.entry.name or lsp.label for lsp in firsts), Counter[str]()
        label = system = ""
        for lsp in section.lsps:
            entry = lsp.entry
            if not entry.is_lan and not entry.part:
                name = entry.name or lsp.label
                label, system = lsp.label, self._system(lsp, name, n_seen[name], n_named[name])
                n_seen[name] += 1
                self._by_label[label].add(system)
                self._by_label[name].add(system)
                if _SYSTEM_ID.fullmatch(system):
                    entry.ids.insert(0, system)
                elif not entry.is_purged:
                    self._unidentified = name
            if lsp.label == label:
                entry.vertex = f"{system}.{lsp.lan}" if entry.is_lan else system

    def _system(self, lsp: _Lsp, name: str, index: int, n_named: int) -> str:
        if _SYSTEM_ID.fullmatch(lsp.label):
            return lsp.label
        ids = self._ids.get(name, [])
        if len(ids) == n_named:
            return ids[index]
        if n_named > 1 or ids:
            raise InputError(_duplicate_name(lsp.place, name))
        return name

    def vertex(self, neighbour: str, place: str) -> str:
        """Return the key of the router or pseudonode that an LSP names as a neighbour."""
        system, _, lan = neighbour.rpartition(".")
        if len(known := self._by_label.get(system, ())) > 1:
            raise InputError(_duplicate_name(place, system))
        if not known and self._unidentified and _SYSTEM_ID.fullmatch(system):
            cause = f"neighbours are given by system id, and that of {quote(self._unidentified)} is not known"
            raise InputError.at(place, cause, "add the whole output of: show isis hostname")
        system = min(known, default=system)
        return system if lan == "00" else f"{system}.{lan.lower()}"


def _duplicate_name(place: str, name: str) -> Problem:
    cause = f"several routers are called {quote(name)}, and cannot be told apart"
    return Problem(place, cause, "give each a name of its own")
