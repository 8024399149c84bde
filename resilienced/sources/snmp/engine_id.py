"""Keep the daemon's SNMPv3 engine id and boot counter across restarts.

A device that sends informs derives its keys from our engine id and remembers it. It also remembers our snmpEngineBoots,
and takes a reply with a lower value for a replay. So the id must stay the same, and the counter must rise.
"""

import json
import secrets
from pathlib import Path
from typing import NamedTuple

from resilienced.support.files import replace_file

FILE_NAME = "snmp-engine.json"
_PREFIX = bytes.fromhex("80004fb805")  # pysnmp's enterprise number, and "octets follow".
_MAX_BOOTS = 2**31 - 2  # With one more, an engine must refuse every message.
_EPOCH_S = 1_767_225_600  # The start of 2026.


class EngineIdentity(NamedTuple):
    """The snmpEngineID and snmpEngineBoots of one run of the daemon."""

    engine_id: bytes
    boots: int


def next_identity(before: EngineIdentity | None, configured: str | None, now_s: float) -> EngineIdentity:
    """Return the identity for a new start. `now_s` is the wall-clock time.

    The boot counter is never less than a count of seconds, so it rises even if its last value was lost or never saved.
    """
    if configured:
        engine_id = bytes.fromhex(configured.removeprefix("0x"))
    else:
        engine_id = before.engine_id if before else _PREFIX + secrets.token_bytes(12)
    by_clock = min(int(now_s) - _EPOCH_S, _MAX_BOOTS // 2)  # A wildly wrong clock must not exhaust the counter.
    return EngineIdentity(engine_id, max(before.boots + 1 if before else 1, by_clock))


def load_identity(path: Path) -> EngineIdentity | None:
    """Return the saved identity, or None if there is no file. Raises OSError, or ValueError if the file is damaged."""
    try:
        with path.open("rb") as file:
            saved = json.loads(file.read(512))
    except FileNotFoundError:
        return None
    match saved:
        case {"engine_id": str(text), "boots": int(boots)} if 0 < boots < _MAX_BOOTS:
            if 5 <= len(engine_id := bytes.fromhex(text)) <= 32:
                return EngineIdentity(engine_id, boots)
    raise ValueError("no engine id and boots")


def save_identity(path: Path, identity: EngineIdentity) -> None:
    """Replace the file atomically. Raises OSError."""
    saved = {"engine_id": identity.engine_id.hex(), "boots": identity.boots}
    replace_file(path, f"{json.dumps(saved)}\n".encode())
