"""What an OSPFv2 LSA means (RFC 2328, appendix A.4), whichever form it came in."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from resilienced.lsdb.raw import AdvertisedLink, Advertisement, RawLsdb
from resilienced.lsdb.subnets import Subnet, dotted, length_of, number
from resilienced.support.errors import InputError

ROUTER_LSA, NETWORK_LSA = 1, 2
POINT_TO_POINT, TRANSIT, STUB, VIRTUAL = 1, 2, 3, 4
BORDER_BIT = 1
MAX_AGE_S = 3600
OTHER_LSA = "LSA", "of other types left out"
_DO_NOT_AGE = 0x8000
_HEADER, _LINK = struct.Struct("!HBBIIIHH"), struct.Struct("!IIBBH")
_KIND_WORDS = {"point": POINT_TO_POINT, "transit": TRANSIT, "stub": STUB, "virtual": VIRTUAL}


class LsaHeader(NamedTuple):
    area: str
    link_state_id: str
    advertiser: str
    sequence: int
    age_s: int


class RouterLink(NamedTuple):
    kind: int
    link_id: str
    data: str
    cost: int


def area_name(area_id: str, vrf: str = "default") -> str:
    """Cisco prints an area's id as it was typed, which may be one number."""
    name = f"area {area_id if '.' in area_id else dotted(int(area_id))}"
    return name if vrf == "default" else f"{name} of VRF {vrf}"


def kind_in(words: str) -> int:
    """The kind of link that FRR or Cisco means by some words, or 0."""
    words = words.lower()
    return next((kind for word, kind in _KIND_WORDS.items() if word in words), 0)


def _lan(designated_address: str) -> str:
    return f"the LAN of {designated_address}"


def _entry(header: LsaHeader, vertex: str) -> Advertisement:
    sequence = header.sequence ^ 2**31  # They are signed, and start at the lowest.
    return Advertisement(header.area, vertex, sequence, is_purged=header.age_s & ~_DO_NOT_AGE >= MAX_AGE_S)


def router_entry(header: LsaHeader, is_border: bool, links: Iterable[RouterLink]) -> Advertisement:
    entry = _entry(header, header.link_state_id)
    entry.ids, entry.is_border = [header.link_state_id], is_border
    for kind, link_id, data, cost in links:
        if kind == STUB:
            entry.subnets[Subnet.around(link_id, length_of(data))] = cost
        elif kind == TRANSIT:
            entry.claims.append(AdvertisedLink(_lan(link_id), cost, data))
        elif kind == VIRTUAL:
            entry.virtual_links.append(link_id)
        elif data.startswith("0."):
            entry.claims.append(AdvertisedLink(link_id, cost, ifindex=number(data)))
        else:
            entry.claims.append(AdvertisedLink(link_id, cost, data))
    return entry


def network_entry(header: LsaHeader, mask_length: int, attached: Iterable[str]) -> Advertisement:
    entry = _entry(header, _lan(header.link_state_id))
    entry.part, entry.is_lan, entry.claims = header.advertiser, True, [AdvertisedLink(router) for router in attached]
    entry.subnets[Subnet.around(header.link_state_id, mask_length)] = 0
    return entry


def add_lsa(listing: RawLsdb, area_id: str, data: bytes, place: str) -> None:
    """An LSA as it is flooded. Raises InputError."""
    try:
        entry = _decode(area_name(area_id), data)
    except ValueError as error:
        raise InputError(
            f"{place}: {error}, so it is cut short or damaged; if that lasts, read the database by a command instead"
        ) from None
    listing.protocols.add("OSPF")
    if entry:
        listing.add(entry)
    else:
        listing.tally[OTHER_LSA] += 1


def _decode(area: str, data: bytes) -> Advertisement | None:
    if len(data) < _HEADER.size:
        raise ValueError(f"an LSA has {len(data)} bytes, which is less than a header")
    age_s, _, lsa_type, link_state_id, advertiser, sequence, _, length = _HEADER.unpack_from(data)
    header = LsaHeader(area, dotted(link_state_id), dotted(advertiser), sequence, age_s)
    if lsa_type not in (ROUTER_LSA, NETWORK_LSA):
        return None
    if not _HEADER.size + 4 <= length <= len(data) or length % 4:
        raise ValueError(f"LSA {header.link_state_id} has {len(data)} bytes, and says that it has {length}")
    body = data[_HEADER.size : length]
    if lsa_type == NETWORK_LSA:
        mask, *attached = struct.unpack(f"!{len(body) // 4}I", body)
        return network_entry(header, mask.bit_count(), map(dotted, attached))
    links, at = [], 4
    for _ in range(int.from_bytes(body[2:4])):
        if at + _LINK.size > len(body):
            raise ValueError(f"LSA {header.link_state_id} has fewer links than it says")
        link_id, link_data, kind, n_further_costs, cost = _LINK.unpack_from(body, at)
        if kind not in _KIND_WORDS.values():
            raise ValueError(f"LSA {header.link_state_id} has a link of type {kind}, which OSPF does not define")
        links.append(RouterLink(kind, dotted(link_id), dotted(link_data), cost))
        at += _LINK.size + 4 * n_further_costs
    if at != len(body):
        raise ValueError(f"the links of LSA {header.link_state_id} do not add up to its length")
    return router_entry(header, bool(body[0] & BORDER_BIT), links)
