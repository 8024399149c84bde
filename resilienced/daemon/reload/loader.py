"""Parse a topology without delaying reports.

A small file is parsed in a thread. A large one gets a process of its own, because sorting a million
ids holds the GIL for a second, and because the parser's memory then goes back to the system.
"""

import asyncio
import gc
import os
import pickle
import subprocess
import sys
from contextlib import suppress

from resilienced.importers.topology_file import parse_topology_file
from resilienced.support.errors import InputError
from resilienced.support.progress import progress_bar
from resilienced.topology.model import Topology

OWN_PROCESS_FROM_BYTES = 200_000


def _indexed(topology: Topology) -> Topology:
    topology.find_node, topology.find_port, topology.find_address  # noqa: B018 (Built now, so that no event waits for them.)
    return topology


async def parse_aside(data: bytes, origin: str) -> Topology:
    if len(data) < OWN_PROCESS_FROM_BYTES:
        return await asyncio.to_thread(lambda: _indexed(parse_topology_file(data, origin)))
    child = await asyncio.to_thread(_start, origin)
    try:
        return await asyncio.to_thread(_converse, child, data, origin)
    finally:
        child.kill()


def _start(origin: str) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-P", "-m", __name__, origin]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)


def _converse(child: "subprocess.Popen[bytes]", data: bytes, origin: str) -> Topology:
    assert child.stdin and child.stdout
    result = None
    with suppress(OSError, EOFError, pickle.UnpicklingError), child:
        with child.stdin:
            child.stdin.write(data)
        result = pickle.load(child.stdout)
    if isinstance(result, Topology):
        return result
    raise result or InputError(f"{origin}: the parser died (status {child.wait()}); check that memory suffices")


if __name__ == "__main__":
    gc.disable()
    with suppress(OSError):
        os.nice(10)
    try:
        with progress_bar(f"Loading {sys.argv[1]}") as progress:
            topology = parse_topology_file(sys.stdin.buffer.read(), sys.argv[1], progress)
            answer: Topology | InputError = _indexed(topology)
    except InputError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer, protocol=5)
