"""Drains of every kind survive from each schema that has them, on a clock set to when they were stored."""

import asyncio
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from harness import EXAMPLE

from resilienced.analysis.status import network_status
from resilienced.daemon.state.store import Store
from resilienced.importers.topology_file import parse_topology
from resilienced.monitor.monitor import Monitor
from resilienced.monitor.preparation import PreviousState, prepare

FULL = parse_topology(EXAMPLE.read_bytes(), "t")
EDITED = parse_topology(re.sub(rb".*(id: dub-lon|id: lis-mad|  lis:|  dub:).*\n", b"", EXAMPLE.read_bytes()), "t")
STORED_AT_S, STEADY_S = 1_797_749_100, 500


def drains_after_start(directory, topology):
    """Start on a topology, when the last was EDITED, and stop again."""
    store = Store(directory, 100, SimpleNamespace(now=lambda: STEADY_S, wall_offset_s=STORED_AT_S - STEADY_S))
    prepared = prepare(topology, PreviousState.of(EDITED, store.link_states))
    out = network_status(Monitor(prepared, store.publish, STEADY_S, store.link_states).snapshot())["out"]
    asyncio.run(store.close())
    assert store.health()["loss"] is None and store.health()["healthy"]
    return {row["link"]: (row["drain"]["reason"], (row["drain"]["until"] or "")[:16], row["down_at"]) for row in out}


@pytest.mark.parametrize("schema", [2, 3])
def test_they_open_whole_and_those_that_had_left_the_file_return_with_it(tmp_path, schema):
    with closing(sqlite3.connect(tmp_path / "state.db")) as db:
        db.executescript(Path(__file__).with_name(f"state-{schema}-drains.sql").read_text())
    present = {
        "ams-fra": ("card", "2036-12-17T06:44", ["ams"]),
        **dict.fromkeys(["ber-cph", "cph-ham"], ("digging", "2036-12-17T06:44", [])),
        **dict.fromkeys(["ber-waw", "bud-waw"], ("upgrade", "", [])),
    }
    for _ in range(2):  # The second time, it has been migrated.
        assert drains_after_start(tmp_path, EDITED) == present
    returned = {"dub-lon": ("moved", "", []), "lis-mad": ("gone", "", ["lis", "mad"])}
    assert drains_after_start(tmp_path, FULL) == present | returned
