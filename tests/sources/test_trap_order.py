"""Traps are ordered by their uptime, and the boot counter always rises, on a clock that the test controls."""

import random

import pytest

from resilienced.sources.snmp import trap_order
from resilienced.sources.snmp.engine_id import EngineIdentity, load_identity, next_identity
from resilienced.sources.snmp.trap_order import StaleTrap, TrapOrder, TrapStamp

DAY, WRAP = 86400, 2**32 / 100
STALE = None


def receive(order, now_s, uptime_s, down=True, inform_id=None, about="port"):
    try:
        return order.admit("node", about, TrapStamp(round(uptime_s * 100) % 2**32, down, inform_id), now_s)
    except StaleTrap:
        return STALE


# Each step is our time, the device's uptime, and whether the message is accepted.
SCENARIOS = {
    "a retry 40 s late": [(0, 9000, True), (35, 8995, False), (36, 9036, True)],
    "equal uptimes": [(0, 9000, True), (0, 9000, True)],
    "the wrap": [(0, WRAP - 5, True), (10, 5, True), (30, WRAP - 2, False), (31, 26, True)],
    "a reboot soon after a boot": [(0, 100, True), (70, 60, True), (75, 65, True), (80, 62, False)],
    "a retry soon after a boot": [(0, 100, True), (30, 95, False)],
    "a reboot after 10 days": [(0, 10 * DAY, True), (90, 60, True), (95, 59, False)],
    "a reboot after 400 days": [(0, 400 * DAY, True), (90, 60, True), (95, 59, False)],
    "a retry from before a reboot": [(0, DAY, True), (90, 60, True), (95, DAY + 5, False), (96, 66, True)],
    "the same after 400 days": [(0, 400 * DAY, True), (90, 60, True), (95, 400 * DAY - 5, False)],
    "a retry too late to tell from a reboot": [(0, DAY, True), (400, DAY - 5, True), (410, DAY + 410, True)],
    "always 0": [(0, 0, True), (1, 0, True), (900, 0, True)],
    "a constant": [(0, 77, True), (1, 77, True), (900, 77, True)],
    "a clock set back": [(0, 9000, True), (10, 8950, False), (61, 9001, True)],
    "a clock that stops lower": [(0, 9000, True), (10, 8999, False), (299, 8999, False), (301, 8999, True)],
}


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_only_late_and_repeated_messages_are_stale(scenario):
    order = TrapOrder()
    steps = SCENARIOS[scenario]
    assert [(now_s, up_s, receive(order, now_s, up_s) is not STALE) for now_s, up_s, _ in steps] == steps


def test_a_repeated_request_id_is_a_retry_unless_the_agent_has_only_one():
    order = TrapOrder()
    steps = [(0, True, 1), (1, False, 2), (30, True, 1), (31, False, 2), (400, True, 1)]
    assert [receive(order, now_s, 5, down, number) for now_s, down, number in steps] == [0, 0, STALE, STALE, 0]
    order = TrapOrder()
    assert [receive(order, now_s, 5, now_s % 2 == 0, 1) for now_s in range(4)] == [0] * 4


def test_a_late_inform_is_backdated_but_never_to_before_it_was_sent():
    order = TrapOrder()
    assert [receive(order, now_s, 9000 + now_s, about="other") for now_s in (0, 20)] == [0, 0]
    assert 27 < receive(order, 130, 9100, inform_id=1) <= 30
    assert receive(order, 131, 9101, about="a trap") == 0


def test_a_message_is_never_dated_before_the_one_it_follows():
    order = TrapOrder()
    assert receive(order, 40, 9010) == 0
    receive(order, 41, 9041, about="other")
    assert receive(order, 45, 9012, down=False) < 5


@pytest.mark.parametrize("rate", [0, 0.01, 0.9, 0.98, 0.995, 1, 1.005, 1.1, 100])
def test_no_steady_clock_makes_a_fresh_inform_look_old(rate):
    order, rng, now_s = TrapOrder(), random.Random(0), 0
    for number in range(3000):
        now_s += rng.choice([0.01, 1, 3, 30, 500, DAY]) * rng.random()
        assert receive(order, now_s, 9000 + now_s * rate, inform_id=number, about=rng.randrange(5)) == 0, number


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(trap_order, "MAX_REMEMBERED", 10)
    order = TrapOrder()
    for number in range(100):
        order.admit(number, "port", TrapStamp(1, True), 0)
        order.admit("busy", "port", TrapStamp(1, True, number), 0)
    assert len(order._histories) == len(order._clocks) == 10 and len(order._histories["busy", "port"].informs) == 8


def test_boots_rise_without_a_file_and_when_the_clock_is_set_back():
    first, second = (next_identity(None, "8000000001", now_s) for now_s in (1.8e9, 1.8e9 + 1))
    assert first.boots < second.boots < next_identity(second, None, 0).boots < 2**31 - 1
    assert next_identity(None, None, 1e11).boots < 2**31 - 1


def test_only_a_valid_engine_file_is_loaded(write):
    assert load_identity(write('{"engine_id": "8000000001", "boots": 3}')) == EngineIdentity(b"\x80\0\0\0\1", 3)
    wrong = ['{"engine_id": "80", "boots": 3}', '{"engine_id": "8000000001", "boots": 2147483647}']
    for text in (b"", b"\xff\0\1", "[]", "[" * 5000, *wrong):
        with pytest.raises(ValueError):
            load_identity(write(text))
