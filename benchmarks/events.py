"""Round trips to the real daemon, back to back on one connection."""

import multiprocessing
import shutil
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.common import bare_topology_file, compare, seconds
from benchmarks.server import Client, daemon


def post(client: Client, events: Iterator[bytes], number: int) -> list[float]:
    return [seconds(client.call, "/api/v1/events", next(events)) for _ in range(number)]


def reload_thrice(port: int, path: Path) -> None:
    for number in range(3):
        with path.open("a") as file:
            file.write(f"  - {{a: n0, b: new{number}, weight: 1}}\n")
        Client(port).call("/-/reload", b"")


def fetch(port: int, _path: Path) -> None:
    for _ in range(5):
        Client(port).call("/metrics")
        Client(port).call("/api/v1/analysis")


def run(directory: Path) -> None:
    for name, config in (("in memory", {}), ("state store", {"state_dir": "state"})):
        with (
            daemon(bare_topology_file(directory, 10**3), **config) as small,
            daemon(bare_topology_file(directory, 10**6), **config) as large,
        ):
            small_events, large_events = cycle(small.tree_events()), cycle(large.tree_events())
            healthy, at_small, at_large = [], [], []
            for _ in range(30):
                healthy += [seconds(small.call, "/-/healthy") for _ in range(200)]
                at_small += post(small, small_events, 200)
                at_large += post(large, large_events, 200)
        compare(f"{name}: event / healthy, 1k links", median(at_small), median(healthy), 2.5)
        compare(f"{name}: event / healthy, 1M links", median(at_large), median(healthy), 2.5)
        compare(f"{name}: event, 1M links / 1k links", median(at_large), median(at_small), 1.5)

        path = Path(shutil.copy(bare_topology_file(directory, 10**5), directory / "reloaded.yaml"))
        with daemon(path, **config) as client:
            events = cycle(client.tree_events())
            idle_s = median(post(client, events, 3000))
            for what, load in (("100k links reload", reload_thrice), ("metrics and analysis", fetch)):
                other = multiprocessing.Process(target=load, args=(client.port, path))
                other.start()
                times = []
                while other.is_alive():
                    times += post(client, events, 2)
                if other.exitcode:
                    raise RuntimeError(f"{what} failed")
                compare(f"{name}: p99 during {what} / idle", np.quantile(times, 0.99), idle_s, 20)
                compare(f"{name}: worst during {what} / idle", max(times), idle_s)
