"""Load a topology file, for the daemon, the commands and the library.

This is among the importers because a file in one of their formats is recognized, and is refused with the command that
converts it.
"""

import shlex
from collections.abc import Callable
from pathlib import PurePath

from resilienced.importers.formats.detect import FORMATS, HEAD_BYTES, detect
from resilienced.support.errors import InputError, Problem
from resilienced.support.text import StrPath, decode, read_bytes
from resilienced.topology.model import Topology
from resilienced.topology.reader import read_draft
from resilienced.topology.yamltree import paste_errors


def load_topology(path: StrPath) -> Topology:
    """Read a topology file. Raises InputError, with `FILE:LINE: what is wrong; what to do` for each problem."""
    return parse_topology(read_bytes(path), str(path))


def parse_topology(data: bytes, origin: str, progress: Callable[[float], None] | None = None) -> Topology:
    """Parse the bytes of a user's topology file. `progress` is called now and then with the fraction read."""
    head = data[:HEAD_BYTES]
    try:
        text = decode(data, origin)
        del data  # The bytes and the text are each as large as everything that is built from them.
        draft = read_draft(text, origin, progress)
    except InputError:
        if kind := detect(head, origin):
            # The shell would empty the file itself, if that were the target.
            target = "imported.yaml" if PurePath(origin).name == "topology.yaml" else "topology.yaml"
            remedy = f"convert it with: resilienced import {shlex.quote(origin)} > {target}"
            problems = [(1, f"this looks like {FORMATS[kind]}, not a topology of ours", remedy)]
            problems += paste_errors(head.decode(errors="replace"))
            raise InputError(*(Problem(f"{origin}:{line}", *rest) for line, *rest in problems)) from None
        raise
    del text
    return draft.finish()
