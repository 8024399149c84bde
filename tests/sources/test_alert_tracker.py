"""The tracker of received alerts on a made-up clock, in front of a real monitor."""

from itertools import permutations

import pytest

from resilienced.importers.topology_file import parse_topology
from resilienced.monitor.monitor import Monitor
from resilienced.monitor.observations import Observation
from resilienced.monitor.preparation import PreviousState, prepare
from resilienced.sources.alertmanager.alert_tracker import (
    DUPLICATE_WINDOW_S,
    MAX_PER_END,
    MAX_REMEMBERED,
    AlertTracker,
    Episode,
)
from resilienced.sources.alertmanager.sender_clock import SenderClock
from resilienced.sources.events import PortEvent
from resilienced.sources.labels import LabelledEnd
from resilienced.topology.model import DOWN

TIMEOUT_S = 900
EVENT = PortEvent(["a"], ["p"], True)
ENDS = frozenset({LabelledEnd(0, 0, False)})


class Port:
    """Each method says whether the port is down afterwards."""

    def __init__(self):
        self.tracker, self.now_s = AlertTracker(TIMEOUT_S, SenderClock(lambda: 0)), 10_000
        topology = parse_topology(b"{nodes: [a, b], links: [{a: a, b: b, weight: 1}]}", "t")
        self._monitor = Monitor(prepare(topology, PreviousState()), lambda _: None, self.now_s)

    def fire(self, name, starts_s):
        self.now_s += 1
        return self._submit(self.tracker.fire(Episode(hash(name), starts_s), EVENT, ENDS, self.now_s))

    def resolve(self, name, starts_s, ends_s):
        self.now_s += 1
        return self._submit(self.tracker.resolve(Episode(hash(name), starts_s), EVENT, ENDS, ends_s, self.now_s))

    def syslog(self, down):
        self.now_s += 1
        self._observe(down, None)

    def wait(self, seconds):
        self.now_s += seconds
        for episode in self.tracker.due(self.now_s):
            self._submit(self.tracker.wake(episode, self.now_s))
        return self._monitor.snapshot().state[0] == DOWN

    def _submit(self, outcome):
        for event in outcome.events:
            self._observe(event.down, event.at_s)
        return self._monitor.snapshot().state[0] == DOWN

    def _observe(self, down, at_s):
        self._monitor.observe(Observation(0, down, "test", 0, at_s), self.now_s)


@pytest.fixture
def port():
    return Port()


@pytest.mark.parametrize("second_s", [9_990, 9_995, 9_996], ids=["overlapping", "at one time", "after"])
@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_one_alert_resolving_leaves_the_port_down_for_the_other_in_any_order(port, order, second_s):
    steps = [(port.fire, "old", 9_980), (port.resolve, "old", 9_980, 9_995), (port.fire, "new", second_s)]
    for number in order:
        step, *arguments = steps[number]
        down = step(*arguments)
        assert down or order.index(number) < order.index(2)
    if order.index(1) < order.index(0):  # Whoever sent the late copy resolves it too.
        assert port.resolve("old", 9_980, 9_995)
    assert not port.resolve("new", second_s, 9_998)


def test_a_lost_resolution_holds_the_port_only_until_the_repeats_are_missed(port):
    port.fire("lost", 9_999)
    port.fire("later", 10_001)
    assert port.resolve("later", 10_001, 10_002)
    assert port.wait(TIMEOUT_S - 10) and port.fire("lost", 9_999)
    assert port.wait(TIMEOUT_S - 10)
    assert not port.wait(10)
    assert port.fire("lost", 9_999), "it was firing after all"


def test_silence_is_never_recovery(port):
    port.fire("a", 9_999)
    assert port.wait(100 * TIMEOUT_S)


def test_a_later_cycle_of_the_same_alert_ends_the_one_whose_resolution_was_lost(port):
    port.fire("a", 9_990)
    port.fire("a", 9_995)
    assert not port.resolve("a", 9_995, 9_999)


def test_an_earlier_cycles_resolution_does_not_end_a_later_one(port):
    port.fire("a", 9_995)
    assert port.resolve("a", 9_980, 9_995)


def test_alerts_without_times_count_as_they_come(port):
    for _ in range(2):
        assert port.fire("a", None)
        assert not port.resolve("a", None, None)


@pytest.mark.parametrize("pause_s", [0, 300])
def test_an_alert_that_lapsed_fires_again(port, pause_s):
    port.fire("a", 9_990)
    assert not port.resolve("a", 9_990, 10_001)
    port.wait(pause_s)
    assert port.fire("a", 9_990) == bool(pause_s)
    assert port.wait(DUPLICATE_WINDOW_S)
    assert not port.resolve("a", 9_990, port.now_s)


def test_a_late_copy_from_a_second_alertmanager_changes_nothing(port):
    port.fire("a", 9_990)
    port.resolve("a", 9_990, 10_001)
    steps = [port.wait(12), port.fire("a", 9_990), port.wait(15), port.resolve("a", 9_990, 10_001), port.wait(600)]
    assert not any(steps)


def test_a_clock_that_is_ahead_is_shown_until_it_is_right_or_long_silent(port):
    port.fire("a", 10_601)
    assert port.tracker.clock.skew_s(port.now_s) == -600
    assert port.tracker.clock.skew_s(port.now_s + 7200) is None
    assert not port.resolve("a", 10_601, 10_602)
    assert port.fire("a", 10_002)
    assert port.tracker.clock.skew_s(port.now_s) is None


def test_alerts_from_a_clock_that_is_behind_count_once_that_is_proven(port):
    port.syslog(down=True)
    port.fire("a", port.now_s - 600)
    assert not port.resolve("a", 9_401, port.now_s - 600)
    assert port.tracker.clock.skew_s(port.now_s) == 600
    port.wait(100)
    port.syslog(down=False)
    assert port.fire("a", port.now_s - 600)
    port.fire("b", port.now_s)
    assert port.tracker.clock.skew_s(port.now_s) is None


def test_an_alert_that_is_merely_old_undoes_nothing_newer(port):
    port.syslog(down=False)
    assert not port.fire("a", 5_000)
    port.syslog(down=True)
    assert port.resolve("a", 5_000, 10_002)
    assert port.tracker.clock.skew_s(port.now_s) is None


def test_memory_is_bounded_and_forgetting_a_firing_alert_is_counted(port):
    port.fire("firing", 9_000)
    for number in range(2 * MAX_PER_END):
        port.tracker.resolve(Episode(number, 9_000), EVENT, frozenset({LabelledEnd(1, 0, False)}), 9_001, port.now_s)
    assert len(port.tracker) == 1 + MAX_PER_END
    outcomes = [
        port.tracker.fire(Episode(link, 9_500), EVENT, frozenset({LabelledEnd(link, 1, False)}), port.now_s)
        for link in range(MAX_REMEMBERED + 5)
    ]
    assert len(port.tracker) == MAX_REMEMBERED
    assert sum(outcome.n_forgotten for outcome in outcomes) == 1 + 5
