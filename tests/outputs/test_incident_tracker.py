"""The one tracker of incidents, asked by several outputs at once."""

import asyncio
import threading
from types import SimpleNamespace

from harness import EXAMPLE

from resilienced import load_topology
from resilienced.analysis.snapshot import Snapshot
from resilienced.outputs import incident_tracker
from resilienced.outputs.alert_selector import AlertSelector
from resilienced.topology.model import DOWN


def test_concurrent_scrapes_advance_it_in_turn_and_agree(monkeypatch):
    topology = load_topology(EXAMPLE)
    links = topology.links_of("node", "fra")
    snapshots = []
    for n_up in range(3):
        state = topology.state.copy()
        state[links[::-1][n_up:]] = DOWN
        snapshots.append(Snapshot(topology, state))
    advancing, advance = threading.Lock(), incident_tracker.advance

    def alone(*arguments):
        assert advancing.acquire(blocking=False)
        try:
            return advance(*arguments)
        finally:
            advancing.release()

    async def scenario():
        store = SimpleNamespace(recall=lambda _: None, remember=lambda *_: None)
        tracker, selector = incident_tracker.IncidentTracker(iter(snapshots).__next__, store), AlertSelector(50, 50)
        return await asyncio.gather(*(selector.update(tracker) for _ in snapshots))

    monkeypatch.setattr(incident_tracker, "advance", alone)
    first, *later = asyncio.run(scenario())
    fra = ("node", "fra")
    assert list(first.open) == [fra] and not any(each.open for each in later)
    assert [len(each.lifetimes[fra].down_link_ids) for each in later] == [len(links) - 1, len(links) - 2]
    assert {each.lifetimes[fra].since_s for each in later} == {first.lifetimes[fra].since_s}
