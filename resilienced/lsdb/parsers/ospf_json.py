"""FRR's `show ip ospf database router json`, and `network json`: one or more documents, perhaps between prompts."""

import json
import re
from collections.abc import Iterator
from typing import Any

from resilienced.lsdb.parsers import ospf_lsa
from resilienced.lsdb.raw import Advertisement, RawLsdb, cut_short
from resilienced.lsdb.subnets import ADDRESS, length_of
from resilienced.support.errors import InputError

_ADDRESS = re.compile(ADDRESS)
_OPENING = re.compile(r'\{\s*"')
_SECTIONS = ("routerLinkStates", "Router Link States", "networkLinkStates", "Net Link States")
_DECODER = json.JSONDecoder()


def read(text: str, listing: RawLsdb) -> None:
    at = 0
    while opening := _OPENING.search(text, at):
        place = f"{listing.origin}:{text.count(chr(10), 0, opening.start()) + 1}"
        try:
            document, at = _DECODER.raw_decode(text, opening.start())
        except (ValueError, RecursionError):
            raise InputError(cut_short(place, "the JSON that starts here is not whole")) from None
        try:
            for view in [document] if "routerId" in document else document.values():  # The second is `vrf all`.
                if isinstance(view, dict) and "routerId" in view:
                    listing.asked.add(_address(view["routerId"]))
                    for entry in _entries(view, place):
                        listing.add(entry)
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            what = f"it lacks {error}" if isinstance(error, KeyError) else "a value is not of the kind expected"
            raise InputError(
                f'{place}: this is not JSON as FRR gives it: {what}; leave "json" off the command'
            ) from None


def _address(value: Any) -> str:
    if not _ADDRESS.fullmatch(value):
        raise ValueError(value)
    return str(value)


def _whole(value: Any, most: int) -> int:
    if not 0 <= int(value) <= most:
        raise ValueError(value)
    return int(value)


def _items(collection: Any) -> Any:
    """Versions of FRR differ in which they give as lists, and which as maps."""
    return collection.values() if isinstance(collection, dict) else collection


def _entries(view: dict[str, Any], place: str) -> Iterator[Advertisement]:
    for section in (view[key] for key in _SECTIONS if key in view):
        for area_id, lsas in section.get("areas", section).items():
            area = ospf_lsa.area_name(_address(area_id.split()[0]), str(view.get("vrfName", "default")))
            for lsa in _items(lsas):
                ids = _address(lsa["linkStateId"]), _address(lsa["advertisingRouter"])
                header = ospf_lsa.LsaHeader(area, *ids, int(lsa["lsaSeqNumber"], 16), _whole(lsa["lsaAge"], 2**16))
                yield _network(header, lsa, place) if "networkMask" in lsa else _router(header, lsa, place)


def _router(header: ospf_lsa.LsaHeader, lsa: dict[str, Any], place: str) -> Advertisement:
    links = [_link(link) for link in _items(lsa.get("routerLinks", ()))]
    entry = ospf_lsa.router_entry(header, bool(lsa["flags"] & ospf_lsa.BORDER_BIT), links)
    if len(links) != lsa["numOfLinks"]:
        entry.flaw = cut_short(place, f"router {header.link_state_id} does not show all of its links")
    return entry


def _link(link: dict[str, Any]) -> ospf_lsa.RouterLink:
    kind = ospf_lsa.kind_in(link["linkType"])
    if kind == ospf_lsa.STUB:
        to, data = link["networkAddress"], link["networkMask"]
    elif kind:
        to = link["designatedRouterAddress" if kind == ospf_lsa.TRANSIT else "neighborRouterId"]
        data = link["routerInterfaceAddress"]
    else:
        raise ValueError(link["linkType"])
    return ospf_lsa.RouterLink(kind, _address(to), _address(data), _whole(link["tos0Metric"], 2**16))


def _network(header: ospf_lsa.LsaHeader, lsa: dict[str, Any], place: str) -> Advertisement:
    mask = lsa["networkMask"]
    routers = lsa["attchedRouters"] if "attchedRouters" in lsa else lsa["attachedRouters"]  # Older ones misspell it.
    attached = [_address(router["attachedRouterId"]) for router in _items(routers)]
    entry = ospf_lsa.network_entry(
        header, length_of(_address(mask)) if "." in str(mask) else _whole(mask, 32), attached
    )
    if lsa["length"] != 24 + 4 * len(attached):
        entry.flaw = cut_short(place, f"{entry.vertex} does not show all of its routers")
    return entry
