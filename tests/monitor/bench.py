"""A monitor on a clock of our own."""

import twin

from resilienced.analysis.explain import explain_link
from resilienced.analysis.nodes_and_groups import plan_drain
from resilienced.analysis.status import network_status
from resilienced.importers.topology_file import parse_topology
from resilienced.monitor.drains import Drain
from resilienced.monitor.monitor import Monitor
from resilienced.monitor.observations import Observation
from resilienced.monitor.preparation import PreviousState, prepare
from resilienced.sources.event_resolver import resolve_event
from resilienced.sources.events import PortEvent
from resilienced.sources.relay_detection import RelayDetector
from resilienced.topology.model import STATES

TRIANGLE = {"ab": ("a", "b", 1), "bc": ("b", "c", 2), "ca": ("c", "a", 5), "cd": ("c", "d", 1)}


def topology_of(links, **extras):
    """From the twin's form, or from the text of a file."""
    text = f"default_weight: 1\n{links}" if isinstance(links, str) else twin.as_yaml(links, **extras)
    return parse_topology(text.encode(), "t")


def previous_state(monitor):
    return PreviousState.of(monitor.topology, monitor.links, monitor.confirmations)


class Bench:
    def __init__(self, links, damping=None, **extras):
        self.published, self.now_s = [], 1000.0
        prepared = prepare(topology_of(links, **extras), PreviousState())
        self.monitor = Monitor(prepared, self.published.append, self.now_s, damping=damping)

    def prepare(self, links, **extras):
        return prepare(topology_of(links, **extras), previous_state(self.monitor))

    def reload(self, links, **extras):
        return self.monitor.adopt(self.prepare(links, **extras), self.now_s)

    def link(self, link):
        return self.monitor.topology.link(link)

    def see(self, link, state, **more):
        self.now_s += 1
        return self.monitor.observe(Observation(self.link(link), state == "down", "test", **more), self.now_s)

    def port_event(self, node, port, state, signal="port", **more):
        """An event in a device's terms. Gives the links that are then down."""
        self.now_s += 1
        event = PortEvent([node], [port] if port else [], state == "down", signal=signal, **more)
        for seen in resolve_event(self.monitor.topology, event, RelayDetector(), "test"):
            self.monitor.observe(seen, self.now_s)
        return self.out("down")

    def drain(self, link, for_s=None, reason=""):
        return self.drain_all("link", link, for_s, reason)[0]

    def drain_all(self, kind, name, for_s=None, reason=""):
        drain = Drain(kind, name, for_s and self.now_s + for_s, reason, self.now_s)
        return self._all_reports(self.monitor.drain(drain, self.now_s))

    def _all_reports(self, first=None):
        reports = [first] if first else []
        while self.monitor.reporter.backlog:
            reports.append(self.monitor.reporter.report_next(self.now_s))
        return reports

    def undrain(self, link):
        return self.undrain_all("link", link)[0]

    def undrain_all(self, kind, name):
        return self._all_reports(self.monitor.undrain((kind, name, None), self.now_s))

    def refusal(self, link):
        """Why an unforced drain of a link would be refused, if it would."""
        return plan_drain(self.monitor.snapshot(), "link", link, {"until": None, "reason": ""}, False, True)["refusal"]

    def explain(self, link):
        return explain_link(self.monitor.snapshot(), self.link(link))

    def is_live_in_table(self, link):
        return self.monitor.snapshot().table.live[self.link(link)]

    def wait(self, seconds):
        self.now_s += seconds
        self.monitor.tick(self.now_s)
        self._all_reports()

    def state(self, link):
        return STATES[self.monitor.reporter.tree.state[self.link(link)]]

    def out(self, state):
        return {link for link in self.monitor.topology.ids if self.state(link) == state}

    def status(self):
        return network_status(self.monitor.snapshot())
