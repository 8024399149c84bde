"""Parse the OSPF MIB as Net-SNMP's `snmpwalk` prints it."""

import re

from resilienced.lsdb.parsers import ospf_lsa
from resilienced.lsdb.parsers.terminal import split_before
from resilienced.lsdb.raw import RawLsdb, cut_short
from resilienced.lsdb.subnets import ADDRESS
from resilienced.support.errors import InputError

_START = re.compile(r"\.14\.4\.1\.8\.(?=\S{1,80} =)|ospfLsdbAdvertisement\.")
_ROW = re.compile(rf"(?:{_START.pattern})({ADDRESS})\.\S+ = (?:Hex-STRING:|\")((?:\s*[0-9A-F]{{2}}(?=\s|$))*)")
_ROUTER_ID = re.compile(rf"(?:\.14\.1\.1|ospfRouterId)\.0 = IpAddress: ({ADDRESS})")


def read(text: str, raw: RawLsdb) -> None:
    """Add the LSAs in the walk's `ospfLsdbAdvertisement` rows to the LSDB. Raises InputError."""
    asked = ""
    for line, piece in split_before(text, _START):
        place = f"{raw.origin}:{line}"
        if row := _ROW.match(piece):
            ospf_lsa.add_lsa(raw, row[1], bytes.fromhex("".join(row[2].split())), place, asked)
        elif _START.match(piece) and "No more variables" not in piece:
            raise InputError(cut_short(place, "this LSA is not in hexadecimal"))
        for asked in _ROUTER_ID.findall(piece):
            raw.asked.add(asked)
