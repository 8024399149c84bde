"""The way in for a topology file: the daemon's, the commands' and the library's.

A file that is something else is named for what it is. That takes knowing both the importers' formats
and the configuration's keys, which the reader may not.
"""

import shlex
from collections.abc import Callable

from resilienced.importers.detect import FORMATS, HEAD_BYTES, detect
from resilienced.support.errors import InputError
from resilienced.support.text import StrPath, decode, read_bytes
from resilienced.topology.model import Topology
from resilienced.topology.reader import read_draft
from resilienced.topology.yamltree import slips_of_pasting


def load_topology(path: StrPath) -> Topology:
    """Read a topology file. Raises InputError, with `FILE:LINE: what is wrong; what to do` for each problem."""
    return parse_topology_file(read_bytes(path), str(path))


def parse_topology_file(data: bytes, origin: str, progress: Callable[[float], None] | None = None) -> Topology:
    """`progress` is called now and then with the fraction read."""
    head = data[:HEAD_BYTES]
    try:
        text = decode(data, origin)
        del data  # This and the text are as large as all that is built from them.
        draft = read_draft(text, origin, progress, _is_configuration_key)
    except InputError:
        if kind := detect(head, origin):
            remedy = f"convert it with: resilienced import {shlex.quote(origin)} > topology.yaml"
            slips = slips_of_pasting(head.decode(errors="replace"))
            raise InputError(
                f"{origin}:1: this looks like {FORMATS[kind]}, not a topology of ours; {remedy}",
                *(f"{origin}:{line}: {what}" for line, what in slips),
            ) from None
        raise
    del text
    return draft.finish()


def _is_configuration_key(key: str) -> bool:
    from resilienced.daemon.config import Config  # Slow to import, and a sound file never needs it.

    return key in Config.model_fields
