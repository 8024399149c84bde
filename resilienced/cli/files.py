"""Load a topology for a command that needs no daemon."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING

import click

from resilienced.support.progress import progress_bar
from resilienced.support.text import read_bytes

if TYPE_CHECKING:
    from resilienced.analysis.snapshot import Snapshot

FILE = click.Path(path_type=Path, readable=False)


def load(path: Path) -> "Snapshot":
    gc.disable()  # The parser makes millions of objects and no cycles, and the process is short-lived.
    from resilienced.analysis.snapshot import Snapshot
    from resilienced.importers.topology_file import parse_topology

    with progress_bar(f"Loading {path}") as progress:
        return Snapshot(parse_topology(read_bytes(path), str(path), progress))
