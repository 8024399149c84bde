"""Interpret OSPFv2 router and network LSAs (RFC 2328, appendix A.4), whichever format they were read from."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from resilienced.lsdb.raw import AdvertisedLink, Advertisement, Listing, RawLsdb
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
    """The fields of an LSA's header that are used here."""

    link_state_id: str
    advertiser: str
    sequence: int
    age_s: int


class RouterLink(NamedTuple):
    """One link of a router LSA. The meaning of `link_id` and `data` depends on `kind`, which is the link's type."""

    kind: int
    link_id: str
    data: str
    cost: int


def area_name(area_id: str) -> str:
    """Return an area's name for messages. Cisco prints its id as it was configured, which may be a plain number."""
    return f"area {area_id if '.' in area_id else dotted(int(area_id))}"


def link_type(words: str) -> int:
    """Return the link type that FRR or Cisco describes in these words, or 0 if it is unknown."""
    words = words.lower()
    return next((kind for word, kind in _KIND_WORDS.items() if word in words), 0)


def lan_key(designated_address: str) -> str:
    """Return the key of a LAN, which fits into a message."""
    return f"the LAN of {designated_address}"


def _advertisement(header: LsaHeader, vertex: str) -> Advertisement:
    sequence = header.sequence ^ 2**31  # Sequence numbers are signed, and start at the most negative.
    return Advertisement(vertex, sequence, is_purged=header.age_s & ~_DO_NOT_AGE >= MAX_AGE_S)


def router_advertisement(header: LsaHeader, is_border: bool, links: Iterable[RouterLink]) -> Advertisement:
    entry = _advertisement(header, header.link_state_id)
    entry.ids, entry.is_border = [header.link_state_id], is_border
    for kind, link_id, data, cost in links:
        if kind == STUB:
            entry.subnets[Subnet.around(link_id, length_of(data))] = cost
        elif kind == TRANSIT:
            entry.links.append(AdvertisedLink(lan_key(link_id), cost, data))
        elif kind == VIRTUAL:
            entry.virtual_links.append(link_id)
        elif data.startswith("0."):
            entry.links.append(AdvertisedLink(link_id, cost, is_unnumbered=True, ifindex=number(data)))
        else:
            entry.links.append(AdvertisedLink(link_id, cost, data))
    return entry


def network_advertisement(header: LsaHeader, mask_length: int, attached: Iterable[str]) -> Advertisement:
    entry = _advertisement(header, lan_key(header.link_state_id))
    entry.part, entry.is_lan, entry.links = header.advertiser, True, [AdvertisedLink(router) for router in attached]
    if mask_length < 32:  # A LAN whose subnet is hidden has this mask (RFC 6860).
        entry.subnets[Subnet.around(header.link_state_id, mask_length)] = 0
    return entry


def add_lsa(raw: RawLsdb, area_id: str, data: bytes, place: str, asked: str = "") -> None:
    """Decode an LSA that the router `asked` served in its wire format, and add it to the LSDB. Raises InputError."""
    try:
        entry = _decode(data)
    except ValueError as error:
        remedy = "if that lasts, read the database by a command instead"
        raise InputError.at(place, f"{error}, so it is cut short or damaged", remedy) from None
    if not raw.listings or (raw.listings[-1].scope, raw.listings[-1].asked) != (area_name(area_id), asked):
        raw.start(Listing("OSPF", area_name(area_id), asked=asked))
    if entry:
        raw.listings[-1].entries.append(entry)
    else:
        raw.tally[OTHER_LSA] += 1


def _decode(data: bytes) -> Advertisement | None:
    if len(data) < _HEADER.size:
        raise ValueError(f"an LSA has {len(data)} bytes, which is less than a header")
    age_s, _, lsa_type, link_state_id, advertiser, sequence, _, length = _HEADER.unpack_from(data)
    header = LsaHeader(dotted(link_state_id), dotted(advertiser), sequence, age_s)
    if lsa_type not in (ROUTER_LSA, NETWORK_LSA):
        return None
    if not _HEADER.size + 4 <= length <= len(data) or length % 4:
        raise ValueError(f"LSA {header.link_state_id} has {len(data)} bytes, and says that it has {length}")
    body = data[_HEADER.size : length]
    if lsa_type == NETWORK_LSA:
        mask, *attached = struct.unpack(f"!{len(body) // 4}I", body)
        return network_advertisement(header, mask.bit_count(), map(dotted, attached))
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
    return router_advertisement(header, bool(body[0] & BORDER_BIT), links)
