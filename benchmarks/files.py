"""Reading topology files that are written as operators write them, and the hidden-risk analysis."""

import subprocess
import sys
from collections import deque
from functools import partial
from pathlib import Path

import yaml

from benchmarks.common import bare_topology_file, compare, medians, ms, show, topology_file
from resilienced import load_topology
from resilienced.analysis.risk import Risks
from resilienced.analysis.snapshot import Snapshot


def check(path: Path) -> None:
    subprocess.run([sys.executable, "-m", "resilienced", "check", path], check=True, stdout=subprocess.DEVNULL)


def iterate_events(data: bytes) -> None:
    """The least that any reader on PyYAML must do."""
    deque(iter(yaml.CSafeLoader(data).get_event, None), maxlen=0)


def hidden_risks(snapshot: Snapshot) -> list[object]:
    risks = Risks(snapshot)
    return [*risks.shared_rows(), *risks.group_rows(), *risks.node_rows(), *risks.spare_rows()]


def against_pyyaml(what: str, path: Path, at_least: float | None) -> None:
    data = path.read_bytes()
    load_s, check_s, events_s, yaml_s = medians(
        3,
        partial(load_topology, path),
        partial(check, path),
        partial(iterate_events, data),
        partial(yaml.load, data, yaml.CSafeLoader),
    )
    for name, ours_s in (("load_topology", load_s), ("check", check_s)):
        show(f"{what}: yaml.load / {name}", yaml_s / ours_s, f"{ms(yaml_s)} / {ms(ours_s)}", at_least=at_least)
    compare(f"{what}: yaml.load / its events alone", yaml_s, events_s)


def run(directory: Path) -> None:
    small, large = topology_file(directory, 10**5), topology_file(directory, 10**6)
    against_pyyaml("100k links, a link to a line", small, at_least=5)
    against_pyyaml("100k links, a key to a line", topology_file(directory, 10**5, block_style=True), at_least=5)
    against_pyyaml("100k bare links", bare_topology_file(directory, 10**5), at_least=None)
    compare("check: 1M links / 100k links", *medians(3, partial(check, large), partial(check, small)), 12)

    snapshot = Snapshot(load_topology(small))
    risks_s, load_s = medians(3, partial(hidden_risks, snapshot), partial(load_topology, small))
    compare("100k links in groups: hidden risks / loading", risks_s, load_s, 1)
