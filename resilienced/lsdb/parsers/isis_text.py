"""`show isis database detail` as FRR and IOS XR print it, with `show isis hostname`.

Both head an LSP with its router's host name, which may be shortened. FRR gives neighbours by system id, so only the
table of host names can join the two.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from resilienced.lsdb.raw import AdvertisedLink, Advertisement, RawLsdb, cut_short
from resilienced.lsdb.subnets import ADDRESS, Subnet, length_of
from resilienced.support.errors import InputError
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
_OF_A_NEIGHBOUR = re.compile(r"(?:Extended|IS) Reachability|IS-Extended")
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
    label: str
    lan: str
    is_own: bool
    entry: Advertisement
    place: str
    narrow_claims: list[AdvertisedLink] = field(default_factory=list)
    """Those with the old, six-bit metrics."""
    other_claims: list[AdvertisedLink] = field(default_factory=list)
    """Those of topologies besides the standard one, such as IPv6's."""
    last_claims: list[AdvertisedLink] | None = None
    """The list whose last claim the next lines may add to."""


@dataclass
class _Section:
    instance: str
    area: str
    place: str
    lsps: list[_Lsp] = field(default_factory=list)
    n_declared: int | None = None


def read(text: str, listing: RawLsdb) -> None:
    sections, hosts = _scan(text, listing)
    whole = [section for section in sections if section.n_declared == len(section.lsps)]
    listing.counted |= {section.area for section in whole}
    for section in sections:
        if section.area not in listing.counted:
            what = "does not end with the number of its LSPs"
            if section.n_declared is not None:
                what = f"shows {len(section.lsps)} of its {section.n_declared} LSPs"
            raise InputError(cut_short(section.place, f"{section.area} {what}"))
    listing.tally["unfinished listing", "left out, since a whole one is there too"] += len(sections) - len(whole)
    systems = _Systems(hosts)
    for section in whole:
        systems.identify(section)
        _take_narrow_claims(section)
    whole = _in_one_topology(whole, listing)
    for lsp in (lsp for section in whole for lsp in section.lsps):
        entry = lsp.entry
        if not entry.vertex:
            listing.tally["LSP", "left out, since its router's first is gone"] += 1
            continue
        entry.claims = [claim._replace(to=systems.vertex(claim.to, lsp.place)) for claim in entry.claims]
        listing.asked.update([entry.vertex] if lsp.is_own and not entry.is_lan else [])
        listing.add(entry)
    if len({section.instance for section in whole}) > 1:
        listing.tally["database", "of several instances taken together; their links may be VLANs of one cable"] += 1


def _take_narrow_claims(section: _Section) -> None:
    """While a network changes its style of metric, its routers list each adjacency in both."""
    wide = {(lsp.entry.vertex, claim.to) for lsp in section.lsps for claim in lsp.entry.claims}
    for lsp in section.lsps:
        lsp.entry.claims += [claim for claim in lsp.narrow_claims if (lsp.entry.vertex, claim.to) not in wide]


def _in_one_topology(sections: list[_Section], listing: RawLsdb) -> list[_Section]:
    """Other topologies run over the same links as the standard one, so they are read only where it has none."""
    lsps = [lsp for section in sections for lsp in section.lsps]
    if not any(lsp.entry.claims and not lsp.entry.is_lan for lsp in lsps):
        for lsp in lsps:
            lsp.entry.claims += lsp.other_claims
        return sections
    listing.tally["neighbour", "in IPv6's or another topology left out"] += sum(len(lsp.other_claims) for lsp in lsps)
    return [
        section
        for section in sections
        if any(lsp.entry.claims for lsp in section.lsps) or not any(lsp.other_claims for lsp in section.lsps)
    ]


def _scan(text: str, listing: RawLsdb) -> tuple[list[_Section], dict[str, str]]:
    """The listings, and the host names by system id."""
    sections: list[_Section] = []
    hosts, instance = {}, ""
    section = lsp = None
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if lsp and ("Metric: " in line or "Reachability" in line):
            _read_reach(lsp, line)
        elif line.startswith("IS-IS") and (heading := _HEADING.match(line)):
            instance = heading[1] or instance
            area = f"level {heading[2]} of IS-IS {instance}".strip()
            sections.append(section := _Section(instance, area, f"{listing.origin}:{number}"))
            lsp = None
        elif "0x" in line and (start := _LSP.match(line)):
            if not section:
                raise InputError(cut_short(f"{listing.origin}:{number}", "no heading says which level this LSP is in"))
            section.lsps.append(lsp := _start_lsp(section.area, start, f"{listing.origin}:{number}"))
            listing.tally["router", "in overload taken as any other"] += start["overloaded"] == "1"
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
    entry.is_purged = start["life"] in ("(", "0") or not entry.sequence  # One that is only heard of has no number.
    if not entry.is_purged and not entry.is_lan and not entry.part:
        entry.flaw = f"{place}: the contents of this LSP are not shown; run: show isis database detail"
    return _Lsp(start["label"], start["lan"].lower(), bool(start["own"]), entry, place)


