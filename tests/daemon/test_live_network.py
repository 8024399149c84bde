import asyncio

import pytest
from harness import EXAMPLE

from resilienced import load_topology
from resilienced.daemon.live_network import LiveNetwork
from resilienced.daemon.state.store import Store
from resilienced.monitor.link_states import Damping
from resilienced.monitor.observations import Observation
from resilienced.outputs.metrics.registry import Metrics, MetricsSettings
from resilienced.support.errors import Refused


def test_a_failure_of_the_monitor_ends_the_daemon_and_a_refusal_does_not():
    async def scenario():
        store = Store(None, 10)
        network = LiveNetwork(store, Metrics(MetricsSettings(), ["api"]), Damping())
        await network.start(load_topology(EXAMPLE), None)
        with pytest.raises(Refused):
            network.drain(network.topology.link("dub-lon"), None, "", force=False)
        assert not network.broken.done()
        with pytest.raises(IndexError) as caught:
            network.observe(Observation(-1, True, "api"))
        assert network.broken.exception() is caught.value
        await store.close()

    asyncio.run(scenario())
