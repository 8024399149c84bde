"""How each platform spells an IS-IS database. The structure is the same on all: levels, LSPs, TLVs and sub-TLVs."""

import re
from dataclasses import dataclass, replace

from resilienced.lsdb.subnets import ADDRESS

SYSTEM_ID = r"[0-9a-f]{4}\.[0-9a-f]{4}\.[0-9a-f]{4}"
LSP_ID = r"(?P<label>\S{1,255})\.(?P<lan>[0-9a-fA-F]{2})-(?P<fragment>[0-9a-fA-F]{2})"

_TO = r"(?P<to>\S{1,255}\.[0-9a-fA-F]{2})(?![^\s,])"
_COST = r"(?P<cost>[0-9]{1,10})\b"
_PREFIX = rf"(?P<first>{ADDRESS})(?:/(?P<length>3[0-2]|[12]?[0-9])\b| (?P<mask>{ADDRESS}))"
_NEVER = re.compile("(?!)")


@dataclass(frozen=True)
class Platform:
    """The patterns of one platform's output. Each is matched at the start of a line, after the indentation."""

    heading: re.Pattern[str]
    """This starts a level. It has the group `level`, and may have `process`."""
    header: re.Pattern[str]
    """This starts an LSP. Besides the groups of its id it has `sequence` and `life`, and may have flags."""
    neighbours: tuple[re.Pattern[str], ...]
    """These have the groups `to` and `cost`, and may have `narrow`, and `other` for another topology."""
    neighbour_label: re.Pattern[str]
    """A line that starts with this and is not one of the neighbours is damaged."""
    prefixes: tuple[re.Pattern[str], ...]
    """These have the groups of a prefix and `cost`, and may have `narrow`."""
    router_id: re.Pattern[str]
    address: re.Pattern[str]
    """This sub-TLV has the groups `address`, and `far` if the address is the neighbour's."""
    further_neighbour: re.Pattern[str] = _NEVER
    """This continues a TLV that has several neighbours."""
    remarks: re.Pattern[str] = _NEVER
    """This gives, on a line of its own, the flags `own`, `attached` or `overloaded` that the header lacks."""
    tlvs_follow: str = ""
    """If there is such a line, the lines of an LSP before it are not TLVs."""
    last_line: re.Pattern[str] = _NEVER
    """This ends every LSP."""
    is_counted: bool = False
    """This is true if a level ends with the number of its LSPs."""
    command: str = "show isis database detail"


_CISCO_NEIGHBOUR = re.compile(
    rf"Metric: {_COST} +(?:(?P<other>MT \([^)]*\) IS(?:-Extended)?|IS(?:-Extended)? \(MT-[^)]*\))"
    rf"|IS-Extended|(?P<narrow>IS)) {_TO}"
)
_CISCO_PREFIX = re.compile(rf"Metric: {_COST} +(?:IP-Extended|(?P<narrow>IP)) {_PREFIX}")

