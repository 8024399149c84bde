"""A drain of many links takes effect whole, and the daemon goes on answering while it reports them."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import twin
from harness import wait_for

N_LINKS = 4000
DUCTED = {f"l{n}": (f"n{n}", f"n{n + 1}", 1) for n in range(N_LINKS)}
SPARE = {f"s{n}": (f"n{n}", f"n{n + 1}", 2) for n in range(N_LINKS)}
NETWORK = twin.as_yaml(DUCTED | SPARE, groups={link: ["duct"] for link in DUCTED})
LAST = N_LINKS - 1


@pytest.fixture
def daemon(start):
    return start(NETWORK, state_dir="state")


def begin(daemon, action, body=None):
    """Ask for a drain or its end, and return as soon as its first link has been reported."""
    seq, pool = daemon.status()["seq"], ThreadPoolExecutor()
    pool.submit(daemon.call, f"/api/v1/groups/duct/{action}", body or {})
    pool.shutdown(wait=False)
    wait_for(lambda: daemon.status()["seq"] > seq)


def n_drained(daemon):
    return daemon.status()["links"]["maintenance"]


def test_a_failure_goes_before_the_rest_of_the_reports_and_allows_for_the_whole_drain(daemon):
    begin(daemon, "drain")
    report = daemon.event(f"s{LAST}")
    assert report["outcome"] == "partitioned" and report["seq"] < N_LINKS and n_drained(daemon) == N_LINKS
    wait_for(lambda: daemon.status()["seq"] == N_LINKS + 1, 120)

    begin(daemon, "undrain")
    report = daemon.event(f"s{LAST - 1}")
    assert report["outcome"] != "partitioned" and report["seq"] < 2 * N_LINKS and n_drained(daemon) == 0


def test_so_it_does_when_the_drain_expires(daemon):
    begin(daemon, "drain")
    wait_for(lambda: daemon.status()["seq"] == N_LINKS, 120)
    daemon.call("/api/v1/groups/duct/drain", {"for": "1s"})
    wait_for(lambda: n_drained(daemon) == 0, 120)
    assert daemon.event(f"s{LAST}")["seq"] < 2 * N_LINKS
    wait_for(lambda: daemon.status()["seq"] == 2 * N_LINKS + 1, 120)


def test_a_drain_that_ends_early_leaves_no_link_last_reported_as_drained(daemon):
    begin(daemon, "drain")
    begin(daemon, "undrain")
    daemon.topology.write_text(NETWORK + "routing: shortest-path\n")
    wait_for(lambda: daemon.log("reload_report"), 120)
    states = {report["link"]: report["state"] for report in daemon.log("link_report")}
    assert set(states.values()) == {"up"} and len(daemon.log("link_report")) == 2 * len(states)


def test_a_reload_is_reported_after_the_drain(daemon):
    begin(daemon, "drain")
    daemon.topology.write_text(twin.as_yaml(SPARE))
    daemon.call("/-/reload", {})
    assert [report["seq"] for report in wait_for(lambda: daemon.log("reload_report"))] == [N_LINKS + 1]


@pytest.mark.parametrize("signal", [15, 9])
def test_a_stop_in_the_middle_keeps_the_whole_drain(daemon, signal):
    begin(daemon, "drain")
    daemon.stop(signal)
    assert len(daemon.log("reports_not_made")) == (signal == 15)
    assert n_drained(daemon.start()) == N_LINKS
