"""The crash guard: once the monitor has failed, nothing more is answered from its table."""

import asyncio
from unittest.mock import Mock

import pytest
from harness import EXAMPLE

from resilienced import load_topology
from resilienced.daemon.clock import Clock
from resilienced.daemon.live_network import LiveNetwork
from resilienced.daemon.state.store import Store
from resilienced.kernel.table import Table
from resilienced.monitor.link_states import Damping
from resilienced.monitor.observations import Observation
from resilienced.outputs.metrics.registry import Metrics, MetricsSettings


def with_network(scenario):
    async def run():
        store = Store(None, 10, clock := Clock())
        network = LiveNetwork(store, clock, Metrics(MetricsSettings(), ["api"]), Damping())
        await network.start(load_topology(EXAMPLE), None)
        scenario(network)
        await store.close()

    asyncio.run(run())


def test_a_failure_of_the_monitor_ends_the_daemon():
    def scenario(network):
        with pytest.raises(IndexError) as caught:
            network.observe(Observation(-1, True, "api"))
        assert network.broken.exception() is caught.value

    with_network(scenario)


@pytest.mark.parametrize("reader", ["snapshot", "repair_table"])
def test_a_failed_repair_ends_the_daemon_whoever_set_it_off(reader, monkeypatch):
    def scenario(network):
        network.observe(Observation(network.topology.link("ams-fra"), True, "api"))
        with monkeypatch.context() as patch, pytest.raises(MemoryError) as caught:
            patch.setattr(Table, "take_down", Mock(side_effect=MemoryError))
            getattr(network, reader)()
        assert network.broken.exception() is caught.value
        with pytest.raises(RuntimeError, match="the monitor has failed"):
            network.snapshot()

    with_network(scenario)


def test_a_refusal_or_an_unknown_name_does_not_end_the_daemon(start):
    daemon = start()
    assert daemon.request("/api/v1/links/dub-lon/drain", {})[0] == 409
    for kind in ("links", "nodes", "groups"):
        for action, body in (("drain", {}), ("drain", {"force": True}), ("undrain", {})):
            assert daemon.request(f"/api/v1/{kind}/nothing/{action}", body)[0] == 404
    assert daemon.event("ams-fra")["replacement"] == "bru-fra"
