"""Parse FRR's `show ip ospf database router json` and `network json`. Prompts may stand between the documents."""

import json
import re
from collections.abc import Iterator
from typing import Any

from resilienced.lsdb.parsers import ospf_lsa
from resilienced.lsdb.raw import Advertisement, Instance, Listing, RawLsdb, cut_short
from resilienced.lsdb.subnets import ADDRESS, length_of
from resilienced.support.errors import InputError

_ADDRESS = re.compile(ADDRESS)
_OPENING = re.compile(r'\{\s*"')
_SECTIONS = ("routerLinkStates", "Router Link States", "networkLinkStates", "Net Link States")
_COMMAND_FOR_LANS = "show ip ospf database network json"
_DECODER = json.JSONDecoder()


def read(text: str, raw: RawLsdb) -> None:
    """Add the LSAs of every JSON document in the text to the LSDB. Raises InputError."""
    at = 0
    while opening := _OPENING.search(text, at):
        place = f"{raw.origin}:{text.count(chr(10), 0, opening.start()) + 1}"
        try:
            document, at = _DECODER.raw_decode(text, opening.start())
        except (ValueError, RecursionError):
            raise InputError(cut_short(place, "the JSON that starts here is not whole")) from None
        try:
            for view in [document] if "routerId" in document else document.values():  # `vrf all` nests a view per VRF.
                if isinstance(view, dict) and "routerId" in view:
                    raw.asked.add(_address(view["routerId"]))
                    raw.listings += _listings(view, place)
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            what = f"it lacks {error}" if isinstance(error, KeyError) else "a value is not of the kind expected"
            remedy = 'leave "json" off the command'
            raise InputError.at(place, f"this is not JSON as FRR gives it: {what}", remedy) from None


def _address(value: Any) -> str:
    if not _ADDRESS.fullmatch(value):
        raise ValueError(value)
    return str(value)


def _integer(value: Any, maximum: int) -> int:
    if not 0 <= int(value) <= maximum:
        raise ValueError(value)
    return int(value)


def _items(collection: Any) -> Any:
    """Return the items of a list or the values of a map. Versions of FRR differ in which they use."""
    return collection.values() if isinstance(collection, dict) else collection


def _listings(view: dict[str, Any], place: str) -> Iterator[Listing]:
    instance = Instance(str(view.get("ospfInstance", "")), str(view.get("vrfName", "default")))
    for section in (view[key] for key in _SECTIONS if key in view):
        for area_id, lsas in section.get("areas", section).items():
            scope = ospf_lsa.area_name(_address(area_id.split()[0]))
            entries = [_advertisement(lsa, place) for lsa in _items(lsas)]
            yield Listing("OSPF", scope, instance, view["routerId"], entries, command_for_lans=_COMMAND_FOR_LANS)


def _advertisement(lsa: dict[str, Any], place: str) -> Advertisement:
    ids = _address(lsa["linkStateId"]), _address(lsa["advertisingRouter"])
    header = ospf_lsa.LsaHeader(*ids, int(lsa["lsaSeqNumber"], 16), _integer(lsa["lsaAge"], 2**16))
    return _network(header, lsa, place) if "networkMask" in lsa else _router(header, lsa, place)


def _router(header: ospf_lsa.LsaHeader, lsa: dict[str, Any], place: str) -> Advertisement:
    links = [_link(link) for link in _items(lsa.get("routerLinks", ()))]
    entry = ospf_lsa.router_advertisement(header, bool(lsa["flags"] & ospf_lsa.BORDER_BIT), links)
    if len(links) != lsa["numOfLinks"]:
        entry.problem = cut_short(place, f"router {header.link_state_id} does not show all of its links")
    return entry


def _link(link: dict[str, Any]) -> ospf_lsa.RouterLink:
    kind = ospf_lsa.link_type(link["linkType"])
    if kind == ospf_lsa.STUB:
        to, data = link["networkAddress"], link["networkMask"]
    elif kind:
        to = link["designatedRouterAddress" if kind == ospf_lsa.TRANSIT else "neighborRouterId"]
        data = link["routerInterfaceAddress"]
    else:
        raise ValueError(link["linkType"])
    return ospf_lsa.RouterLink(kind, _address(to), _address(data), _integer(link["tos0Metric"], 2**16))


def _network(header: ospf_lsa.LsaHeader, lsa: dict[str, Any], place: str) -> Advertisement:
    mask = lsa["networkMask"]
    routers = lsa["attchedRouters"] if "attchedRouters" in lsa else lsa["attachedRouters"]  # Old FRR misspells it.
    attached = [_address(router["attachedRouterId"]) for router in _items(routers)]
    entry = ospf_lsa.network_advertisement(
        header, length_of(_address(mask)) if "." in str(mask) else _integer(mask, 32), attached
    )
    if lsa["length"] != 24 + 4 * len(attached):
        entry.problem = cut_short(place, f"{entry.vertex} does not show all of its routers")
    return entry
