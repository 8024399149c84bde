"""Resident memory of the real daemon, in MB."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path

from benchmarks.common import bare_topology_file, show, status_mb, topology_file
from benchmarks.server import daemon

EXAMPLE = Path(__file__).parent.parent / "config/topology.yaml"


def family_mb(pid: int) -> float:
    """The daemon and the process that parses for it."""
    total = status_mb(pid, "VmRSS")
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            total += sum(status_mb(child, "VmRSS") for child in children.read_text().split())
    return total


def touch(path: Path) -> None:
    with path.open("a") as file:
        file.write("#\n")


def run(directory: Path) -> None:
    path = Path(shutil.copy(EXAMPLE, directory / "example.yaml"))
    with daemon(path, state_dir="state") as client:
        events, sizes = cycle(client.tree_events()), []
        for _ in range(220):
            client.call("/api/v1/events", b"[" + b",".join(islice(events, 500)) + b"]")
            touch(path)
            client.call("/-/reload", b"")
            client.call("/metrics")
            sizes.append(status_mb(client.pid, "VmRSS"))
    show("the example, at most", max(sizes), at_most=90)
    show("growth over 100,000 events and 200 reloads, once warm", sizes[-1] - sizes[19], f"from {sizes[19]:.1f}", 3)

    million_links("1M bare links", bare_topology_file(directory, 10**6), at_most=700)
    million_links("1M full links", topology_file(directory, 10**6), at_most=None)


def million_links(what: str, original: Path, at_most: float | None) -> None:
    path = Path(shutil.copy(original, original.with_name("large.yaml")))
    with daemon(path, state_dir="state") as client, ThreadPoolExecutor() as pool:
        for route in ("/metrics", "/api/v1/analysis"):
            client.call(route)
        show(f"{what}, after a scrape and an analysis", status_mb(client.pid, "VmRSS"), at_most=at_most)
        touch(path)
        reload, peak_mb = pool.submit(client.call, "/-/reload", b""), 0.0
        while not reload.done():
            peak_mb = max(peak_mb, family_mb(client.pid))
            time.sleep(0.02)
        reload.result()
        show(f"{what}, peak during a reload, parser included", peak_mb, at_most=at_most)