_IOS_XE = Platform(
    heading=re.compile(r"IS-IS Level-(?P<level>[12]) Link State Database:"),
    header=re.compile(
        rf"{LSP_ID}(?: *+(?=\*))?(?P<own>\*)? ++(?:[0-9]+ +)?(?P<sequence>0x[0-9a-fA-F]{{8}}) +0x\w+ +"
        r"(?P<life>\(|[0-9]{1,9}).* (?:(?:0|(?P<attached>1))/[01]/(?:0|(?P<overloaded>1))(?:/[0-3])?|none)$"
    ),
    neighbours=(_CISCO_NEIGHBOUR,),
    neighbour_label=re.compile(r"Metric: .{0,20}IS-Extended"),
    prefixes=(_CISCO_PREFIX,),
    router_id=re.compile(rf"(?:TE )?Router ID *: +({ADDRESS})"),
    address=re.compile(
        rf"(?:(?:Local )?Interface IP|(?P<far>Neighbor IP|Remote Interface IP|IP Neighbor)) Address(?:\(es\))? ?: +"
        rf"(?P<address>{ADDRESS})"
    ),
)
_IOS_XR = replace(
    _IOS_XE,
    heading=re.compile(r"IS-IS (?P<process>\S+) \(Level-(?P<level>[12])\) Link State Database"),
    is_counted=True,
)
_FRR = replace(
    _IOS_XE,
    heading=re.compile(r"IS-IS Level-(?P<level>[12]) link-state database"),
    neighbours=(
        re.compile(rf"(?:Extended|(?P<narrow>IS)|(?P<other>MT)) Reachability: {_TO} \(Metric: {_COST}"),
        _CISCO_NEIGHBOUR,
    ),
    neighbour_label=re.compile("(?:Extended|IS) Reachability"),
    prefixes=(re.compile(rf"(?:Extended IP|(?P<narrow>IP)) Reachability: {_PREFIX} \(Metric: {_COST}"), _CISCO_PREFIX),
    is_counted=True,
)
_NX_OS = replace(
    _IOS_XE,
    heading=re.compile(r"IS-IS Level-(?P<level>[12]) Link State Database$"),
    neighbours=(re.compile(rf"(?:Extended|(?P<other>MtExtend)) IS +: +{_TO} +Metric : {_COST}"),),
    neighbour_label=re.compile("Extended IS +:"),
    further_neighbour=re.compile(rf"{_TO} +Metric : {_COST}"),
    prefixes=(re.compile(rf"Extended IP +: +{_PREFIX} +Metric : {_COST}"),),
    last_line=re.compile("Digest Offset"),
)
_ARISTA = Platform(
    heading=re.compile(r"IS-IS Level (?P<level>[12]) Link State Database"),
    header=re.compile(
        rf"(?:[HU] ++){{0,2}}{LSP_ID} ++(?P<sequence>[0-9]{{1,10}}) +[0-9]+ +(?P<life>[0-9]{{1,9}}) +"
        rf"(?:[0-9]+ +)?L[12]\S* +(?:(?P<system>{SYSTEM_ID})\S* +)?"
        r"<(?=(?P<attached>.*Att)?)(?P<overloaded>.*Overload)?.*>$"
    ),
    neighbours=(
        re.compile(
            rf"IS Neighbor *+(?:(?P<narrow>\(Narrow[^)]*\))|(?P<other>\(MT-[^)]*\)))? *: {_TO} +Metric: {_COST}"
        ),
    ),
    neighbour_label=re.compile("IS Neighbor *:"),
    prefixes=(re.compile(rf"Reachability *+(?P<narrow>\(Narrow[^)]*\))? *: {_PREFIX} Metric: {_COST}"),),
    router_id=re.compile(rf"(?:TE IPv4 router ID:|Router Capabilities:(?: Router Id:)?) ({ADDRESS})"),
    address=re.compile(rf"IPv4 (?:Interface|(?P<far>Neighbor)) Address: (?P<address>{ADDRESS})"),
    remarks=re.compile("(?P<own>Time remaining until refresh|LSP generation remaining)"),
)
_JUNOS = Platform(
    heading=re.compile(r"IS-IS level (?P<level>[12]) link-state database"),
    header=re.compile(
        rf"{LSP_ID} ++Sequence: (?P<sequence>0x[0-9a-f]{{1,8}}|0), Checksum: \w+, Lifetime: (?P<life>[0-9]{{1,9}}) secs"
    ),
    neighbours=(
        re.compile(
            rf"(?:IS extended|(?P<narrow>IS)|(?P<other>IPV[46] \w+?) ?IS(?: extended)?) neighbor: {_TO},(?: \w+,)? "
            rf"Metric: default {_COST}"
        ),
    ),
    neighbour_label=re.compile("IS (?:extended )?neighbor:"),
    prefixes=(
        re.compile(rf"IP extended prefix: {_PREFIX} metric {_COST}"),
        re.compile(rf"(?P<narrow>IP) prefix: {_PREFIX}, Internal, Metric: default {_COST}"),
    ),
    router_id=re.compile(rf"IP router id: ({ADDRESS})"),
    address=re.compile(rf"(?P<far>Neighbor's )?IP address: (?P<address>{ADDRESS})"),
    remarks=re.compile(
        r"Remaining lifetime: .{0,40}Interface: (?P<own>0)$"
        r"|Checksum: .{0,40}Attributes: \w+ <(?=(?P<attached>.*Attached)?)(?P<overloaded>.*Overload)?"
    ),
    tlvs_follow="TLVs:",
    last_line=re.compile("No queued transmissions|Transmi"),
    command="show isis database extensive",
)
PLATFORMS = (_FRR, _IOS_XR, _IOS_XE, _NX_OS, _ARISTA, _JUNOS)

INSTANCES = (
    re.compile(r"(?:Area|Tag) (?P<process>\S+):$"),
    re.compile(r"IS-IS (?:Process|Instance): (?P<process>\S+) (?:LSP database )?VRF: (?P<vrf>\S+)"),
    re.compile(r"ISIS instance: (?P<process>[^\s,]+), Routing Instance: (?P<vrf>\S+)"),
)
"""These lines name the instance of the levels that follow, or on Junos of the level that they are in."""
