"""Parse a topology without delaying reports.

A small file is parsed in a thread. A large one gets a process of its own, because sorting a million
ids holds the GIL for a second, and because the parser's memory then goes back to the system.
"""

import asyncio
from functools import partial

from resilienced.importers.topology_file import parse_topology
from resilienced.support.child_process import ChildProcess
from resilienced.support.errors import InputError
from resilienced.support.progress import progress_bar
from resilienced.topology.model import Topology

OWN_PROCESS_FROM_BYTES = 200_000


async def parse_in_background(data: bytes, origin: str) -> Topology:
    """Parse a topology file's content off the event loop. Raises InputError."""
    if len(data) < OWN_PROCESS_FROM_BYTES:
        return await asyncio.to_thread(lambda: _with_indexes(parse_topology(data, origin)))
    try:
        async with ChildProcess(partial(_parse_in_child, origin)) as child:
            return await child.call([data])
    except ChildProcessError as error:
        raise InputError.at(origin, f"the parser died ({error})", "check that memory suffices") from None


async def _parse_in_child(origin: str, data: list[bytes]) -> Topology:
    """Parse the one item of `data`. It is taken out of the list so that the parser can free it once it is decoded."""
    with progress_bar(f"Loading {origin}") as progress:
        return _with_indexes(parse_topology(data.pop(), origin, progress))


def _with_indexes(topology: Topology) -> Topology:
    topology.find_node, topology.find_port, topology.find_address  # noqa: B018 (Built now, so that no event waits for them.)
    return topology
