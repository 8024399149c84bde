"""Reading topology files, and the hidden-risk analysis."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import yaml

from benchmarks.common import compare, medians, ms, show, topology_file
from resilienced import load_topology
from resilienced.analysis.risk import Risks
from resilienced.analysis.snapshot import Snapshot


def check(path: Path) -> None:
    subprocess.run([sys.executable, "-m", "resilienced", "check", path], check=True, stdout=subprocess.DEVNULL)


def run(directory: Path) -> None:
    small, large = topology_file(directory, 10**5), topology_file(directory, 10**6)
    data = small.read_bytes()
    small_s, yaml_s, large_s = medians(
        3, partial(check, small), partial(yaml.load, data, yaml.CSafeLoader), partial(check, large)
    )
    show("100k links: yaml.load / check", yaml_s / small_s, f"{ms(yaml_s)} / {ms(small_s)}", at_least=6)
    compare("check: 1M links / 100k links", large_s, small_s, 12)

    block = directory / "block.yaml"
    block.write_bytes(data.replace(b"{", b"").replace(b"}", b"").replace(b", ", b"\n    "))
    block_s, yaml_s = medians(3, partial(check, block), partial(yaml.load, block.read_bytes(), yaml.CSafeLoader))
    show(
        "100k links, a key to a line: yaml.load / check", yaml_s / block_s, f"{ms(yaml_s)} / {ms(block_s)}", at_least=6
    )

    grouped = topology_file(directory, 10**5, ", groups: [g{group}]")
    snapshot = Snapshot(load_topology(grouped))
    risks_s, load_s = medians(
        3, lambda: [list(rows) for rows in Risks(snapshot).sections().values()], partial(load_topology, grouped)
    )
    compare("100k links in 1,000 groups: hidden risks / loading", risks_s, load_s, 1)