def _read_reach(lsp: _Lsp, line: str) -> None:
    if neighbour := _NEIGHBOURS[0].match(line) or _NEIGHBOURS[1].match(line):
        standard = lsp.narrow_claims if neighbour["narrow"] else lsp.entry.claims
        lsp.last_claims = lsp.other_claims if neighbour["other"] else standard
        lsp.last_claims.append(AdvertisedLink(neighbour["to"], int(neighbour["cost"])))
    elif prefix := _PREFIXES[0].match(line) or _PREFIXES[1].match(line):
        length = int(prefix["length"]) if prefix["length"] else length_of(prefix["mask"])
        subnet = Subnet.around(prefix["first"], length)
        if prefix["wide"] or subnet not in lsp.entry.subnets:
            lsp.entry.subnets[subnet] = int(prefix["cost"])
        lsp.last_claims = None
    elif _OF_A_NEIGHBOUR.search(line):
        lsp.entry.flaw = cut_short(lsp.place, f"this LSP has the line {quote(line)}")


def _read_detail(lsp: _Lsp, line: str) -> None:
    claims = lsp.last_claims
    if line.startswith("Area Address"):
        lsp.entry.flaw = ""
    elif hostname := _HOSTNAME.match(line):
        lsp.entry.name = hostname[1]
    elif router_id := _ROUTER_ID.match(line):
        lsp.entry.ids.append(router_id[1])
    elif claims and (address := _ADDRESSES.match(line)):
        claim = claims[-1]
        claims[-1] = claim._replace(far_address=address[2]) if address[1] else claim._replace(address=address[2])
    elif claims and "ID: " in line:
        for side, number in _PORT_IDS.findall(line):
            claim = claims[-1]
            claims[-1] = (
                claim._replace(port_id=int(number)) if side == "Local" else claim._replace(far_port_id=int(number))
            )


class _Systems:
    """Knows each router by its system id, or by its host name where no id is given."""

    def __init__(self, hosts: dict[str, str]) -> None:
        self._ids: dict[str, list[str]] = defaultdict(list)
        for system_id, name in sorted(hosts.items()):
            self._ids[name].append(system_id)
        self._by_label: dict[str, set[str]] = defaultdict(set)
        self._unidentified = ""

    def identify(self, section: _Section) -> None:
        """Give each LSP its vertex. LSPs come in order of their ids, so a router's first precedes its others."""
        firsts = [lsp for lsp in section.lsps if not lsp.entry.is_lan and not lsp.entry.part]
        n_named, n_met = Counter(lsp.entry.name or lsp.label for lsp in firsts), Counter[str]()
        label = system = ""
        for lsp in section.lsps:
            entry = lsp.entry
            if not entry.is_lan and not entry.part:
                name = entry.name or lsp.label
                label, system = lsp.label, self._system(lsp, name, n_met[name], n_named[name])
                n_met[name] += 1
                self._by_label[label].add(system)
                self._by_label[name].add(system)
                if _SYSTEM_ID.fullmatch(system):
                    entry.ids.insert(0, system)
                elif not entry.is_purged:
                    self._unidentified = name
            if lsp.label == label:
                entry.vertex = f"{system}.{lsp.lan}" if entry.is_lan else system

    def _system(self, lsp: _Lsp, name: str, place: int, n_named: int) -> str:
        if _SYSTEM_ID.fullmatch(lsp.label):
            return lsp.label
        ids = self._ids.get(name, [])
        if len(ids) == n_named:
            return ids[place]
        if n_named > 1 or ids:
            raise InputError(_two_of_a_name(lsp.place, name))
        return name

    def vertex(self, neighbour: str, place: str) -> str:
        system, _, lan = neighbour.rpartition(".")
        if len(known := self._by_label.get(system, ())) > 1:
            raise InputError(_two_of_a_name(place, system))
        if not known and self._unidentified and _SYSTEM_ID.fullmatch(system):
            raise InputError(
                f"{place}: neighbours are given by system id, and that of {quote(self._unidentified)} is not known; "
                "add the whole output of: show isis hostname"
            )
        system = min(known, default=system)
        return system if lan == "00" else f"{system}.{lan.lower()}"


def _two_of_a_name(place: str, name: str) -> str:
    return f"{place}: several routers are called {quote(name)}, and cannot be told apart; give each a name of its own"
