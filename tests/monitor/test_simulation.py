"""The daemon's parts, from a line's text to the database, against a model network on a clock of our own."""

import asyncio
import random
from collections import Counter
from contextlib import suppress
from types import SimpleNamespace

import pytest
import twin
from bench import previous_state
from model_network import LAN, RELAY, Network, address

from resilienced.analysis.explain import explain_link
from resilienced.analysis.status import network_status
from resilienced.daemon.state.store import Store
from resilienced.importers.topology_file import parse_topology
from resilienced.monitor.drains import Drain
from resilienced.monitor.link_states import Damping
from resilienced.monitor.monitor import Monitor
from resilienced.monitor.preparation import PreviousState, prepare
from resilienced.sources.event_resolver import resolve_event
from resilienced.sources.events import PortEvent
from resilienced.sources.relay_detection import RelayDetector
from resilienced.sources.syslog.lines import LineReader
from resilienced.support.errors import NotFound
from resilienced.topology.model import STATES

INTERVAL_S, MAX_AGE_S, MAX_DELAY_S = 15, 10, 40
DAMPING = Damping()


class Simulation:
    def __init__(self, seed, directory):
        self.rng, self.directory, self.now_s = random.Random(seed), directory, 1_800_000_000
        self.network = Network(self.rng, self.rng.randint(4, 8))
        self.on_the_way, self.mute, self.drained, self.reader = [], set(), set(), LineReader()
        self.found_down_s = {}
        """When a poll last showed the daemon each cable's present fault."""
        self.seen = Counter()
        self.start(None)

    def start(self, last):
        clock = SimpleNamespace(now=lambda: self.now_s, wall_offset_s=86400)
        self.store, self.origins = Store(self.directory, 100, clock), RelayDetector()
        self.origins.declare_relays([address(RELAY)])
        prepared = prepare(parse_topology(self.network.as_file(), "t"), PreviousState.of(last, self.store.link_states))
        self.monitor = Monitor(
            prepared, self.store.publish, self.now_s, self.store.link_states, DAMPING, self.store.seq
        )
        self.found_down_s.clear()
        return self.monitor.change_at_start

    def stop(self):
        self.monitor.reporter.repair_table()
        asyncio.run(self.store.close())

    def link(self, cable):
        return self.monitor.topology.link(self.network.id_of(cable))

    def states(self):
        return {cable: STATES[self.monitor.reporter.tree.state[self.link(cable)]] for cable in self.network.cables}

    def submit(self, event):
        with suppress(NotFound):
            for seen in resolve_event(self.monitor.topology, event, self.origins, "test"):
                self.monitor.observe(seen, self.now_s)

    def change_the_file(self, restart):
        """Neither an edit nor a restart changes the state of any cable."""
        before = self.states()
        self.network.edit()
        if restart:
            self.stop()
            change = self.start(self.monitor.topology)
        else:
            prepared = prepare(parse_topology(self.network.as_file(), "t"), previous_state(self.monitor))
            change = self.monitor.adopt(prepared, self.now_s)
        assert "state_lost" not in change and self.states() == dict.fromkeys(self.network.cables, "up") | before
        self.seen["moved"] += change.get("state_moved_count", 0)

    def make_trouble(self):
        rng, network, choice = self.rng, self.network, self.rng.random()
        if choice < 0.05:
            faulty = [cable for cable in network.cables if cable.fault]
            cable = rng.choice(faulty if faulty and rng.random() < 0.7 else network.cables[::2])
            self.found_down_s.pop(cable, None)
            fault = None if cable.fault else rng.choice(["port", "silent"])
            for router, message in network.set_fault(cable, fault, self.now_s):
                for _ in range(rng.choice([0, 0, 1, 1, 1, 2])):
                    delay_s = rng.choice([0, 0, rng.uniform(0, MAX_DELAY_S)])
                    self.on_the_way.append((self.now_s + delay_s, *network.send(router, message)))
        elif choice < 0.08:
            self.on_the_way.append((self.now_s, *network.strangers_line()))
        elif choice < 0.09:
            self.mute = set(rng.sample(network.routers, rng.choice([0, 0, 1, 3])))
        elif choice < 0.11:
            self.change_the_file(restart=rng.random() < 0.3)
        elif choice < 0.113 and self.drained:
            self.monitor.undrain(("link", self.network.id_of(self.drained.pop()), None), self.now_s)
        elif choice < 0.113:
            self.drained.add(cable := rng.choice(network.cables))
            self.monitor.drain(Drain("link", network.id_of(cable), None, "", self.now_s), self.now_s)

    def poll(self, signal):
        """Of ports, or of adjacencies. It tells the truth about a moment a little while ago."""
        at_s = self.now_s - self.rng.uniform(0, MAX_AGE_S)
        for cable in self.network.cables:
            down = cable.fault_at(at_s) == "port" or (signal == "adjacency" and cable.fault_at(at_s) == "silent")
            event = PortEvent([], [], down, at_s=at_s, signal=signal, confirms_s=3 * INTERVAL_S)
            if signal == "adjacency":
                events = [event._replace(link_id=self.network.id_of(cable))]
            else:
                ends = [(end, port) for end, port in cable.port.items() if end not in self.mute]
                events = [event._replace(hosts=[self.network.names[end]], ports=[port]) for end, port in ends]
            for each in events:
                self.submit(each)
                if down and at_s >= cable.since_s:
                    self.found_down_s[cable] = self.now_s

    def pass_a_second(self, troubled):
        self.now_s += 1
        self.monitor.tick(self.now_s)
        if troubled:
            self.make_trouble()
        due = [each for each in self.on_the_way if each[0] <= self.now_s]
        self.on_the_way = [each for each in self.on_the_way if each[0] > self.now_s]
        for _, line, sender in due:
            self.submit(self.reader.read(line.encode(), sender, self.monitor.topology).event)
        if self.now_s % INTERVAL_S == 0:
            for signal, misses in (("port", 0.1), ("adjacency", 0.6)):
                if not troubled or self.rng.random() > misses:
                    self.poll(signal)
        self.store.flush()

    def check_nothing_false_is_said(self):
        status, states = network_status(self.monitor.snapshot()), self.states()
        is_certain = status["condition"] == "whole" and not status["unconfirmed_count"]
        assert is_certain or "no link is down" not in status["headline"]
        self.seen["sure"] += is_certain
        for cable, state in states.items():
            assert (state == "maintenance") == (cable in self.drained)
            if len(cable.changes) == 1 and cable.b != LAN:
                assert state != "down", "a cable that never failed is blamed"
            # No daemon can know of a fault that nothing has yet shown it.
            was_shown = self.now_s - self.found_down_s.get(cable, 0) < 3 * INTERVAL_S
            outlasts_any_poll = cable.fault == "port" and self.now_s - cable.since_s > 3 * INTERVAL_S + MAX_AGE_S
            if cable.fault and state == "up" and (was_shown or outlasts_any_poll):
                assert not is_certain and not explain_link(self.monitor.snapshot(), self.link(cable))["confirmed"]
                self.seen["misled"] += 1

    def check_it_equals_the_truth(self):
        network, status = self.network, network_status(self.monitor.snapshot())
        links = {network.id_of(c): (network.names[c.a], network.names[c.b], c.weight) for c in network.cables}
        down = {network.id_of(cable) for cable in network.cables if cable.fault}
        drained = set(map(network.id_of, self.drained))
        assert {row["link"] for row in status["out"]} == down | drained
        assert (status["unconfirmed_count"], status["silent"]) == (0, [])
        live = twin.without(links, down | drained)
        assert twin.comparable(self.monitor.snapshot().rows()) == twin.table(live)
        assert status["cut_off"] == twin.cut_off(twin.nodes_of(links), twin.without(links, drained), live)

    def run(self):
        for _ in range(3):
            for _ in range(400):
                self.pass_a_second(troubled=True)
                self.check_nothing_false_is_said()
            self.mute = set()
            while self.on_the_way:
                self.pass_a_second(troubled=False)
            for _ in range(MAX_AGE_S + INTERVAL_S):
                self.pass_a_second(troubled=False)
            if any(record.held for record in self.store.link_states.records.values()):
                for _ in range(int(DAMPING.quiet_s)):
                    self.pass_a_second(troubled=False)
            self.check_it_equals_the_truth()
        self.stop()


@pytest.mark.parametrize("first_seed", [0, 10])
def test_the_daemon_says_nothing_false_and_ends_equal_to_the_truth(tmp_path, first_seed):
    seen = Counter()
    for seed in range(first_seed, first_seed + 10):
        simulation = Simulation(seed, tmp_path / str(seed))
        try:
            simulation.run()
        except AssertionError as error:
            error.add_note(f"{seed=} at {simulation.now_s}")
            raise
        seen += simulation.seen
    assert all(seen[case] for case in ("sure", "misled", "moved")), "each check must have had something to check"
